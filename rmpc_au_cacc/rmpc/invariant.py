"""Algorithms 1 and 2 of the paper: Omega <- Pre(Omega) & Omega, until nothing changes.

They work in the lifted space (x, theta), in which theta stays constant. For a fixed theta the successor is affine in s,
so the vertices of S suffice. Algorithm 1 takes Pre under a law u = K x + b. Algorithm 2 takes it under any admissible
input, which Fourier-Motzkin elimination projects out, also from unbounded sets. A finished set is checked again by LPs.

With the control invariant set, recursive feasibility rests on the bound being free to fall to zero (the paper's Remark
1). It does not survive a floor under the bound.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from . import tolerances
from .errors import SetError
from .highs import Support
from .lifted import admissible, invariance_defect, precursor
from .polytope import Polytope
from .problem import AffineLaw, System
from .steady import require_tolerable
from .uncertainty import Uncertainty

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Budget:
    """The most that a set may take before the computation gives up."""

    rounds: int = 500
    facets: int = 5000
    seconds: float = 60.0


@dataclass(frozen=True)
class InvariantSet:
    """A converged and verified set of (x, theta), and the number of rounds that it took."""

    polytope: Polytope
    iterations: int


def positive_invariant_set(
    system: System,
    uncertainty: Uncertainty,
    law: AffineLaw,
    *,
    budget: Budget | None = None,
    progress: Progress | None = None,
) -> InvariantSet:
    """Algorithm 1: the (x, theta) from which `law` keeps the limits for ever. The result may be unbounded.

    `progress` is called with the round and the number of rows. Raises `SetError` rather than return a set
    that is empty or has not converged.
    """
    require_tolerable(system, uncertainty, law)
    return _iterate(system, uncertainty, law, budget or Budget(), progress)


def control_invariant_set(
    system: System, uncertainty: Uncertainty, *, budget: Budget | None = None, progress: Progress | None = None
) -> InvariantSet:
    """Algorithm 2: the (x, theta) from which some controller keeps the limits for ever. Otherwise as Algorithm 1."""
    return _iterate(system, uncertainty, None, budget or Budget(), progress)


def _iterate(
    system: System, uncertainty: Uncertainty, law: AffineLaw | None, budget: Budget, progress: Progress | None
) -> InvariantSet:
    deadline = time.monotonic() + budget.seconds
    omega = newest = admissible(system, uncertainty, law).minimal()

    def give_up(limit: str) -> SetError:
        largest = np.array2string(omega.bounds[1][len(system.A) :], precision=6, separator=", ")
        return SetError(
            f"the set did not converge within {limit}. No theta above {largest} is tolerable: "
            "cap the bound below that, or raise the budget"
        )

    def check_time() -> None:
        if time.monotonic() > deadline:
            raise give_up(f"{budget.seconds:g} seconds")

    for rounds in range(1, budget.rounds + 1):
        if omega.is_empty:
            raise SetError(
                f"the set is empty after {rounds - 1} rounds: lower the floor of the uncertainty, widen the limits"
                + (", or give the law an offset that puts its equilibrium inside them" if law else "")
            )
        # Under a fixed law, older rows have had their precursors added already.
        candidates = precursor(newest if law else omega, system, uncertainty, law, omega, check_time)
        newest = _cutting_rows(omega, candidates, check_time)
        if not newest.facets:
            return _verified(InvariantSet(omega.minimal(check_time), rounds), system, uncertainty, law)
        omega = omega.intersect(newest) if law else candidates
        if omega.facets > budget.facets:
            omega = omega.minimal(check_time)
            if omega.facets > budget.facets:
                raise give_up(f"{budget.facets} facets")
        if progress:
            progress(rounds, omega.facets)
    raise give_up(f"{budget.rounds} rounds")


def _cutting_rows(omega: Polytope, candidates: Polytope, check_time: Callable[[], None]) -> Polytope:
    support = Support(omega.A, omega.b)
    cuts = np.zeros(candidates.facets, dtype=bool)
    for i, (row, bound) in enumerate(zip(candidates.A, candidates.b, strict=True)):
        check_time()
        cuts[i] = support(row) > bound + tolerances.REDUNDANT
        if cuts[i]:
            support.add(row, bound)
    return Polytope(candidates.A[cuts], candidates.b[cuts])


def _verified(result: InvariantSet, system: System, uncertainty: Uncertainty, law: AffineLaw | None) -> InvariantSet:
    defect = invariance_defect(result.polytope, system, uncertainty, law)
    if defect > tolerances.ROUND_OFF:
        raise SetError(f"the set misses invariance by {defect:.3g}: scale the states to similar sizes")
    return result
