"""Why a vehicle does less than it is asked to, when no vehicle ahead is the cause. No command rests on this."""

import math
from dataclasses import replace

from ..safety.state import ANY_SPEED
from ..safety.worst_case import WorstCase
from . import comfort
from .belief import Belief
from .inputs import Inputs
from .modes import Mode
from .settings import VehicleProfile
from .step import Decision

NOTICEABLE = 0.1
"""A command within this many m/s² of what was asked is taken for that."""


def explained(
    settings: VehicleProfile, inputs: Inputs, belief: Belief, worst: WorstCase, decision: Decision
) -> Decision:
    """The decision, with whatever holds the vehicle back added to its reason."""
    if (command := decision.command) is None or (track := belief.track) is None:
        return decision
    link, limits = inputs.link, settings.limits
    wish = link.wish if link else None
    if link and link.promised and wish is not None and wish < min(command, -worst.braking_limit) - NOTICEABLE:
        return _with(decision, f"its promise allows braking of only {-command:.1f} m/s², not {-wish:.1f}", held=True)
    if link and link.signal and wish is not None and decision.mode == Mode.CRUISE:
        decision = _with(decision, "it is varying its speed as a signal to its follower")
    knows_its_speed = belief.bounds.ego_speed.high < ANY_SPEED.high / 2  # the first readings may all be outliers
    if not (belief.target.empty_road and knows_its_speed) or decision.mode not in (Mode.CRUISE, Mode.RECOVER):
        return decision

    set_speed = settings.comfort.set_speed if inputs.set_speed is None else inputs.set_speed
    to_set_speed = comfort.at_set_speed(settings, track, set_speed, math.inf) if set_speed else math.inf
    asked = wish if wish is not None else to_set_speed if set_speed else -track.drift
    if asked < command + NOTICEABLE and decision.mode == Mode.CRUISE:
        return decision
    ceilings = {
        f"comfort.set_speed is {set_speed:g} m/s": to_set_speed,
        f"limits.max_speed is {limits.max_speed:g} m/s": min(
            comfort.below_the_cap(settings, track) - track.drift,
            comfort.at_set_speed(settings, track, limits.max_speed, math.inf) if set_speed else math.inf,
        ),
    }
    if link and link.most_accel is not None:
        said = f"its follower asks it to speed up by no more than {link.most_accel:.1f} m/s²"
        ceilings[said] = comfort.for_true_acceleration(settings, track, link.most_accel)
    lowest = min(ceilings, key=ceilings.__getitem__)
    allowed = min(asked, ceilings[lowest])
    if decision.mode == Mode.RECOVER or (allowed > command + NOTICEABLE and worst.clearance(allowed) < 0):
        return _with(decision, _of_the_range(settings, inputs, worst.braking_limit), held=True)
    return _with(decision, lowest) if allowed < asked - NOTICEABLE else decision


def _of_the_range(settings: VehicleProfile, inputs: Inputs, braking: float) -> str:
    reach = next((gap.value for gap in inputs.recent("gap") if gap.at_least), settings.sensing.range)
    source = "sensing.range" if reach == settings.sensing.range else "by its messages"
    limited = f", since it may brake at only {braking:.1f} m/s²" * (braking < -settings.limits.min_command)
    return f"the gap sensor's range of {reach:g} m ({source}) allows no more speed{limited}"


def _with(decision: Decision, cause: str, held: bool = False) -> Decision:
    link = ", and " if ", but " in decision.reason else ", but " * bool(decision.reason)
    return replace(decision, reason=decision.reason + link + cause, held_back=held)
