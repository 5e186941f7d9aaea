"""Reading text as people save it, and saying what to do with a file that is not text."""

import codecs
import os
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError, LimitError

BLOCK, LONGEST_LINE = 32_000, 1_000_000
"""In bytes. Larger blocks are slower, since their rows outlive the cache."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".ods", ".numbers")


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Digits read the same in every legacy code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("rmpc-legacy", _as_legacy)


def needs_converting(path: Path, head: bytes) -> str:
    """What a file that begins with `head` is, and the command that converts it; or nothing."""
    given = str(path.absolute() if str(path).startswith("-") else path)
    if head.startswith(b"#ROSBAG"):
        target = shlex.quote(f"{given.removesuffix(path.suffix)}_ros2")
        return f"a ROS 1 bag. Convert it with: rosbags-convert --src {shlex.quote(given)} --dst {target}"
    if head.startswith((b"MDF     ", b"UnFinMF ")):
        export = (
            "import sys, asammdf; f = sys.argv[1]; asammdf.MDF(f).export('csv', f, single_time_base=1, add_units=1)"
        )
        return (
            f'an MF4 (ASAM MDF) file. Convert it with: pip install asammdf; python -c "{export}" {shlex.quote(given)}'
        )
    zipped = head.startswith(b"PK\x03\x04")
    inside = any(part in head for part in (b"[Content_Types]", b"xl/", b"docProps/", b"opendocument.spreadsheet"))
    if head.startswith(b"\xd0\xcf\x11\xe0") or (zipped and (inside or path.suffix.lower() in _SHEETS)):
        return f"a spreadsheet. Save it as CSV, or run: libreoffice --headless --convert-to csv {shlex.quote(given)}"
    if zipped or head.startswith(b"\x1f\x8b"):
        return f"compressed. Unpack it with: {'unzip' if zipped else 'gunzip --keep'} {shlex.quote(given)}"
    return ""


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    return "".join(_blocks(path, limit))


def read_lines(path: Path, limit: int) -> Iterator[list[str]]:
    """The same as lines, a block at a time. The last is empty if the file ends with a line break."""
    unfinished = ""
    for block in _blocks(path, limit):
        *lines, unfinished = (unfinished + block).split("\n")
        if len(unfinished) > LONGEST_LINE:
            raise LimitError(f"{path} has a line of over {LONGEST_LINE // 1_000_000} MB")
        yield lines
    yield [unfinished]


def _blocks(path: Path, limit: int) -> Iterator[str]:
    try:
        with path.open("rb") as file:
            yield from _decoded(path, file, limit)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _decoded(path: Path, file: BinaryIO, limit: int) -> Iterator[str]:
    data, size, held = file.read(BLOCK), 0, ""
    if advice := needs_converting(path, data[:2000]):
        raise InputError(f"{path} is {advice}")
    encoding = _encoding(data[:2000])
    decoder = codecs.getincrementaldecoder(encoding)("rmpc-legacy" if encoding == "utf-8" else "strict")
    while True:
        if max(size := size + len(data), os.fstat(file.fileno()).st_size) > limit:
            raise LimitError(f"{path} is larger than the limit of {limit // 1_000_000} MB")
        try:
            text = held + decoder.decode(data, final=not data).replace("\ufeff", "")
        except UnicodeError:
            raise InputError(f"{path} is not a text file, or is damaged {encoding}") from None
        # Padding may end the file, and a carriage return may be half of a line break.
        whole = text.rstrip("\x00\x1a\r" if data else "\x00\x1a")
        if "\x00" in whole:
            raise InputError(f"{path} is not a text file")
        held = text[len(whole) :][:BLOCK]
        yield whole.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if not data:
            return
        data = file.read(BLOCK)


def _encoding(head: bytes) -> str:
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), "")
    if marked or head.rstrip(b"\0").count(0) <= len(head.rstrip(b"\0")) // 4:
        return marked or "utf-8"
    return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
