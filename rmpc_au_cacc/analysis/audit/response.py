"""The check of A1, and of A2's delay: whether the speed followed the commands as the profile allows, and why not."""

import math
from dataclasses import replace

import numpy as np
from scipy import linalg, ndimage

from ...arrays import Array
from ...cacc.profile.settings import VehicleProfile
from ..drive import Drive
from .finding import Finding, change, earlier, judged, slipping, steadied, total

NAME = "A1 response"
TICKS, WINDOW = 8, 4
"""TICKS is the actuator's simulation steps per control step. WINDOW is the control steps in a speed comparison."""

FITTED, SLOW = 30.0, 4.0
"""In s: a cause is sought within FITTED of the worst moment, and a disturbance that lasts for SLOW is the road's."""


def response(drive: Drive, settings: VehicleProfile, noisy: set[str]) -> Finding:
    """Check that the change of speed in each window lies between the profile's slowest and fastest response."""
    if not drive.has_steps:
        return Finding(NAME, None, detail="it needs step records")
    if "velocity" in noisy:
        return Finding(NAME, None, detail="the readings are too noisy")
    assumed, errors, seconds = settings.assumptions, settings.errors, WINDOW * settings.step
    speed, doubt = steadied(drive, settings, "velocity", drive.time)
    regular = np.abs(np.diff(drive.time, prepend=-settings.step) - settings.step) <= settings.deadline + 1e-6
    known = regular & np.isfinite(drive.command) & (drive.overrun != 1) & ~(drive.ego_speed < settings.size)
    forgotten = WINDOW + math.ceil(5 * assumed.lag.high / settings.step)
    usable = total(np.where(known, 0.0, np.nan), forgotten) + np.append(np.where(known[1:], 0.0, np.nan), np.nan)
    commands, gained = np.nan_to_num(drive.command), change(speed, WINDOW) + usable
    drivetrain, top = assumed.drivetrain, np.nan_to_num(speed, nan=np.inf) + assumed.ego_accel.high * seconds
    sure = np.minimum(commands * drivetrain.least_drive, [drivetrain.ceiling(one) for one in top.tolist()])
    least = np.where(commands > 0, sure, commands)
    low, high = (
        total(earlier(sign * _max_added_speed(settings, sign * u), 1), WINDOW)
        for sign, u in ((-1, least), (1, commands))
    )
    low += (assumed.road.push.low - drivetrain.more_braking) * seconds
    high += (assumed.road.push.high + drivetrain.more_drive) * seconds
    accel = np.abs(gained) / seconds
    read = 2 * errors.velocity + 1.05 * errors.velocity_scale * np.abs(gained) + doubt + earlier(doubt, WINDOW)
    read += drivetrain.impulse + slipping(drive, settings, drive.time)
    timing = accel * np.abs(change(drive.time, WINDOW) - seconds) + (high - low) / seconds * settings.inputs.latency
    allowed = (high - low) / 2 + errors.unmodelled * seconds + read + timing
    found = judged(NAME, drive, drive.time, np.abs(gained - (low + high) / 2), allowed, "m/s")
    # The controller also follows the road's push, and so may see more.
    noticed = drive.time[(drive.mismatch == 1) & np.isfinite(gained)]
    if found.held and noticed.size and not noisy:
        found = Finding(NAME, False, None, float(noticed[0]), "the controller noticed", found.coverage)
    if found.held is not False or found.time is None:
        return found
    near = np.abs(drive.time - found.time) < FITTED / settings.pace
    worst = int(np.searchsorted(drive.time[near], found.time - 1e-3))
    name, cause = _cause(settings, commands[near], gained[near] / seconds, worst)
    return replace(found, assumption=name, detail=f"{cause}; {found.detail}")


def _max_added_speed(settings: VehicleProfile, commands: Array) -> Array:
    """The maximum speed that the actuator can add in each control step, m/s."""
    assumed, tick = settings.assumptions, settings.step / TICKS
    # A command may act from `deadline` before its row's time, and until `actuation` after the next row's.
    late, early = math.ceil(assumed.actuation / tick), math.ceil(assumed.deadline / tick)
    padded = np.pad(np.repeat(commands, TICKS), (late, early), mode="edge")
    acting = np.lib.stride_tricks.sliding_window_view(padded, late + early + 1).max(axis=1)
    quick, slow = (1 - math.exp(-tick / lag) for lag in assumed.lag)
    actuator, path = 0.0, []
    for demand in np.maximum(acting * assumed.gain.low, acting * assumed.gain.high).tolist():
        before, actuator = actuator, actuator + (demand - actuator) * (quick if demand > actuator else slow)
        path.append((before + actuator) / 2)
    return np.asarray(np.reshape(path, (-1, TICKS)).sum(axis=1) * tick)


def _modelled(commands: Array, step: float, lag: float, delay: float) -> Array:
    """The mean acceleration in the window up to each row, at a gain of 1."""
    tick = step / TICKS
    share, held = 1 - math.exp(-tick / lag), np.repeat(commands, TICKS)
    acting = np.interp(np.arange(len(held)) - delay / tick - 0.5, np.arange(len(held)), held)
    recursion = np.broadcast_to([[1.0], [share - 1]], (2, len(acting)))  # a[k] - (1 - share) a[k - 1] = share u[k]
    actuator = linalg.solve_banded((1, 0), recursion, share * (acting - acting[0]), check_finite=False) + acting[0]
    return total(earlier(actuator.reshape(-1, TICKS).mean(axis=1), 1), WINDOW) / WINDOW


def _cause(settings: VehicleProfile, commands: Array, accel: Array, worst: int) -> tuple[str, str]:
    """Fit a lag, a delay and a gain. The cause is whichever is beyond the profile by most at the worst row."""
    assumed, step = settings.assumptions, settings.step
    known, rows = np.isfinite(accel), round(SLOW / settings.pace / step)
    known[: WINDOW + 1] = False

    def quick(values: Array) -> Array:
        weights = ndimage.uniform_filter1d(1.0 * known, rows).clip(min=1e-9)
        return np.asarray(
            np.where(known, values - ndimage.uniform_filter1d(np.where(known, values, 0), rows) / weights, 0)
        )

    def fit(lag: float, delay: float) -> tuple[float, float, float, float]:
        model, seen = quick(_modelled(commands, step, lag, delay)), quick(accel)
        gain = float(np.clip((model @ seen + 0.1) / (model @ model + 0.1), 0.1, 3))
        return float(np.sum((seen - gain * model) ** 2)), lag, delay, gain

    lags, delays = settings.delay.lag * np.geomspace(0.2, 5, 21), np.linspace(0, 5 * step, 41)
    _, lag, delay, gain = min(fit(lag, delay) for lag in lags.tolist() for delay in delays.tolist())
    fitted = gain * _modelled(commands, step, lag, delay)
    within = np.clip(lag, *assumed.lag), min(delay, assumed.actuation), np.clip(gain, *assumed.gain)
    push = accel[worst] - fitted[worst]
    effects = {
        ("A1 lag", f"about {lag:.2f} s"): gain * _modelled(commands, step, within[0], delay),
        ("A2 actuation delay", f"about {delay:.2f} s"): gain * _modelled(commands, step, lag, within[1]),
        ("A1 gain", f"about {gain:.2f}"): fitted * within[2] / gain,
        ("A1 slope or other push", f"about {push:+.2f} m/s²"): fitted + push - np.clip(push, *assumed.road.push),
    }
    return max(effects, key=lambda cause: np.nan_to_num(abs(effects[cause][worst] - fitted[worst])))
