"""Precursor sets in the lifted space z = (x, theta), where theta, and with it (Y, y), stays constant."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from ..errors import InputError
from .polytope import Polytope
from .problem import AffineLaw, System
from .uncertainty import Uncertainty


def admissible(system: System, uncertainty: Uncertainty, law: AffineLaw | None) -> Polytope:
    """The lifted states that keep the limits now, including the input limits under a law."""
    system.check_fits(uncertainty)
    X, U, limits = system.state_limits, system.input_limits, uncertainty.limits
    if law is not None:
        law.spectral_radius(system)
        X = X.intersect(Polytope(U.A @ law.gain, U.b - U.A @ law.offset))
    return Polytope(linalg.block_diag(X.A, limits.A), np.concatenate([X.b, limits.b]))


def precursor(
    target: Polytope,
    system: System,
    uncertainty: Uncertainty,
    law: AffineLaw | None,
    within: Polytope | None = None,
    check: Callable[[], None] = lambda: None,
) -> Polytope:
    """The z whose successor is in `target` for every s in S: under the law, or else under some admissible input.

    For a fixed z the successor is affine in s, so the vertices of S suffice. `within` restricts the result,
    which keeps a projection small.
    """
    nx = len(system.A)
    on_x, on_theta = target.A[:, :nx], target.A[:, nx:]
    on_w = on_x @ system.E
    rows, bounds = [], []
    for s in uncertainty.primitive.vertices:
        w_of_theta = uncertainty.Y_basis @ s + uncertainty.y_basis
        rows.append(np.hstack([on_x @ system.A, on_theta + on_w @ w_of_theta.T, on_x @ system.B]))
        bounds.append(target.b - on_w @ (uncertainty.Y0 @ s + uncertainty.y0))
    on_z, on_u = np.hsplit(np.vstack(rows), [target.dimension])
    b = np.concatenate(bounds)
    if law is not None:
        on_z[:, :nx] += on_u @ law.gain
        return Polytope(on_z, b - on_u @ law.offset).normalised()
    U, within = system.input_limits, within or Polytope(np.empty((0, target.dimension)), [])
    limits = Polytope(linalg.block_diag(within.A, U.A), np.concatenate([within.b, U.b]))
    return limits.intersect(Polytope(np.hstack([on_z, on_u]), b)).project(target.dimension, check)


def invariance_defect(
    candidate: Polytope, system: System, uncertainty: Uncertainty, law: AffineLaw | None = None
) -> float:
    """How far a set of (x, theta) sticks out of the limits or of its own precursor set; 0 if it is invariant.

    With a law this tests positive invariance, and without one control invariance. It solves one LP per row
    and uses nothing from the iteration that built the set. An empty set has an infinite defect.
    """
    required = admissible(system, uncertainty, law)
    if candidate.dimension != required.dimension:
        raise InputError(f"candidate must have dimension {required.dimension}, not {candidate.dimension}")
    if candidate.is_empty:
        return np.inf
    required = required.intersect(precursor(candidate, system, uncertainty, law, candidate)).normalised()
    return float((candidate.supports(required.A) - required.b).max(initial=0.0))
