"""Every reading in a bag, those between steps too: each is either judged, or counted as set aside."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..cacc.inputs import PLAUSIBLE, TOO_CLOSE_RUN
from ..cacc.settings import VehicleProfile
from ..formats.signals import Signal
from ..sim.truth import TOLERANCE
from .builder import fold
from .drive import Drive


def with_every_gap(drive: Drive, gaps: Signal, arrivals: Array) -> Drive:
    """The drive with each gap reading judged. `arrivals` are the times of its rows on the recorder's clock.

    Against a simulation's true state, a reading counts only beyond its error.
    """
    settings, at = drive.settings, _times(drive, gaps, arrivals)
    limit, sound, too_close = settings.limits.min_gap - TOLERANCE, _sound("gap", gaps), _too_close(gaps)
    value = gaps.value + (settings.errors.gap if drive.simulated and isinstance(settings, VehicleProfile) else 0.0)
    during = (at >= 0) & (at <= drive.time[-1] + TOLERANCE)
    if drive.simulated:
        used = sound & during & (value < np.minimum(limit, np.interp(at, drive.time, drive.least_gap)) - 0.01)
        used &= drive.violation[np.searchsorted(drive.time, at - TOLERANCE).clip(max=len(drive.time) - 1)] != 1
        used |= sound & ~during & (value < limit) & ~drive.violation.any()
    else:
        used = sound & (during | (value < limit))
    used, value = used | too_close, np.where(too_close, 0.0, value)
    least = fold(np.fmin, drive.least_gap, drive.time, at[used], value[used])
    violation = fold(np.fmax, np.fmax(drive.violation, least < limit), drive.time, at[too_close], 1.0)
    return _counted(replace(drive, least_gap=least, violation=violation), "gap", ~sound & ~too_close)


def with_unused(drive: Drive, name: str, signal: Signal) -> Drive:
    """The drive with a count of this input's readings that no controller would take."""
    return _counted(drive, name, ~_sound(name, signal))


def _counted(drive: Drive, name: str, unused: Any) -> Drive:
    return replace(drive, set_aside=drive.set_aside | {name: int(unused.sum())}) if unused.any() else drive


def _sound(name: str, signal: Signal) -> Any:
    low, high = PLAUSIBLE[name]
    return (signal.value >= low) & (signal.value <= high)


def _too_close(gaps: Signal) -> Any:
    """The readings that are in a run long enough to be a violation. Only a sound reading ends a run."""
    close, run = gaps.value < 0, np.cumsum(_sound("gap", gaps))
    return close & (np.bincount(run, close)[run] >= TOO_CLOSE_RUN)


def _times(drive: Drive, signal: Signal, arrivals: Array) -> Array:
    """When in the drive each reading was made: by its stamp if that is on the drive's clock, else by its arrival."""
    rows = np.maximum.accumulate(arrivals[: len(drive.time)])
    by_arrival = np.interp(signal.arrival, rows, drive.time) + signal.arrival - signal.arrival.clip(rows[0], rows[-1])
    by_stamp = signal.stamp - drive.start
    return np.where(np.abs(by_stamp - by_arrival) <= 2 * drive.settings.inputs.timeout, by_stamp, by_arrival)
