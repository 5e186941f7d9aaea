"""The dip in speed by which a leader shows itself. The follower chooses its time and its shape at random."""

import math
import random
from typing import NamedTuple

from ..cacc.profile.settings import VehicleProfile
from ..safety.contract.rounding import TIME, down

HUNDREDTHS = 100

WAIT, SLOWING, HOLDING = (0.3, 0.9), (1.5, 1.9), (0.0, 0.6)
"""The ranges, in s, of the time before a dip, of that in which speed is lost or made up, and of that between."""

GENTLEST, FIRMEST = 0.5, 0.9
"""The range of a dip's acceleration, in m/s². The worse the follower's gap sensor is, the firmer it must be."""


class SpeedDip(NamedTuple):
    """From `start` the leader slows at `accel` for `slowing` seconds, holds for `holding`, and makes the speed up."""

    start: float
    accel: float
    slowing: float
    holding: float

    @property
    def end(self) -> float:
        """The time at which the dip is over."""
        return self.start + 2 * self.slowing + self.holding

    def speed(self, time: float) -> float:
        """What the dip adds to the leader's speed at a time."""
        return -self.accel * max(min(time - self.start, self.slowing, self.end - time), 0.0)

    def command(self, time: float, period: float) -> float:
        """What it adds to the command of the period that begins at a time."""
        return (self.speed(time + period) - self.speed(time)) / period


def chosen(settings: VehicleProfile, now: float, rng: random.Random) -> SpeedDip:
    """A new dip of a random shape, which begins soon."""
    wait, slowing, holding = (rng.uniform(*seconds) / settings.pace for seconds in (WAIT, SLOWING, HOLDING))
    accel = min(max(GENTLEST * math.sqrt(settings.size), 3 * settings.errors.gap * settings.pace**2), FIRMEST)
    shape = (down(value, HUNDREDTHS) for value in (accel, slowing, holding))
    return SpeedDip(down(now + wait, TIME), *shape)  # as a beacon carries it
