"""The energy that each vehicle uses, from its speeds, gaps and slopes. It is a model, and the guarantee never uses it.

force = m (a + g grade + g rolling) + ρ drag_area share v² / 2
fuel  = max(force v + engine_loss, 0) / efficiency
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Array
from ..cacc.profile.settings import Energy, VehicleProfile
from ..safety.gate.assumptions import GRAVITY
from .drive import Drive
from .spacing import next_ahead

AIR = 1.2
"""Its density, kg/m³."""
JOULES_PER_METRE = 3600.0
"""In one kWh per km."""

SMOOTHING = 0.7
"""The standard deviation of the window that a measured speed is smoothed by, in s. Noise would count as braking."""

FIRST_OF_TWO, SECOND_OF_TWO = (0.7231, 0.0919, 0.0), (0.2241, 0.1369, 0.5016)
FIRST, MIDDLE, LAST = (0.0035, 0.5997, 0.9662), (0.1522, 0.2111, 0.5260), (0.0726, 0.2842, 0.5794)
"""A truck's share of its solo drag is min(1, a gap^b + c), by Hussein and Rakha (arXiv 2001.00560)."""


class Used(NamedTuple):
    """Joules of fuel, those for the same speeds alone, and the metres driven."""

    fuel: float
    alone: float
    distance: float

    @property
    def figures(self) -> dict[str, float | None]:
        """kWh for each km, and the share that is saved."""
        known = self.distance > 0 and self.alone > 0
        return {
            "energy": self.fuel / self.distance / JOULES_PER_METRE if known else None,
            "energy_saved": 1 - self.fuel / self.alone if known else None,
        }


def energy_used(drives: Sequence[Drive]) -> list[Used]:
    """That of each vehicle, from the head on. They are on one clock. The pair's follower is the second of two."""
    gaps, used = [_drafting_gap(drives, index) for index in range(len(drives))], list[Used]()
    for index, (drive, ahead) in enumerate(zip(drives, gaps, strict=True)):
        if not isinstance(drive.settings, VehicleProfile):
            return [Used(0.0, 0.0, 0.0)] * len(drives)
        behind = np.full(len(ahead), np.inf)
        for later, gap in zip(drives[index + 1 : index + 2], gaps[index + 1 :], strict=False):
            behind = gap[np.searchsorted(later.time, drive.time).clip(max=len(gap) - 1)]
        share = drag_share(drive.settings.energy, ahead, behind, len(drives) > 2)
        used.append(_used(drive, drive.settings.energy, share))
    return used


def _drafting_gap(drives: Sequence[Drive], index: int) -> Array:
    """The gap while that is to a vehicle of the platoon, and else infinity. A stranger gives no shelter."""
    return np.where(next_ahead(drives, index), np.nan_to_num(drives[index].gap, nan=np.inf), np.inf).clip(min=0)


def drag_share(model: Energy, ahead: Array, behind: Array, more_than_two: bool) -> Array:
    """The share of its solo drag that a vehicle has, by its gaps. One that is infinite means no neighbour."""

    def fit(numbers: tuple[float, float, float], gap: Array) -> Array:
        a, b, c = numbers
        return np.where(np.isfinite(gap), (a * gap.clip(0.1, 1e4) ** b + c).clip(0, 1), 1.0)

    if model.drafting == "fit":
        return fit((model.fit_a, model.fit_b, model.fit_c), ahead)
    if model.drafting == "none":
        return np.ones(len(ahead))
    if not more_than_two:
        return np.minimum(fit(SECOND_OF_TWO, ahead), fit(FIRST_OF_TWO, behind))
    leading = fit(FIRST, behind)
    return np.minimum(leading, np.where(leading < 1, fit(MIDDLE, ahead), fit(LAST, ahead)))


def _used(drive: Drive, model: Energy, share: Array) -> Used:
    """Between each two rows that know the speed."""
    known = np.abs(drive.ego_speed) < 200
    time, speed = drive.time[known], drive.ego_speed[known].clip(min=0)
    if len(time) < 2:
        return Used(0.0, 0.0, 0.0)
    if not drive.simulated:
        speed = ndimage.median_filter(speed, 5, mode="nearest")
        speed = ndimage.gaussian_filter1d(speed, SMOOTHING / drive.settings.step, mode="nearest")
    seconds, mean = np.diff(time), (speed[1:] + speed[:-1]) / 2
    metres, grade = mean * seconds, drive.grade[known][1:].clip(-1, 1)
    work = (
        model.mass * (np.diff(speed**2) / 2 + GRAVITY * (grade + model.rolling) * metres) + model.engine_loss * seconds
    )
    drag = AIR * model.drag_area * mean**2 / 2 * metres
    fuel, alone = ((work + drag * part).clip(min=0).sum() / model.efficiency for part in (share[known][1:], 1.0))
    return Used(float(fuel), float(alone), float(metres.sum()))


def energy_note(drives: Sequence[Drive]) -> str:
    """What the figures of energy rest on, in words; or nothing for the paper's point masses."""
    models = {one.settings.energy: None for one in drives if isinstance(one.settings, VehicleProfile)}
    each = (
        f"{one.mass:,g} kg with a drag area of {one.drag_area:g} m² and "
        + {"none": "no drafting", "truck": "a truck's drafting", "fit": "your drafting"}[one.drafting]
        for one in models
    )
    level = ", on a level road" * (not any(one.grade.any() for one in drives))
    return f"Energy is from a model, and is not measured: {'; '.join(each)}{level}." * bool(models)
