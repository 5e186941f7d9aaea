"""All that a step of the guarantee is told. A planner has no part in any of it."""

from dataclasses import dataclass

from .contract.promise import Anchor, Onset
from .observer.readings import Readings

EXPOSED = "is not guaranteed itself"
"""Of a member that keeps its promise so far, but may have to break it for a vehicle further ahead."""

UNLIKE = "does not move as its profile says"
"""Anyone may say this of a member, so it frees nobody from a promise."""

DISENGAGED = "is disengaged"

SKEWED = "has a clock that is too far ahead"

SILENT = "has not been heard for too long"
"""Only of a partner whose promise is about its reference, which no radar sees (A12)."""

STILL_BOUND = ("", EXPOSED, SKEWED)
"""These leave a promise standing, although the last two withdraw the guarantee."""


@dataclass(frozen=True, kw_only=True)
class Leader:
    """The member that is matched to the gap sensor's target. Each braking is a true one, in m/s²."""

    limit: float
    """The hardest braking that its promise allows."""
    accel: float
    """The greatest acceleration of which it is capable."""
    onset: Onset | None = None
    unable: str = ""
    """Why it cannot vouch for that promise at present."""
    leaving: bool = False
    """The ego is to open a stranger's gap."""
    confirmed: bool = True
    """False after a restart or a doubt, until the target is matched to it again."""
    precise: bool = True
    """A3, as the ego's profile states it, covers its speed readings."""
    reach: float | None = None
    """If it tracks a reference, the hardest that it can really brake. The limit and the onset are the reference's."""
    true_onset: Onset | None = None
    anchor: Anchor | None = None
    speed_scale: float = 0.0
    braking: float | None = None
    """What it says that it brakes at, while that is beyond its promise or a person drives it."""

    @property
    def silent(self) -> bool:
        """Whether A12 is broken."""
        return self.unable == SILENT

    @property
    def bound(self) -> bool:
        """Whether it is keeping its promise."""
        return self.unable in STILL_BOUND


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What a member's two agreements mean for a step."""

    stranger_braking: float
    """The profile's figure, or more if a vehicle that it has asked to join can brake harder."""
    front_impulse: float = 0.0
    """Likewise."""
    partner: Leader | None = None
    promised: float | None = None
    """The hardest braking that the promise to the vehicle behind lets the ego command."""
    regardless: bool = False
    """The driver has ordered braking, although it breaks that promise."""
    stored_braking: float | None = None
    """The stranger's braking that a restart would allow for: 0 if it would count on a partner, None with no store."""
    steady: bool = False
    """A simulated drive begins with this step, as if the member had long been tracking its reference."""


@dataclass(frozen=True, kw_only=True)
class GuardInputs(Readings):
    """A stale reading is None."""

    time: float
    front_emergency: bool = False
    engaged: bool = True
    after_overrun: bool = False
    """The last command went out after its deadline."""
    too_close: int = 0
    """The longest run of gap readings that said "too close" since the last step. Only a sound reading ends a run."""
    link: Terms | None = None
    """Only in a member of a platoon."""
