"""The people in a simulated platoon, who tell its members when to join and when to leave."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from ...names import member_name
from ..scenario import Scenario
from .platoon_lane import PlatoonLane


class Order(NamedTuple):
    """For one vehicle. `name` is the vehicle to join."""

    vehicle: int
    action: Literal["join", "leave", "accept", "dismiss"]
    name: str = ""


class Operator:
    """A vehicle that is to exit first ends both of its agreements. Then the one behind it joins the one ahead."""

    def __init__(self, scenario: Scenario, lane: PlatoonLane) -> None:
        platoon, count = scenario.platoon, len(lane.roads)
        lists = {"join": platoon.joins, "leave": platoon.leaves, "dismiss": platoon.dismissals, "exit": platoon.exits}
        self._due = sorted(
            (time, number - 1, what) for what, rows in lists.items() for time, number in rows if number <= count
        )
        self._lane, self._exiting = lane, set[int]()

    def orders(self, elapsed: float) -> Iterator[Order]:
        """Those that are due."""
        lane = self._lane
        while self._due and self._due[0][0] <= elapsed:
            _, index, what = self._due.pop(0)
            if index in lane.order and index not in self._exiting:
                self._exiting |= {index} if what == "exit" else set()
                yield from self._joining(index) if what == "join" else ()
                yield from [Order(index, "leave")] * (what in ("leave", "exit"))
                yield from [Order(index, "dismiss")] * (what in ("dismiss", "exit"))
        for index in sorted(self._exiting):
            if (status := lane.statuses[index]) and status.follower is None and not status.claims:
                behind = lane.behind(index)
                self._exiting.remove(index)
                lane.remove(index)
                if behind is not None and behind not in self._exiting:
                    yield from self._joining(behind) if lane.ahead_of(behind) is not None else [Order(behind, "leave")]

    def _joining(self, index: int) -> Iterator[Order]:
        if (ahead := self._lane.ahead_of(index)) is not None:
            yield from [Order(ahead, "accept")] * (ahead not in self._exiting)
            yield Order(index, "join", member_name(ahead))
