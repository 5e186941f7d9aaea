"""The vehicle's RMPC-AU problem, as cvxpy holds it. docs/method.md has the same equations.

It has three trajectories. The *nominal* one carries the cost. The *worst case* from the present intervals carries the
robust constraints, which tie the first command to the bound y. The worst case of *steady cruising* says what gap a
bound needs if it lasts. Both worst cases end in the offline terminal set.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Array
from ....deferred import cp
from ....rmpc import Polytope
from ....rmpc.quadratic import QuadraticProgram, Written
from ....safety.gate.roots import last_nonnegative
from ....safety.gate.worst_case import sampled_limit
from ...profile.model import braking_response, hold
from ...profile.settings import VehicleProfile
from ..tuning import INTRUSION, REFUSAL, RIDGE, SETTLING, STAGES, STEADY
from .cache import compiled_once

FAR = 1000.0
"""The number that is added to a row so that it does not bind."""

NOT_COMPILED = {"bound_weight", "energy", "inputs"}
"""The parts of a profile that the compiled problem does not depend on."""


class Data(NamedTuple):
    """All that differs from one step to the next. Accelerations are true ones, and commands are those less `drift`."""

    # The nominal trajectory.
    state: Any
    """The gap, the predecessor's speed and acceleration, and the ego's."""
    drift: Any
    predecessor: Any
    """The acceleration that the predecessor is expected to demand in each stage."""
    feedforward: Any
    last_departure: Any
    desired_gap: Any
    """The desired gap after each stage. What a wider bound needs comes on top."""
    least_gap: Any
    ceiling: Any
    top_speed: Any
    floor: Any
    """The minimum of the first command."""

    # The bound, as braking beyond what the predecessor may use for ever.
    price: Any
    """λ."""
    widest: Any
    needed: Any
    widest_lasting: Any
    in_hand: Any
    """By how much the bound may exceed the lasting one, since the gap is longer than desired."""

    # The worst cases.
    cruising: Any
    """The gap at each sample before the horizon's end, and then the terminal set's four coordinates."""
    granted: Any
    """What earlier grants allow already, in each period and after the last."""
    last_command: Any
    worst: Any = ()
    """The same rows from the present intervals, for `command` and the grants so far."""
    command: Any = 0.0
    rise: Any = 0.0
    """By how much that exceeds the last, if it does."""
    waived: Any = ()
    """Added to each facet of the terminal set that speaks of a time when the ego stands."""


class Weights(NamedTuple):
    """The weights of the cost, for each second of the horizon. A squared departure from the feedforward has weight
    1."""

    gap: float
    spacing: float
    look_ahead: float
    jerk: float

    @classmethod
    def of(cls, settings: VehicleProfile) -> "Weights":
        """The weights for a profile's `comfort`. The gap's weight alone would ask for twice `acceleration`."""
        comfort = settings.comfort
        return cls(
            gap=8 * comfort.acceleration * (comfort.gap_gain / SETTLING) ** 2,
            spacing=(comfort.gap_gain * comfort.speed_gain) ** 2,
            look_ahead=1 / comfort.gap_gain + 1 / comfort.speed_gain,
            jerk=(comfort.acceleration / comfort.jerk) ** 2,
        )


class VehicleProblem:
    """The quadratic program of one profile and terminal set."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None) -> None:
        self._settings, self.weights = settings, Weights.of(settings)
        self.durations = _durations(settings.step, SETTLING / settings.comfort.gap_gain)
        self.times = np.concatenate([[0.0], np.cumsum(self.durations)])
        rows = np.column_stack([terminal.A[:, :4], terminal.b]) if terminal else np.array([[-1.0, 0, 0, 0, 1e9]])
        rows = rows[rows[:, 0] < 0]
        self.facets, self.facet_bounds = rows[:, :4] / -rows[:, :1], rows[:, 4] / -rows[:, 0]
        """With `facets`, those of the terminal set that bound the gap from below, each in metres."""
        sizes = dict.fromkeys(("predecessor", "feedforward", "desired_gap", "ceiling", "top_speed"), STAGES)
        sizes |= dict.fromkeys(("cruising", "worst"), settings.horizon + 4)
        sizes |= {"state": 5, "granted": settings.horizon + 1, "waived": len(rows)}
        key = f"{settings.model_dump_json(exclude=NOT_COMPILED)} {self.weights} {rows.tobytes().hex()}"
        self.program = QuadraticProgram(
            self.write, Data._make(sizes.get(name, 0) for name in Data._fields), partial(compiled_once, key)
        )

    def write(self, data: Data) -> Written:
        """Minimise the gap, less λ times the bound, plus the terms for the ride."""
        settings, weights, dt = self._settings, self.weights, self.durations
        u, y, lasting_y, its_gap = cp.Variable(STAGES), cp.Variable(), cp.Variable(), cp.Variable()
        shortfall, intrusion, refusal = cp.Variable(STAGES), cp.Variable(), cp.Variable()
        rise, added = cp.Variable(), cp.Variable(settings.horizon + 1)

        def over_time(values: Any) -> Any:
            return cp.sum_squares(cp.multiply(np.sqrt(dt), values))

        def worth(bound: Any) -> Any:
            """λ times the bound, less its ridge; written so that λ is data, and not part of the compiled problem."""
            return -RIDGE * cp.square(bound - data.price / (2 * RIDGE))

        gap, closing, settling_speed, dynamics = self._nominal(data, u)
        gap_soon, departure = gap - weights.look_ahead * closing, u + data.drift - data.feedforward
        metre = weights.gap * self.times[-1]  # the cost of one, throughout the horizon
        cost = (
            weights.gap * dt @ gap_soon
            - metre * worth(y)
            + metre * STEADY * (its_gap - worth(lasting_y))
            + weights.spacing * over_time(shortfall)
            + over_time(departure)
            + weights.jerk * over_time(cp.diff(cp.hstack([data.last_departure, departure])) / dt)
            + INTRUSION * cp.square(intrusion / settings.size)
            + REFUSAL * cp.square(refusal)
            + metre * RIDGE * cp.sum_squares(cp.hstack([its_gap, rise, added]))
        )
        balance = weights.gap / (2 * weights.spacing)  # the shortfall whose cost offsets that of the gap
        ride = [
            shortfall >= data.desired_gap + its_gap + balance - gap_soon,
            gap >= data.least_gap - intrusion,
            u <= data.ceiling,
            u[1:] + data.drift <= settings.comfort.speed_gain * (data.top_speed - settling_speed)[1:],
            u[0] >= data.floor,
        ]
        bound = [y >= 0, y <= data.widest, y >= data.needed - refusal, y <= lasting_y + data.in_hand]
        # The proof's step 2: a command that rises may act at once, and so may a grant, for as long as it lasts.
        robust = [
            rise >= u[0] - data.last_command,
            rise >= 0,
            added >= y - data.granted,
            added >= 0,
            *self._safe(data.worst, 0.0, u[0] - data.command, rise - data.rise, added, data.waived),
        ]
        steady = [
            lasting_y >= 0,
            lasting_y <= data.widest_lasting,
            its_gap >= 0,
            *self._safe(data.cruising, its_gap, 0.0, 0.0, lasting_y * np.ones(added.size), 0.0),
        ]
        problem = cp.Problem(cp.Minimize(cost), dynamics + ride + bound + robust + steady)
        decisions = [u, y, lasting_y, its_gap, shortfall, intrusion, refusal, rise, added]
        return Written(problem, decisions, usually_active=[ride[0], bound[1], steady[1], steady[2]])

    def _nominal(self, data: Data, u: Any) -> tuple[Any, Any, Any, list[Any]]:
        """After each stage: the gap, the closing speed, and the speed at which the ego would settle; and the dynamics.

        Both vehicles have the ego's lag.
        """
        lag, (gap, front_speed, front_accel, speed, accel) = self._settings.delay.lag, data.state
        x = cp.Variable((STAGES + 1, 3))  # the gap, the speed difference, and the ego's acceleration less the other's
        dynamics = [x[0] == cp.hstack([gap, front_speed - speed, accel - front_accel])]
        for k, duration in enumerate(self.durations.tolist()):
            A, B, _ = hold(lag, duration)
            dynamics.append(x[k + 1] == A @ x[k] + B[:, 0] * (u[k] + data.drift - data.predecessor[k]))
        settling_speed = speed + lag * accel + np.tri(STAGES) @ cp.multiply(self.durations, u + data.drift)
        return x[1:, 0], -x[1:, 1], settling_speed, dynamics

    def _safe(self, about: Any, gap: Any, command: Any, rise: Any, added: Any, waived: Any) -> list[Any]:
        """The proof's step 3: the worst case keeps the least gap at each sample, and ends in the terminal set.

        The arguments are departures from `about`: of the gap, the first command, and the braking ahead in each period.
        More braking ahead is never better, so the worst of all the disturbances within a bound is the bound itself.
        """
        settings, horizon = self._settings, self._settings.horizon
        A, B, E = braking_response(settings, settings.step)
        _, B_at_once, E_at_once = braking_response(settings, settings.delay.actuation)
        gain, lag = settings.assumptions.gain, settings.assumptions.lag
        keenness = gain.high * lag.high / (gain.low * lag.low)  # a rise may be answered this much more than a fall
        x, inputs = cp.Variable((horizon + 1, 3)), np.eye(horizon)[0] * (command + (keenness - 1) * rise)
        return [
            x[0] == np.eye(3)[0] * gap + B_at_once[:, 0] * keenness * rise - E_at_once[:, 0] * added[0],
            x[1:] == x[:-1] @ A.T + cp.outer(inputs, B[:, 0]) - cp.outer(added[:-1], E[:, 0]),
            about[:horizon] + x[:-1, 0] >= sampled_limit(settings.assumptions),
            self.facets @ (about[horizon:] + cp.hstack([x[-1], added[-1]])) <= self.facet_bounds + waived,
        ]


def _durations(first: float, total: float) -> Array:
    """The stages' lengths. The first is one period, and each is longer than the last by one factor."""

    def series(factor: float) -> Array:
        return np.asarray(first * factor ** np.arange(STAGES))

    longer = total > first * STAGES
    return series(last_nonnegative(lambda factor: total - series(factor).sum(), 1, 3, 1e-13) if longer else 1)
