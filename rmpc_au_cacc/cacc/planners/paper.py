"""The paper's controller, as it is printed: exact on its own model and on no other."""

import numpy as np

from ...rmpc import Controller, Infeasible, Polytope, Problem, SolverError
from ...safety.gate.envelope import Grant
from ...safety.observer.inbox import TOO_CLOSE_RUN
from ..inputs import REQUIRED, Inputs
from ..modes import Mode
from ..profile.model import model_of, paper_law
from ..profile.settings import PaperProfile
from ..step import Decision, Plan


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


class PaperLaw:
    """Solves the paper's problem from the latest readings. It remembers nothing between steps."""

    def __init__(self, settings: PaperProfile, terminal: Polytope | None) -> None:
        self._settings, self._law = settings, paper_law(settings)
        self.solver = Controller(paper_problem(settings, terminal))
        self.steady_gap = (settings.limits.min_gap + settings.limits.max_gap) / 2

    def set_weight(self, weight: float) -> None:
        """Change lambda."""
        self.solver.set_weight(weight)

    def plan(self, gap: float, speed_difference: float) -> Plan:
        """The optimum from an exactly known state. Raises `Infeasible` or `SolverError`."""
        solution, limits = self.solver.solve([gap, speed_difference]), self._settings.limits
        bound = max(0.0, float(solution.theta[0, 0]))
        return Plan(min(max(float(solution.input[0]), limits.min_command), limits.max_command), bound, solution.cost)

    def decide(self, inputs: Inputs) -> Decision:
        """One step. Whenever there is no plan, the command is at most zero and the front vehicle is granted nothing."""
        settings, limits = self._settings, self._settings.limits
        nothing = self._grant(0.0, inputs.time)
        if not inputs.engaged:
            return Decision(None, nothing, Mode.OFF, False, "disengaged")
        lost = [name for name in REQUIRED if name in inputs.faults]
        if lost or not (inputs.gap and inputs.velocity and inputs.front_velocity):
            speed = max(inputs.velocity.value, 0.0) if inputs.velocity else np.inf
            braking = limits.min_command if inputs.too_close >= TOO_CLOSE_RUN else -settings.stop_deceleration
            command = max(braking, -speed / settings.step, limits.min_command)
            return Decision(command, nothing, Mode.STOP, False, "an input is lost", overridden=True)

        state = np.array([inputs.gap.value, inputs.front_velocity.value - inputs.velocity.value])
        try:
            if inputs.skip_solver:
                raise SolverError("no time was left to solve")
            plan = self.plan(*state)
        except (Infeasible, SolverError) as error:
            command = float(np.clip(self._law.gain[0] @ state + self._law.offset[0], limits.min_command, 0.0))
            if isinstance(error, Infeasible):
                return Decision(
                    command, nothing, Mode.RECOVER, False, f"infeasible: {error}", infeasible=True, overridden=True
                )
            return Decision(command, nothing, Mode.FALLBACK, False, str(error), solver_failed=True, overridden=True)
        guaranteed = settings.terminal.kind != "none" and self.solver.problem.system.state_limits.contains(state)
        return Decision(plan.command, self._grant(plan.braking, inputs.time), Mode.FOLLOW, guaranteed)

    def _grant(self, bound: float, time: float) -> Grant:
        return Grant(0.0 - bound, bound, time, time + self._settings.step)
