"""An adversary in the place of the planner, the filter and the modes."""

import math
import random

from rmpc_au_cacc.cacc import control
from rmpc_au_cacc.cacc.estimation.filter import StateFilter
from rmpc_au_cacc.cacc.estimation.observer import Observer
from rmpc_au_cacc.cacc.memory import LikelyState, PlannerMemory
from rmpc_au_cacc.cacc.modes import Mode
from rmpc_au_cacc.cacc.planners.interface import Planned
from rmpc_au_cacc.cacc.planners.rmpc_au.planner import RmpcPlanner
from rmpc_au_cacc.cacc.predecessor import Forecast
from rmpc_au_cacc.platoon.leading import LeaderRole
from rmpc_au_cacc.safety.gate.gate import Proposal

WILD = (math.nan, math.inf, -math.inf, 1e300, -1e300, 0.0)
ENGAGED = [mode for mode in Mode if mode != Mode.OFF]


def take_over(replace, wildness, seed=0):
    """It mostly presses on as near as it can, grants all and promises the least. Else it says anything at all."""
    rng = random.Random(seed)

    def number(greedy):
        return greedy if rng.random() > wildness else rng.choice([*WILD, *(rng.uniform(-12, 12) for _ in range(6))])

    def plan(self, situation):
        numbers = number(9.0), number(3.0), number(99.0), number(99.0)
        memory = PlannerMemory(Forecast(tuple(number(0.0) for _ in range(8))))
        return Planned(Proposal(*numbers, spare=number(0.0)), memory, wanted=number(0.0))

    def likely_state(*_):
        return LikelyState(number(500.0), number(50.0), number(5.0), (), number(10.0), number(-5.0), number(0.0))

    replace(RmpcPlanner, "plan", plan)
    replace(control, "mode_of", lambda situation, *_: rng.choice(ENGAGED) if situation.inputs.engaged else Mode.OFF)
    replace(StateFilter, "update", likely_state)
    replace(Observer, "speeds_drift_apart", lambda *_: rng.random() < wildness / 20)
    replace(LeaderRole, "asked", lambda *_: rng.choice([3.5, 5.0, 6.0, 6.0, 12 * rng.random()]))


def floor_it(replace):
    """The planner asks for full throttle whenever something is ahead, or no driver has a wish."""
    plan = RmpcPlanner.plan

    def floored(self, situation):
        planned = plan(self, situation)
        if situation.inputs.wish is not None and situation.seen.target.empty_road:
            return planned
        return planned._replace(proposal=planned.proposal._replace(command=math.inf))

    replace(RmpcPlanner, "plan", floored)
