"""The numbers that the guarantee rests on, in SI units. Each braking is positive."""

import math
from dataclasses import dataclass
from functools import cached_property

from .intervals import SLACK, Interval

GRAVITY = 9.81

CRAWL = 0.6
"""Speed reading, in m/s at full size, below which the ego may be rolling back on a hill. See `gate.crawl`."""
LAUNCH = 0.3
"""Acceleration, in m/s², with which the ego moves off on the steepest hill. More is surer, and more abrupt."""


@dataclass(frozen=True)
class SensorErrors:
    """A3: the most by which a reading of each input is wrong, unless it is an outlier."""

    gap: float
    gap_rate: float
    velocity: float
    front_velocity: float
    acceleration: float
    slope: float
    """The error of the slope, as a grade."""
    velocity_scale: float
    front_velocity_scale: float
    """The scale errors: the share by which each speed may also read high or low."""
    outliers: int
    """The number of readings, in any 10 of one input, that may be wrong by any amount."""

    @property
    def has_scales(self) -> bool:
        return bool(self.velocity_scale or self.front_velocity_scale)


@dataclass(frozen=True)
class RoadBounds:
    """A1: maxima of the acceleration that the road adds, p = pull - drag. Gravity's pull is positive downhill."""

    pull: float
    pull_per_metre: float
    drag: float
    drag_per_speed: float
    """The most by which drag grows for each m/s."""

    @cached_property
    def push(self) -> Interval:
        """The range of p."""
        return Interval(-self.pull - self.drag, self.pull)


@dataclass(frozen=True)
class Drivetrain:
    """A1 and A3, widened for gears, a power limit and wheel slip. The defaults add nothing."""

    more_braking: float = 0.0
    more_drive: float = 0.0
    """How far e may exceed `unmodelled`: by `more_braking` downwards, and by `more_drive` upwards while a > 0."""
    least_drive: float = 1.0
    """The share of the drive that surely comes. At 0 it may also cut out at once, as in a gear shift."""
    power: float = 0.0
    power_loss: float = 0.0
    """The drive need not exceed power / v - power_loss. A power of 0 is no limit."""
    impulse: float = 0.0
    front_impulse: float = 0.0
    """The width, in m/s, of a band of speed jumps about the model's speed: the ego's, and the predecessor's."""
    slip: float = 0.0
    spin: float = 0.0
    """The share by which the speed may read low for each m/s² of braking, and high for each of drive."""
    usual_slip: float = 0.0
    """The share of `slip` that a reading is corrected by. The bounds do not depend on it."""

    def ceiling(self, speed: float) -> float:
        """The acceleration that the power allows at a speed."""
        return max(self.power / speed - self.power_loss, 0.0) if self.power and speed > 0 else math.inf

    @property
    def may_fall_short(self) -> bool:
        """Whether the drivetrain may deliver less than a positive actuator output a."""
        return self.least_drive < 1 or self.power > 0


@dataclass(frozen=True)
class TrackingLimits:
    """A9 and A10: the numbers of a vehicle that tracks a reference. The gate reads none of them: see `safety.tube`."""

    braking: float
    """Maximum braking of the reference that is tracked."""
    accel: float
    jerk: float
    """Maximum rate at which the reference's acceleration rises."""
    reach: float
    """Hardest braking that the real vehicle can reach."""
    dead_time: float
    """Time from a step until its command acts on the reference."""
    delay: float
    """Usual delay of the feedback loop, which sets the gains."""
    silence: float
    """Maximum age of the newest speed reading."""
    outvoting: float
    """Further time that it may take to collect enough readings to outvote the outliers."""


@dataclass(frozen=True)
class TubeBounds:
    """A11: bounds on the tracking error, in m and m/s:  -behind - drift s <= error <= ahead + drift s.

    The error is how far the vehicle is ahead of its reference, counted on from the estimate at any step, s seconds ago.
    """

    ahead: float
    behind: float
    drift: float


@dataclass(frozen=True)
class Assumptions:
    """The part of a profile that the guarantee rests on. u is the command, a the actuator and v the speed."""

    min_gap: float
    """The gap that is guaranteed."""

    # A1: the ego.  v' = a + p + e  and  a' = (gain u - a) / lag,  with u in `commands` and e in `error`.
    commands: Interval
    gain: Interval
    lag: Interval
    unmodelled: float
    road: RoadBounds
    gentlest: float
    """The gentlest braking limit that stops the ego on any slope."""
    holding: float
    """The braking command that holds the ego at rest on any slope."""

    # A2: a step is due each `period`, begins within `deadline`, and its command acts within `actuation`.
    period: float
    deadline: float
    actuation: float

    # A3: the readings. None is used once it is older than `timeout`.
    errors: SensorErrors
    reading_period: float
    """The minimum time between two readings of one of the ego's sensors. It matters only with outliers."""
    timeout: float
    reach: float
    """The gap sensor's range. If it says that nothing is ahead, nothing is within that."""

    # A4: the vehicle ahead.
    standing_braking: float
    standing_accel: float
    """The standing (permanent) bound: the braking and acceleration that the pair's partner may always use."""
    widest_braking: float
    widest_accel: float
    """The maximum braking and acceleration that the partner is ever granted."""
    stranger_braking: float
    """The maximum braking of a predecessor that has promised nothing."""
    lease: float
    """The time from a grant's issue to its expiry."""
    settling: float
    """The time that the partner may take to come within a narrower bound."""

    # A5: the two clocks.
    clock_skew: float

    # Outside the assumptions.
    lost_target: float
    """Time for which a vehicle that has vanished from the gap sensor is taken to be there still."""
    stop_braking: float
    """The braking of an ego that has lost its gap or its speed."""
    size: float
    """1 for a full-size vehicle, and less for a model. Thresholds "at full size" are multiplied by it."""

    drivetrain: Drivetrain = Drivetrain()

    # A9 to A11: only if the vehicle tracks a reference. The tube comes with the terminal set.
    tracking: TrackingLimits | None = None
    tube: TubeBounds | None = None

    # A12: the longest time between two beacons of a partner that tracks a reference.
    longest_silence: float = math.inf

    def __hash__(self) -> int:
        """A step looks things up by its assumptions dozens of times, so only a few of the fields count."""
        return hash((self.min_gap, self.commands, self.period))

    @cached_property
    def brakes(self) -> float:
        """The hardest braking that the ego can command."""
        return -self.commands.low

    @cached_property
    def crawl(self) -> float:
        """The speed below which the ego could be rolling back. It is negative if the roads are level."""
        return CRAWL * self.size if self.road.pull else -1.0

    @cached_property
    def launch(self) -> float:
        """The command that moves the ego off on any slope, or else the maximum command."""
        return min((self.road.pull + self.unmodelled + LAUNCH) / self.gain.low, self.commands.high)

    @cached_property
    def actuator(self) -> Interval:
        """The range of a."""
        return self.commands.times(self.gain)

    @cached_property
    def ego_accel(self) -> Interval:
        """The range of the ego's acceleration, a + p + e."""
        return self.actuator.plus(self.road.push).plus(self.error(self.actuator.high))

    @cached_property
    def stranger_accel(self) -> Interval:
        """A4: a vehicle that has promised nothing speeds up no harder than it can brake."""
        return Interval(-self.stranger_braking, max(self.stranger_braking, self.widest_accel))

    @cached_property
    def jump(self) -> float:
        """The jump in the gap, in m, beyond which the sensor is taken to show another vehicle."""
        return max(self.min_gap / 4 + 2 * self.errors.gap, 3 * self.errors.gap, 2 * SLACK)

    @cached_property
    def any_error(self) -> float:
        """The maximum of |e|."""
        return self.unmodelled + max(self.drivetrain.more_braking, self.drivetrain.more_drive)

    def error(self, actuator: float) -> Interval:
        """The range of e, while a is at most `actuator`."""
        more = self.drivetrain.more_drive if actuator > 0 else 0.0
        return Interval(-self.unmodelled - self.drivetrain.more_braking, self.unmodelled + more)

    def demand(self, commands: Interval, speed: float = math.inf) -> Interval:
        """The range of gain × u, at speeds up to `speed`. A drive that falls short counts as a lower demand."""
        (low, high), drivetrain = commands.times(self.gain), self.drivetrain
        if drivetrain.may_fall_short and low > 0:
            low = min(low, drivetrain.ceiling(speed)) * drivetrain.least_drive
        return Interval(low, high)
