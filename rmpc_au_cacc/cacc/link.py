"""What a member of a platoon tells its follower at a step. Each step's record holds it."""

from dataclasses import dataclass
from typing import NamedTuple

from ..safety.facts import Leader, Terms


class Ride(NamedTuple):
    """What the vehicles ahead mean to do, as true accelerations and speeds at the step. It serves comfort only."""

    accel: float
    """Of the partner."""
    head_accel: float
    head_speed: float
    """Of the platoon's first vehicle."""
    accel_offset: float
    speed_offset: float
    """By how much the partner means to differ from the head, because gaps ahead are being opened or closed."""


@dataclass(frozen=True, kw_only=True)
class Partner(Leader):
    """With what serves the ride."""

    asked: float
    """The limit that it would like."""
    lag: float
    urgent: bool = False
    """It wants to brake that hard now."""
    ride: Ride | None = None
    """None if its beacons have stopped."""
    silence: float = 0.0
    """By how many seconds its beacons have lately been later than a good radio's."""


@dataclass(frozen=True, kw_only=True)
class Link(Terms):
    """With what serves the ride, and the driver's wish."""

    partner: Partner | None = None
    most_accel: float | None = None
    """The greatest true acceleration that the vehicle behind would like."""
    wish: float | None = None
    signal: float = 0.0
    """Added to the command, so that the vehicle behind can tell this one from a stranger."""


@dataclass(frozen=True)
class Standing:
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
