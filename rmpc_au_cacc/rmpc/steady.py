"""What a stabilising law tolerates for ever, in closed form.

Every trajectory tends to the smallest invariant set, so theta is tolerable exactly when that set keeps the
limits. For a limit f . x <= h that is  f . x_eq(theta) + sum_k max_s f . A^k E Y(theta) s <= h,  convex in theta.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..deferred import cp
from . import tolerances
from .errors import Infeasible, SetError
from .lifted import admissible
from .polytope import Polytope
from .problem import AffineLaw, System
from .program import solve_checked
from .uncertainty import LinearSize, Size, Uncertainty, UncertaintySet

MAX_TERMS = 5000
FAR = 1e6  # stands in for a missing cap


@dataclass(frozen=True)
class SteadyState:
    """The condition above, as affine functions of (theta, 1)."""

    uncertainty: Uncertainty
    terms: Array  # by limit, power k, vertex of S and entry of (theta, 1)
    room: Array

    @classmethod
    def of(cls, system: System, uncertainty: Uncertainty, law: AffineLaw) -> "SteadyState | None":
        """None if the closed loop does not settle within MAX_TERMS steps."""
        nx, limits = len(system.A), admissible(system, uncertainty, law)
        on_x = limits.A[:, :nx].any(axis=1)
        if law.spectral_radius(system) ** MAX_TERMS > tolerances.ZERO or not on_x.any():
            return None
        closed = system.A + system.B @ law.gain
        powers = [limits.A[on_x, :nx]]
        while np.abs(powers[-1]).max() > tolerances.ZERO:
            powers.append(powers[-1] @ closed)
        f = np.stack(powers, axis=1)
        Y = np.concatenate([uncertainty.Y_basis, uncertainty.Y0[None]])
        y = np.vstack([uncertainty.y_basis, uncertainty.y0])
        w = Y @ uncertainty.primitive.vertices.T + y[:, :, None]
        room = limits.b[on_x] - f.sum(axis=1) @ system.B @ law.offset
        return cls(uncertainty, np.einsum("rkw,iwv->rkvi", f @ system.E, w), room)

    def supports(self, theta: Array) -> Array:
        """How far the disturbances can carry the state towards each limit: the smallest invariant set's extent."""
        return np.asarray((self.terms @ np.append(theta, 1.0)).max(axis=2).sum(axis=1))

    def tolerates(self, theta: Array) -> bool:
        """Whether the limits hold for ever with this theta."""
        return bool((self.supports(theta) <= self.room).all())

    def largest(self, size: Size) -> UncertaintySet:
        """The tolerable member of greatest size."""
        family, (rows, count, corners, _) = self.uncertainty, self.terms.shape
        theta, worst = cp.Variable(family.limits.dimension), cp.Variable(rows * count)
        flat = self.terms.reshape(rows * count, corners, -1)
        constraints: list[Any] = [flat[:, v, :-1] @ theta + flat[:, v, -1] <= worst for v in range(corners)]
        constraints.append(cp.sum(cp.reshape(worst, (rows, count), order="C"), axis=1) <= self.room)
        try:
            return maximise_size(family, size, family.limits, theta, constraints)
        except Infeasible:
            raise SetError(
                "the set is empty, as the law tolerates no member of the family: lower the floor of the "
                "uncertainty, widen the limits, or give the law an offset that puts its equilibrium inside them"
            ) from None


def maximise_size(family: Uncertainty, size: Size, within: Polytope, z: Any, constraints: list[Any]) -> UncertaintySet:
    """The largest member, where theta is the tail of the cvxpy variable z and z lies `within`."""
    theta = z[-family.limits.dimension :]
    if within.facets:
        constraints = [*constraints, within.A @ z <= within.b]
    solve_checked(cp.Problem(cp.Maximize(size.expression(family, theta)), constraints), cp.CLARABEL)
    return family.member(theta.value)


def require_tolerable(system: System, uncertainty: Uncertainty, law: AffineLaw) -> None:
    """Refuse a family that reaches beyond what the law tolerates: Algorithm 1 would converge only in the limit."""
    steady = SteadyState.of(system, uncertainty, law)
    if steady is None or steady.terms.shape[1] <= len(system.A) + 1:  # a deadbeat law always ends
        return
    far = np.full(uncertainty.limits.dimension, FAR)
    if not all(map(steady.tolerates, uncertainty.limits.intersect(Polytope.box(-far, far)).vertices)):
        largest = steady.largest(LinearSize()).theta
        theta, advised = (
            ", ".join(map(form.format, largest * share)) for form, share in (("{:.6f}", 1), ("{:.3g}", 0.95))
        )
        raise SetError(
            f"the cap on the bound is too high, so the set would never converge. The largest tolerable bound "
            f"for this gain is {theta}: cap it below that, at {advised} for example"
        )
