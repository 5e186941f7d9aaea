"""All that a step of the guarantee is told. A planner has no part in any of it.

Nothing changes these records once a step has them. They are not frozen only because that is slower.
"""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from .gate.envelope import Onset
from .observer.readings import Readings

# Why a member cannot vouch for its promise. Each ends a sentence that begins "the vehicle ahead".
EXPOSED = "is not guaranteed itself"
"""The member keeps its promise so far, but may have to break it for a vehicle further ahead."""
UNLIKE = "does not move as its profile says"
"""The member's model is contradicted. Its untrusted planner may say so too, so this frees nobody from a promise."""
DISENGAGED = "is disengaged"
BEYOND = "has braked beyond its promise"
LEFT_TUBE = "may be outside its tube"
SKEWED = "has a clock that is too far ahead"
SILENT = "has not been heard for too long"
"""A12 is broken. That matters only if the promise is about a reference, which no radar sees."""
STILL_BOUND = ("", EXPOSED, SKEWED)
"""The reasons that leave a promise in force, although the last two withdraw the guarantee."""


class Contract(str, Enum):
    """What binds the vehicle ahead."""

    LEASE = "lease"
    """The pair: the front vehicle keeps to the standing bound, or to a grant until that expires."""
    PROMISE = "promise"
    """A platoon: the member ahead is matched to the gap sensor's target, and has promised a limit."""
    NONE = "none"
    """A member with no partner: whatever is ahead is a stranger."""


class Anchor(NamedTuple):
    """The rear edge of a member's tube at a `time`: its distance `behind` the member, and its minimum `speed`."""

    time: float
    behind: float
    speed: float


@dataclass(kw_only=True)
class VehicleAhead:
    """What the ego is told of the vehicle ahead, besides its speed. The defaults describe the pair's front vehicle.

    Each braking and acceleration is a true one, in m/s².
    """

    contract: Contract = Contract.LEASE
    stranger_braking: float = 0.0
    front_impulse: float = 0.0
    """The braking and impulse of a vehicle that the ego asked to join. Each replaces the profile's if greater (A8)."""
    stored_braking: float | None = None
    """The stranger's braking that a restart would allow for: 0 if it would count on a partner, None with no store."""

    # Of a promise.
    limit: float = 0.0
    """The hardest braking that the promise allows."""
    accel: float = 0.0
    """The maximum acceleration of which the member is capable."""
    onset: Onset | None = None
    unable: str = ""
    """Why it cannot vouch for the promise at present."""
    braking: float | None = None
    """The braking that it announces, while that is beyond its promise or a person drives it."""
    leaving: bool = False
    """The agreement is to end, so the ego is to open a stranger's gap."""
    confirmed: bool = True
    """False after a restart or a doubt, until the gap sensor's target is matched to the member again."""
    precise: bool = True
    """Its speed readings are as good as the ego's profile assumes (A3)."""

    # Of a member that tracks a reference. `limit` and `onset` are then the reference's.
    reach: float | None = None
    """The hardest that the real vehicle can brake."""
    true_onset: Onset | None = None
    anchor: Anchor | None = None
    speed_scale: float = 0.0

    @property
    def has_promised(self) -> bool:
        return self.contract is Contract.PROMISE

    @property
    def takes_leases(self) -> bool:
        return self.contract is Contract.LEASE

    @property
    def silent(self) -> bool:
        """Whether A12 is broken."""
        return self.unable == SILENT

    @property
    def bound(self) -> bool:
        """Whether it keeps to its contract, as far as it has said."""
        return self.unable in STILL_BOUND


@dataclass(kw_only=True)
class GuardInputs(Readings):
    """The readings of one step, and what else the guarantee needs to know. A stale reading is None."""

    time: float
    ahead: VehicleAhead = field(default_factory=VehicleAhead)
    front_emergency: bool = False
    """The vehicle ahead has announced that it is leaving its bound."""
    engaged: bool = True
    after_overrun: bool = False
    """The last command went out after its deadline."""
    too_close: int = 0
    """The longest run of gap readings that said "too close" since the last step. Only a sound reading ends a run."""
    promised: float | None = None
    """The hardest braking that a promise to the vehicle behind lets the ego command."""
    regardless: bool = False
    """The driver has ordered braking, although it breaks that promise."""
    steady: bool = False
    """A simulated drive begins with this step, as if the vehicle had long been tracking its reference."""
