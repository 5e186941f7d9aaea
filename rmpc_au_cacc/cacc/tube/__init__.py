"""The tube of a profile that tracks a reference, computed offline. docs/safety.md says which part is proved."""

from pydantic import BaseModel, ConfigDict

from ...rmpc import SetError
from ...rmpc.invariant import Progress
from ...safety.contract.rounding import TUBE, up
from ...safety.gate.assumptions import TubeBounds
from ..profile.settings import VehicleProfile
from .adversary import Adversary
from .invariant import invariant_extent
from .search import worst_drives

MARGIN = 1.1
"""On the worst that the search has found, since it may have missed a worse."""

DRIFT = 3.0
"""The drift that is allowed for, as a multiple of `errors.velocity`. One part is a biased speed, and the rest what
outliers and dropouts can hide."""

WIDEST = 25.0
"""Metres behind its reference that a beacon can tell of."""


class StoredTube(BaseModel):
    """As it is kept with the terminal set, in m and m/s. Each drive is the worst that the search found for its side."""

    model_config = ConfigDict(allow_inf_nan=False)

    ahead: float
    behind: float
    drift: float
    drives: tuple[str, str]

    @property
    def bounds(self) -> TubeBounds:
        """What the guarantee needs of it."""
        return TubeBounds(self.ahead, self.behind, self.drift)


def compute_tube(settings: VehicleProfile, progress: Progress | None = None) -> StoredTube:
    """Around both the invariant set and the worst drives. Raises `SetError` if the feedback cannot hold the vehicle."""
    proved = invariant_extent(settings)
    adversary = Adversary(settings, drift := max(DRIFT * settings.errors.velocity, proved.drift))
    drives = worst_drives(adversary, progress=progress)
    ahead, behind = (
        up(max(MARGIN * found, least), TUBE)
        for found, least in zip(adversary.replayed(drives), (proved.ahead, proved.behind), strict=True)
    )
    if max(ahead / 2, behind) > WIDEST * settings.size:
        raise SetError(
            f"the vehicle can stray {ahead:g} m ahead of its reference and {behind:g} m behind, which is too far to be "
            "of use: lower tracking.braking or sensing.dropout, raise stop_deceleration, or drive without tracking"
        )
    return StoredTube(ahead=ahead, behind=behind, drift=drift, drives=drives)


def tube_defect(settings: VehicleProfile, stored: StoredTube | None) -> str:
    """What is wrong with a stored tube, or nothing. The invariant set is computed afresh, and both drives replayed."""
    if stored is None:
        return "is missing"
    try:
        proved, found = invariant_extent(settings), Adversary(settings, stored.drift).replayed(stored.drives)
    except (SetError, ValueError) as error:
        return f"cannot be checked: {error}"
    needed = {
        "ahead": max(proved.ahead, MARGIN * found[0]),
        "behind": max(proved.behind, MARGIN * found[1]),
        "drift": max(proved.drift, DRIFT * settings.errors.velocity),
    }
    for name, least in needed.items():
        if not least - 1e-3 <= getattr(stored, name):
            return f"is too narrow: {name} is {getattr(stored, name):g}, and must be at least {least:.3g}"
    return f"is wider than a beacon can tell, which is {WIDEST:g} m" if stored.behind > WIDEST else ""
