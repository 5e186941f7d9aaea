"""Reading text as people save it, and saying what to do with a file that is not text."""

import gzip
import io
import os
import shlex
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import chardet

from ..errors import InputError, LimitError

BLOCK, LONGEST_LINE, HEAD = 32_000, 1_000_000, 1_000_000
"""A block and the longest line in characters, and the bytes that tell the encoding. Larger blocks outlive the cache."""

WIDE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
ENCODINGS = ("ascii", "utf-8", "utf-8-sig", "cp1252", *WIDE)
"""The encodings to choose from. Digits are the same in every code page, and a free guess takes the µ of µs for Thai."""

_SHEETS = (".xlsx", ".xlsm", ".xlsb", ".ods")
_ZIP, _GZIP = b"PK\x03\x04", b"\x1f\x8b"


def is_workbook(path: Path, head: bytes) -> bool:
    """Whether a file that begins with `head` is a spreadsheet program's."""
    inside = any(part in head for part in (b"[Content_Types]", b"xl/", b"docProps/", b"opendocument.spreadsheet"))
    zipped = head.startswith(_ZIP) and (inside or path.suffix.lower() in _SHEETS)
    return zipped or head.startswith(b"\xd0\xcf\x11\xe0")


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
    if is_workbook(path, head):
        return "a workbook. That can only be read as a table, and only from a file"
    if head.startswith((_ZIP, _GZIP)):
        return f"compressed. Unpack it with: {'unzip' if head.startswith(_ZIP) else 'gunzip -k'} {shlex.quote(given)}"
    return ""


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in one of `ENCODINGS`."""
    return "".join(read_blocks(path, limit))


def read_blocks(path: Path, limit: int) -> Iterator[str]:
    """The text of a file of at most `limit` bytes, in blocks of whole lines. A gzipped one is unpacked."""
    too_large = LimitError(f"{path} is larger than the limit of {limit // 1_000_000} MB")
    try:
        with io.BufferedReader(io.FileIO(path), HEAD) as raw:
            file: io.BufferedReader[Any] = raw
            if raw.peek().startswith(_GZIP):
                file = io.BufferedReader(packed := gzip.GzipFile(fileobj=raw), HEAD)
                if raw.seekable() and (packed.seek(limit + 1) > limit or packed.seek(0)):
                    raise too_large
            if advice := needs_converting(path, file.peek()[:2000]):
                raise InputError(f"{path} is {advice}")
            text, size = _as_text(file), 0
            while block := text.read(BLOCK) + text.readline(LONGEST_LINE):
                size += len(block)  # a pipe does not say its size
                if max(size, os.fstat(raw.fileno()).st_size) > limit:
                    raise too_large
                block = block.rstrip("\x00\x1a")  # left by a logger that lost its power, or by DOS
                if "\x00" in block:
                    raise InputError(f"{path} is not a text file" + ". If it is a bag, unpack it" * (file is not raw))
                if len(block) >= BLOCK + LONGEST_LINE:
                    raise LimitError(f"{path} has a line of over {LONGEST_LINE // 1_000_000} MB")
                yield block
    except (UnicodeError, EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path} is not a text file, or is damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def _as_text(file: "io.BufferedReader[Any]") -> io.TextIOWrapper:
    """The decoded file. A bad byte spoils one character, but in UTF-16 or UTF-32 it can hide all later rows."""
    unpadded = file.peek().partition(bytes(8))[0]
    encoding = chardet.detect(unpadded, include_encodings=ENCODINGS, compat_names=False, max_bytes=HEAD)["encoding"]
    if encoding in (None, "ascii"):
        encoding = "utf-8"
    return io.TextIOWrapper(file, encoding, "strict" if encoding in WIDE else "replace")
