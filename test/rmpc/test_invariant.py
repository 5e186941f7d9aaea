import numpy as np
import pytest
from scipy import optimize
from support import reference
from systems import lqr, random_primitive, random_system

from rmpc_au_cacc.rmpc import (
    AffineLaw,
    Budget,
    Polytope,
    SetError,
    System,
    Uncertainty,
    control_invariant_set,
    invariance_defect,
    largest_tolerable_set,
    positive_invariant_set,
)

UNIT = Polytope.box([-1], [1])
PLATOON = System(
    [[1, 0.2], [0, 1]], [[0], [-0.2]], [[0], [0.2]], Polytope.box([10, -5], [20, 5]), Polytope.box([-10], [10])
)
LAW = AffineLaw([[1.5, 2.5]], -22.5)


@pytest.mark.parametrize("kind", ["positive", "control"])
def test_the_papers_sets(kind):
    expected = reference("paper")["sets"][kind]
    family, rounds = Uncertainty.scalar(UNIT, expected["bound_cap"]), []
    options = {"progress": lambda count, _: rounds.append(count)}
    if kind == "positive":
        found = positive_invariant_set(PLATOON, family, LAW, **options)
    else:
        found = control_invariant_set(PLATOON, family, **options)
    assert rounds == list(range(1, found.iterations))
    assert found.polytope.facets == expected["facets"]
    assert found.polytope.volume == pytest.approx(expected["volume"], abs=1e-4)
    for bound, area in expected["slice_area_by_bound"].items():
        assert found.polytope.slice([float(bound)]).volume == pytest.approx(area, abs=1e-4)


def test_the_largest_bound_tolerated_for_ever():
    largest = largest_tolerable_set(PLATOON, Uncertainty.scalar(UNIT, np.inf), LAW)
    assert largest.theta[0] == pytest.approx(reference("paper")["largest_constant_bound_for_gain"], abs=1e-6)
    # x+ = x + u + w with |x| <= 1 and |u| <= 0.4: any controller can cancel 0.4 and no more.
    integrator = System([[1]], [[1]], [[1]], UNIT, Polytope.box([-0.4], [0.4]))
    assert largest_tolerable_set(integrator, Uncertainty.scalar(UNIT, 0.4)).theta[0] == pytest.approx(0.4, abs=1e-6)


@pytest.mark.parametrize(
    ("family", "law", "budget", "message"),
    [
        (Uncertainty.scalar(UNIT, 9), LAW, None, "largest tolerable bound for this gain is 7.37463"),
        (Uncertainty.scalar(UNIT, 7), AffineLaw([[1.5, 2.5]]), None, "empty.*offset"),
        (Uncertainty.scalar(UNIT, 7), LAW, Budget(rounds=2), "within 2 rounds"),
        (Uncertainty.scalar(UNIT, 8), None, Budget(facets=12), "within 12 facets"),
        (Uncertainty.scalar(UNIT, 8), None, Budget(seconds=0), "within 0 seconds"),
        (Uncertainty.scalar(UNIT, 14, floor=13), None, None, "empty.*floor"),
    ],
)
def test_an_empty_or_unconverged_set_is_an_error_that_says_what_to_change(family, law, budget, message):
    compute, extra = (positive_invariant_set, [law]) if law else (control_invariant_set, [])
    with pytest.raises(SetError, match=message):
        compute(PLATOON, family, *extra, budget=budget)


def test_an_unbounded_set_under_constant_braking():
    system = System(PLATOON.A, PLATOON.B, PLATOON.E, Polytope.box([0, -10], [np.inf, np.inf]), PLATOON.input_limits)
    found = positive_invariant_set(system, Uncertainty.scalar(UNIT, 5), AffineLaw([[0, 0]], -10)).polytope
    assert not found.is_bounded
    # Closing at 5 m/s, and gaining 1 m/s in each step, takes 0.2 * (5 + 4 + 3 + 2 + 1) m.
    assert found.contains([3, -5, 5])
    assert not found.contains([2.99, -5, 5])


def successors(system, family, z):
    nx = len(system.A)
    w = family.member(z[nx:])
    return [np.concatenate([system.A @ z[:nx] + system.E @ (w.Y @ s + w.y), z[nx:]]) for s in family.primitive.vertices]


def can_stay(system, family, law, found, z):
    """Whether z keeps the limits and has an input that keeps it in the set, by scipy's LP solver."""
    nx, U = len(system.A), system.input_limits
    if not system.state_limits.contains(z[:nx], 1e-7) or not family.limits.contains(z[nx:], 1e-7):
        return False
    ends = successors(system, family, z)
    A = np.vstack([U.A, *(found.A[:, :nx] @ system.B for _ in ends)])
    b = np.concatenate([U.b, *(found.b - found.A @ end for end in ends)]) + 1e-7
    if law:
        return bool((A @ (law.gain @ z[:nx] + law.offset) <= b).all())
    return optimize.linprog(np.zeros(U.dimension), A, b, bounds=(None, None)).status == 0


def check_largest_invariant(rng, system, family, law, found):
    corners = [
        optimize.linprog(rng.normal(size=found.dimension), found.A, found.b, bounds=(None, None)).x for _ in range(12)
    ]
    centre = np.mean(corners, axis=0)
    for corner in corners:
        assert can_stay(system, family, law, found, corner)
        outside = corner + 1e-2 * (corner - centre)
        assert not found.contains(outside)
        assert not can_stay(system, family, law, found, outside)


@pytest.mark.parametrize("seed", range(12))
def test_random_sets_are_invariant_and_as_large_as_can_be(seed):
    rng = np.random.default_rng(seed)
    nx, nu, nw = 1 + seed % 4, 1 + seed % 3 % 2, 1 + seed // 4 % 2
    system = random_system(rng, nx, nu, nw)
    family = Uncertainty.full(random_primitive(rng, nw, False), 0, np.full((nw, nw), 0.15))
    positive = positive_invariant_set(system, family, lqr(system)).polytope
    control = control_invariant_set(system, family).polytope
    check_largest_invariant(rng, system, family, lqr(system), positive)
    check_largest_invariant(rng, system, family, None, control)
    assert (positive.supports(control.A) <= control.b + 1e-6).all()


def test_the_check_of_invariance_can_fail():
    family = Uncertainty.scalar(UNIT, 7)
    found = positive_invariant_set(PLATOON, family, LAW).polytope
    assert invariance_defect(found, PLATOON, family, LAW) < 1e-9
    for row in range(found.facets):
        holed = Polytope(np.delete(found.A, row, axis=0), np.delete(found.b, row))
        assert invariance_defect(holed, PLATOON, family, LAW) > 1e-4
