import shlex

import pytest
from drives import follower

from rmpc_au_cacc.sim.campaigns.trials import Trial, judge
from rmpc_au_cacc.sim.scenario import load_scenario


@pytest.mark.parametrize(
    ("profile", "steps"),
    [("car", 3_000), ("truck", 2_000), ("road_car", 2_000), ("scale_car", 2_000), ("paper", 3_000)],
)
def test_a_short_campaign_finds_nothing(cli, profile, steps):
    status, result = cli("campaign", "--profile", profile, "--steps", steps, "--no-margins")
    assert (status, result["violations"], result["infeasible_steps"], result["false_alarms"]) == (0, 0, 0, 0)
    assert result["steps"] >= steps


def test_a_failure_prints_the_command_that_reproduces_it(cli):
    status, result = cli("campaign", "--profile=paper", "--set=terminal.kind=none", "--set=horizon=1", "--steps=2000")
    assert status == 1
    assert result["infeasible_steps"] > 0
    assert cli(*shlex.split(result["failures"][0])[1:])[1]["infeasible_steps"] > 0


def test_the_result_is_the_same_on_any_number_of_cores_and_the_margins_break_the_gap(cli):
    _, two = cli("campaign", "--steps=1500", "--jobs=2")
    _, one = cli("campaign", "--steps=1500", "--jobs=1", "--no-margins")
    assert (one["steps"], one["closest_run"]) == (two["steps"], two["closest_run"])
    assert [row["multiple_of"] for row in two["margins"]] == ["lag", "delay", "noise"]
    assert cli(*shlex.split(two["runs_beyond_the_margins"][0])[1:])[1]["violations"] > 0


def test_a_start_from_which_no_braking_helps_is_no_failure():
    scenario = load_scenario("{start: {gap: 100, speed: 40}, front: {speeds: [[0, 0], [8, 0], [15, 10]]}}")
    outcome = judge([follower()], Trial(scenario, 0))
    assert (outcome.steps, outcome.failed) == (0, False)
