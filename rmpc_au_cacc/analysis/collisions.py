"""Finding a collision in a drive: when it was, at what speed, and with which vehicle."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..cacc.profile.settings import Settings
from .drive import Collision, Drive
from .labels import clock
from .states import SLOWEST

SAME_SPEED, COMPARED = 0.3, 3.0
"""Two speeds are one vehicle's if they differ by less than SAME_SPEED (m/s, at full size) over COMPARED (s)."""


def first_contact(time: Array, gap: Array, closing: Array, step: float) -> Collision | None:
    """The first collision in true states. The first row with no gap left is at the contact, or a little beyond it."""
    hits = np.flatnonzero(gap <= 0)
    return _contact(time, gap, closing, int(hits[0]), step) if len(hits) else None


def measured_contact(time: Array, gap: Array, closing: Array, settings: Settings) -> Collision | None:
    """The first collision in readings, which must fall to 0 at the closing speed. A jump is a fault, or "no target"."""
    new = (gap < np.inf) & (gap != np.append(np.nan, gap[:-1]))  # a slow sensor's readings may be logged twice
    time, gap, closing = time[new], gap[new], closing[new].copy()
    for row in (np.flatnonzero((gap[:-1] > 0) & (gap[1:] <= 0)) + 1).tolist():
        before, waited = slice(max(row - 4, 0), row), float(time[row] - time[row - 1])
        if np.isnan(closing[row - 1]) and row > 3:
            closing[row - 1] = np.median(-np.diff(gap[before]) / np.diff(time[before]).clip(min=1e-3))
        closing[row] = closing[row - 1] if np.isnan(closing[row]) else closing[row]
        if too_close_to_measure := gap[row] == -np.inf:
            gap[row] = 0.0
        reach = 1.5 * closing[row - 1] * min(waited, SLOWEST) + (not too_close_to_measure) * settings.limits.min_gap / 4
        if closing[row - 1] > 0 and max(gap[row - 1], -gap[row]) <= reach:
            return _contact(time, gap, closing, row, waited)
    return None


def _contact(time: Array, gap: Array, closing: Array, row: int, step: float) -> Collision:
    before = max(row - 1, 0)
    speed = max(float(np.interp(0.0, gap[[row, before]], closing[[row, before]])), 0.0)
    when = time[before] + max(gap[before], 0.0) / max((closing[before] + speed) / 2, 1e-3)
    return Collision(float(np.clip(when, time[row] - step, time[row])), speed)


def who_hit_whom(drive: Drive, ahead: Sequence[Drive] = ()) -> str:
    """The drive's collision in words, or "". `ahead` are the vehicles before it in its platoon, on the same clock."""
    if not (collision := drive.collision):
        return ""
    who, whom = drive.name or "the ego", _victim(drive, collision.time, ahead)
    return f"{who} hit {whom} at {clock(collision.time)}, {collision.speed:.1f} m/s faster"


def _victim(drive: Drive, time: float, ahead: Sequence[Drive]) -> str:
    """Who was hit: the nearest vehicle whose speed lately matched the one measured ahead, or a stranger in between."""
    changes = [mark for mark in drive.marks if mark.kind in ("cut-in", "new vehicle") and mark.time <= time]
    lately = (drive.time >= max([time - COMPARED, *(mark.time for mark in changes)])) & (drive.time <= time)
    for other in reversed(ahead):
        apart = np.abs(np.interp(drive.time, other.time, other.ego_speed) - drive.front_speed)[lately]
        known = apart[np.isfinite(apart)]
        if np.median(known) < SAME_SPEED * drive.settings.size if len(known) else not changes:
            return other.name
    if not (ahead or drive.stranger[drive.time <= time][-1:].tolist() == [1]):
        return "the vehicle ahead"
    return "a vehicle that had cut in" if changes and changes[-1].kind == "cut-in" else "a stranger"
