"""From what the fit leaves unexplained to `errors.unmodelled` and the keys under `drivetrain`."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import integrate, ndimage

from ...arrays import Array
from ...cacc.profile.settings import MOST_SLIP
from ...safety.gate.assumptions import RoadBounds
from .actuator import TICK, Actuator, answer_of
from .cover import Cover, ResponseSamples, least_cover
from .draft import Draft, NoProfile, rounded_up
from .log import LoggedSignal
from .response import Response

MARGIN = 1.25
"""The factor on each bound, to allow for another load, gear or temperature than the drive's."""

SUSPECT_PUSH = 0.2
"""The mean push above which it may be the vehicle's own, m/s². A drive that ends where it began has one below 0."""

MOVING_OFF = 0.8
"""The acceleration above which readings at a crawl count too, m/s²: an engine may be slow to set a vehicle off."""

TIMING = 0.05
"""The time by which the fitted slip may be early or late, s, at full size."""

LEVEL = RoadBounds(0.0, 0.0, 0.0, 0.0)

POWER_MARGIN, SLIP_MARGIN = 0.95, 4 / 3

SPACING, GREATEST_IMPULSE, LEAST_IMPULSE, RECOVERY = 0.1, 0.8, 0.04, 1.5
"""At full size, SPACING is the time between the rows that are covered, s, and RECOVERY the time in which a locked wheel
rolls again, s. A jump in the speed is slip above GREATEST_IMPULSE, and ignored below LEAST_IMPULSE, in m/s."""


def allow_for_the_rest(draft: Draft, response: Response, size: float) -> None:
    """Set the smallest error bounds with which the profile's model can give the recorded speeds."""
    values, brakes, drive = draft.values, response.brakes.actuator, response.drive.actuator
    full = -values["limits.min_command"]
    levels = np.unique(np.ceil(-2 * response.command.values.clip(-full, -1)) / 2).clip(max=full)[::-1].tolist()
    for hardest in levels:
        if (cover := _cover(draft, response, hardest, size)) and cover.unmodelled < hardest / 2:
            break
    else:
        raise NoProfile("the speed jumps about in a way that no vehicle can: check it, and when the command acts")
    if hardest < levels[0]:
        draft.put("limits.min_command", -hardest, "under harder braking the wheels lock, or the brakes do not follow")
    _put_cover(draft, cover)
    if (push := min(float(response.comparison.push.mean()), draft.road.pull)) > SUSPECT_PUSH:
        draft.warnings.append(
            f"the vehicle was {push:.2f} m/s² quicker than its commands on average, which is put down to a descent. If "
            "the drive did not go downhill, add that to errors.unmodelled"
        )
    if slip := brakes.slip + cover.slip * (cover.slip > 1e-4):
        reason = f"the speed read {brakes.slip:.1%} low for each m/s² of braking, and at worst {slip:.1%}; a third more"
        draft.put("drivetrain.slip", rounded_up(slip * SLIP_MARGIN, 3), reason)
        draft.put(
            "drivetrain.usual_slip", round(brakes.slip / values["drivetrain.slip"], 2), "the fitted share of that"
        )
    if drive.spin:
        draft.at_least("drivetrain.spin", drive.spin * SLIP_MARGIN, f"{drive.spin:.1%} high under drive; a third more")
    if drive.power:
        found = f"a drive of at most {drive.power:.3g} / v - {drive.loss:.2g} m/s²"
        draft.put(
            "drivetrain.power", -rounded_up(-drive.power * POWER_MARGIN, 1), f"{found}; less {1 - POWER_MARGIN:.0%}"
        )
        draft.put("drivetrain.power_loss", rounded_up(drive.loss), "with the above")
    if shifts := shifts_of(response, size):
        draft.put("drivetrain.shift", round(float(np.median(shifts)), 2), f"the drive was cut {len(shifts)} times")


def _cover(draft: Draft, response: Response, hardest: float, size: float) -> Cover | None:
    """The bounds that cover the drive, leaving out any braking beyond `hardest`. None if the wheels lock."""
    values, scale, full = draft.values, math.sqrt(size), -draft.values["limits.min_command"]
    seen, stop = _samples(response, hardest if hardest < full else math.inf, scale), response.speed.values.max() / full
    least = Cover(error := values["errors.unmodelled"] / MARGIN, error, 0.0, 0.0, 0.0, 0.0)
    most = Cover(3 / MARGIN, 3 / MARGIN, 4 / MARGIN, GREATEST_IMPULSE * scale, 0.0, 1.0)
    strongest = hardest * (1 + values["errors.gain"] + values["drivetrain.more_gain"])
    if (most_slip := (MOST_SLIP / strongest - 0.001) / SLIP_MARGIN - response.brakes.actuator.slip) < 0:
        return None
    if response.rings:
        most = most._replace(impulse=2.5 / MARGIN)
        least = least_cover(_full_steps(response, draft), LEVEL, least, most, stop) or least
    cover = least_cover(seen, draft.road, least, most, stop)
    if cover is None or cover.impulse > 0.99 * most.impulse:  # more slip comes last, since it could hide other faults
        return least_cover(seen, draft.road, least, most._replace(slip=most_slip), stop)
    if 0 < cover.impulse < LEAST_IMPULSE * size:
        return least_cover(seen, draft.road, least, most._replace(impulse=0.0), stop) or cover
    return cover


def _put_cover(draft: Draft, cover: Cover) -> None:
    values, more = draft.values, f"and {MARGIN - 1:.0%} more"
    reason = f"the {cover.unmodelled:.2f} m/s² of too little braking that neither the fit nor the road explains, {more}"
    draft.at_least("errors.unmodelled", cover.unmodelled * MARGIN, reason)
    beyond = {
        "more_braking": (
            cover.over_braking * MARGIN - values["errors.unmodelled"],
            f"{cover.over_braking:.2f} m/s² in all",
        ),
        "more_drive": (cover.more_drive * MARGIN, f"{cover.more_drive:.2f} m/s² under drive"),
        "impulse": (cover.impulse * MARGIN, f"the speed strayed from the model by {cover.impulse:.2f} m/s"),
    }
    for key, (value, found) in beyond.items():
        if value > 0.004:
            draft.at_least(f"drivetrain.{key}", value, f"{found}, {more}")
    if cover.shortfall > 0.02:
        least = max(1 - cover.shortfall * MARGIN, 0.0)
        draft.at_most("drivetrain.least_drive", least, f"the drive fell short by up to {cover.shortfall:.0%}, {more}")


def _samples(response: Response, hardest: float, scale: float) -> ResponseSamples:
    """The samples that the bounds must cover, leaving out any braking beyond `hardest`."""
    speed, command, brakes, drive = response.speed, response.command, response.brakes.actuator, response.drive.actuator
    too_hard = np.r_[-np.inf, command.times[command.values < -hardest]]
    acts, commanded = (one.values[one.last_at(speed.times)] > 0 for one in (response.acts, response.commanded))
    acts |= commanded & (brakes._replace(ceiling=math.inf).answer(command, speed.times).accel > MOVING_OFF)
    acts &= speed.times - too_hard[np.searchsorted(too_hard, speed.times) - 1] > RECOVERY * scale
    stretches = np.cumsum(~acts, dtype=float)
    kept = acts & (np.diff((speed.times / scale / SPACING + 0.3) // 1, prepend=-1) > 0)
    times, single = speed.times[kept], brakes._replace(ceiling=math.inf, power=0.0, spin=drive.spin)
    strongest = command.values.clip(brakes.floor) * np.where(
        command.values > 0, max(brakes.gain, drive.gain), brakes.gain
    )
    sure = drive.most_drive(np.interp(command.times, speed.times, speed.values))
    sure = np.minimum(strongest.clip(max=drive.ceiling * brakes.gain), np.minimum(command.values * brakes.gain, sure))
    sure = np.where(command.values > 0, sure, strongest)
    fastest, slowest, braked = (
        _extreme_added_speed(response, replace(command, values=demands), times, pick)
        for demands, pick in ((strongest, np.max), (sure, np.min), (strongest.clip(max=0), np.min))
    )
    actuator = single.answer(command, times)
    true = speed.values[kept] / (1 + actuator.slip.clip(min=-0.9))
    earlier = single.answer(command, times - TIMING * scale)
    noise = 3.5 * response.noise + np.abs(actuator.slip - earlier.slip) * true
    return ResponseSamples(times, stretches[kept], true, noise, actuator.accel, fastest, braked, slowest - braked)


def _extreme_added_speed(response: Response, demand: LoggedSignal, times: Array, pick: Callable[..., Array]) -> Array:
    """The maximum or minimum speed gained, over the lags that the fit allows and dead times up to its longest."""
    ticks, brakes = np.arange(times[0], times[-1] + 2 * TICK, TICK), response.brakes
    ends = itertools.product((0.0, brakes.span("dead_time").high), np.maximum(brakes.span("lag"), TICK))
    accel = pick([Actuator(dead_time, lag, 1.0).answer(demand, ticks).accel for dead_time, lag in ends], axis=0)
    return np.asarray(np.interp(times, ticks, integrate.cumulative_trapezoid(accel, ticks, initial=0)))


def _full_steps(response: Response, draft: Draft) -> ResponseSamples:
    """Simulated samples of an overshooting vehicle after full steps of its command, which the drive may lack."""
    assert response.rings is not None
    hold, (low, high) = 20 * response.rings.ring, (draft.values[f"limits.{end}_command"] for end in ("min", "max"))
    command = LoggedSignal(hold * np.arange(5), np.array([0, high, low, high, 0]))
    times = np.arange(0, 5 * hold, SPACING / 2)
    plain, nothing = response.fit.actuator.answer(command, times), np.zeros(len(times))
    speed = response.rings.answer(command, times).gained
    return ResponseSamples(
        times, nothing, speed - speed.min(), nothing, plain.accel, plain.gained, plain.gained, nothing
    )


def shifts_of(response: Response, size: float) -> list[float]:
    """The duration of each gear shift, s: a cut in the drive that comes and goes while the command is steady."""
    speed, apart = response.speed, max(round(0.05 / response.speed.period), 1)
    accel, gained, slip = answer_of(response.actuators, response.command, speed.times, speed)
    rest, times = speed.values / (1 + slip) - gained, speed.times
    later, earlier = (np.clip(np.arange(len(times)) + shift, 0, len(times) - 1) for shift in (apart, -apart))
    lost = (rest[earlier] - rest[later]) / (times[later] - times[earlier]) / accel.clip(min=1e-3)
    clear = (accel > max(0.5, 6 * response.noise / (apart * speed.period))) & (response.stretches(times) > 0)
    durations = []
    for (run,) in ndimage.find_objects(ndimage.label(clear & (lost > 0.5))[0]):
        first, last = max(run.start - 2 * apart, 0), min(run.stop + 2 * apart, len(times) - 1)
        if clear[first] and clear[last] and max(lost[first], lost[last]) < 0.3 and lost[run].max() > 0.8:
            durations.append(float((rest[first] - rest[last]) / accel[run].mean()))
    durations = [one for one in durations if 0.1 * math.sqrt(size) < one < 2]
    return durations if len(durations) > 1 else []
