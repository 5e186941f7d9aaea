"""The numbers that the guarantee rests on, in SI units. Each braking is positive."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from .intervals import SLACK, Interval, around

GRAVITY = 9.81

CRAWL, LAUNCH = 0.6, 0.3
"""Below the first, in m/s at full size, the ego may be rolling back. It moves off with the second to spare, in
m/s². See `crawl`."""


@dataclass(frozen=True)
class SensorErrors:
    """A3: the most by which a reading of each input is wrong, unless it is an outlier."""

    gap: float
    gap_rate: float
    velocity: float
    front_velocity: float
    acceleration: float
    slope: float
    """As a grade."""
    velocity_scale: float
    front_velocity_scale: float
    """A speed may also read high or low by this share."""
    outliers: int
    """This many of any 10 readings of an input may be wrong by any amount."""


@dataclass(frozen=True)
class RoadBounds:
    """A1: the road's push on the ego is p = pull - drag, where the pull of gravity is positive downhill."""

    pull: float
    pull_per_metre: float
    drag: float
    drag_per_speed: float
    """Drag grows with speed, by at most this much for each m/s."""

    @property
    def push(self) -> Interval:
        """Every p."""
        return Interval(-self.pull - self.drag, self.pull)


@dataclass(frozen=True)
class Drivetrain:
    """A1 and A3, for what a real vehicle does besides. With these defaults it does nothing."""

    more_braking: float = 0.0
    more_drive: float = 0.0
    """By how much e may exceed `unmodelled`: downwards at any time, and upwards while the actuator is above zero."""
    least_drive: float = 1.0
    """The share of the drive that surely comes. At 0 it may also cut out at once, as in a gear shift."""
    power: float = 0.0
    power_loss: float = 0.0
    """The drive need not exceed power / v - power_loss. A power of 0 is no limit."""
    impulse: float = 0.0
    front_impulse: float = 0.0
    """The speed may differ from what the equations give by an offset, which stays within a band this wide."""
    slip: float = 0.0
    spin: float = 0.0
    """The share by which the speed may read low for each m/s² of braking, and high for each of drive."""
    usual_slip: float = 0.0
    """The share of `slip` that a reading is corrected by. The bounds do not depend on it."""

    def ceiling(self, speed: float) -> float:
        """The drive that the power gives."""
        return max(self.power / speed - self.power_loss, 0.0) if self.power and speed > 0 else math.inf

    @property
    def may_fall_short(self) -> bool:
        """Whether the drive can be less than the actuator."""
        return self.least_drive < 1 or self.power > 0


@dataclass(frozen=True)
class TrackingLimits:
    """Of a profile whose vehicle tracks a reference. Times are in seconds."""

    braking: float
    accel: float
    jerk: float
    """The hardest braking that is tracked; and the most that the reference's acceleration can be, and rise by."""
    holding: float
    reach: float
    """The braking that holds the real vehicle on any slope, and the hardest that it can truly reach."""
    dead_time: float
    """The reference's."""
    delay: float
    """Of the feedback loop, as it usually is. It sets the gains."""
    silence: float
    outvoting: float
    """A10: the newest speed is never older than the first. With the second more, it has enough others before it."""


@dataclass(frozen=True)
class TubeBounds:
    """From any step on, the vehicle stays within so many metres of its reference, give or take `drift` in each second.

    The error that it has at that step counts towards them.
    """

    ahead: float
    behind: float
    drift: float


@dataclass(frozen=True)
class Assumptions:
    """A profile, less its comfort, costs and files."""

    min_gap: float
    """What is guaranteed."""

    # A1: the ego.  v' = a + p + e  and  a' = (gain u - a) / lag,  with u in `commands` and e in `error`.
    commands: Interval
    gain: Interval
    lag: Interval
    unmodelled: float
    road: RoadBounds
    gentlest: float
    """The gentlest braking limit that stops the ego on any slope."""

    # A2: a step is due each `period`, begins within `deadline`, and its command acts within `actuation`.
    period: float
    deadline: float
    actuation: float

    # A3: the readings. None is used once it is older than `timeout`.
    errors: SensorErrors
    reading_period: float
    """The ego's own sensors send no faster than this, if they have outliers."""
    timeout: float
    reach: float
    """If the gap sensor says that nothing is ahead, nothing is within this."""

    # A4: the vehicle ahead.
    standing_braking: float
    standing_accel: float
    widest_braking: float
    widest_accel: float
    stranger_braking: float
    lease: float
    settling: float

    # A5: the two clocks.
    clock_skew: float

    # Outside the assumptions: for how long a vanished vehicle is still there, the braking of an ego that is blind, and
    # 1 or less for the ego's scale.
    lost_target: float
    stop_braking: float
    size: float

    drivetrain: Drivetrain = Drivetrain()

    # A9 to A11: only if the vehicle tracks a reference. The tube comes with the terminal set.
    tracking: TrackingLimits | None = None
    tube: TubeBounds | None = None

    # A12: the longest time between two beacons of a partner that tracks a reference.
    longest_silence: float = math.inf

    @cached_property
    def of_reference(self) -> "Assumptions":
        """A1 and A2 for the reference vehicle, which is exactly the nominal model on a level road."""
        assert self.tracking is not None
        return replace(
            self,
            gain=around(1.0),
            lag=around(self.lag.middle),
            unmodelled=0.0,
            road=RoadBounds(0.0, 0.0, 0.0, 0.0),
            actuation=self.tracking.dead_time,
            drivetrain=Drivetrain(),
            tracking=None,
            tube=None,
        )

    @cached_property
    def brakes(self) -> float:
        """The hardest braking that the ego can command."""
        return -self.commands.low

    @cached_property
    def crawl(self) -> float:
        """The speed below which the ego could be rolling back. On a level road there is none."""
        return CRAWL * self.size if self.road.pull else -1.0

    @cached_property
    def holding(self) -> float:
        """The braking that holds the ego on any slope."""
        return self.tracking.holding if self.tracking else self.gentlest

    @cached_property
    def launch(self) -> float:
        """The command that moves it off on any slope, or else the greatest."""
        return min((self.road.pull + self.unmodelled + LAUNCH) / self.gain.low, self.commands.high)

    @cached_property
    def actuator(self) -> Interval:
        """Every a."""
        return self.commands.times(self.gain)

    @cached_property
    def ego_accel(self) -> Interval:
        """Every a + p + e."""
        return self.actuator.plus(self.road.push).plus(self.error(self.actuator.high))

    @cached_property
    def stranger_accel(self) -> Interval:
        """A4: a vehicle that has promised nothing speeds up no harder than it can brake."""
        return Interval(-self.stranger_braking, max(self.stranger_braking, self.widest_accel))

    @cached_property
    def jump(self) -> float:
        """A gap that changes at once by this many metres belongs to another vehicle: errors do not explain it."""
        return max(self.min_gap / 4 + 2 * self.errors.gap, 3 * self.errors.gap, 2 * SLACK)

    @cached_property
    def any_error(self) -> float:
        """The greatest |e|."""
        return self.unmodelled + max(self.drivetrain.more_braking, self.drivetrain.more_drive)

    def error(self, actuator: float) -> Interval:
        """Every e, while the actuator is at most this."""
        more = self.drivetrain.more_drive if actuator > 0 else 0.0
        return Interval(-self.unmodelled - self.drivetrain.more_braking, self.unmodelled + more)

    def demand(self, commands: Interval, speed: float = math.inf) -> Interval:
        """Every gain × u, at up to this speed. Less drive is as if less had been demanded."""
        (low, high), drivetrain = commands.times(self.gain), self.drivetrain
        if drivetrain.may_fall_short and low > 0:
            low = min(low, drivetrain.ceiling(speed)) * drivetrain.least_drive
        return Interval(low, high)
