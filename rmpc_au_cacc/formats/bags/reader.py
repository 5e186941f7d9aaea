"""A bag: a folder, its metadata.yaml or one storage file. The input is never altered.

A recording is incomplete if a file is missing, cut short or damaged; if it has fewer messages than its metadata says;
or if a folder has no metadata and its last file does not show that the recorder closed it. The libraries stop at the
first damage, and one skips a valid old bag without a word, so the walk over a bag is here. `storage` has the limits on
its size.
"""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import zstandard

from ...errors import InputError, LimitError
from ..account import Account
from ..text import needs_converting
from . import mcap_file, metadata, sqlite_file
from .definitions import Definitions
from .storage import MAX_FILES, MAX_MESSAGE_BYTES, Allowance, Message, Storage, Topic

Progress = Callable[[float, str], None]
"""A progress callback, which takes the share done and what is being done."""

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_STORAGE_NAME = re.compile(r"(?!\._).*\.(db3|mcap)(\.zstd?)?", re.IGNORECASE | re.DOTALL)


def is_bag(path: Path) -> bool:
    """Whether the path is meant as a bag, by its name or by its first bytes."""
    if os.path.isdir(path) or path.name == metadata.NAME or _STORAGE_NAME.fullmatch(path.name):
        return True
    with suppress(OSError, InputError):
        return _head(path).startswith((sqlite_file.MAGIC, mcap_file.MAGIC, ZSTD_MAGIC))
    return False


@contextmanager
def open_bag(path: Path, progress: Progress = lambda share, what: None, msg: Sequence[Path] = ()) -> Iterator["Bag"]:
    """Open a bag for as long as the block lasts. `msg` leads to the definitions that it may lack.

    Compressed files are unpacked to a temporary folder.
    """
    with tempfile.TemporaryDirectory(prefix="rmpc-cacc-") as scratch:
        try:
            bag = Bag(path, Path(scratch), progress, msg)
        except OSError as error:
            raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from None
        yield bag


class Bag(Account):
    """An open bag, with its topics, their types and their messages."""

    def __init__(self, path: Path, scratch: Path, progress: Progress, msg: Sequence[Path]) -> None:
        super().__init__(path)
        self._progress = progress
        self._storages: dict[str, Storage] = {}
        self.topics: dict[str, Topic] = {}
        path.stat()
        bare = not path.is_dir() and path.name != metadata.NAME
        folder = path if path.is_dir() else path.parent
        try:
            listed, unlisted = metadata.read_metadata(folder), ""
        except LimitError:
            raise
        except InputError as error:
            listed, unlisted = None, str(error)
        files = [path] if bare else _storage_files(folder)
        self._size = sum(file.stat().st_size for file in files)
        allowance = Allowance(self._size)  # all is counted before any file is walked, which is far slower
        plain = [self._unpacked(file, Path(tempfile.mkdtemp(dir=scratch)), allowance) for file in files]
        for index, (file, unpacked) in enumerate(zip(files, plain, strict=True)):
            progress(index / len(files), f"opening {file.name}")
            self._open(file.name, unpacked, Path(tempfile.mkdtemp(dir=scratch)))
        if not self.topics and self.problems:
            raise InputError(f"{path} cannot be read as a bag: {'; '.join(self.problems)}")
        recorded = {name: text for file in self._storages.values() for name, text in file.definitions.items()}
        self.definitions = Definitions(recorded, msg)
        if listed and not bare:
            self._compare(listed, files)
        elif listed and _plain(path.name) in map(_plain, listed.files):
            self._compare(listed, files, absent="is in the same bag, but only one file was named")
        elif not bare:
            self._vouch(unlisted, files)

    @property
    def count(self) -> int:
        """The number of messages in the bag."""
        return sum(topic.count for topic in self.topics.values())

    @property
    def problems(self) -> list[str]:
        """The problems found so far, including the damage in each file."""
        damage = [f"{name} {text}" for name, file in self._storages.items() for text in sorted(file.problems)]
        return damage + self._problems

    def read(self, topics: Collection[str], what: str = "reading") -> Iterator[Message]:
        """The messages on these topics, file by file. Other topics are not decoded."""
        total, done = sum(self.topics[name].count for name in topics if name in self.topics), 0
        allowance = Allowance(self._size)
        for name, storage in self._storages.items():
            expected = done + sum(topic.count for key, topic in storage.topics.items() if key in topics)
            with _naming(name):
                for message in storage.read(topics):
                    if not done % 512:
                        self._progress(done / max(total, 1), what)
                    done += 1
                    allowance.spend(len(message.data))
                    yield _unpacked_message(message, allowance) if message.data.startswith(ZSTD_MAGIC) else message
            if done < expected and not storage.problems:
                storage.problems.add("holds fewer messages than its index says")

    def _unpacked(self, path: Path, scratch: Path, allowance: Allowance) -> Path:
        """The file, or its unpacked copy. That and its chunks count against the allowance."""
        with _naming(path.name):
            if _head(path).startswith(ZSTD_MAGIC):
                path = self._unpack(path, scratch / "unpacked", allowance)
            if _head(path).startswith(mcap_file.MAGIC):
                allowance.spend(sum(mcap_file.chunk_sizes(path)))
        return path

    def _open(self, name: str, path: Path, scratch: Path) -> None:
        with _naming(name):
            if _head(path).startswith(sqlite_file.MAGIC):
                self._storages[name] = sqlite_file.SqliteFile(path, scratch)
            elif _head(path).startswith(mcap_file.MAGIC):
                self._storages[name] = mcap_file.McapFile(path)
        if name not in self._storages:
            kind = needs_converting(path, _head(path)) or "neither sqlite3 nor MCAP"
            self.report(f"{name} is {kind if _head(path) else 'empty'}")
            return
        for key, topic in self._storages[name].topics.items():
            self.topics[key] = Topic(topic.type_name, topic.count + self.topics.get(key, Topic("", 0)).count)

    def _unpack(self, path: Path, target: Path, allowance: Allowance) -> Path:
        size = path.stat().st_size
        with path.open("rb") as packed, target.open("wb") as plain:
            try:
                for block in zstandard.ZstdDecompressor().read_to_iter(packed):
                    allowance.spend(len(block))
                    plain.write(block)
                    self._progress(packed.tell() / size, f"unpacking {path.name}")
            except zstandard.ZstdError:
                self.report(f"{path.name} is damaged")
        return target

    def _compare(self, listed: metadata.Metadata, files: list[Path], absent: str = "is missing") -> None:
        present, named = {_plain(file.name) for file in files}, set(map(_plain, listed.files))
        self._problems += [f"{name} {absent}" for name in sorted(named - present)]
        self.notes += [f"{name} is not in {metadata.NAME}, but was read" for name in sorted(present - named)]
        short = listed.counts - Counter({name: topic.count for name, topic in self.topics.items()})
        if short:
            self.report(f"{short.total()} of the {listed.counts.total()} messages in {metadata.NAME} were not found")

    def _vouch(self, why: str, files: list[Path]) -> None:
        """Judge a bag without metadata. It is whole only if its files are numbered from 0 and the last was closed."""
        numbers = [int(found[1]) for file in files if (found := re.search(r"_(\d{1,5})\.", file.name))]
        last = self._storages.get(files[-1].name)
        counts = {self.count, sum(topic.count for topic in last.topics.values())} - {0} if last else set()
        if last and last.closed_counts & counts and (len(files) == 1 or numbers == list(range(len(numbers)))):
            self.notes.append(f"{why}, but the recorder closed its last file")
        else:
            self.report(f"{why}, so the recording may be incomplete")


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _head(path: Path) -> bytes:
    if not path.is_file():
        raise InputError("it is not a file")
    with path.open("rb") as file:
        return file.read(2000)


def _plain(name: str) -> str:
    return re.sub(r"\.zstd?$", "", name)


def _storage_files(folder: Path) -> list[Path]:
    """A folder's storage files, in numerical order. A recorder that dies while compressing leaves a file twice."""
    names = {path.name for path in folder.iterdir() if _STORAGE_NAME.fullmatch(path.name) and path.is_file()}
    names = {name for name in names if name == _plain(name) or _plain(name) not in names}
    if len(names) > MAX_FILES:
        raise LimitError(f"{folder} has more storage files than the limit of {MAX_FILES}")
    if not names:
        inside = sorted(str(path.parent) for path in folder.glob(f"*/{metadata.NAME}"))
        hint = f". These are bags: {', '.join(inside[:10])}" if inside else ""
        for old in sorted(path for path in folder.glob("*.bag") if path.is_file())[:1]:
            hint += f". {old.name} is {needs_converting(old, _head(old)) or 'not a bag'}"
        raise InputError(f"{folder} holds no .db3 or .mcap file{hint}")
    return [folder / name for name in sorted(names, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name))]


def _unpacked_message(message: Message, allowance: Allowance) -> Message:
    """Unpack a message that was compressed on its own. If that fails it is returned as it is, and will not decode."""
    data = bytearray()
    try:
        for block in zstandard.ZstdDecompressor().read_to_iter(message.data):
            allowance.spend(len(block))
            data += block
            if len(data) > MAX_MESSAGE_BYTES:
                most = MAX_MESSAGE_BYTES // 10**6
                raise LimitError(f"a message on {message.topic} unpacks to more than the limit of {most} MB")
    except zstandard.ZstdError:
        return message
    return message._replace(data=bytes(data))
