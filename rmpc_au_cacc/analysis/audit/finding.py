"""The result of one check, and the smoothing that the checks share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ...arrays import Array
from ...cacc.profile.settings import VehicleProfile
from ...formats.clocks import usual_step
from ..drive import Drive


@dataclass(frozen=True)
class Finding:
    """The result of checking one assumption. `held` is None if the drive cannot show whether it held."""

    assumption: str
    """The assumption's number in docs/safety.md, and its name."""
    held: bool | None
    margin: float | None = None
    """The share of the allowance that was left at the worst moment. It is negative if the assumption broke."""
    time: float | None = None
    detail: str = ""
    coverage: float | None = 0.0
    """The share of the drive on which the check could be made. It is None if there was nothing to check."""


def judged(assumption: str, drive: Drive, times: Array, seen: Array, allowed: Array | float, unit: str) -> Finding:
    """The finding for the worst ratio of the value `seen` at each time (NaN if none) to the value `allowed`."""
    allowed = np.maximum(allowed + 0 * times, 1e-6)
    if not (usable := np.isfinite(used := seen / allowed)).any():
        return Finding(assumption, None, detail="too few readings")
    at = int(np.nanargmax(np.where(usable, used, np.nan)))
    margin, detail = 1 - max(float(used[at]), 0.0), f"{max(seen[at], 0.0):.2f} of {allowed[at]:.2f} {unit}"
    time, share = round(float(times[at]), 3), coverage(drive, times, usable)
    return Finding(assumption, bool(used[at] <= 1), round(margin, 3), time, detail, share)


def coverage(drive: Drive, times: Array, usable: Any) -> float:
    """The share of the drive's time that these samples stand for. Each stands for the time until the next."""
    duration, longest = drive.time[-1] + drive.settings.step, max(drive.settings.step, usual_step(times))
    lasts = np.diff(times.clip(0, duration), append=duration).clip(max=longest)
    return round(float(lasts[usable].sum() / duration), 3)


def steadied(drive: Drive, settings: VehicleProfile, name: str, times: Array) -> tuple[Array, Array]:
    """An input's median-filtered value at these times, or NaN; and the maximum error that the filter adds."""
    marks, values, blurs = drive.readings[name].T
    if len(marks) < 10:
        return times * np.nan, times * np.nan
    # With k outliers among 2k + 1 readings, their median lies between two sound ones.
    size, period = 2 * settings.errors.outliers + 1, period_of(settings, name)
    usual = ndimage.median_filter(values, size, mode="nearest")
    swing = spread_of(usual, size + 2)
    pace = swing / (size + 1)
    moved = np.minimum(swing / 2, ndimage.maximum_filter1d(np.abs(values - usual), size + 2) + pace) * (size > 1)
    doubt = moved + pace * blurs / 2 / period + ndimage.maximum_filter1d(bend(marks, usual), 3) / 2
    dense = spread_of(marks, size + 2) <= (size + 1) * 2.1 * period
    dense[:size] = dense[-size:] = False
    value, doubt = (np.interp(times, marks, np.where(dense, x, np.nan), np.nan, np.nan) for x in (usual, doubt))
    return value, doubt


def slipping(drive: Drive, settings: VehicleProfile, times: Array, ahead: bool = False) -> Array:
    """The maximum error from wheel slip around these times, m/s: in the ego's speed, or the one `ahead`."""
    assumed, rows = settings.assumptions, 2 * math.ceil(1 / settings.pace / settings.step) + 5
    commands = np.abs(np.nan_to_num(drive.command, nan=assumed.brakes)) * assumed.gain.high
    effort = (
        np.maximum(np.nan_to_num(-drive.bound_lower, nan=assumed.brakes), assumed.widest_accel) if ahead else commands
    )
    speed = ndimage.maximum_filter1d(np.nan_to_num(drive.front_speed if ahead else drive.ego_speed), rows)
    share = (assumed.drivetrain.slip + assumed.drivetrain.spin) * ndimage.maximum_filter1d(effort, rows)
    return np.asarray(np.interp(times, drive.time, share / (1 - share.clip(max=0.5)) * speed))


def bend(times: Array, values: Array) -> Array:
    """How far each value is from the line through its two neighbours."""
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    return np.pad(np.abs(values[1:-1] - values[:-2] - share * (values[2:] - values[:-2])), 1)


def spread_of(values: Array, size: int) -> Array:
    """The maximum less the minimum in a moving window of `size` values."""
    return np.asarray(
        ndimage.maximum_filter1d(values, size, mode="nearest") - ndimage.minimum_filter1d(values, size, mode="nearest")
    )


def period_of(settings: VehicleProfile, name: str) -> float:
    """The time between two readings of an input, s."""
    return settings.inputs.v2v_period if name == "front_velocity" else settings.sensing.period


def change(values: Array, rows: int) -> Array:
    """Each value less the value `rows` rows before it, or NaN."""
    return values - earlier(values, rows)


def earlier(values: Array, rows: int) -> Array:
    """The value this many rows before, or NaN."""
    return np.pad(values.astype(float), (rows, 0), constant_values=np.nan)[: len(values)]


def total(values: Array, rows: int) -> Array:
    """The moving sum of the last `rows` values. It is NaN if any of them is."""
    return np.convolve(values, np.ones(rows))[: len(values)] + 0 * earlier(values, rows - 1)


def same_vehicle(drive: Drive, times: Array, seconds: float) -> Array:
    """A mask to add: 0 where the same vehicle has been ahead for `seconds`, and NaN elsewhere."""
    changes = np.array([-np.inf, *sorted(mark.time for mark in drive.marks if mark.kind in ("cut-in", "new vehicle"))])
    margin = 3 * drive.settings.step
    last = changes[np.searchsorted(changes, times + margin) - 1]
    return np.where(times - last > seconds + margin, 0.0, np.nan)
