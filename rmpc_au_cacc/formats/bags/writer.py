"""Writing a bag, with metadata version 8, since Humble cannot open a later one."""

import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rosbags.interfaces import Connection
from rosbags.rosbag2 import StoragePlugin, Writer

from ...errors import InputError
from ...names import STORAGES
from ..files import atomically
from .codec import TYPES

Write = Callable[[str, str, bytes, float], None]
"""A function that writes a message, given a relative topic, its type, its serialised form and its time in seconds."""


@contextmanager
def writing(path: Path, storage: str = STORAGES[0]) -> Iterator[Write]:
    """Write a new bag. It appears only when the block succeeds, and replaces nothing."""
    if storage not in STORAGES:
        raise InputError(f"a bag's storage is {' or '.join(STORAGES)}, not {storage!r:.40}")
    links: dict[str, Connection] = {}

    def write(topic: str, type_name: str, data: bytes, time: float) -> None:
        if topic not in links:
            links[topic] = bag.add_connection(f"/{topic.lstrip('/')}", type_name, typestore=TYPES)
        bag.write(links[topic], max(round(time * 1e9), 0), data)

    # rosbags puts its path into a URI unquoted, so it is given a link to the user's folder. The bag grows on the disk
    # that it is to stay on, and so a full one shows at once.
    with atomically(path, folder=True) as target, tempfile.TemporaryDirectory() as scratch:
        (link := Path(scratch) / "folder").symlink_to(target.parent)
        drive = Path(tempfile.mkdtemp(dir=link)) / "drive"
        try:
            with Writer(drive, version=8, storage_plugin=StoragePlugin[storage.upper()]) as bag:
                yield write
        except sqlite3.OperationalError as error:
            raise InputError(f"cannot write {path}: {error}") from None
        drive.rename(target)
