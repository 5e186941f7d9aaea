"""The numbers that the guarantee rests on, in SI units. Each braking is positive."""

from dataclasses import dataclass

from .intervals import Interval


@dataclass(frozen=True)
class SensorErrors:
    """A3: the most by which a reading of each input is wrong."""

    gap: float
    gap_rate: float
    velocity: float
    front_velocity: float
    acceleration: float


@dataclass(frozen=True)
class Assumptions:
    """A profile, less its comfort, costs and files."""

    min_gap: float
    """What is guaranteed."""

    # A1: the ego.  v' = a + w  and  a' = (u - a) / lag,  with u in `commands` and |w| <= `disturbance`.
    commands: Interval
    lag: float
    disturbance: float

    # A2: a step is due each `period`, begins within `deadline`, and its command acts within `actuation`.
    period: float
    deadline: float
    actuation: float

    # A3: the readings. None is used once it is older than `timeout`.
    errors: SensorErrors
    timeout: float

    # A4: the vehicle ahead.
    standing_braking: float
    widest_braking: float
    widest_accel: float
    stranger_braking: float
    lease: float
    settling: float

    # A5: the two clocks.
    clock_skew: float

    @property
    def brakes(self) -> float:
        """The hardest braking that the ego can command."""
        return -self.commands.low
