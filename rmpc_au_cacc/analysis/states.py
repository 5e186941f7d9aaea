"""A drive's states at each step: from its readings, at whatever rate they came, or from a simulation's truth."""

import numpy as np

from ..arrays import Array
from ..cacc.profile.settings import PaperProfile, Settings
from ..formats.clocks import usual_step
from .drive import STATE
from .truth import NOBODY, TOLERANCE

LATE, SLOWEST = 1.5, 3.0
"""Readings are missing if two are more than LATE times their usual period apart, or more than SLOWEST seconds."""


def fold(combine: np.ufunc, column: Array, time: Array, at: Array, values: Array | float) -> Array:
    """Combine values taken `at` other times into the first row at or after each, so that none is missed."""
    result = column.copy()
    combine.at(result, np.searchsorted(time, at - 1e-6).clip(max=len(time) - 1), values)
    return result


def joined(times: Array, values: Array, at: Array, timeout: float) -> Array:
    """An input at other times, on the straight line between its readings. It is NaN where some are missing."""
    if len(times) < 2:
        return at * np.nan
    after = np.searchsorted(times, at).clip(1, len(times) - 1)
    near = times[after] - times[after - 1] <= _longest_wait(times, timeout)
    within = (times[0] - TOLERANCE <= at) & (at <= times[-1] + TOLERANCE)
    return np.where(near & within, np.interp(at, times, values), np.nan)


def _longest_wait(times: Array, timeout: float) -> float:
    return max(timeout, min(LATE * usual_step(times), SLOWEST))


def measured(
    columns: dict[str, Array], readings: dict[str, Array], latency: dict[str, float], settings: Settings
) -> dict[str, Array]:
    """The state columns from the readings that each step saw. A sensor that is slower than the steps is interpolated.

    Accelerations come from the readings and their own times. Those that the steps saw are of uneven age, or repeat.
    `latency` is the least age at which a step saw each input. Its rows all lag by that, and so meet regular readings.
    """
    time = columns["time"]
    lines = {
        name: joined(rows[:, 0], rows[:, 1], time - latency[name], settings.inputs.timeout)
        for name, rows in readings.items()
    }

    def state(name: str, seen: Array) -> Array:
        slow = usual_step(readings[name][:, 0]) > settings.step + TOLERANCE
        return np.where(np.isnan(lines[name]), seen, lines[name]) if slow else seen

    def slope(speed: Array) -> Array:
        return np.gradient(speed, time - time[0]).round(9) if len(speed) > 1 else speed * np.nan

    own, rate = state("velocity", columns["ego_speed"]), state("gap_rate", columns["gap_rate"])
    by_radar = np.isfinite(rate) & (columns["by_v2v"] == 0)
    front = np.where(by_radar, own + rate, columns["front_speed"])
    front_line = np.where(by_radar, lines["velocity"] + lines["gap_rate"], lines["front_velocity"])
    accel = state("acceleration", columns["ego_accel"])
    gap, excess = columns["gap"], settings.limits.min_gap - columns["gap"]
    if isinstance(settings, PaperProfile):
        difference = np.abs(front - own) - settings.limits.max_speed_difference
        excess = np.fmax.reduce([excess, gap - settings.limits.max_gap, difference])
    return {
        "gap": np.where(np.isnan(gap) & (columns["empty"] == 0), state("gap", gap), gap),
        "ego_speed": own,
        "front_speed": front,
        "ego_accel": np.where(np.isnan(accel), slope(lines["velocity"]), accel),
        "front_accel": slope(front_line),
        "least_gap": gap,
        "violation": 1.0 * (excess > TOLERANCE),
        "grade": np.nan_to_num(lines["slope"]),
        "aside": np.zeros(len(time)),
        **dict.fromkeys(("hindered", "position"), gap * np.nan),
    }


def between_readings(time: Array, read_at: Array, timeout: float) -> Array:
    """Which rows only wait for a slow sensor's next reading. `read_at` is the time of each row's own, or NaN."""
    times = np.unique(read_at[np.isfinite(read_at)])
    after_the_last = time - times.max(initial=-np.inf) <= _longest_wait(times, timeout)
    return np.where(time > times.max(initial=-np.inf), after_the_last, np.isfinite(joined(times, times, time, timeout)))


def true(seen: dict[str, Array], truth: dict[str, Array], step: float) -> dict[str, Array]:
    """The state columns with true values in place of the measured ones, in the rows that have them."""
    time, at = seen["time"], truth["time"]
    covered = np.searchsorted(at, time + step) > np.searchsorted(at, time - step / 2)
    columns = {name: np.where(covered, np.interp(time, at, truth[name]), seen[name]) for name in STATE}
    nobody = covered & (np.interp(time, at, truth["gap"] >= NOBODY) > 0)
    columns["empty"] = np.where(covered, nobody, seen["empty"])
    for name in ("gap", "front_speed", "front_accel"):
        columns[name] = np.where(nobody, np.nan, columns[name])
    least = np.where(truth["least_gap"] >= NOBODY, np.nan, truth["least_gap"])
    columns["least_gap"] = fold(np.fmin, columns["gap"], time, at, least)
    for name in ("grade", "position", "aside"):
        columns[name] = np.interp(time, at, truth[name])
    for name in ("violation", "breach", "hindered"):
        columns[name] = fold(np.fmax, np.where(covered, 0.0, seen[name]), time, at, truth[name])
    return columns
