"""The numbers that the guarantee rests on, in SI units. Each braking is positive."""

from dataclasses import dataclass
from functools import cached_property

from .intervals import Interval

GRAVITY = 9.81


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
class Road:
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
class Assumptions:
    """A profile, less its comfort, costs and files."""

    min_gap: float
    """What is guaranteed."""

    # A1: the ego.  v' = a + p + e  and  a' = (gain u - a) / lag,  with u in `commands` and |e| <= `unmodelled`.
    commands: Interval
    gain: Interval
    lag: Interval
    unmodelled: float
    road: Road
    gentlest: float
    """The gentlest braking limit that stops the ego on any slope."""

    # A2: a step is due each `period`, begins within `deadline`, and its command acts within `actuation`.
    period: float
    deadline: float
    actuation: float

    # A3: the readings. None is used once it is older than `timeout`.
    errors: SensorErrors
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

    # Outside the assumptions: for how long a vanished vehicle is still there, and 1 or less for the ego's scale.
    lost_target: float
    size: float

    @cached_property
    def brakes(self) -> float:
        """The hardest braking that the ego can command."""
        return -self.commands.low

    @cached_property
    def actuator(self) -> Interval:
        """Every a."""
        return self.commands.times(self.gain)

    @cached_property
    def ego_accel(self) -> Interval:
        """Every a + p + e."""
        return self.actuator.plus(self.road.push).plus(Interval(-self.unmodelled, self.unmodelled))
