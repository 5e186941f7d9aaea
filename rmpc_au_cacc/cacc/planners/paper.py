"""The paper's controller, as it is printed: exact on its own model and on no other."""

import math

import numpy as np

from ...rmpc import Controller, Infeasible, Polytope, Problem, SolverError
from ...safety.gate.gate import Proposal
from ..inputs import Inputs
from ..profile.model import model_of, paper_law
from ..profile.settings import PaperProfile
from ..step import Plan
from .interface import Optimiser, Planned


def paper_problem(settings: PaperProfile, terminal: Polytope | None) -> Problem:
    """Minimise the worst case of d_0 + ... + d_N, less lambda y."""
    model, gap = model_of(settings), [1, 0]
    return Problem(
        model.system,
        model.uncertainty,
        settings.horizon,
        stage_cost=gap,
        terminal_cost=gap,
        weight=settings.bound_weight,
        terminal=terminal,
    )


class PaperPlanner(Optimiser[Inputs]):
    """The paper's linear program, solved from the newest readings."""

    def __init__(self, settings: PaperProfile, terminal: Polytope | None) -> None:
        self._limits, self._law = settings.limits, paper_law(settings)
        self._solver = Controller(paper_problem(settings, terminal))
        self.program, self.steady_gap = self._solver.program, (self._limits.min_gap + self._limits.max_gap) / 2

    def set_weight(self, weight: float) -> None:
        """Change λ."""
        self._solver.set_weight(weight)

    def optimum(self, gap: float, speed_difference: float) -> Plan:
        """The optimum from an exactly known state. Raises `Infeasible` or `SolverError`."""
        self._solver.time_limit = self.time_limit
        solution, limits = self._solver.solve([gap, speed_difference]), self._limits
        bound = max(0.0, float(solution.theta[0, 0]))
        return Plan(min(max(float(solution.input[0]), limits.min_command), limits.max_command), bound, solution.cost)

    def plan(self, situation: Inputs) -> Planned:
        """Propose the optimum. Without one, propose the terminal law up to zero, and grant nothing."""
        assert situation.gap and situation.velocity and situation.front_velocity  # noqa: PT018
        state = np.array([situation.gap.value, situation.front_velocity.value - situation.velocity.value])
        try:
            if situation.skip_solver:
                raise SolverError("no time was left to solve")
            plan = self.optimum(*state)
        except (Infeasible, SolverError) as error:
            command = float(np.clip(self._law.gain[0] @ state + self._law.offset[0], self._limits.min_command, 0.0))
            return Planned(Proposal(command, math.nan, 0.0, 0.0), failure=error)
        doubt = "" if self._solver.problem.system.state_limits.contains(state) else "outside the limits"
        return Planned(Proposal(plan.command, math.nan, plan.braking, plan.braking, doubt))
