"""Judging every reading in a bag, those between steps too. One that cannot be used is counted as set aside."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import ndimage

from ...arrays import Array
from ...cacc.profile.settings import Settings, VehicleProfile
from ...formats.signals import Signal
from ...safety.observer.inbox import PLAUSIBLE, TOO_CLOSE_RUN
from ...safety.observer.readings import witnesses
from ..collisions import measured_contact
from ..drive import Drive, Event
from ..states import fold
from ..truth import TOLERANCE


def with_every_gap(drive: Drive, gaps: Signal, arrivals: Array) -> Drive:
    """The drive with each gap reading judged. `arrivals` are the times of its rows on the recorder's clock.

    Against a simulation's true state, a reading counts only beyond its error.
    """
    settings, at = drive.settings, _times(drive, gaps, arrivals)
    limit, sound, too_close = settings.limits.min_gap - TOLERANCE, _sound("gap", gaps), _too_close(gaps)
    value, outlier = gaps.value.copy(), np.zeros(len(at), dtype=bool)
    if isinstance(settings, VehicleProfile):
        usual, outlier[sound] = _outliers(gaps.value[sound], settings)
        value[sound] = np.where(outlier[sound], usual, value[sound])
        drive = drive if drive.simulated else _mended(drive, at[outlier], gaps.value[outlier], value[outlier])
        value[sound] = np.maximum(value[sound], usual) + settings.errors.gap if drive.simulated else value[sound]
    during = (at >= 0) & (at <= drive.time[-1] + TOLERANCE)
    if drive.simulated:
        used = sound & during & (value < np.minimum(limit, np.interp(at, drive.time, drive.least_gap)) - 0.01)
        used &= drive.violation[np.searchsorted(drive.time, at - TOLERANCE).clip(max=len(drive.time) - 1)] != 1
        used |= sound & ~during & (value < limit) & ~drive.violation.any()
    else:
        used = sound & (during | (value < limit))
    used, value = (used & np.isfinite(value)) | too_close, np.where(too_close, 0.0, value)
    least = fold(np.fmin, drive.least_gap, drive.time, at[used], value[used])
    violation = fold(np.fmax, np.fmax(drive.violation, least < limit), drive.time, at[too_close], 1.0)
    marks = [
        Event(
            round(time, 3), round(time, 3), "outlier", f"one gap reading of {read:.2f} m, among others of {other:.2f} m"
        )
        for time, read, other in zip(*(column[outlier].tolist() for column in (at, gaps.value, value)), strict=True)
        if read < limit
    ]
    drive = replace(drive, least_gap=least, violation=violation, marks=drive.marks + marks, outliers=int(outlier.sum()))
    if not drive.simulated:  # the steps see no gap below zero
        closing = np.interp(at, drive.time, drive.ego_speed - drive.front_speed)
        drive = replace(drive, collision=measured_contact(at, gaps.value, closing, settings))
    return _with_set_aside(drive, "gap", (~sound & ~too_close) | outlier)


def _outliers(values: Array, settings: VehicleProfile) -> tuple[Array, Any]:
    """The median of each reading and its neighbours, and whether the reading is too far from it to be true.

    A run that is longer than the profile's outliers, or than one, is its own median, and so is no outlier.
    """
    usual = ndimage.median_filter(values, size=2 * witnesses(settings.errors.outliers) - 1, mode="nearest")
    with np.errstate(invalid="ignore"):  # an empty road is infinite
        return usual, np.abs(values - usual) > settings.assumptions.jump - settings.errors.gap


def _mended(drive: Drive, times: Array, outliers: Array, usual: Array) -> Drive:
    """The measured drive, with the usual value in each step whose gap was one of the outliers."""
    gap, timeout = drive.gap.copy(), drive.settings.inputs.timeout
    for time, outlier, value in zip(times, outliers, usual, strict=True):
        near = slice(*np.searchsorted(drive.time, [time - timeout, time + 2 * timeout]))
        gap[near] = np.where(np.isclose(gap[near], outlier), value if np.isfinite(value) else np.nan, gap[near])
    mended = (gap != drive.gap) & np.isfinite(drive.gap) & (drive.least_gap == drive.gap)
    violation = np.where(mended, gap < drive.settings.limits.min_gap - TOLERANCE, drive.violation)
    return replace(drive, gap=gap, least_gap=np.where(mended, gap, drive.least_gap), violation=violation)


def likely_no_target(gaps: Signal, settings: Settings) -> float | None:
    """The gap by which the sensor seems to say "no target", or None.

    That is a gap of zero or less, or else the maximum, if it only ever comes and goes by a jump and stays exact.
    """
    values = gaps.value[np.isfinite(gaps.value)]
    if not isinstance(settings, VehicleProfile) or settings.inputs.no_target is not None or len(values) < 2:
        return None
    value = values.min() if values.min() <= 0 else values.max()
    there = values == value
    jumps = np.abs(np.diff(values))[np.diff(there)]
    stays = there.sum() >= max(TOO_CLOSE_RUN, len(jumps))
    apart = jumps.min() > settings.assumptions.jump if len(jumps) else value <= 0
    return float(value) if stays and apart else None


def with_unused(drive: Drive, name: str, signal: Signal) -> Drive:
    """The drive with a count of this input's readings that no controller would take."""
    return _with_set_aside(drive, name, ~_sound(name, signal))


def _with_set_aside(drive: Drive, name: str, unused: Any) -> Drive:
    return replace(drive, set_aside=drive.set_aside | {name: int(unused.sum())}) if unused.any() else drive


def _sound(name: str, signal: Signal) -> Any:
    low, high = PLAUSIBLE[name]
    return (signal.value >= low) & ((signal.value <= high) | ((signal.value == np.inf) & (name == "gap")))


def _too_close(gaps: Signal) -> Any:
    """Which readings are "too close" for long enough to be a violation. Only a sound reading ends such a run."""
    close, run = gaps.value < 0, np.cumsum(_sound("gap", gaps))
    return close & (np.bincount(run, close)[run] >= TOO_CLOSE_RUN)


def _times(drive: Drive, signal: Signal, arrivals: Array) -> Array:
    """When in the drive each reading was made: by its stamp if that is on the drive's clock, else by its arrival."""
    rows = np.maximum.accumulate(arrivals[: len(drive.time)])
    by_arrival = np.interp(signal.arrival, rows, drive.time) + signal.arrival - signal.arrival.clip(rows[0], rows[-1])
    by_stamp = signal.stamp - drive.start
    return np.where(np.abs(by_stamp - by_arrival) <= 2 * drive.settings.inputs.timeout, by_stamp, by_arrival)
