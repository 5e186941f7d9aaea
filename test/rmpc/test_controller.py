import itertools

import numpy as np
import pytest
from support import reference
from systems import enumerated_cost, lqr, random_primitive, random_problem, random_system

from rmpc_au_cacc.rmpc import (
    Controller,
    Infeasible,
    LinearSize,
    LogVolume,
    Polytope,
    Problem,
    SolverError,
    System,
    Uncertainty,
    positive_invariant_set,
)


@pytest.mark.parametrize("case", reference("general")["cases"])
def test_general_reference_costs(case):
    system = System(
        case["A"], case["B"], case["E"], Polytope(case["F_x"], case["f_x"]), Polytope(case["F_u"], case["f_u"])
    )
    offset = case["y_min"], case["y_max"]
    family = Uncertainty.full(Polytope(case["G"], case["g"]), case["Y_min"], case["Y_max"], offset=offset)
    problem = Problem(
        system,
        family,
        case["horizon"],
        stage_cost=case["stage_cost"],
        terminal_cost=case["terminal_cost"],
        weight=case["weights"],
        size=LinearSize(case["metric"]),
        terminal=Polytope(np.hstack([case["T_x"], np.reshape(case["T_Y"], (4, -1)), case["T_y"]]), case["t"]),
        per_step=True,
    )
    assert Controller(problem).solve(case["state"]).cost == pytest.approx(case["cost"], abs=1e-5)


@pytest.mark.parametrize("seed", range(40))
def test_optimum_equals_that_from_enumerating_vertex_sequences(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng)
    controller, state = Controller(problem), np.zeros(len(problem.system.A))
    for stride in (0, 0.01, 0.01, 1, 0.01, 8):  # short strides reuse a basis; the long one is often infeasible
        state = state + stride * rng.normal(size=len(state))
        expected = enumerated_cost(problem, state)
        if expected is None:
            with pytest.raises(Infeasible):
                controller.solve(state)
        else:
            assert controller.solve(state).cost == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_tube_is_the_range_of_the_states_under_the_policy(seed):
    problem = random_problem(np.random.default_rng(seed))
    system, start = problem.system, np.zeros(len(problem.system.A))
    solution = Controller(problem).solve(start)
    (p, P), paths = solution.policy, []
    for s in itertools.product(problem.uncertainty.primitive.vertices, repeat=problem.horizon):
        inputs, path = (p + P @ np.ravel(s)).reshape(problem.horizon, -1), [start]
        for u, w, s_k in zip(inputs, solution.sets, s, strict=True):
            path.append(system.A @ path[-1] + system.B @ u + system.E @ (w.Y @ s_k + w.y))
        paths.append(path)
    np.testing.assert_allclose(solution.tube.lower, np.min(paths, axis=0), atol=1e-8)
    np.testing.assert_allclose(solution.tube.upper, np.max(paths, axis=0), atol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_closed_loops_stay_feasible_and_inside_the_limits(seed):
    rng = np.random.default_rng(seed)
    nx, nu, nw = 1 + seed % 4, rng.integers(1, 3), rng.integers(1, 3)
    system = random_system(rng, nx, nu, nw)
    family = Uncertainty.full(random_primitive(rng, nw, False), 0, np.full((nw, nw), 0.15))
    terminal = positive_invariant_set(system, family, lqr(system)).polytope
    controller = Controller(Problem(system, family, 3, stage_cost=rng.normal(size=nx), weight=5, terminal=terminal))
    x = np.zeros(nx)
    for _ in range(60):
        solution = controller.solve(x)
        w = solution.sets[0].Y @ rng.choice(family.primitive.vertices)
        x = system.A @ x + system.B @ solution.input + system.E @ w
        assert system.state_limits.contains(x)
        assert system.input_limits.contains(solution.input)


def shared_room(family, **options):
    """x+ = w1 + 4 w2 must stay within 1, and the input does nothing."""
    unit = Polytope.box([-1], [1])
    return Controller(Problem(System([[0]], [[0]], [[1, 4]], unit, unit), family, 1, **options))


def test_a_linear_size_takes_the_cheapest_axis_and_log_volume_shares_the_room():
    family = Uncertainty.diagonal(Polytope.box([-1, -1], [1, 1]), 5)
    np.testing.assert_allclose(shared_room(family).solve([0]).theta, [[1, 0]], atol=1e-8)
    solution = shared_room(family, size=LogVolume()).solve([0])
    np.testing.assert_allclose(solution.theta, [[1 / 2, 1 / 8]], atol=1e-3)
    assert solution.cost == pytest.approx(np.log(16), abs=1e-5)


def test_log_volume_of_a_full_matrix_is_at_least_that_of_a_diagonal_one():
    family = Uncertainty.full(Polytope.box([-1, -1], [1, 1]), -1, np.ones((2, 2)))
    solution = shared_room(family, size=LogVolume()).solve([0])
    assert np.linalg.det(solution.sets[0].Y) >= np.exp(-solution.cost) - 1e-6 > 1 / 16
    assert solution.tube.upper[1, 0] <= 1 + 1e-6


def test_the_weight_can_change_without_compiling_again():
    controller = shared_room(Uncertainty.diagonal(Polytope.box([-1, -1], [1, 1]), 5), terminal_cost=1, weight=3)
    assert controller.solve([0]).cost == pytest.approx(1 - 3)
    controller.set_weight(0.5)
    np.testing.assert_allclose(controller.solve([0]).theta, [[0, 0]], atol=1e-8)


def test_a_solve_that_runs_out_of_time_gives_no_answer_and_the_next_one_works():
    problem = random_problem(np.random.default_rng(0))
    controller, state = Controller(problem, time_limit=0), np.zeros(len(problem.system.A))
    with pytest.raises(SolverError, match="TimeLimit"):
        controller.solve(state)
    controller.time_limit = np.inf
    assert controller.solve(state).cost == pytest.approx(enumerated_cost(problem, state), abs=1e-5)
