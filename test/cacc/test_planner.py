"""The optimiser drives: these fail if it is only for show."""

import numpy as np
import pytest
from cases import Case
from drives import drive, follower, pair_steps

from rmpc_au_cacc.cacc import Follower
from rmpc_au_cacc.cacc.planners.rmpc_au.problem import VehicleProblem, Weights
from rmpc_au_cacc.cacc.planners.rmpc_au.robust import rows_of
from rmpc_au_cacc.rmpc import SolverError
from rmpc_au_cacc.rmpc.quadratic import QuadraticProgram
from rmpc_au_cacc.safety.gate.worst_case import sampled_limit
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive


def steps_of(using, name, vehicles, duration):
    """Of the pair if there is one vehicle, and else of members."""
    scenario = load_scenario(name, using.profile.settings).changed({"duration": duration})
    if vehicles == 1:
        return (step for step, _ in pair_steps(using, scenario))
    return (step for _, step, _ in closed_loop([using] * vehicles, scenario))


def broken(*_):
    raise SolverError("it is broken")


def settled(using, vehicles):
    """The mean gap, and the braking that the first vehicle is allowed."""
    run = run_drive([using] * vehicles, load_scenario("cruise").changed({"duration": 40, "plant.errors": "none"}))
    behind = run[1:] or run
    return np.mean([one.gap[-1] for one in behind]), -behind[0].bound_lower[-1]


@pytest.mark.parametrize(
    ("profile", "scenario", "vehicles"),
    [("car", "adversary", 1), ("road_car", "tour", 1), ("car", "emergency_stop", 3)],
)
def test_the_command_sent_is_the_first_input_of_an_independent_solve(monkeypatch, profile, scenario, vehicles):
    using, given, solve = follower(profile), [], QuadraticProgram.solve
    monkeypatch.setattr(QuadraticProgram, "solve", lambda self, *data: given.append(data[0]) or solve(self, *data))
    solved = [(given[-1], step.decision) for step in steps_of(using, scenario, vehicles, 32)]
    problem, (commands, *_), _ = using.planner.program.written
    assert np.ptp([decision.command for _, decision in solved]) > 2
    for using.planner.program.parameters.value, decision in solved[:: 4 * vehicles + 1]:
        problem.solve(solver="CLARABEL")
        assert decision.command == pytest.approx(commands.value[0], abs=2e-3)


@pytest.mark.parametrize("vehicles", [1, 3])
@pytest.mark.parametrize("weight", Weights._fields)
def test_each_weight_changes_the_commands(monkeypatch, weight, vehicles):
    def commands(using):
        return np.array([step.decision.command for step in steps_of(using, "sinusoid", vehicles, 8)])

    usual, weights = commands(follower()), Weights.of(follower().profile.settings)
    monkeypatch.setattr(Weights, "of", lambda _: weights._replace(**{weight: getattr(weights, weight) / 3}))
    assert np.abs(commands(Follower(follower().profile, follower().terminal)) - usual).max() > 0.01


@pytest.mark.parametrize(
    ("scenario", "vehicles"), [("adversary", 1), ("cut_in", 1), ("stopped_car", 1), ("emergency_stop", 3)]
)
def test_without_the_solver_the_vehicle_stays_safe(monkeypatch, scenario, vehicles):
    monkeypatch.setattr(QuadraticProgram, "solve", broken)
    for run in run_drive([follower()] * vehicles, load_scenario(scenario).changed({"duration": 45})):
        assert run.overridden.all()
        assert not run.violation.any()
        assert not run.breach.any()
        assert run.guaranteed[-1]


def test_without_the_solver_it_opens_the_gap_to_a_stranger(monkeypatch):
    monkeypatch.setattr(QuadraticProgram, "solve", broken)
    run = drive("cruise", {"cut_in.time": 1, "cut_in.gap": 8, "cut_in.speed": 25, "cut_in.brakes_after": 25})
    assert (run.least_gap.min() >= 2, run.ego_speed[-1]) == (True, 0)


@pytest.mark.parametrize("vehicles", [1, 3])
def test_a_smaller_terminal_set_gives_a_longer_gap(vehicles):
    whole = follower().terminal
    smaller = whole.model_copy(update={"rows": [[*row[:-1], row[-1] + 4 * min(row[0], 0)] for row in whole.rows]})
    assert settled(Follower(follower().profile, smaller), vehicles)[0] > settled(follower(), vehicles)[0] + 2


@pytest.mark.parametrize(("vehicles", "weights"), [(1, (0, 1.7, 4)), (3, (1.7, 9, 20))])
def test_a_higher_bound_weight_gives_a_wider_bound_and_a_longer_gap(vehicles, weights):
    gaps, bounds = zip(*(settled(follower(bound_weight=weight), vehicles) for weight in weights), strict=True)
    assert (np.diff(gaps) > 0.5).all()
    assert (np.diff(bounds) > 0.2).all()


@pytest.mark.parametrize(
    ("profile", "scenario", "vehicles"),
    [("car", "adversary", 1), ("road_car", "adversary", 1), ("scale_car", "tour", 1), ("truck", "adversary", 3)],
)
def test_the_gate_seldom_overrides_the_optimiser(cli, profile, scenario, vehicles):
    words = [f"--vehicles={vehicles}"] * (vehicles > 1)
    _, result = cli("simulate", "--profile", profile, "--scenario", scenario, "--duration=40", *words)
    assert result["gate_overrides"] <= result["steps"] / 100


def test_without_the_terminal_set_the_gate_has_to_override_it():
    run = drive("adversary", {"duration": 60}, using=follower("road_car", terminal__kind="none"))
    assert (run.overridden.mean() > 0.02, run.violation.any()) == (True, False)


@pytest.mark.parametrize("name", ["car", "road_truck", "scale_car"])
def test_the_rows_and_the_terminal_set_leave_as_much_room_as_the_worst_case(name):
    settings, terminal, rng = follower(name).profile.settings, follower(name).terminal, np.random.default_rng(0)
    problem, through_the_set = VehicleProblem(settings, terminal.polytope), 0
    for _ in range(150):
        case = Case(rng, settings.assumptions)
        rows = rows_of(settings, gaps := case.at_the_edge().gaps(case.command))
        in_the_set = (problem.facet_bounds - problem.facets @ rows[-4:]).min()
        before = min(rows[:-4]) - sampled_limit(settings.assumptions)
        through_the_set += in_the_set < before
        assert min(in_the_set, before) == pytest.approx(min(gaps) - sampled_limit(settings.assumptions), abs=1e-6)
    assert through_the_set > 10
