"""Nothing outside `safety` matters: an adversary takes the place of the planner, the filter and the modes."""

import math

import pytest
from adversary import take_over
from drives import follower

from rmpc_au_cacc.safety.gate.gate import Gate
from rmpc_au_cacc.sim.campaigns.campaign import explore
from rmpc_au_cacc.sim.campaigns.trials import Trial, judge


def campaign(profiles, steps):
    """The pair's guarantee ends with its node, so it has no restarts here. Members have."""
    followers = [follower(name) for name in profiles.split(",")]

    def run(trial):
        scenario = trial.scenario if len(followers) > 1 else trial.scenario.changed({"restarts": ()})
        return judge(followers, Trial(scenario, trial.seed))

    return explore(lambda trials: map(run, trials), followers, steps, 0)


@pytest.mark.parametrize(
    ("profiles", "wildness"),
    [
        ("car", 0.5),
        ("road_car", 0.05),
        ("car,truck,car", 0.05),
        ("road_car,road_truck,road_car", 0.05),
        ("highway_truck,highway_car,highway_car", 0.05),
    ],
)
def test_every_guaranteed_step_is_followed_by_the_least_gap(monkeypatch, profiles, wildness):
    take_over(monkeypatch.setattr, wildness)
    near = 3 + follower(profiles.split(",")[0]).profile.settings.errors.gap
    steps, least = 0, math.inf
    for outcome in campaign(profiles, 20_000):  # until it has shown that it can come near the limit
        assert (outcome.violations, outcome.breaches) == (0, 0)
        steps, least = steps + outcome.steps, min(least, outcome.min_gap)
        if steps >= 2000 and least < near:
            break
    assert least < near


def test_without_the_gates_check_the_adversary_hits(monkeypatch):
    take_over(monkeypatch.setattr, 0.05)
    passing = Gate._passing
    monkeypatch.setattr(Gate, "_passing", lambda self, command, *rest: passing(self, -99.0, *rest))
    assert min(outcome.min_gap for outcome in campaign("car", 1000)) < 1
