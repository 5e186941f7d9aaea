"""Finding shipped files, and writing without losing anything."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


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


@contextmanager
def atomically(path: Path, *, folder: bool = False) -> Iterator[Path]:
    """A scratch path at which to make a file or a new folder. It becomes `path` only if the block succeeds."""
    try:
        target = _vacant(path, folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
            yield Path(scratch, target.name)
            Path(scratch, target.name).replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _vacant(path: Path, folder: bool) -> Path:
    target = Path(os.path.realpath(path))
    if folder and os.path.lexists(target) and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"cannot write {path}: it exists already")
    if not folder and os.path.lexists(target) and not target.is_file():
        raise InputError(f"cannot write {path}: it exists and is not a file")
    return target


def check_writable(path: Path, *, folder: bool = False) -> None:
    """Raise now what `atomically` would raise after a long wait. It is tried, and nothing is left behind."""
    try:
        target = _vacant(path, folder)
        there = next(parent for parent in target.parents if os.path.lexists(parent))
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=there) as scratch:
            (trial := Path(scratch) / target.relative_to(there)).parent.mkdir(parents=True, exist_ok=True)
            trial.write_bytes(b"\n")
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
