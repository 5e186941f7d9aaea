"""Intervals that hold the true state at a step, if the assumptions hold."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval, around
from ..gate.worst_case import Extremes
from .odometry import Odometry
from .readings import Reading
from .trend import Trend

ANY_GAP = Interval(0.0, 10_000.0)
ANY_SPEED = Interval(0.0, 100.0)
ANY_CLOSING = Interval(-100.0, 100.0)


class PeriodBounds(NamedTuple):
    """The ranges within which things stayed between two past steps. They carry a reading from its moment to now."""

    duration: float
    demand: Interval
    """The range of gain × u."""
    actuator: Interval
    ego_accel: Interval
    front_accel: Interval

    def joined(self, other: "PeriodBounds") -> "PeriodBounds":
        """The ranges over both periods."""
        return PeriodBounds(
            self.duration + other.duration,
            self.demand.hull(other.demand),
            self.actuator.hull(other.actuator),
            self.ego_accel.hull(other.ego_accel),
            self.front_accel.hull(other.front_accel),
        )


class TubeRear(NamedTuple):
    """The rear of a tracking partner's tube: the minimum gap to it, its minimum speed, and that speed's scale error."""

    gap: float
    speed: float
    scale: float


class AheadBounds(NamedTuple):
    """All that has been learnt about the vehicle ahead. The defaults know nothing.

    When the gap sensor's target changes, the whole record is dropped: see `StateBounds.behind_another`.
    """

    gap: Interval = ANY_GAP
    speed: Interval = ANY_SPEED
    closing: Interval = ANY_CLOSING
    """The ego's speed less the predecessor's. A radar knows that far better than either speed."""
    scale_ratio: float | None = None
    """The most by which its speed over V2V reads higher than the ego's would, as a factor. See `scales`."""
    past_gaps: tuple[Reading, ...] = ()
    """The gaps of earlier steps, newest first. Without a gap rate, they give the closing speed."""
    since: float | None = None
    """Readings from before this time are of another vehicle."""
    gently_slowed: bool = False
    """Its minimum speed was predicted with less than the standing bound's braking, as a member's may be."""
    rear: TubeRear | None = None
    odometry: Odometry = Odometry()
    trend: Trend | None = None
    radar_speeds: tuple[Reading, ...] = ()
    """Its recent speeds by the radar, kept to be compared with those over V2V. See `scales`."""


@dataclass(slots=True)
class StateBounds:
    """Intervals for the ego, its road, and the vehicle ahead."""

    actuator: Interval
    ego_speed: Interval = ANY_SPEED
    ahead: AheadBounds = AheadBounds()
    pull: Interval = Interval(0.0, 0.0)
    push: Interval = Interval(0.0, 0.0)
    """Gravity's `pull`, and the `push` p = pull - drag, in m/s². See `RoadBounds`."""
    past: tuple[PeriodBounds, ...] = ()
    """The periods as far back as a reading can reach, newest first."""
    speed_as_read: Interval = ANY_SPEED
    """The ego's speed as its sensor would read it, with the scale error."""

    @classmethod
    def unknown(cls, assumed: Assumptions) -> "StateBounds":
        """The intervals before any reading."""
        return cls(assumed.actuator, pull=around(0.0, assumed.road.pull), push=assumed.road.push)

    @classmethod
    def exactly(cls, assumed: Assumptions, gap: float, speed: float, closing: float) -> "StateBounds":
        """The intervals of a known state, with the actuator at rest, on an unknown road."""
        ahead = AheadBounds(around(gap), around(speed - closing), around(closing))
        road = around(0.0, assumed.road.pull), assumed.road.push
        return cls(around(0.0), around(speed), ahead, *road, speed_as_read=around(speed))

    def with_ahead(self, **learnt: Any) -> "StateBounds":
        """A copy with other values for some fields of `ahead`."""
        own = self.pull, self.push, self.past, self.speed_as_read
        return StateBounds(self.actuator, self.ego_speed, self.ahead._replace(**learnt), *own)

    def behind_another(self, assumed: Assumptions, since: float | None, gap: Interval = ANY_GAP) -> "StateBounds":
        """A copy for the same ego behind a new vehicle, of which only the `gap` is known."""
        past = tuple(period._replace(front_accel=assumed.stranger_accel) for period in self.past)
        return replace(self, ahead=AheadBounds(gap, since=since), past=past)

    @property
    def extremes(self) -> Extremes:
        """The ends of the intervals that the worst case starts from."""
        ahead, ego = self.ahead, (*self.ego_speed, self.actuator.high, self.pull.high, self.push.high)
        return Extremes(ahead.gap.low, ahead.speed.low, ahead.closing.high, *ego)
