"""All that a member says. Each beacon repeats its whole state, so loss, repeats and order need no special cases.

Times are on the sender's clock. Brakings and accelerations are true ones, in m/s².
"""

from typing import NamedTuple

from ..safety.contract.both_sides import Statement
from .positions import Pose
from .prices import Prices
from .signals import SpeedDip


class HeadPlan(NamedTuple):
    """The first vehicle of the sender's platoon at its last step. That may be the sender itself."""

    alias: bytes
    """The alias of its name."""
    time: float
    speed: float
    plan: tuple[float, ...]
    """The speed that its plan adds by each knot, as in a `Forecast`."""


class MotionReport(NamedTuple):
    """The sender's motion at its last step."""

    time: float
    accel: float
    offset: tuple[float, ...]
    """Its plan less the head's."""
    head: HeadPlan


class FollowerPart(NamedTuple):
    """What the sender would like of the vehicle ahead."""

    signal: SpeedDip | None = None
    """The dip by which it will match its gap sensor's target."""
    prices: Prices = b""
    """See `prices`. It is empty while the leader's limit makes no difference to the sender."""
    accel_grant: tuple[float, float, float] | None = None
    """The acceleration to keep within, and from when until when."""


class LeaderPart(NamedTuple):
    """What the sender would like of the vehicle behind, and how it can be matched."""

    asked: float
    """The limit that it asks for."""
    urgent: bool = False
    driven: bool = False
    signalled: float | None = None
    """The start of the last dip that it made."""


class Beacon(NamedTuple):
    """The body of a packet. The guarantee rests on the statement alone."""

    statement: Statement
    leader: LeaderPart
    follower: FollowerPart = FollowerPart()
    motion: MotionReport | None = None
    pose: Pose | None = None
