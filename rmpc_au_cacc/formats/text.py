"""Reading text as people save it, and saying what to do with a file that is not text."""

import io
import os
import shlex
from collections.abc import Iterator
from pathlib import Path

import chardet

from ..errors import InputError, LimitError

BLOCK, LONGEST_LINE, HEAD = 32_000, 1_000_000, 1_000_000
"""A block and the longest line in characters, and the bytes that tell the encoding. Larger blocks outlive the cache."""

WIDE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "cp1252", *WIDE)
"""The encodings to choose from. Digits are the same in every code page, and a free guess takes the µ of µs for Thai."""

_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".ods", ".numbers")


def needs_converting(path: Path, head: bytes) -> str:
    """The format of a file that begins with `head` and the command that converts it, or "" if none is known."""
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
    """The text of a file of at most `limit` bytes, in one of `ENCODINGS`."""
    return "".join(read_blocks(path, limit))


def read_blocks(path: Path, limit: int) -> Iterator[str]:
    """The text of a file of at most `limit` bytes, in blocks of whole lines."""
    try:
        with io.BufferedReader(io.FileIO(path), HEAD) as file:
            if advice := needs_converting(path, file.peek()[:2000]):
                raise InputError(f"{path} is {advice}")
            text, size = _as_text(file), 0
            while block := text.read(BLOCK) + text.readline(LONGEST_LINE):
                size += len(block)  # a pipe does not say its size
                if max(size, os.fstat(file.fileno()).st_size) > limit:
                    raise LimitError(f"{path} is larger than the limit of {limit // 1_000_000} MB")
                block = block.rstrip("\x00\x1a")  # left by a logger that lost its power, or by DOS
                if "\x00" in block:
                    raise InputError(f"{path} is not a text file")
                if len(block) >= BLOCK + LONGEST_LINE:
                    raise LimitError(f"{path} has a line of over {LONGEST_LINE // 1_000_000} MB")
                yield block
    except UnicodeError:
        raise InputError(f"{path} is not a text file, or is damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _as_text(file: "io.BufferedReader[io.FileIO]") -> io.TextIOWrapper:
    """The decoded file. A bad byte spoils one character, but in UTF-16 or UTF-32 it can hide all later rows."""
    unpadded = file.peek().partition(bytes(8))[0]
    encoding = chardet.detect(unpadded, include_encodings=ENCODINGS, compat_names=False, max_bytes=HEAD)["encoding"]
    if encoding in (None, "ascii"):
        encoding = "utf-8"
    return io.TextIOWrapper(file, encoding, "strict" if encoding in WIDE else "replace")
