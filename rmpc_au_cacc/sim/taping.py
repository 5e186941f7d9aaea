"""Recording a simulated drive in a bag, with its true states."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..cacc.follower import Follower
from ..formats.bags.writer import Write, writing
from ..names import TRUTH, member_name
from ..recorder import VehicleTopics
from .loop import Row


class Tape:
    """The topics of all the vehicles."""

    def __init__(self, followers: Sequence[Follower], write: Write, storage: str) -> None:
        self._followers, self._topics = followers, list[VehicleTopics]()
        for index, one in enumerate(followers):
            namespace, ahead = member_name(index) * (len(followers) > 1), self._topics[-1] if index else None
            self._topics.append(VehicleTopics(write, one, namespace, storage, ahead))

    def tap(self, vehicle: int, name: str, value: float, arrival: float, stamp: float | None) -> None:
        """Record a message that reaches a vehicle."""
        self._topics[vehicle].tap(name, value, arrival, stamp)

    def add(self, row: Row) -> None:
        """Record a step."""
        self._topics[row.vehicle].add(row.step, self._followers[row.vehicle])
        self._topics[row.vehicle].add_numbers(TRUTH, row.step.inputs.time, row.truth)


@contextmanager
def taping(followers: Sequence[Follower], bag: Path, storage: str) -> Iterator[Tape]:
    """The bag appears when the block ends."""
    with writing(bag, storage) as write:
        yield Tape(followers, write, storage)
