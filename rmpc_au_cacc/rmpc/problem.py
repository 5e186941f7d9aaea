"""The data of a robust control problem with adjustable uncertainty sets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError
from . import tolerances
from .arrays import checked, spread, store
from .polytope import Polytope
from .uncertainty import LinearSize, Size, Uncertainty


@dataclass(frozen=True, eq=False, init=False)
class System:
    """x+ = A x + B u + E w, with x in `state_limits` and u in `input_limits`."""

    A: Array
    B: Array
    E: Array
    state_limits: Polytope
    input_limits: Polytope

    def __init__(self, A: ArrayLike, B: ArrayLike, E: ArrayLike, state_limits: Polytope, input_limits: Polytope):
        nx = len(checked("A", A, None, None))
        store(self, A=checked("A", A, nx, nx), B=checked("B", B, nx, None), E=checked("E", E, nx, None))
        _require_dimension("state_limits", state_limits, nx)
        _require_dimension("input_limits", input_limits, self.B.shape[1])
        store(self, state_limits=state_limits, input_limits=input_limits)

    def check_fits(self, uncertainty: Uncertainty) -> None:
        """Raise unless the family has as many disturbances as E has columns."""
        if len(uncertainty.y0) != self.E.shape[1]:
            raise InputError(f"uncertainty has {len(uncertainty.y0)} disturbances, but E has {self.E.shape[1]} columns")


@dataclass(frozen=True, eq=False, init=False)
class AffineLaw:
    """u = gain x + offset."""

    gain: Array
    offset: Array

    def __init__(self, gain: ArrayLike, offset: ArrayLike = 0.0) -> None:
        matrix = checked("gain", gain, None, None)
        store(self, gain=matrix, offset=spread("offset", offset, len(matrix)))

    def spectral_radius(self, system: System) -> float:
        """That of A + B gain. Above 1 it is an error; exactly 1, as for constant braking, is allowed."""
        gain = checked("gain", self.gain, system.B.shape[1], len(system.A))
        radius = float(np.abs(np.linalg.eigvals(system.A + system.B @ gain)).max())
        if radius > 1 + tolerances.ROUND_OFF:
            raise InputError(f"gain is unstable: A + B gain has spectral radius {radius:.4g}, with u = +gain x")
        return radius


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """Minimise the worst case of sum_k (q_k . x_k + r_k . u_k) + q_N . x_N, less sum_k weight_k rho(W_k).

    The sums run over k = 0..N-1. State limits hold at steps 1..N and input limits at steps 0..N-1.

    Args:
        stage_cost, input_cost: q_k and r_k, as one row for all steps or one row per step.
        terminal_cost: q_N.
        weight: lambda. One number weighs each distinct set once; N numbers weigh each step.
        size: rho.
        terminal: a set of (x_N, theta_{N-1}), or None.
        per_step: whether each step has its own set, or one set serves the horizon.
        feedback: whether inputs may react to earlier disturbances. If not, the plan is open loop.
    """

    system: System
    uncertainty: Uncertainty
    horizon: int
    stage_cost: Array
    input_cost: Array
    terminal_cost: Array
    weights: Array
    size: Size
    terminal: Polytope | None
    per_step: bool
    feedback: bool

    def __init__(
        self,
        system: System,
        uncertainty: Uncertainty,
        horizon: int,
        *,
        stage_cost: ArrayLike = 0.0,
        input_cost: ArrayLike = 0.0,
        terminal_cost: ArrayLike = 0.0,
        weight: ArrayLike = 1.0,
        size: Size | None = None,
        terminal: Polytope | None = None,
        per_step: bool = False,
        feedback: bool = True,
    ) -> None:
        if isinstance(horizon, bool) or not isinstance(horizon, int | np.integer) or horizon < 1:
            raise InputError(f"horizon must be a whole number from 1 up, not {horizon!r}")
        system.check_fits(uncertainty)
        nx, nu = system.B.shape
        if terminal is not None:
            _require_dimension("terminal", terminal, nx + uncertainty.limits.dimension)
        store(self, system=system, uncertainty=uncertainty, horizon=int(horizon), terminal=terminal)
        store(self, size=size or LinearSize(), per_step=per_step, feedback=feedback)
        self._check_size()
        store(
            self,
            stage_cost=spread("stage_cost", stage_cost, horizon, nx),
            input_cost=spread("input_cost", input_cost, horizon, nu),
            terminal_cost=spread("terminal_cost", terminal_cost, nx),
            weights=self.weights_per_set(weight),
        )

    @property
    def set_count(self) -> int:
        """How many distinct uncertainty sets there are."""
        return self.horizon if self.per_step else 1

    def weights_per_set(self, weight: ArrayLike) -> Array:
        """`weight`, checked, as one number for each distinct set."""
        weights = spread("weight", weight, self.horizon)
        if (weights < 0).any():
            raise InputError("weight must not be negative")
        if self.per_step:
            return weights
        return weights[:1] if np.size(weight) == 1 else weights.sum(keepdims=True)

    def _check_size(self) -> None:
        N, system, family = self.horizon, self.system, self.uncertainty
        rows = N * (system.state_limits.facets + system.input_limits.facets) + 1
        rows += self.terminal.facets if self.terminal else 0
        per_term = family.limits.dimension + len(system.A) + (N * system.B.shape[1] // 6 if self.feedback else 0)
        estimate = rows * N * family.primitive.dimension * per_term
        if estimate > tolerances.MAX_COEFFICIENTS:
            raise InputError(
                f"horizon {N} needs about {estimate:,} coefficients for this system, and the limit is "
                f"{tolerances.MAX_COEFFICIENTS:,}: shorten the horizon or use fewer constraints"
            )


def _require_dimension(name: str, polytope: Polytope, dimension: int) -> None:
    if not isinstance(polytope, Polytope):
        raise InputError(f"{name} must be a Polytope, not {type(polytope).__name__}")
    if polytope.dimension != dimension:
        raise InputError(f"{name} must have dimension {dimension}, not {polytope.dimension}")
