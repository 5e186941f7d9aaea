"""What really happened in a simulation."""

import math
from dataclasses import dataclass

NOBODY = 10_000.0
"""The gap on an empty road."""

TOLERANCE = 1e-6
"""By how much a limit or a bound must be passed to count as broken."""


@dataclass(frozen=True)
class FrontState:
    """What the front vehicle's computer is told by its body: the time, the time into the scenario, and its speed."""

    time: float
    elapsed: float
    speed: float


@dataclass(frozen=True)
class FrontCommand:
    """What the front vehicle's computer asks of its body, and what its driver wished, in m/s²."""

    acceleration: float
    wish: float

    @property
    def hindered(self) -> bool:
        """Whether the bound held the driver back."""
        return abs(self.acceleration - self.wish) > 0.01


@dataclass(frozen=True)
class Truth:
    """The true state at a control step. `least_gap` and the three flags after it cover the time since the last."""

    time: float
    gap: float
    ego_speed: float
    front_speed: float
    ego_accel: float
    front_accel: float
    least_gap: float
    violation: bool
    breach: bool
    hindered: bool
    grade: float = 0.0
    position: float = math.nan
    """Of the vehicle's front, along the road."""
    aside: bool = False
    """It has left the platoon's lane."""

    @property
    def collided(self) -> bool:
        """Whether the ego has hit the vehicle ahead. The drive then ends, and the speeds are those of that moment."""
        return self.least_gap <= 0
