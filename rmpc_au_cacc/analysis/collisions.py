"""When a gap closed altogether, how fast, and on whom."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..cacc.profile.settings import Settings
from .drive import Collision, Drive
from .labels import clock

SAME_SPEED, COMPARED = 0.3, 3.0
"""Two speeds are one vehicle's if they differ by less than so many m/s, at full size, over so many seconds."""


def first_contact(time: Array, gap: Array, closing: Array, step: float) -> Collision | None:
    """In true states. The first row without a gap either holds the moment of contact, or lies a little beyond it."""
    hits = np.flatnonzero(gap <= 0)
    return _contact(time, gap, closing, int(hits[0]), step) if len(hits) else None


def measured_contact(time: Array, gap: Array, closing: Array, settings: Settings) -> Collision | None:
    """In readings, which must run down to zero. A jump to it is a fault, or means "nothing"."""
    known = np.isfinite(gap)
    time, gap, closing = time[known], gap[known], closing[known]
    reach = 2 * np.maximum(gap[:-2] - gap[1:-1], 0.0) + settings.limits.min_gap / 4
    hits = np.flatnonzero((gap[1:-1] > 0) & (gap[1:-1] <= reach) & (gap[2:] <= 0) & (gap[2:] >= -reach)) + 2
    if not len(hits):
        return None
    row = int(hits[0])
    if np.isnan(closing[row - 1 : row + 1]).any():
        closing = np.full(len(gap), (gap[row - 2] - gap[row - 1]) / max(time[row - 1] - time[row - 2], 1e-3))
    return _contact(time, gap, closing, row, float(time[row] - time[row - 1]))


def _contact(time: Array, gap: Array, closing: Array, row: int, step: float) -> Collision:
    before = max(row - 1, 0)
    speed = max(float(np.interp(0.0, gap[[row, before]], closing[[row, before]])), 0.0)
    when = time[before] + max(gap[before], 0.0) / max((closing[before] + speed) / 2, 1e-3)
    return Collision(float(np.clip(when, time[row] - step, time[row])), speed)


def who_hit_whom(drive: Drive, ahead: Sequence[Drive] = ()) -> str:
    """Its collision in words, or nothing. `ahead` are the vehicles before it in its platoon, on the same clock."""
    if not (collision := drive.collision):
        return ""
    who, whom = drive.name or "the ego", _victim(drive, collision.time, ahead)
    return f"{who} hit {whom} at {clock(collision.time)}, {collision.speed:.1f} m/s faster"


def _victim(drive: Drive, time: float, ahead: Sequence[Drive]) -> str:
    """The nearest that has lately driven at the speed which was ahead. A stranger may have been between."""
    lately = (drive.time > time - COMPARED) & (drive.time <= time)
    changes = [mark for mark in drive.marks if mark.kind in ("cut-in", "new vehicle") and mark.time <= time]
    if changes and changes[-1].kind == "cut-in":
        return "a vehicle that had cut in"
    for other in reversed(ahead):
        apart = np.abs(np.interp(drive.time, other.time, other.ego_speed) - drive.front_speed)[lately]
        known = apart[np.isfinite(apart)]
        if not len(known) or np.median(known) < SAME_SPEED * drive.settings.size:
            return other.name
    return "a stranger" if ahead or (drive.stranger[lately][-1:] == 1).any() else "the vehicle ahead"
