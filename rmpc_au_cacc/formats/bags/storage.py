"""What the two kinds of storage file have in common, and the limits on them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...errors import LimitError

MAX_FILES = 10_000
MAX_TOPICS = 65_535
MAX_METADATA_BYTES = 20_000_000
MAX_RECORD_BYTES = 1_000_000_000
"""The maximum size of an MCAP chunk or record, packed or unpacked."""

MAX_MESSAGE_BYTES = 10_000_000
"""The maximum size of a message that is decoded. Messages on other topics may be larger."""

MAX_EXPANSION, ALWAYS_UNPACKED = 100, 1_000_000_000
"""The maximum ratio of a bag's unpacked size to its own, and the unpacked bytes that are always allowed."""


class Allowance:
    """The bytes that a bag of this size may still unpack to: by file, by chunk or by message."""

    def __init__(self, size: int) -> None:
        self._left = max(size * MAX_EXPANSION, ALWAYS_UNPACKED)

    def spend(self, size: int) -> None:
        """Count unpacked bytes, and raise `LimitError` once they are too many."""
        self._left -= size
        if self._left < 0:
            raise LimitError(
                f"the bag unpacks to more than the limit of {MAX_EXPANSION} times its size, "
                f"and to more than {ALWAYS_UNPACKED // 10**9} GB"
            )


@dataclass(frozen=True)
class Topic:
    """A topic's type, such as std_msgs/msg/Float64, and how many of its messages are there."""

    type_name: str
    count: int


class Message(NamedTuple):
    """A serialised message, and when it was recorded, in seconds."""

    topic: str
    time: float
    data: bytes


class Storage(Protocol):
    """One storage file of a bag. Damage ends no reading: it is added to `problems`."""

    topics: dict[str, Topic]
    definitions: dict[str, str]
    """The text that defines each type, if the recorder wrote any."""
    problems: set[str]
    closed_counts: set[int]
    """Message counts that the recorder wrote into the file, for the file or for the bag so far."""

    def read(self, topics: Collection[str]) -> Iterator[Message]:
        """The messages on these topics, in the order in which they were written."""
