"""What a step is told of the vehicle ahead, for the pair and for a member alike."""

from bisect import bisect_left
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..safety.inputs import VehicleAhead

KNOTS = (0.2, 0.4, 0.8, 1.4, 2.4, 4.0, 6.5, 10.0)
"""The times after a step, in s, for which a member tells its plan."""

FROM_ZERO = np.array([0.0, *KNOTS])


class Forecast(NamedTuple):
    """A plan, as the speed that its accelerations will have added by each knot. It was made `age` seconds ago."""

    gains: tuple[float, ...]
    age: float = 0.0

    def gains_at(self, times: Array) -> Array:
        """The speed that the plan adds from now until each of some times. The first time is 0."""
        gains = np.interp(times + self.age, FROM_ZERO, (0.0, *self.gains))
        return np.asarray(gains - gains[0])

    def at(self, time: float) -> float:
        """The speed that the plan adds from now until a time."""
        return self._gain_by(time + self.age) - self._gain_by(self.age)

    def _gain_by(self, time: float) -> float:
        """`gains_at` for one time since the plan was made, for which NumPy would be slow."""
        knot = bisect_left(KNOTS, time)
        if knot == len(KNOTS):
            return self.gains[-1]
        start, before = (KNOTS[knot - 1], self.gains[knot - 1]) if knot else (0.0, 0.0)
        return before + (self.gains[knot] - before) * (time - start) / (KNOTS[knot] - start)


class Preview(NamedTuple):
    """What the vehicles ahead mean to do."""

    accel: float
    """The partner's true acceleration now."""
    head: Forecast
    """The plan of the platoon's first vehicle."""
    offset: Forecast
    """The partner's plan less the head's. So each member answers the head's newest plan at once."""
    head_speed: float


@dataclass(kw_only=True)
class Predecessor(VehicleAhead):
    """The record of the vehicle ahead, with a member's announced plan and wishes. Only the planner uses those."""

    asked: float = 0.0
    """The limit that it would like."""
    urgent: bool = False
    """It wants to brake that hard now."""
    lag: float = 0.0
    preview: Preview | None = None
    """None if its beacons have stopped."""
    silence: float = 0.0
    """By how many seconds its beacons have lately been later than a good radio's."""
    tube: float = 0.0
    """If it tracks a reference, how far it can be behind that, in m."""

    @property
    def settling_limit(self) -> float:
        """The limit that the two members are settling on. An urgent request passes."""
        return self.limit if self.urgent else max(self.limit, self.asked)
