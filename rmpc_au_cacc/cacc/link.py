"""What a member of a platoon tells its follower at a step. Each step's record holds it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..safety.inputs import Leader, Terms

KNOTS = (0.2, 0.4, 0.8, 1.4, 2.4, 4.0, 6.5, 10.0)
"""The seconds after a step for which a member tells its plan."""

FROM_ZERO = np.array([0.0, *KNOTS])


class Forecast(NamedTuple):
    """A plan, as the speed that its accelerations will have added at each knot. It was made `age` seconds ago."""

    gains: tuple[float, ...]
    age: float = 0.0

    def gains_at(self, times: Array) -> Array:
        """The same from now on, at these times. The first is 0."""
        gains = np.interp(times + self.age, FROM_ZERO, (0.0, *self.gains))
        return np.asarray(gains - gains[0])

    def at(self, time: float) -> float:
        """The same, at one time."""
        return float(self.gains_at(np.array([0.0, time]))[1])


class Preview(NamedTuple):
    """What the vehicles ahead mean to do. It serves the ride only."""

    accel: float
    """The partner's true one, now."""
    head: Forecast
    """Of the platoon's first vehicle."""
    offset: Forecast
    """The partner's plan less the head's. So each member answers the head's newest plan at once."""
    head_speed: float


@dataclass(frozen=True, kw_only=True)
class Predecessor(Leader):
    """With what serves the ride."""

    asked: float
    """The limit that it would like."""
    lag: float
    urgent: bool = False
    """It wants to brake that hard now."""
    preview: Preview | None = None
    """None if its beacons have stopped."""
    silence: float = 0.0
    """By how many seconds its beacons have lately been later than a good radio's."""
    tube: float = 0.0
    """If it tracks a reference, how far it can be behind that."""


@dataclass(frozen=True, kw_only=True)
class Link(Terms):
    """With what serves the ride, and the driver's wish."""

    partner: Predecessor | None = None
    most_accel: float | None = None
    """The greatest true acceleration that the vehicle behind would like."""
    wish: float | None = None
    signal: float = 0.0
    """Added to the command, so that the vehicle behind can tell this one from a stranger."""


@dataclass(frozen=True)
class MemberStatus:
    """A member's agreements after a step, for people and for analysis."""

    name: str
    partner: str | None
    follower: str | None
    claims: bool
    """It has an agreement with a vehicle ahead, or asks for one."""
    ahead: str
    behind: str
    """The state of each agreement, in words."""
    limit: float | None
    """The true braking that it has promised to keep within, in m/s²."""
    asked: float | None
    breaking: bool
    """It is braking beyond its promise, and says so."""
    rejected: dict[str, int]
    """Packets so far, by what was wrong with them."""
    follower_silent_for: float | None = None
    """Seconds, once that is longer than `comfort.outage`."""
    store_fault: str = ""
    """Why its newest promises are not stored."""
    wants_a_dip: bool = False
    """A person drives it, and is to slow down and speed up again so that the follower can tell who is ahead."""
