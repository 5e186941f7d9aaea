"""From the fitted response to the keys of assumptions A1 and A2. Each is a worst case, with its margin stated."""

import math

from ...cacc.profile.settings import HOLD_BRAKING, USUAL_ADVANTAGE, VehicleProfile
from ...safety.gate.assumptions import GRAVITY
from .draft import Draft, NoProfile, rounded_up
from .drivetrain import allow_for_the_rest
from .fit import Fit
from .response import Response

DEAD_TIME_MARGIN, LAG_MARGIN, GAIN_MARGIN = 0.02, 0.2, 0.05
"""Margins for another load, gear or temperature than the drive's: in s for the dead time, and else as shares."""

SHOWN_WITHIN = 0.1
"""The maximum uncertainty at which the drive counts as showing a dead time or lag (s), or a gain."""

UNSHOWN_BRAKING = 0.8
"""The share of the starting profile's full braking that is counted on, if the drive does not show it."""

LEAST_ADVANTAGE = 0.5
"""The braking beyond the standing bound that the vehicle must be sure of for that bound to be kept, m/s²."""

MUCH_WEAKER = 0.85
"""The share of the starting profile's sure braking below which the standing bound is scaled down too."""

TRACKED_SHARE = 0.8
"""The maximum share of the vehicle's sure braking that the reference which it tracks may use."""

LONGEST_STEP, WIDEST_GAIN, WIDEST_LAG, STRONGEST = 0.5, 0.5, 0.9, 1.7


def allow_for_response(draft: Draft, response: Response, command_blur: float, size: float) -> None:
    """Set the keys of the vehicle itself. Its dead time and lag are those of the brakes."""
    _gain(draft, response)
    _lag(draft, response.brakes, _dead_time(draft, response.brakes, command_blur, math.sqrt(size)))
    _commands(draft, response)
    allow_for_the_rest(draft, response, size)
    _bounds(draft)
    draft.not_shown.append(
        "your command time-out: if it waits longer than a step, add the difference to delay.actuation"
    )
    if not response.drive.actuator.power:
        draft.not_shown.append(f"a limit of power, above the drive's {response.speed.values.max():.2g} m/s")
    draft.not_shown.append("a skid in which the wheels still follow the command: see that full braking leaves no marks")
    draft.not_shown.append("other loads, steeper roads and less grip: the keys under road are kept")


def _is_shown(fit: Fit, name: str) -> bool:
    """Whether the drive pins down the dead time, the lag or the gain."""
    return fit.uncertainty(name) <= SHOWN_WITHIN


def _fit_text(fits: list[Fit], name: str) -> str:
    found = [f"{getattr(fit.actuator, name):.2f} ± {fit.uncertainty(name):.2f}" for fit in fits]
    return "fitted " + (found[0] if len(found) == 1 else f"{found[0]} braking and {found[1]} driving")


def _gain(draft: Draft, response: Response) -> None:
    """Set the range of the gain. Its minimum is the brakes': a weaker drive is a shortfall, which endangers no gap."""
    brakes, fits = response.brakes, response.halves or [response.fit]
    found, (least, _), most = _fit_text(fits, "gain"), brakes.span("gain"), max(fit.span("gain").high for fit in fits)
    if all(fit.span("gain").low <= 0 for fit in fits):
        raise NoProfile(
            f"the speed does not clearly follow the command (gain {found}). Check that the command is an acceleration, "
            "positive forwards, and that it varies: the test drive shows what an even one cannot"
        )
    if not 1 - WIDEST_GAIN + GAIN_MARGIN <= brakes.actuator.gain <= STRONGEST:
        weak = ", or make the brakes follow the command in full" * (brakes.actuator.gain < 1)
        raise NoProfile(f"the gain is too far from 1 ({found}). Check the units of the speed and the command{weak}")
    reason, was = f"a gain {found}, and {GAIN_MARGIN:g} more", 1 + draft.values["errors.gain"]
    short, most = min(max(1 - least, 0.0) + GAIN_MARGIN, WIDEST_GAIN), min(most + GAIN_MARGIN, 2.0)
    if _is_shown(brakes, "gain") and response.hardest >= -draft.values["limits.min_command"] / 2:
        draft.put("errors.gain", rounded_up(short), reason)
    else:
        draft.at_least("errors.gain", short, reason)
        most = max(most, was + draft.values["drivetrain.more_gain"])
        what = "the gain in hard braking" if _is_shown(brakes, "gain") else f"the gain ({found})"
        draft.not_shown.append(f"{what}: errors.gain is {draft.values['errors.gain']:g}")
    more = rounded_up(max(most, 1.0) - 1 - draft.values["errors.gain"])
    if more != draft.values["drivetrain.more_gain"]:
        draft.put(
            "drivetrain.more_gain", more, f"so that the greatest gain is {1 + draft.values['errors.gain'] + more:.2f}"
        )


def _dead_time(draft: Draft, fit: Fit, blur: float, scale: float) -> float:
    """Set the actuation delay, and a step that holds it. Return the seconds of delay that no step can hold."""
    deadline, found = draft.values["deadline"], _fit_text([fit], "dead_time")
    if fit.actuator.dead_time - fit.deviations.dead_time + deadline > LONGEST_STEP:
        raise NoProfile(
            f"the dead time ({found} s) and the deadline ({deadline:g} s) must fit into one step, which is at most "
            f"{LONGEST_STEP:g} s. Look for a filter or a queue after the command, or for a speed that is stamped late"
        )
    needed = fit.span("dead_time").high + DEAD_TIME_MARGIN * scale + blur + deadline
    row = f"one row of {blur:.2g} s, " if blur else ""
    reason = f"a dead time {found} s, {DEAD_TIME_MARGIN * scale:.2g} s more, {row}and the deadline"
    if _is_shown(fit, "dead_time"):
        draft.put("delay.actuation", rounded_up(min(needed, LONGEST_STEP), 2 if scale > 0.7 else 3), reason)
    else:
        draft.at_least("delay.actuation", min(needed, LONGEST_STEP), reason)
        draft.not_shown.append(
            f"the dead time, which takes sharp changes of the command ({found} s): delay.actuation is "
            f"{draft.values['delay.actuation']:g} s"
        )
    if needed > LONGEST_STEP:
        (draft.warnings if _is_shown(fit, "dead_time") else draft.not_shown).append(
            f"whether a command acts within the longest step, {LONGEST_STEP:g} s: with the margins it may take "
            f"{needed:.2f} s. A longer lag stands in for the rest, which is not exact"
        )
    if draft.values["delay.actuation"] > draft.values["step"]:
        parts = 20 if scale > 0.7 else 40
        step = rounded_up(draft.values["delay.actuation"] * parts, 0) / parts
        draft.put("step", step, "lengthened, since a command must act within its own step")
    return max(needed - LONGEST_STEP, 0.0)


def _lag(draft: Draft, fit: Fit, overflow: float) -> None:
    span, found = fit.span("lag"), _fit_text([fit], "lag")
    low = span.low * (1 - LAG_MARGIN)
    high = max(span.high * (1 + LAG_MARGIN), fit.actuator.lag * (1 + LAG_MARGIN) + 2 * overflow)
    if not _is_shown(fit, "lag"):
        usual, share = draft.values["delay.lag"], draft.values["errors.lag"]
        low, high = min(low, usual * (1 - share)), max(high, usual * (1 + share))
        draft.not_shown.append(
            f"the lag, which gentle driving does not excite ({found} s): up to {high:.2f} s is allowed"
        )
    middle = max(rounded_up(max((low + high) / 2, high / (1 + WIDEST_LAG))), 0.02)
    draft.put("delay.lag", middle, f"the middle of the range below; the lag was {found} s")
    share = min(rounded_up(max(1 - low / middle, high / middle - 1)), WIDEST_LAG)
    reach = f"{middle * (1 - share):.2f} to {middle * (1 + share):.2f} s"
    draft.put("errors.lag", share, f"{reach}, which covers the fit and at least {LAG_MARGIN:.0%} more")


def _commands(draft: Draft, response: Response) -> None:
    key, actuator, hardest = "limits.min_command", response.brakes.actuator, response.hardest
    full = -draft.values[key]
    if -actuator.floor * (1 - GAIN_MARGIN) < full:
        reason = f"the vehicle follows no command below {actuator.floor:.2f}; less {GAIN_MARGIN:.0%}"
        draft.put(key, rounded_up(actuator.floor * (1 - GAIN_MARGIN), 1), reason)
    elif hardest >= 0.99 * full:
        draft.put(key, -full, "the drive reached it, on that day's road")
    else:
        share = 1.0 if key in draft.start.overrides else UNSHOWN_BRAKING
        source = "as given" if share == 1 else f"at least {share:.0%} of the starting profile's {full:g}"
        draft.put(key, rounded_up(-max(hardest, share * full), 1), f"NOT SHOWN beyond {hardest:.1f}; {source}")
        draft.not_shown.append(
            f"full braking: the hardest command was {hardest:.1f} m/s², and {-draft.values[key]:g} is assumed. The "
            "guarantee rests on that number, so test it"
        )
    draft.at_most("limits.max_command", response.drive.actuator.ceiling, "the vehicle follows no greater command")


def _bounds(draft: Draft) -> None:
    """Lower the bounds, so that the vehicle ahead must brake less hard than this one surely can."""
    values = draft.values
    assert isinstance(draft.start.settings, VehicleProfile)
    weakest, push = 1 - values["errors.gain"], values["errors.unmodelled"] + GRAVITY * values["road.slope"]
    sure = -values["limits.min_command"] * weakest - push
    if sure < 2 * HOLD_BRAKING:
        raise NoProfile(
            f"the vehicle is sure of only {max(sure, 0):.1f} m/s² of braking, with a command of "
            f"{values['limits.min_command']:g}, a gain of {weakest:.2f}, and {push:.2f} m/s² of slope and errors. "
            "The test drive narrows these. If a driver also acted, say when the command did with --engaged-topic"
        )
    if (share := sure / draft.start.settings.sure_braking) < MUCH_WEAKER:
        for key in {"bound.standing_braking", "stop_deceleration"} - draft.start.overrides.keys():
            draft.at_most(key, values[key] * share, f"{share:.0%} of the starting profile's, as the sure braking is")
    standing, cap = values["bound.standing_braking"], max(sure - USUAL_ADVANTAGE, sure / 2)
    cap = max(cap, standing) if standing <= sure - LEAST_ADVANTAGE else cap
    draft.at_most("terminal.bound_cap", cap, f"below the {sure:.2f} m/s² of braking that the vehicle is sure of")
    reason = "no more than terminal.bound_cap; in a pair, give the front vehicle this profile too"
    draft.at_most("bound.standing_braking", values["terminal.bound_cap"], reason)
    if (stopping := (push + HOLD_BRAKING) / weakest) > values["stop_deceleration"]:
        draft.put("stop_deceleration", rounded_up(stopping, 1), "enough to stop on the steepest road")
    if values["tracking.braking"]:
        draft.at_most("tracking.braking", max(TRACKED_SHARE * sure, stopping + 0.01), "the feedback needs the rest")
        draft.at_least("tracking.braking", stopping + 0.01, "a stop on the steepest road")
        draft.at_most("tracking.accel", values["limits.max_command"], "no more than limits.max_command")
