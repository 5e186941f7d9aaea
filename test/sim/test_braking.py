"""Which brakings are needless, on drives whose answers are known."""

import numpy as np
import pytest
from drives import follower

from rmpc_au_cacc.sim.campaigns.campaign import explore
from rmpc_au_cacc.sim.campaigns.random_scenarios import is_steady
from rmpc_au_cacc.sim.campaigns.trials import judge

TIME = np.arange(0, 20, 0.1)


def speeds(braking, begins=5.0, first=25.0):
    return first - braking * (TIME - begins).clip(0, 2)


@pytest.mark.parametrize(
    ("own", "ahead", "gap", "count"),
    [
        (speeds(4), speeds(0), 40, 1),
        (speeds(1.8), speeds(0), 40, 0),
        (speeds(4), speeds(3.5, begins=4), 40, 0),
        (speeds(4), speeds(2, begins=4), 60, 1),
        (speeds(4), speeds(0, first=17), 55, 0),
        (speeds(4), speeds(0), 3, 0),
    ],
    ids=["no cause", "gentle", "as the one ahead", "much harder than it", "closing fast", "a very short gap"],
)
def test_a_table_is_judged(cli, tmp_path, own, ahead, gap, count):
    rows = np.column_stack([TIME, own, ahead, gap + np.cumsum(ahead - own) * 0.1])
    np.savetxt(
        path := tmp_path / "log.csv", rows, delimiter=",", header="time,velocity,front_velocity,gap", comments=""
    )
    status, result = cli("analyze", path)
    assert (status, result["needless_brakings"], "needless braking" in result["verdict"]) == (count, count, bool(count))


def test_a_campaign_fails_on_one_on_a_steady_road():
    followers = [follower("highway_car", bound__max_silence=1000)] * 2

    class Steady:
        steps, min_gap = 250, 99.0

    def run(trials):
        return (judge(followers, trial) if is_steady(trial.scenario) else Steady for trial in trials)

    outcomes = (one for one in explore(run, followers, 30_000, 0) if one is not Steady)
    assert next(one for one in outcomes if one.needless_brakings).failed
