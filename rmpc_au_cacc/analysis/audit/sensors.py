"""Checks of A3: each input's noise, and whether the inputs agree. An error that they all share cannot be seen."""

import numpy as np
from scipy import ndimage

from ...arrays import Array
from ...cacc.profile.settings import VehicleProfile
from ..drive import Drive
from .finding import (
    Finding,
    bend,
    change,
    earlier,
    judged,
    period_of,
    same_vehicle,
    slipping,
    spread_of,
    steadied,
    total,
)

NAMES = {
    "gap": ("gap readings", "m"),
    "velocity": ("speed readings", "m/s"),
    "gap_rate": ("gap rate readings", "m/s"),
    "acceleration": ("acceleration readings", "m/s²"),
    "front_velocity": ("V2V readings", "m/s"),
}

DRIFT_TIME = 6.0
"""The time over which the gap is compared with the integral of its rate, s, at full size."""


def noise(drive: Drive, settings: VehicleProfile, name: str) -> Finding:
    """Check that each reading is within two error bounds of its neighbours, plus what the true signal can curve."""
    (label, unit), errors, (times, values, blurs) = NAMES[name], settings.errors, drive.readings[name].T
    if len(times) < 20:
        return Finding(f"A3 {label}", None, detail="too few readings")
    size, period = 2 * errors.outliers + 3 + 2 * bool(errors.outliers), period_of(settings, name)
    usual, span = ndimage.median_filter(values, size, mode="nearest"), spread_of(times, size)
    if errors.outliers:  # its neighbours say their median
        apart, moved = np.abs(values - usual), spread_of(usual, size)
    else:
        apart, moved = bend(times, values), spread_of(usual, size) / span * blurs * 2
    allowed = 2 * getattr(errors, name) + moved + _bending(drive, settings, name, times, span + blurs)
    apart += 0 if name in ("velocity", "acceleration") else same_vehicle(drive, times, 0.0)
    apart = np.where(span <= 1.7 * size * period, apart, np.nan)
    apart[:size] = apart[-size:] = np.nan
    if errors.outliers:  # only the next worst of any 10 counts
        used = ndimage.rank_filter(np.nan_to_num(apart / np.maximum(allowed, 1e-6)), -1 - errors.outliers, 10)
        apart = np.where(spread_of(times, 10) <= 9.5 * period, used * allowed, np.nan)
    return judged(f"A3 {label}", drive, times, apart, allowed, unit)


def _bending(drive: Drive, settings: VehicleProfile, name: str, times: Array, span: Array) -> Array:
    """How far an input's true value can depart from a straight line within `span` seconds."""
    assumed, rows = settings.assumptions, np.searchsorted(drive.time, times).clip(max=len(drive.time) - 1)
    steady = (
        np.isfinite(drive.command) & ~(drive.ego_speed < settings.size) & ~(change(drive.time, 1) > 1.5 * settings.step)
    )
    extremes = np.where(np.arange(len(steady)) % 2, *assumed.commands)
    commands = spread_of(np.where(steady, drive.command, extremes), 9)[rows]
    own = 2 * assumed.any_error + commands * assumed.gain.high * (span / assumed.lag.low).clip(max=1)
    own += np.where(ndimage.minimum_filter1d(1.0 * steady, 5)[rows], 0.0, assumed.brakes)
    braking = np.where(
        ndimage.maximum_filter1d(np.nan_to_num(drive.stranger + drive.breach, nan=1), 9),
        assumed.stranger_braking,
        np.nan_to_num(-drive.bound_lower),
    )
    front = np.maximum(braking, assumed.widest_braking)[rows] + assumed.widest_accel
    own += assumed.actuator.high * assumed.drivetrain.may_fall_short
    impulse = assumed.drivetrain.impulse  # the vehicle ahead is taken to have the same
    bends: dict[str, Array] = {
        "acceleration": own + (np.inf if impulse else 0.0),
        "velocity": own * span / 4 + impulse + slipping(drive, settings, times),
        "front_velocity": front * span / 4 + impulse + slipping(drive, settings, times, ahead=True),
        "gap_rate": (front + own) * span / 4 + 2 * impulse,
        "gap": (front + assumed.brakes) * span**2 / 8 + impulse * span,
    }
    return bends[name]


def gap_follows_rate(drive: Drive, settings: VehicleProfile, noisy: set[str]) -> Finding:
    """Check that the gap changes by the integral of its measured rate."""
    name = "A3 gap against its rate"
    if noisy & {"gap", "gap_rate"}:
        return Finding(name, None, detail="the readings are too noisy")
    rate, doubt = steadied(drive, settings, "gap_rate", drive.time)
    return _drift(name, drive, settings, rate, doubt + settings.errors.gap_rate)


def gap_follows_speeds(drive: Drive, settings: VehicleProfile, noisy: set[str]) -> Finding:
    """Check that the gap changes as the two speeds say, so that their scale errors are within the profile's."""
    name, errors = "A3 scale of the speeds", settings.errors
    if noisy & {"gap", "velocity", "front_velocity"}:
        return Finding(name, None, detail="the readings are too noisy")
    (own, own_doubt), (front, doubt) = (
        steadied(drive, settings, key, drive.time) for key in ("velocity", "front_velocity")
    )
    scales = errors.velocity_scale * own + errors.front_velocity_scale * front
    allowed = errors.velocity + errors.front_velocity + scales * 1.05 + own_doubt + doubt
    allowed += slipping(drive, settings, drive.time) + slipping(drive, settings, drive.time, ahead=True)
    return _drift(name, drive, settings, np.where(drive.stranger == 1, np.nan, front - own), allowed)


def _drift(name: str, drive: Drive, settings: VehicleProfile, rate: Array, error: Array) -> Finding:
    rows, times = round(DRIFT_TIME / settings.pace / settings.step), drive.time
    gap, doubt = steadied(drive, settings, "gap", times)
    steps = np.where(np.abs(change(times, 1) - settings.step) <= settings.deadline + 1e-6, change(times, 1), np.nan)
    expected = total((rate + earlier(rate, 1)) / 2 * steps, rows) + same_vehicle(drive, times, rows * settings.step)
    # A reading's moment is not known exactly, and the rate may bend between two rows.
    blur = settings.bound.clock_skew + max(settings.inputs.latency, settings.inputs.v2v_latency)
    speeds = [np.abs(change(x, rows)) for x in (drive.ego_speed, drive.front_speed)]
    timing = (
        blur * (sum(speeds) + np.abs(rate) + np.abs(earlier(rate, rows)))
        + total(np.abs(change(rate, 1)), rows) * settings.step / 4
    )
    allowed = total(error * steps, rows) + 2 * settings.errors.gap + doubt + earlier(doubt, rows) + timing
    return judged(name, drive, times, np.abs(change(gap, rows) - expected), allowed, "m")
