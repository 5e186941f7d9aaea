"""The vehicle's RMPC-AU problem: one LP picks the command and the bound.

The constraints carry the guarantee. The cost, dearest first, is for: taking back braking that the front vehicle is
using; leaving the comfortable command; planning with no gap to spare; and last the trade of gap against the bound.
"""

import math
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ..arrays import Array
from ..rmpc import Polytope, Problem
from ..rmpc.formulation import formulate
from ..rmpc.program import LinearProgram
from ..safety.worst_case import Braking, View
from .model import model_of, sampled_limit
from .settings import VehicleProfile

PRICE_OF_TAKING_BACK, PRICE_OF_DISCOMFORT, PRICE_OF_NO_SPARE = 400.0, 20.0, 4.0
TIE_BREAK = 1e-3
GRID = 0.1
"""The steady gap is taken as linear between front brakings this far apart, in m/s²."""


@dataclass(frozen=True)
class Wishes:
    """What goes into the cost."""

    command: float
    keep: float
    """Braking that should stay granted."""
    gap: float
    """The gap that the ego has already, and so need not pay for."""
    opening: float
    """The speed at which the front vehicle is pulling away."""


@dataclass(frozen=True)
class Choice:
    """The optimum."""

    command: float
    braking: float
    accel: float
    cost: float


class Planner:
    """Compiled once. `feedback` is for tests: more braking is never worse for the gap, so a policy gains nothing."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None, braking: Braking, feedback: bool = False):
        self._settings, self.time_limit = settings, math.inf
        standing, cap = settings.bound.standing_braking, settings.terminal.bound_cap
        self._grid = np.linspace(standing, cap, math.ceil((cap - standing) / GRID - 1e-9) + 1)
        self._gaps = np.array([braking.steady_gap(value) for value in self._grid]) + settings.comfort.margin
        self._prices = cp.Parameter(2, nonneg=True)
        self._set_prices(settings.bound_weight)
        model = model_of(settings)
        problem = Problem(
            model.system, model.uncertainty, settings.horizon, terminal=terminal, per_step=True, feedback=feedback
        )
        self.program = self._compile(problem, braking)

    def _compile(self, problem: Problem, worst: Braking) -> LinearProgram:
        settings, bound, cap = self._settings, self._settings.bound, self._settings.terminal.bound_cap
        given, outputs = cp.Parameter(10 + worst.periods), cp.Variable(5)
        last_command, ceiling, wall, wish, keep, gap_in_hand, opening = given[3:10]
        command, braking, accel, gap, penalty = outputs
        rise, first, spare, discomfort, taken_back, lost_contact = (cp.Variable() for _ in range(6))

        state = given[:3] + worst.early * rise + worst.first * first - np.eye(3)[0] * spare
        plan = formulate(problem, state)
        planned, leased = plan.theta[:, 0], min(settings.lease_steps, settings.horizon)
        guarantee = [
            *plan.constraints,
            state[0] >= sampled_limit(settings),
            command == plan.inputs[0, 0],
            command <= ceiling,
            rise >= command - last_command,
            first == planned[0],
            planned >= given[10 + np.arange(settings.horizon).clip(max=worst.periods - 1)],
            planned[:leased] >= braking - cap * wall,
            plan.theta[:, 1] == accel,
            braking >= bound.standing_braking,
            braking <= cap,
            accel >= bound.standing_accel,
            rise >= 0,
            spare >= 0,
        ]
        room = settings.comfort.margin / 2
        wishes = [
            spare <= room,
            discomfort >= command - wish,
            discomfort >= wish - command,
            taken_back >= keep - braking,
            taken_back >= 0,
            lost_contact >= opening + bound.lease * (accel - bound.standing_accel) - settings.comfort.closing_speed,
            lost_contact >= 0,
            gap >= gap_in_hand,
            gap >= self._gaps[0],
            penalty
            == PRICE_OF_TAKING_BACK * taken_back
            + PRICE_OF_DISCOMFORT * discomfort
            + PRICE_OF_NO_SPARE * (room - spare),
        ]
        if len(self._grid) > 1:
            slopes = np.diff(self._gaps) / np.diff(self._grid)
            wishes.append(gap >= self._gaps[:-1] + cp.multiply(slopes, braking - self._grid[:-1]))
        contact = 2 * lost_contact / bound.lease - accel
        cost = penalty + self._prices[0] * gap - self._prices[1] * braking + contact
        return LinearProgram(cp.Problem(cp.Minimize(cost), guarantee + wishes), given, [outputs])

    def _set_prices(self, weight: float) -> None:
        # Scaled so that the order of the prices holds for every weight.
        self._prices.value = np.array([1, weight + TIE_BREAK]) / (1 + weight)
        self._weight = weight
        best = int(np.argmin(self._gaps - (weight + TIE_BREAK) * self._grid))
        self.steady_gap, self.steady_braking = float(self._gaps[best]), float(self._grid[best])
        """Where the trade settles when there is no gap in hand. The comfortable command aims for that gap."""

    def set_weight(self, weight: float) -> None:
        """Change lambda."""
        self._set_prices(weight)
        self.program.reload_cost()

    def braking_for(self, gap: float) -> float:
        """The most braking that the trade grants at this gap."""
        return max(float(np.interp(gap, self._gaps, self._grid)), self.steady_braking)

    def parameters(self, view: View, wishes: Wishes) -> Array:
        """All that changes from step to step."""
        state = view.gap, view.speed_difference, view.actuator, view.last_command, view.ceiling, view.wall
        return np.array([*state, wishes.command, wishes.keep, wishes.gap, wishes.opening, *view.braking])

    def solve(self, view: View, wishes: Wishes) -> Choice:
        """Raises `Infeasible` or `SolverError`."""
        settings, bound = self._settings, self._settings.bound
        command, braking, accel, gap, penalty = self.program.solve(
            self.parameters(view, wishes), self.time_limit
        ).tolist()
        return Choice(
            min(max(command, settings.limits.min_command), view.ceiling),
            min(max(braking, bound.standing_braking), settings.terminal.bound_cap, view.widest),
            min(max(accel, bound.standing_accel), bound.widest_accel),
            (1 + self._weight) * penalty + gap - self._weight * braking,
        )
