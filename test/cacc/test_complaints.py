"""What users of ACC complain of."""

from itertools import groupby

import numpy as np
import pytest
from drives import between, follower, modes
from support import ROOT

from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive

pytestmark = pytest.mark.parametrize("seed", [0, 2])


def drives(name, seed, profile="road_car", vehicles=1):
    using = follower(profile)
    scenario = load_scenario(str(ROOT / "test/faults/scenarios" / f"{name}.yaml"), using.profile.settings)
    return run_drive([using] * vehicles, scenario, seed)


def test_it_does_not_speed_up_behind_a_faster_car_that_has_cut_in(seed):
    [run] = drives("faster_cut_in", seed)
    assert run.command[(run.time > 40.3) & (run.guaranteed == 0)].max() <= 0
    assert run.command.min() >= -2


def test_it_brakes_evenly_for_a_standing_car(seed):
    [run] = drives("stopped_car_in_range", seed)
    assert run.ego_accel.min() >= -3
    assert run.gap[run.ego_speed < 2].max() - run.gap[-1] < 8
    assert run.ego_speed[-1] == 0


def test_it_stands_at_its_usual_gap_until_the_head_really_moves(seed):
    head, behind = drives("head_inches", seed, "car", 2)
    assert behind.least_gap.min() > 3.3
    assert behind.command.min() > -1.5
    assert not behind.ego_speed[np.convolve(head.ego_speed, np.ones(15))[: len(behind.time)] == 0].any()


def test_a_platoon_stops_once_and_stands(seed):
    for run in drives("platoon_stands", seed, vehicles=3)[1:]:
        assert modes(run) in (["follow", "hold"], ["follow", "hold"] * 2)
        assert sum(moving for moving, _ in groupby(run.ego_speed > 0)) <= 2


def test_it_crawls_steadily(seed):
    [run] = drives("crawl", seed)
    assert run.ego_speed[between(run, 25, 60)] == pytest.approx(0.3, abs=0.2)
    assert np.abs(run.ego_accel[run.time > 25]).max() < 0.3


def test_it_holds_until_the_gap_itself_grows(seed):
    [run] = drives("false_drive_off", seed, "car")
    assert not run.ego_speed[run.time > 17].any()


def test_a_brief_ghost_costs_little_speed(seed):
    [run] = drives("brief_ghost", seed)
    assert 19 <= run.ego_speed.min() < 24


def test_it_asks_for_the_driver_behind_a_partner_that_has_parked_and_is_released_as_it_says(seed):
    using = follower(comfort__set_speed=13)
    scenario = load_scenario(str(ROOT / "test/faults/scenarios/partner_parks.yaml"), using.profile.settings)
    [run] = run_drive([using], scenario.changed({"takeovers": [(30, 1, -1)]}), seed)
    assert modes(run) == ["follow", "lost", "off", "cruise"]
    asks = ["take over" in reason and "engage again" in reason for reason in run.reasons]
    assert all(np.array(asks)[between(run, 11, 30)])
    assert run.ego_speed[-1] == pytest.approx(13, abs=0.2)
    _, member = run_drive([using] * 2, scenario.changed({"platoon.positions": True}), seed)
    assert member.ego_speed[-1] == pytest.approx(13, abs=0.2)
