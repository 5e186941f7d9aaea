"""Writing a bag that Humble and later can open: sqlite3, with metadata version 8."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from rosbags.rosbag2 import Writer

from ..files import atomically
from .codec import TYPES

Write = Callable[[str, bytes, float], None]
"""Takes a relative topic, a serialised message and its time in seconds."""


@contextmanager
def writing(path: Path, topics: Mapping[str, str]) -> Iterator[Write]:
    """A new bag with these topics and types. It appears only when the block succeeds, and replaces nothing."""
    # rosbags puts its path into a URI unquoted, so it is not given the user's.
    with atomically(path, folder=True) as target, tempfile.TemporaryDirectory() as scratch:
        with Writer(Path(scratch) / "drive", version=8) as bag:
            links = {name: bag.add_connection(f"/{name}", kind, typestore=TYPES) for name, kind in topics.items()}
            yield lambda topic, data, time: bag.write(links[topic], round(time * 1e9), data)
        shutil.move(bag.path, target)
