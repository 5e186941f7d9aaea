"""Remark 2 of the paper.

Under a stabilising law, a set is tolerable for ever exactly when the smallest invariant set keeps the limits. That is a
convex condition, so the largest such set needs no iteration.
"""

from ..deferred import cp
from .invariant import Budget, control_invariant_set, positive_invariant_set
from .problem import AffineLaw, System
from .steady import SteadyState, maximise_size
from .uncertainty import LinearSize, Size, Uncertainty, UncertaintySet


def largest_tolerable_set(
    system: System,
    uncertainty: Uncertainty,
    law: AffineLaw | None = None,
    *,
    size: Size | None = None,
    budget: Budget | None = None,
) -> UncertaintySet:
    """The largest constant set of the family that the system tolerates for ever, under `law` or any controller.

    A stabilising law needs no iteration and no cap. Otherwise the invariant set is computed within `budget`.
    """
    size = size or LinearSize()
    if law is None:
        invariant = control_invariant_set(system, uncertainty, budget=budget).polytope
    elif steady := SteadyState.of(system, uncertainty, law):
        return steady.largest(size)
    else:
        invariant = positive_invariant_set(system, uncertainty, law, budget=budget).polytope
    return maximise_size(uncertainty, size, invariant, cp.Variable(invariant.dimension), [])
