"""All that a member says. Each beacon repeats its whole state, so loss, repeats and order need no special cases.

Times are on the sender's clock. Brakings and accelerations are true ones, in m/s².
"""

from typing import NamedTuple

from ..safety.contract.agreement import Claim, Promise
from ..safety.contract.follower import Capabilities, LeaderReport
from ..safety.contract.promise import Anchor, Onset
from ..safety.observer.readings import Reading
from .positions import Pose
from .prices import Prices
from .signals import SpeedDip


class HeadPlan(NamedTuple):
    """The first vehicle of the sender's platoon at its last step, which may be the sender itself."""

    alias: bytes
    """Of its name."""
    time: float
    speed: float
    plan: tuple[float, ...]
    """As in a `Forecast`."""


class MotionReport(NamedTuple):
    """The sender at its last step."""

    time: float
    accel: float
    offset: tuple[float, ...]
    """Its plan less the head's."""
    head: HeadPlan


class FollowerPart(NamedTuple):
    """For the vehicle ahead."""

    claim: Claim | None
    clear: bool
    """See `Entry`."""
    signal: SpeedDip | None
    """The dip that it asks for, by which to match its gap sensor's target."""
    prices: Prices
    """See `prices`. Empty while the leader's limit makes no difference to it."""
    accel_grant: tuple[float, float, float] | None
    """The acceleration that it would like the leader to keep within, and from when until when."""


class LeaderPart(NamedTuple):
    """For the vehicle behind."""

    promise: Promise | None
    asked: float
    urgent: bool
    accepting: bool
    unable: str
    """Why it cannot vouch for its motion at present."""
    alarm: bool
    """It is braking beyond its promise."""
    onset: Onset | None
    driven: bool
    signalled: float | None
    """The start of the last signal that it gave."""
    anchor: Anchor | None = None
    reference_onset: Onset | None = None
    """These two only if it tracks a reference."""
    braking: float | None = None
    """What it commands or its driver does, if it has no onset for that reason."""


class Beacon(NamedTuple):
    """The body of a packet."""

    make: Capabilities
    motion: MotionReport | None
    speed: Reading | None
    """The newest of its own."""
    pose: Pose | None
    follower: FollowerPart
    leader: LeaderPart

    @property
    def word(self) -> LeaderReport:
        """The part that its follower's guarantee rests on."""
        said = self.leader
        rest = said.onset, self.speed, said.anchor, said.reference_onset, said.braking
        return LeaderReport(self.make, said.promise, said.accepting, said.unable, said.alarm, *rest)
