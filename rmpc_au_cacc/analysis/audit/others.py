"""Checks of assumptions A2, A4, A5 and A9 to A11: deadlines, the vehicle ahead, the clocks, and the tube."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...cacc.profile.settings import VehicleProfile
from ...safety.observer.inbox import FROM_THE_FUTURE
from ..drive import Drive
from .finding import Finding, change, coverage, earlier, judged, same_vehicle, slipping, steadied

BRAKING_ROWS = 5
"""The number of control steps over which the predecessor's braking is averaged."""


def deadlines(drive: Drive, settings: VehicleProfile) -> Finding:
    """Check that each step met its deadline, by the node's own measurement and by the time between steps."""
    if not drive.has_steps:
        return Finding("A2 deadline", None, detail="it needs step records")
    late = np.fmax(drive.latency_ms, (change(drive.time, 1) - settings.step) * 1e3 - 0.01)
    found = judged("A2 deadline", drive, drive.time, late, settings.deadline * 1e3, "ms")
    if found.held and (overruns := drive.time[drive.overrun == 1]).size:
        return replace(found, held=False, margin=None, time=float(overruns[0]), detail="a step was late")
    return found


def braking_ahead(drive: Drive, settings: VehicleProfile, noisy: set[str]) -> Finding:
    """Check the predecessor's braking against the widest grant that may have been in force, or a stranger's bound."""
    name, errors, times = "A4 braking ahead", settings.errors, drive.time
    (own, own_doubt), (rate, rate_doubt), (heard, heard_doubt) = (
        steadied(drive, settings, key, times) for key in ("velocity", "gap_rate", "front_velocity")
    )
    by_radar = np.isnan(heard) | (drive.stranger == 1) | ("front_velocity" in noisy)
    speed = np.where(by_radar, own + rate + (np.nan if noisy & {"velocity", "gap_rate"} else 0), heard)
    error = np.where(
        by_radar, errors.velocity + errors.gap_rate + own_doubt + rate_doubt, errors.front_velocity + heard_doubt
    )
    seconds, same_source = change(times, BRAKING_ROWS), np.where(by_radar == earlier(by_radar, BRAKING_ROWS), 0, np.nan)
    braking = (
        -change(speed, BRAKING_ROWS) / seconds + same_source + same_vehicle(drive, times, BRAKING_ROWS * settings.step)
    )
    granted = np.where(drive.stranger == 1, settings.bound.emergency_braking, -drive.bound_lower)
    granted = np.where(drive.reach > granted, drive.reach, granted)
    reach = BRAKING_ROWS + settings.lease_steps + 2
    widest = ndimage.maximum_filter1d(
        np.nan_to_num(granted, nan=np.inf), reach, origin=(reach - 1) // 2 - 1, mode="constant", cval=np.inf
    )
    share = (
        max(errors.velocity_scale, errors.front_velocity_scale)
        + (settings.inputs.v2v_latency + 2 * settings.bound.clock_skew) / seconds
    )
    error += settings.drivetrain.impulse + sum(slipping(drive, settings, times, ahead) for ahead in (False, True)) / 2
    allowed = widest * (1 + share) + (error + earlier(error, BRAKING_ROWS)) / seconds
    found = judged(name, drive, times, np.where(np.isfinite(widest), braking, np.nan), allowed, "m/s²")
    if found.held is not False and not noisy and (breaches := times[drive.breach == 1]).size:
        return Finding(name, False, None, float(breaches[0]), "it left its bound, or said so", found.coverage)
    return found


def no_cut_in(drive: Drive) -> Finding:
    """Check that the vehicle ahead stays the same one, or gives way to one that is further off."""
    if not drive.has_steps:
        return Finding("A4 no cut-in", None, detail="it needs step records")
    first = next((mark for mark in drive.marks if mark.kind == "cut-in"), None)
    watched = coverage(drive, drive.time, np.isfinite(drive.gap) | (drive.empty == 1))
    return Finding("A4 no cut-in", not first, None, first.time if first else None, first.text if first else "", watched)


def tube(drive: Drive) -> Finding:
    """Check that the vehicle reported being in its tube in each step in which it had a braking limit to keep."""
    if np.isnan(drive.out_of_tube).all():
        return Finding("A9-A11 tracking", None, detail="it never needed its tube", coverage=None)
    left = drive.time[drive.out_of_tube == 1]
    if left.size:
        return Finding(
            "A9-A11 tracking", False, None, float(left[0]), "it strayed, missed a step or lacked its speed", 1.0
        )
    return Finding("A9-A11 tracking", True, coverage=1.0)


def clocks(drive: Drive) -> Finding:
    """Check for stamps from the future, which show a clock that is ahead. One behind looks like a slow radio."""
    early = next((row for row, reason in enumerate(drive.reasons) if FROM_THE_FUTURE in reason), None)
    if early is not None:
        return Finding("A5 clocks", False, None, float(drive.time[early]), f"a reading was {FROM_THE_FUTURE}", None)
    return Finding("A5 clocks", None, detail="no stamp was early", coverage=None)
