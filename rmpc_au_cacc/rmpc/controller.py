"""RMPC-AU: from a state to an input and the uncertainty sets that can be tolerated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..arrays import Array
from ..deferred import cp
from . import tolerances
from .arrays import checked
from .formulation import Layout, formulate, prediction
from .problem import Problem
from .program import ConicProgram, LinearProgram
from .uncertainty import LinearSize, UncertaintySet


@dataclass(frozen=True, eq=False)
class Tube:
    """The exact range of each state under the policy, with one row for each of the steps 0..N."""

    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """An optimal plan. Apply `input`, and keep the next disturbance inside `sets[0]`."""

    input: Array
    theta: Array
    """The parameters of the sets: one row, or one per step."""
    cost: float
    _state: Array
    _decisions: Array
    _problem: Problem
    _layout: Layout

    @cached_property
    def sets(self) -> tuple[UncertaintySet, ...]:
        """W_0..W_{N-1}."""
        distinct = tuple(self._problem.uncertainty.member(theta) for theta in self.theta)
        return distinct * (self._problem.horizon // len(distinct))

    @cached_property
    def policy(self) -> tuple[Array, Array]:
        """(p, P) such that the stacked inputs are p + P s, for the stacked s_0..s_{N-1}."""
        P = np.zeros(self._layout.causal.shape)
        P[self._layout.causal] = self._decisions[self._layout.P]
        return self._decisions[self._layout.p], P

    @cached_property
    def tube(self) -> Tube:
        """The predicted states."""
        N, primitive = self._problem.horizon, self._problem.uncertainty.primitive
        from_state, from_inputs, from_disturbances = prediction(self._problem.system, N)
        p, P = self.policy
        y, Y = np.concatenate([w.y for w in self.sets]), linalg.block_diag(*(w.Y for w in self.sets))
        nominal = (from_state @ self._state + from_inputs @ p + from_disturbances @ y).reshape(N + 1, -1)
        c = (from_inputs @ P + from_disturbances @ Y).reshape(-1, primitive.dimension)
        down, up = (primitive.supports(sign * c).reshape(N + 1, -1, N).sum(axis=2) for sign in (-1, 1))
        return Tube(nominal - down, nominal + up)


class Controller:
    """Compiles a `Problem` once and solves it from any state.

    Among optima of equal cost it prefers a larger first set, then a smaller first input, so that its answer
    does not depend on what it solved before. `time_limit` is in seconds per solve.
    """

    def __init__(self, problem: Problem, *, time_limit: float = np.inf) -> None:
        self.problem, self.time_limit = problem, time_limit
        state = cp.Parameter(len(problem.system.A), name="state")
        self._weights = cp.Parameter(problem.set_count, nonneg=True, value=problem.weights)
        parts = formulate(problem, state)
        self._layout = parts.layout
        sizes = cp.hstack([problem.size.expression(problem.uncertainty, theta) for theta in parts.theta])

        size, linear = cp.Variable(problem.set_count), isinstance(problem.size, LinearSize)
        worst_cost = cp.Variable(1)
        links = [worst_cost == parts.worst_cost, size == sizes if linear else size <= sizes]
        tie_break = cp.norm1(parts.inputs[0]) - np.e * size[0]
        cost = worst_cost[0] - self._weights @ size + tolerances.TIE_BREAK * tie_break
        program = cp.Problem(cp.Minimize(cost), parts.constraints + links)
        self.program = (LinearProgram if linear else ConicProgram)(program, state, [parts.decisions, worst_cost, size])

    def set_weight(self, weight: ArrayLike) -> None:
        """Change lambda without compiling again."""
        self._weights.value = self.problem.weights_per_set(weight)
        self.program.reload_cost()

    def solve(self, state: ArrayLike) -> Solution:
        """The optimal plan from `state`. Raises `Infeasible` if there is none, `SolverError` if the solver fails."""
        problem, layout = self.problem, self._layout
        x = checked("state", state, len(problem.system.A))
        outputs = self.program.solve(x, self.time_limit)
        count = layout.theta.stop
        cost = float(outputs[count] - self._weights.value @ outputs[count + 1 :])
        theta = outputs[layout.theta].reshape(problem.set_count, -1)
        return Solution(outputs[: problem.system.B.shape[1]], theta, cost, x, outputs, problem, layout)
