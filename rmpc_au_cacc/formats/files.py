"""Finding shipped files, reading text as people save it, and writing without losing anything."""

import codecs
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def config_directory() -> Path:
    """The shipped `config/`, in a checkout or under the prefix that pip or colcon installed to."""
    package = Path(__file__).resolve().parents[1]
    places = [package.parent / "config", *(parent / "share" / package.name / "config" for parent in package.parents)]
    for place in places:
        if (place / "paper.yaml").is_file():
            return place
    raise InputError(f"the installation at {package} has no share/{package.name}/config: install it again")


def find_yaml(what: str, name: str, shipped: Path) -> Path:
    """The shipped file of this name, or else the file at this path."""
    known = sorted(path.stem for path in shipped.glob("*.yaml"))
    if name in known:
        return shipped / f"{name}.yaml"
    if not os.path.exists(name):
        raise InputError(f"{what} {name!r} is neither a file nor one of: {', '.join(known)}")
    return Path(name)


def read_text(path: Path, limit: int) -> str:
    """The text of a file of at most `limit` bytes, in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    try:
        with path.open("rb") as file:
            data = b"" if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
            if len(data) > limit or (not data and file.read(1)):
                raise InputError(f"{path} is larger than the limit of {limit // 1_000_000} MB")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is not a text file, or is damaged {encoding}") from None
        text = data.decode("cp1252", errors="replace")  # digits read the same in every legacy code page
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def atomically(path: Path, *, folder: bool = False) -> Iterator[Path]:
    """A scratch path at which to make a file or a new folder. It becomes `path` only if the block succeeds."""
    try:
        target = path.resolve()
        if folder and target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise InputError(f"cannot write {path}: it exists already")
        if not folder and target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it exists and is not a file")
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".partial-", dir=target.parent))
        try:
            yield scratch / target.name
            (scratch / target.name).replace(target)
        finally:
            shutil.rmtree(scratch)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def write_text(path: Path, text: str, *, durable: bool = False) -> None:
    """Write a UTF-8 file atomically. A `durable` one has reached the disk when this returns."""
    with atomically(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")
        if durable:
            _flush(scratch)
    if durable:
        _flush(path.resolve().parent)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
