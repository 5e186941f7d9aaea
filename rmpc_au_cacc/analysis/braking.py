"""Too much braking and too little, judged afterwards from how the vehicles moved."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, runs
from ..cacc.modes import Mode
from ..cacc.profile.settings import Settings, VehicleProfile
from ..cacc.step import Step
from ..safety.gate.fallback import even_braking, rolled

HARD, HARDER = 2.0, 1.0
"""Braking is needless if it is above HARD, and exceeds every cause for it by HARDER. Both are in m/s²."""

LATELY, SOON = 3.0, 1.0
"""In s: a cause counts from LATELY before a braking until SOON after, since members brake as those ahead plan to."""

EVIDENT, NOTICING = 1.0, 0.4
"""A danger is evident once it needs EVIDENT m/s² of braking, and may then take NOTICING seconds more to measure."""


class Motion(NamedTuple):
    """A vehicle and the one ahead, at each step. On an empty road the gap is infinite, and what is unknown is NaN."""

    gap: Array
    speed: Array
    accel: Array
    front_speed: Array
    front_accel: Array


def ordered_braking(step: Step) -> float:
    """The braking asked of a step, m/s². It is inf for a driver, a lost sensor, or a signal to the follower."""
    if step.decision.mode in (Mode.OFF, Mode.STOP) or step.inputs.signal:
        return np.inf
    return -step.inputs.wish if step.inputs.wish else 0.0


def needless_brakings(motion: Motion, ordered: Array, granted: Array, settings: Settings) -> list[slice]:
    """The rows of each needless braking. `granted` is the braking that the vehicle ahead is allowed."""
    if not isinstance(settings, VehicleProfile):
        return []
    before, after = (round(seconds / settings.pace / settings.step) for seconds in (LATELY, SOON))
    found = []
    for rows in runs(motion.accel < -HARD):
        around = range(max(rows.start - before, 0), min(rows.stop + after, len(ordered)))
        causes = [max(ordered[row], _cause(motion, row, granted[row], settings)) for row in around]
        if -motion.accel[rows].min() > max(causes) + HARDER:
            found.append(rows)
    return found


def _cause(motion: Motion, row: int, granted: float, settings: VehicleProfile) -> float:
    """The braking that a row justifies: that of the vehicle ahead, or what the gap needs if that is more.

    Any braking may be needed if it is not known what is ahead; or at a gap so short that the ego could not wait to see
    whether the vehicle ahead uses its grant.
    """
    gap, speed, _, front_speed, front_accel = (float(column[row]) for column in motion)
    if gap == np.inf:
        return 0.0
    room, braking = gap - settings.limits.min_gap, max(-front_accel, 0.0)
    if np.isnan(gap + speed + front_speed + front_accel):
        return np.inf
    if _needed_braking(room, speed, 0.0, front_speed, granted, _reaction(settings)) > settings.sure_braking:
        return np.inf
    return max(braking, _needed_braking(room, speed, 0.0, front_speed, braking, _reaction(settings)))


def was_avoidable(motion: Motion, settings: VehicleProfile) -> bool:
    """Whether full braking would have avoided the collision in the last row, once the danger was evident.

    That counts only from when the vehicle ahead braked about as hard as it ever went on to.
    """
    hardest = np.maximum.accumulate(-motion.front_accel[::-1])[::-1].clip(min=0)
    for gap, speed, accel, front_speed, front_accel, braking in np.transpose([*motion, hardest])[:-1].tolist():
        needed = _needed_braking(gap, speed, max(accel, 0.0), front_speed, braking, _reaction(settings) + NOTICING)
        if braking < HARDER / 2 - front_accel and EVIDENT < needed < settings.sure_braking:
            return True
    return False


def _reaction(settings: VehicleProfile) -> float:
    return settings.usual_age + settings.step + settings.delay.actuation + settings.assumptions.lag.high


def _needed_braking(
    room: float, speed: float, accel: float, front_speed: float, braking: float, reaction: float
) -> float:
    """The constant braking that `room` needs, after `reaction` seconds in which the ego keeps its acceleration."""
    travel, speed = rolled(max(speed, 0.0), accel, reaction)
    front_travel, front_speed = rolled(max(front_speed, 0.0), -braking, reaction)
    room += front_travel - travel
    return even_braking(room, speed, front_speed, braking) if room > 0 else np.inf
