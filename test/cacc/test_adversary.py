"""Nothing outside `safety` matters: an adversary takes the place of the planner, the tracker and the modes."""

import pytest
from adversary import take_over
from drives import follower

from rmpc_au_cacc.safety.gate import Gate
from rmpc_au_cacc.sim.campaign import explore
from rmpc_au_cacc.sim.trials import Trial, judge, judge_platoon


def campaign(profiles, steps):
    """The pair's guarantee ends with its node, so it has no restarts here. Members have."""
    followers = [follower(name) for name in profiles.split(",")]

    def run(trial):
        if len(followers) > 1:
            return judge_platoon(followers, trial)
        return judge(followers[0], Trial(trial.scenario.changed({"restarts": ()}), trial.seed))

    return list(explore(lambda trials: map(run, trials), followers, steps, 0))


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
    outcomes = campaign(profiles, 2000)
    assert not any(outcome.violations or outcome.breaches for outcome in outcomes)
    assert min(outcome.min_gap for outcome in outcomes) < 3


def test_without_the_gates_check_the_adversary_hits(monkeypatch):
    take_over(monkeypatch.setattr, 0.05)
    passing = Gate._passing
    monkeypatch.setattr(Gate, "_passing", lambda self, command, *rest: passing(self, -99.0, *rest))
    assert min(outcome.min_gap for outcome in campaign("car", 1000)) < 1
