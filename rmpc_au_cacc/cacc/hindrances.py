"""Why a vehicle does less than it is asked, when no vehicle ahead is the cause."""

import math
from typing import NamedTuple

from ..safety.gate.gate import Verdict
from ..safety.observer.state import ANY_SPEED
from .inputs import Inputs
from .modes import Mode
from .planners.common import CAP, FOLLOWER, RANGE, SET_SPEED, WISH
from .planners.interface import Planned, VehicleSituation
from .profile.settings import VehicleProfile

NOTICEABLE = 0.1
"""The difference from what was asked, in m/s², within which a command is taken for that."""


class Hindrance(NamedTuple):
    """The cause in words, or nothing."""

    cause: str = ""
    held_back: bool = False
    """It is a promise or the gap sensor's range, of which the driver should be warned."""


def hindrance_of(
    settings: VehicleProfile, situation: VehicleSituation, planned: Planned, verdict: Verdict, mode: Mode
) -> Hindrance:
    """What keeps a step from its wish or its set speed."""
    inputs, seen, command, wish = situation.inputs, situation.seen, verdict.command, situation.inputs.wish
    if command is None or not (seen.likely and planned.ceilings):
        return Hindrance()
    if inputs.promised and wish is not None and wish < min(command, -verdict.braking_limit) - NOTICEABLE:
        return Hindrance(f"its promise allows braking of only {-command:.1f} m/s², not {-wish:.1f}", held_back=True)
    if inputs.signal and wish is not None and mode == Mode.CRUISE:
        return Hindrance("it is varying its speed as a signal to its follower")
    knows_its_speed = seen.bounds.ego_speed.high < ANY_SPEED.high / 2  # the first readings may all be outliers
    if not (seen.target.empty_road and knows_its_speed and mode in (Mode.CRUISE, Mode.RECOVER)):
        return Hindrance()
    if mode == Mode.RECOVER:
        return _of_the_range(settings, inputs, verdict.braking_limit)
    return _while_cruising(settings, situation, planned.ceilings, command, verdict.braking_limit)


def _while_cruising(
    settings: VehicleProfile, situation: VehicleSituation, ceilings: dict[str, float], command: float, limit: float
) -> Hindrance:
    inputs, usual = situation.inputs, settings.comfort.acceleration - situation.seen.cautious.drift
    for_the_set_speed, lowest = ceilings.get(SET_SPEED, math.inf), min(ceilings, key=ceilings.__getitem__)
    asked = ceilings.get(WISH, min(for_the_set_speed, usual))
    if asked < command + NOTICEABLE:
        return Hindrance()
    near_its_range = ceilings.get(RANGE, -math.inf) < min(asked, ceilings[CAP]) - NOTICEABLE
    if near_its_range and for_the_set_speed > ceilings[lowest]:
        return _of_the_range(settings, inputs, limit)
    causes = {
        SET_SPEED: f"comfort.set_speed is {inputs.set_speed_with(settings):g} m/s",
        CAP: f"limits.max_speed is {settings.limits.max_speed:g} m/s",
        FOLLOWER: f"its follower asks it to speed up by no more than {inputs.most_accel or 0:.1f} m/s²",
    }
    return Hindrance(causes.get(lowest, "") if ceilings[lowest] < asked - NOTICEABLE else "")


def _of_the_range(settings: VehicleProfile, inputs: Inputs, braking: float) -> Hindrance:
    reach = next((gap.value for gap in inputs.recent("gap") if gap.at_least), settings.sensing.range)
    source = "sensing.range" if reach == settings.sensing.range else "by its messages"
    limited = f", since it may brake at only {braking:.1f} m/s²" if braking < -settings.limits.min_command else ""
    return Hindrance(f"the gap sensor's range of {reach:g} m ({source}) allows no more speed{limited}", held_back=True)
