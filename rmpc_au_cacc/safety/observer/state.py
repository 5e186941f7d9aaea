"""Intervals that hold the true state at a step, if the assumptions hold."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval, around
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
    """gain × u."""
    actuator: Interval
    ego_accel: Interval
    front_accel: Interval

    def joined(self, other: "PeriodBounds") -> "PeriodBounds":
        """The ranges over both."""
        return PeriodBounds(
            self.duration + other.duration,
            self.demand.hull(other.demand),
            self.actuator.hull(other.actuator),
            self.ego_accel.hull(other.ego_accel),
            self.front_accel.hull(other.front_accel),
        )


class TubeRear(NamedTuple):
    """Of a tracking partner's tube: the least gap to it, its least speed, and that speed's scale error. See `rear`."""

    gap: float
    speed: float
    scale: float


class AheadBounds(NamedTuple):
    """All that has been learnt about the vehicle ahead. With these defaults, nothing has.

    When the gap sensor's target changes, the whole record is dropped: see `StateBounds.behind_another`.
    """

    gap: Interval = ANY_GAP
    speed: Interval = ANY_SPEED
    closing: Interval = ANY_CLOSING
    """The ego's speed less its own. A radar knows that far better than either speed."""
    scale_ratio: float | None = None
    """The most by which its speed over V2V reads higher than the ego's would, as a factor. See `scales`."""
    past_gaps: tuple[Reading, ...] = ()
    """Of earlier steps, newest first. Without a gap rate, the closing speed is told from these."""
    since: float | None = None
    """Readings from before this time are of another vehicle."""
    gently_slowed: bool = False
    """Its least speed was predicted with less than the standing bound's braking, as a member's may be."""
    rear: TubeRear | None = None
    odometry: Odometry = Odometry()
    trend: Trend | None = None
    radar_speeds: tuple[Reading, ...] = ()
    """See `scales`."""


@dataclass(slots=True)
class StateBounds:
    """The ego, its road, and the vehicle ahead."""

    actuator: Interval
    ego_speed: Interval = ANY_SPEED
    ahead: AheadBounds = AheadBounds()
    pull: Interval = Interval(0.0, 0.0)
    push: Interval = Interval(0.0, 0.0)
    """See `Road`."""
    past: tuple[PeriodBounds, ...] = ()
    """Newest first, as far back as a reading can reach."""
    speed_as_read: Interval = ANY_SPEED
    """The ego's, with its scale error."""

    @classmethod
    def unknown(cls, assumed: Assumptions) -> "StateBounds":
        """Before any reading."""
        return cls(assumed.actuator, pull=around(0.0, assumed.road.pull), push=assumed.road.push)

    @classmethod
    def exactly(cls, assumed: Assumptions, gap: float, speed: float, closing: float) -> "StateBounds":
        """An ego with its actuator at rest, on an unknown road."""
        ahead = AheadBounds(around(gap), around(speed - closing), around(closing))
        road = around(0.0, assumed.road.pull), assumed.road.push
        return cls(around(0.0), around(speed), ahead, *road, speed_as_read=around(speed))

    def with_ahead(self, **learnt: Any) -> "StateBounds":
        """The same with other values for some of what is known of the vehicle ahead."""
        return replace(self, ahead=self.ahead._replace(**learnt))

    def behind_another(self, assumed: Assumptions, since: float | None, gap: Interval = ANY_GAP) -> "StateBounds":
        """The same ego behind a vehicle of which nothing is known, but that it is within `gap`."""
        past = tuple(period._replace(front_accel=assumed.stranger_accel) for period in self.past)
        return replace(self, ahead=AheadBounds(gap, since=since), past=past)

    def may_stand(self, assumed: Assumptions, duration: float) -> bool:
        """Whether the ego can come to rest within this time."""
        return self.ego_speed.low + assumed.ego_accel.low * duration <= 0

    @property
    def front_speed_ahead_of_fastest_ego(self) -> float:
        """Step 2. Slow both vehicles by as much, and until the ego stands the gap is no smaller.

        So the worst case need not pair the fastest ego with the slowest front vehicle, unless the ego may stand and
        then set off again.
        """
        return max(self.ahead.speed.low, self.ego_speed.high - self.ahead.closing.high)
