"""Nothing outside `safety` matters: an adversary takes the place of the planner, the tracker and the modes."""

import math
import random

import pytest
from drives import follower

from rmpc_au_cacc.cacc import control
from rmpc_au_cacc.cacc.estimation.filter import Tracker
from rmpc_au_cacc.cacc.estimation.observer import Observer
from rmpc_au_cacc.cacc.link import Forecast
from rmpc_au_cacc.cacc.memory import Course, Track
from rmpc_au_cacc.cacc.modes import Mode
from rmpc_au_cacc.cacc.planning.planner import Planned, Planner
from rmpc_au_cacc.cacc.planning.robust import Backup
from rmpc_au_cacc.platoon.leading import Leading
from rmpc_au_cacc.safety.gate import Gate, Proposal
from rmpc_au_cacc.sim.campaign import explore
from rmpc_au_cacc.sim.trials import Trial, judge, judge_platoon

WILD = (math.nan, math.inf, -math.inf, 1e300, -1e300, 0.0)
ENGAGED = [mode for mode in Mode if mode != Mode.OFF]


def take_over(monkeypatch, wildness):
    """It mostly presses on as near as it can, grants all and promises the least. Else it says anything at all."""
    rng = random.Random(0)

    def number(greedy):
        return greedy if rng.random() > wildness else rng.choice([*WILD, *(rng.uniform(-12, 12) for _ in range(6))])

    def plan(self, inputs, memory, seen, gate):
        numbers = number(9.0 if gate.covered else -2.0), number(3.0), number(99.0), number(99.0)
        backup = Backup(gate.check(gate.now.allowed, gate.now.promised), None, 0.0, True, True, False, 0.0)
        course = Course(Forecast(tuple(number(0.0) for _ in range(8))))
        return Planned(Proposal(*numbers, spare=number(0.0)), course, backup, wanted=number(0.0))

    def track(*_):
        return Track(number(500.0), number(50.0), number(5.0), (), number(10.0), number(-5.0), number(0.0))

    monkeypatch.setattr(Planner, "plan", plan)
    monkeypatch.setattr(control, "mode_of", lambda inputs, *_: rng.choice(ENGAGED) if inputs.engaged else Mode.OFF)
    monkeypatch.setattr(Tracker, "update", track)
    monkeypatch.setattr(Observer, "speeds_drift_apart", lambda *_: rng.random() < wildness / 20)
    monkeypatch.setattr(Leading, "asked", lambda *_: rng.choice([3.5, 5.0, 6.0, 6.0, 12 * rng.random()]))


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
        ("road_car,road_truck,road_car", 0.5),
        ("highway_truck,highway_car,highway_car", 0.05),
    ],
)
def test_every_guaranteed_step_is_followed_by_the_least_gap(monkeypatch, profiles, wildness):
    take_over(monkeypatch, wildness)
    outcomes = campaign(profiles, 2000)
    assert not any(outcome.violations or outcome.breaches for outcome in outcomes)
    assert min(outcome.min_gap for outcome in outcomes) < 3


def test_without_the_gates_check_the_adversary_hits(monkeypatch):
    take_over(monkeypatch, 0.05)
    passing = Gate._passing
    monkeypatch.setattr(Gate, "_passing", lambda self, command, *rest: passing(self, -99.0, *rest))
    assert min(outcome.min_gap for outcome in campaign("car", 1000)) < 1
