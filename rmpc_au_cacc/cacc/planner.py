"""The vehicle's RMPC-AU problem: one LP picks the command and the bound.

Vehicles that stop are not linear, so the LP is posed about a reference: the worst case of a safe command, under the
grants so far. Its states are departures from that, and its adjustable set is the braking that a new grant adds.

The cost, dearest first, is for: taking back braking that the front vehicle is using; leaving the comfortable command;
planning with no gap to spare; and last the trade of gap against the bound.
"""

import math
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ..arrays import Array
from ..rmpc import Polytope, Problem, System
from ..rmpc.formulation import Reference, formulate
from ..rmpc.program import LinearProgram
from ..safety.prediction import FastestEgo
from ..safety.worst_case import WorstCase, sampled_limit
from .model import braking_response, front_bounds
from .settings import VehicleProfile
from .spacing import Trade, steady_gap

PRICE_OF_TAKING_BACK, PRICE_OF_DISCOMFORT, PRICE_OF_NO_SPARE = 400.0, 20.0, 4.0
TIE_BREAK = 1e-3
GRID = 0.1
"""The steady gap is taken as linear between front brakings this far apart, in m/s²."""

NEAR_THE_EDGE = 0.1
"""With less clearance than this share of the least gap, or on a slope, the tail is checked before the LP is solved."""

OUT_OF_REACH = 50.0
"""Metres added to a gap that cannot shrink, because the ego stands. Its row then never binds."""


class Wishes(NamedTuple):
    """What goes into the cost."""

    command: float
    keep: float
    """Braking that should stay granted."""
    gap: float
    """The gap that the ego has already, and so need not pay for."""
    opening: float
    """The speed at which the front vehicle is pulling away."""


class Tail(NamedTuple):
    """The reference at the end of the horizon, in the terminal set's coordinates."""

    gap: float
    speed_difference: float
    actuator: float
    braking: float


class Given(NamedTuple):
    """The LP's parameters: numbers at a step, and cvxpy expressions while it is compiled."""

    gaps: Any
    """Of the reference, at each sample before the horizon's end."""
    tail: Any
    envelope: Any
    """The front braking that the reference has throughout each period; the cap where a new grant has ended."""
    wishes: Any
    command: Any
    """Of the reference."""
    braking_limit: Any
    widest: Any
    """The most braking that may be granted."""

    def packed(self) -> Array:
        """As one vector."""
        scalars = self.command, self.braking_limit, self.widest
        return np.array([*self.gaps, *self.tail, *self.envelope, *self.wishes, *scalars], float)

    @classmethod
    def symbols(cls, horizon: int) -> tuple[Any, "Given"]:
        """A cvxpy parameter for `packed`, and its parts."""
        ends = np.cumsum([horizon, len(Tail._fields), horizon, len(Wishes._fields)]).tolist()
        vector = cp.Parameter(ends[-1] + 3)
        gaps, tail, envelope, wishes, scalars = map(vector.__getitem__, map(slice, [0, *ends], [*ends, None]))
        return vector, cls(gaps, Tail(*tail), envelope, Wishes(*wishes), *scalars)


class Choice(NamedTuple):
    """The optimum."""

    command: float
    braking: float
    accel: float
    cost: float


class Planner:
    """Compiled once. `feedback` is for tests: more braking is never worse for the gap, so a policy gains nothing."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None, feedback: bool = False) -> None:
        self._settings, self.time_limit = settings, math.inf
        self._leased, self._least_gap = min(settings.lease_steps, settings.horizon), sampled_limit(settings.assumptions)
        self._unreached = [settings.terminal.bound_cap] * (settings.horizon - self._leased)
        standing, cap = settings.bound.standing_braking, settings.terminal.bound_cap
        self._grid = np.linspace(standing, cap, math.ceil((cap - standing) / GRID - 1e-9) + 1)
        self._gaps = np.array([steady_gap(settings, value) for value in self._grid.tolist()]) + settings.comfort.margin
        self._lease_periods = [k * settings.step for k in range(1, self._leased + 1)]
        self._near_the_edge = math.inf if settings.road.slope else self._least_gap * (1 + NEAR_THE_EDGE)
        rows = np.column_stack([terminal.A[:, :4], -terminal.b]) if terminal else np.empty((0, 5))
        self._least_tail_gap = rows[rows[:, 0] < 0, 1:] / -rows[rows[:, 0] < 0, :1]
        """Each facet of the terminal set, as the least gap for the rest of a `Tail` and 1."""
        self._prices = cp.Parameter(2, nonneg=True)
        self._set_prices(settings.bound_weight)

        parameters, given = Given.symbols(settings.horizon)
        outputs, spare = cp.Variable(5), cp.Variable()
        command, braking, accel, gap, penalty = outputs
        safety = self._safety(given, command, braking, accel, spare, terminal, feedback)
        cost, pricing = self._cost(given.wishes, command, braking, accel, gap, penalty, spare)
        self.program = LinearProgram(cp.Problem(cp.Minimize(cost), safety + pricing), parameters, [outputs])

    def _safety(
        self,
        given: Given,
        command: Any,
        braking: Any,
        accel: Any,
        spare: Any,
        terminal: Polytope | None,
        feedback: bool,
    ) -> list[Any]:
        """The constraints, each with the step of the proof in docs/safety.md that needs it."""
        settings, least_gap = self._settings, self._least_gap
        bound, limits, horizon = settings.bound, settings.limits, settings.horizon
        system = System(
            *braking_response(settings, settings.step),
            state_limits=Polytope([[-1.0, 0.0, 0.0]], [-least_gap]),
            input_limits=Polytope.box([limits.min_command], [limits.max_command]),
        )
        family = front_bounds(settings, disturbance=0.0)  # the reference has the ego's worst disturbance already
        problem = Problem(system, family, horizon, terminal=terminal, per_step=True, feedback=feedback)
        tail, on_gap = given.tail, np.eye(3)[0]
        reference = Reference(
            states=cp.hstack(
                [np.kron(np.eye(horizon), on_gap).T @ given.gaps, tail.gap, tail.speed_difference, tail.actuator]
            ),
            inputs=cp.hstack([given.command, *[-given.braking_limit] * (horizon - 1)]),
            theta=cp.hstack([tail.braking, 0.0]),
        )
        # The first sample is at the end of the actuation delay, during which a rise and a new grant may act already.
        rise, added_at_once = cp.Variable(), cp.Variable()
        _, per_command, per_disturbance = braking_response(settings, settings.delay.actuation)
        first = per_command[:, 0] * rise - per_disturbance[:, 0] * added_at_once - on_gap * spare
        plan = formulate(problem, first, reference)
        commands, added = reference.inputs + plan.inputs[:, 0], plan.theta[:, 0]
        return [
            # Step 3: the gap holds at each sample of the horizon, and after it by the terminal set.
            *plan.constraints,
            given.gaps[0] + first[0] >= least_gap,
            # Step 2: a command that rises may act at once.
            command == commands[0],
            rise >= command - given.command,
            rise >= 0,
            # Step 2: the ego brakes no harder than its limit c.
            commands >= -given.braking_limit,
            # Step 2: the new grant may be used at once, and for as long as its lease lasts.
            added_at_once == added[0],
            added >= braking - given.envelope,
            plan.theta[:, 1] == accel,
            # Step 5: the standing bound may always be granted, since it adds nothing to the envelope.
            braking >= bound.standing_braking,
            accel >= bound.standing_accel,
            # A4: no grant is wider than a restarted ego assumes.
            braking <= given.widest,
            # Step 3: planning with gap to spare only tightens the rows.
            spare >= 0,
        ]

    def _cost(
        self, wishes: Wishes, command: Any, braking: Any, accel: Any, gap: Any, penalty: Any, spare: Any
    ) -> tuple[Any, list[Any]]:
        """The cost, and the constraints that define its terms. None of them can make the LP infeasible."""
        bound, comfort = self._settings.bound, self._settings.comfort
        discomfort, taken_back, lost_contact = (cp.Variable() for _ in range(3))
        room = comfort.margin / 2
        pricing = [
            spare <= room,
            discomfort >= command - wishes.command,
            discomfort >= wishes.command - command,
            taken_back >= wishes.keep - braking,
            taken_back >= 0,
            # The front vehicle is granted more acceleration only while it would not pull away too fast.
            lost_contact >= wishes.opening + bound.lease * (accel - bound.standing_accel) - comfort.closing_speed,
            lost_contact >= 0,
            # The gap that the grant would need for ever, as far as the ego does not have it already.
            gap >= wishes.gap,
            gap >= self._gaps[0],
            penalty
            == PRICE_OF_TAKING_BACK * taken_back
            + PRICE_OF_DISCOMFORT * discomfort
            + PRICE_OF_NO_SPARE * (room - spare),
        ]
        if len(self._grid) > 1:
            slopes = np.diff(self._gaps) / np.diff(self._grid)
            pricing.append(gap >= self._gaps[:-1] + cp.multiply(slopes, braking - self._grid[:-1]))
        contact = 2 * lost_contact / bound.lease - accel
        return penalty + self._prices[0] * gap - self._prices[1] * braking + contact, pricing

    def _set_prices(self, weight: float) -> None:
        # Scaled so that the order of the prices holds for every weight.
        self._prices.value = np.array([1, weight + TIE_BREAK]) / (1 + weight)
        best = int(np.argmin(self._gaps - (weight + TIE_BREAK) * self._grid))
        self.trade = Trade(weight, float(self._gaps[best]), float(self._grid[best]))
        """Where the trade settles when there is no gap in hand. The comfortable command aims for that gap."""

    def set_weight(self, weight: float) -> None:
        """Change lambda."""
        self._set_prices(weight)
        self.program.reload_cost()

    def gap_for(self, braking: float) -> float:
        """The gap that the cost charges for this grant."""
        return float(np.interp(braking, self._grid, self._gaps))

    def braking_for(self, gap: float) -> float:
        """The most braking that the trade grants at this gap."""
        return max(float(np.interp(gap, self._gaps, self._grid)), self.trade.braking)

    def reaches(self, braking: float, braking_limit: float) -> bool:
        """Whether the terminal set covers a lasting grant of this braking, by an ego with this limit."""
        settings = self._settings
        unused = (-settings.limits.min_command - braking_limit) * (1 - settings.errors.gain)
        return braking + unused <= settings.terminal.bound_cap

    def solve(self, worst: WorstCase, safe_command: float, wishes: Wishes, widest: float) -> Choice:
        """The LP's own answer, which `worst` must still confirm. Raises `Infeasible` or `SolverError`."""
        settings, bound, horizon = self._settings, self._settings.bound, self._settings.horizon
        gaps, (times, _) = worst.gaps(safe_command), worst.ego_path(safe_command)
        # The rows must not refuse the reference where only round-off is short, or once the ego stands.
        lift, far = max(self._least_gap - min(gaps), 0.0) + 1e-6, gaps[-1] + OUT_OF_REACH
        if worst.envelope.accel is None:
            envelope = [worst.envelope.at(times[0] + delay) for delay in self._lease_periods] + self._unreached
            shift = 0.0
        else:  # a member's limit takes the place of the standing bound, and a grant to it lasts
            envelope, shift = [bound.standing_braking] * horizon, worst.envelope.standing - bound.standing_braking
        given = Given(
            [gap + lift for gap in gaps[:horizon]] + [far] * (horizon - len(gaps)),
            self._tail(worst, safe_command, gaps, lift) if len(gaps) > horizon else Tail(far, 0.0, 0.0, 0.0),
            envelope,
            wishes,
            safe_command,
            worst.braking_limit,
            widest - shift,
        )
        command, braking, accel, gap, penalty = self.program.solve(given.packed(), self.time_limit).tolist()
        return Choice(
            min(max(command, -worst.braking_limit), settings.limits.max_command),
            min(max(braking, bound.standing_braking) + shift, widest),
            min(max(accel, bound.standing_accel), bound.widest_accel),
            (1 + self.trade.weight) * penalty + gap - self.trade.weight * braking,
        )

    def _tail(self, worst: WorstCase, command: float, gaps: list[float], lift: float) -> Tail:
        """The terminal set knows a front vehicle that brakes evenly for ever, and an ego that uses all its brakes c0.

        Only differences count, so braking at c behind b is braking at c0 behind b + c0 - c, with the actuator shifted
        too. The front vehicle is replaced by the evenly braking one that touches it where the gap is least. If it
        stands by then, that is one that stands at its stopping place, which is how the set serves for b > c.
        """
        horizon, assumed, (times, states) = self._settings.horizon, worst.assumed, worst.ego_path(command)
        (position, speed, actuator), closest = states[horizon], gaps.index(min(gaps[horizon:]), horizon)
        unused = (assumed.brakes - worst.braking_limit) * assumed.gain.low
        actuator -= unused
        if assumed.road.pull:  # a road that is known to be gentler than the steepest counts as more brakes
            soon, demand = states[horizon + (closest - horizon) // 3], -worst.braking_limit * assumed.gain.low
            known = FastestEgo(assumed, worst.bounds).disturbance(soon, demand, assumed.period)
            unused -= assumed.road.pull + assumed.unmodelled - known

        there, then = worst.front.at(touch := times[-1])
        if then > 0:
            there, then = worst.front.at(touch := times[closest])
        braking = min(worst.envelope.standing if then > 0 else 0.0, assumed.widest_braking - unused)
        ahead = touch - times[horizon]
        gap = there - (then + braking * ahead / 2) * ahead - position + lift
        tail = Tail(gap, then + braking * ahead - speed, actuator, max(braking + unused, 0.0))
        if gaps[closest] < self._near_the_edge and len(self._least_tail_gap):
            # The set is only a linear model of a tail that is known to be safe, so it must not refuse it.
            return tail._replace(gap=max(gap, float((self._least_tail_gap @ (*tail[1:], 1.0)).max()) + 1e-6))
        return tail
