"""A stall: a vehicle is asked to go, is free to, and stands. It keeps its gap, and has failed all the same."""

import math

import numpy as np

from ..arrays import Array, runs
from ..cacc.modes import Mode
from ..cacc.profile.settings import Settings, VehicleProfile
from ..cacc.step import Step

STANDING, ROOM, PATIENCE = 0.1, 15.0, 5.0
"""A vehicle stands below the first, in m/s, and is free to go if its gap exceeds the least safe one by the second, in
m. It has stalled after the third, in s. All are at full size."""
NOTICEABLE = 0.1
"""A smaller wish asks for nothing, and a command this near to the wish withholds nothing. In m/s²."""


def withheld(step: Step, settings: Settings) -> float:
    """By how many m/s² the command is less than what is asked of a vehicle that is free to go. Otherwise NaN.

    It is asked by a wish, or else by a set speed, or by a vehicle ahead that is far away but in range. One whose gap
    sensor has failed is not free.
    """
    inputs, decision = step.inputs, step.decision
    if not isinstance(settings, VehicleProfile) or decision.command is None:
        return math.nan
    lost = step.belief and step.belief.lost
    if lost or not inputs.gap or decision.mode in (Mode.STOP, Mode.EMERGENCY):
        return math.nan
    gap = math.inf if inputs.gap.at_least else inputs.gap.value
    gap = gap if decision.gap is None else decision.gap
    if gap < (decision.least_safe_gap or settings.limits.min_gap) + settings.comfort.margin + ROOM * settings.size:
        return math.nan
    wish = inputs.wish
    if wish is None:
        set_speed = inputs.set_speed_with(settings)
        goes = set_speed > settings.size if set_speed else gap < settings.sensing.range
        wish = settings.limits.max_command if goes else 0.0
    return wish - decision.command if wish > NOTICEABLE else math.nan


def stalls(speeds: Array, withheld: Array, settings: Settings) -> list[slice]:
    """The steps of each. A vehicle that gives all that is asked, as on a hill that is too steep, is not free to go."""
    patience = PATIENCE * math.sqrt(settings.size) / settings.step
    waits = (np.abs(speeds) < STANDING * settings.size) & np.isfinite(withheld)
    long = (rows for rows in runs(waits) if rows.stop - rows.start >= patience)
    return [rows for rows in long if np.median(withheld[rows]) > NOTICEABLE]
