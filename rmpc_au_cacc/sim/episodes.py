"""What happens to one vehicle for a while: a stranger ahead of it, or a fault of a sensor."""

import math
from collections.abc import Iterable
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import AfterValidator, Field

from ..analysis.drive import MAX_DURATION
from ..cacc.profile.settings import setting
from ..formats.documents import Section

Time = Annotated[float, Field(ge=0)]
Braking = Annotated[float, Field(gt=0)]
Grade = Annotated[float, Field(ge=-0.5, le=0.5)]
Speed = Annotated[float, Field(ge=0, le=90)]
Pedal = Annotated[float, Field(ge=-15, le=8)]
Scale = Annotated[float, Field(ge=0.1, le=100)]
SpeedScale = Annotated[float, Field(ge=0.5, le=2)]
MAX_VEHICLES = 256
Vehicle = Annotated[int, Field(ge=1, le=MAX_VEHICLES)]
Timed = tuple[tuple[Time, Vehicle], ...]


def _in_order(speeds: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if any(a[0] >= b[0] for a, b in zip(speeds, speeds[1:], strict=False)):
        raise ValueError("the pairs must be in order of time")
    return speeds


Speeds = Annotated[tuple[tuple[Time, Speed], ...], AfterValidator(_in_order)]


class Breach(Section):
    """The front vehicle ignores its bound."""

    time: float = setting(..., "When, s", 0)
    duration: float = setting(10.0, "For how long, s", 0)
    acceleration: float = setting(-8.0, "Its acceleration meanwhile, m/s²", -12, 8)
    announced: bool = setting(False, "Whether it says so over V2V")


class Episode(Section):
    """A stretch of time."""

    time: float = setting(0.0, "When, s", 0)
    duration: float = setting(MAX_DURATION, "For how long, s", 0)

    @property
    def begins(self) -> float:
        """One from time zero holds in the run-up too."""
        return self.time or -math.inf

    def covers(self, elapsed: float) -> bool:
        """Whether the episode is going on at this time."""
        return self.begins <= elapsed < self.time + self.duration


class Incident(Episode):
    """An episode of one vehicle."""

    vehicle: int | None = setting(None, "Which member meets it; platoon.vehicle if left out", 1, MAX_VEHICLES)


class CutIn(Incident):
    """A vehicle without V2V moves into the gap, and holds its speed until it brakes."""

    time: float = setting(..., "When, s", 0)
    gap: float = setting(..., "The gap to it then, m", 0, 1000)
    speed: float | None = setting(
        None,
        "Its speed, m/s. If left out, it comes at most halfway to what is ahead, once there is room, and keeps clear",
        0,
        90,
    )
    faster: float = setting(0.0, "Without a speed: by how much it is faster than the ego then, m/s", -90, 90)
    speeds: Speeds = setting((), "[time, speed] pairs for it to follow, on the scenario's clock")
    brakes_after: float = setting(MAX_DURATION, "How long until it brakes, s", 0)
    brakes_for: float = setting(MAX_DURATION, "For how long, unless it stands sooner, s", 0)
    braking: float = setting(8.0, "How hard it brakes then, m/s²", 0, 15)
    time_gap: float | None = setting(None, "If given, it follows the front vehicle under ACC at this time gap, s", 0, 5)

    @property
    def begins(self) -> float:
        """Not in the run-up."""
        return self.time


class Outage(Incident):
    """One of the ego's sensors falls silent."""

    sensor: Literal["gap", "velocity", "gap_rate", "acceleration"] = setting(..., "Which")

    @property
    def begins(self) -> float:
        """Not in the run-up."""
        return self.time


class LostTarget(Incident):
    """The gap sensor says that nothing is ahead, although something is."""

    reads: float | None = setting(None, "The number that it sends meanwhile; +Inf if left out", 0, 10_000)


class Freeze(Incident):
    """The gap sensor repeats its last gap, with new stamps."""

    rate: Literal["frozen", "live", "silent"] = setting("frozen", "What its rate does meanwhile")


class Ghost(Incident):
    """The gap sensor shows a standing object that is not there."""

    duration: float = setting(0.2, "For how long, s", 0)
    gap: float = setting(..., "How far ahead it is at first, m", 0, 1000)


class Spike(Incident):
    """One reading is wrong, or all for a while."""

    sensor: Literal["gap", "velocity", "gap_rate", "acceleration", "front_velocity"] = setting(..., "Which")
    time: float = setting(..., "The first reading from this time on, s", 0)
    size: float = setting(..., "What is added to it", -1e4, 1e4)
    duration: float = setting(0.0, "For how long the same is added to those that follow, s", 0)


E = TypeVar("E", bound=Episode)


class Schedule(Generic[E]):
    """Any number of episodes, for a clock that only goes forwards."""

    def __init__(self, episodes: Iterable[E]) -> None:
        self._to_come = sorted(episodes, key=lambda episode: -episode.begins)
        self._going_on, self._next = list[E](), -math.inf

    def at(self, elapsed: float) -> list[E]:
        """Those that are going on."""
        if elapsed >= self._next:
            while self._to_come and self._to_come[-1].begins <= elapsed:
                self._going_on.append(self._to_come.pop())
            self._going_on = [episode for episode in self._going_on if episode.covers(elapsed)]
            ends = [episode.time + episode.duration for episode in self._going_on]
            self._next = min([*ends, self._to_come[-1].begins if self._to_come else math.inf])
        return self._going_on
