"""The shipped scenarios in which something fails, for the pair and for members."""

import pytest
from drives import between, drive, follower

from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive


def drives(name, vehicles, profile="car", changes=None, **overrides):
    using = follower(profile, **overrides)
    if vehicles is None:
        return [drive(name, changes, using=using)]
    return run_drive([using] * vehicles, load_scenario(name, using.profile.settings).changed(changes or {}))[1:]


@pytest.mark.parametrize(("name", "least"), [("quick_brakes", 2), ("takeover", 1), ("driven", 2)])
@pytest.mark.parametrize("vehicles", [2, 3])
def test_a_head_that_fails_or_is_driven_is_not_hit(name, least, vehicles):
    for run in drives(name, vehicles):
        assert run.least_gap.min() >= least
        assert run.ego_speed[run.time > 20].min() < 1
        assert name != "driven" or run.guaranteed.all()


def test_a_car_under_acc_is_not_taken_for_the_head():
    (run,) = drives("acc_between", 2)
    assert not run.agreed.any()
    assert run.guaranteed[run.time > 2].all()


@pytest.mark.parametrize("vehicles", [None, 2], ids=["the pair", "members"])
@pytest.mark.parametrize("profile", ["car", "road_car"])
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        *(("frozen_radar", {"freeze.rate": rate}) for rate in ("frozen", "live", "silent")),
        *(("blind_radar", {"lost_target.reads": reads}) for reads in (252, None)),
    ],
    ids=str,
)
def test_a_radar_that_fails_for_good_keeps_the_gap_and_ends_the_guarantee(name, changes, profile, vehicles):
    (run,) = drives(name, vehicles, profile, changes)
    assert run.least_gap.min() >= 2
    assert not run.guaranteed[run.time > 28].any()


def test_with_a_frozen_radar_and_no_v2v_it_stops():
    (run,) = drives("frozen_radar", None, changes={"link.loss": 1, "freeze.rate": "live", "start.gap": 35})
    assert run.least_gap.min() >= 2
    assert (run.ego_speed[-1], run.reasons[-1].partition(";")[0]) == (0, "the gap sensor has frozen")


def test_once_the_radar_moves_again_so_does_the_guarantee():
    (run,) = drives("frozen_radar", None, changes={"freeze.duration": 8})
    assert not run.guaranteed[between(run, 25, 28)].any()
    assert run.guaranteed[run.time > 31].all()
    assert run.gap[-1] < 6


@pytest.mark.parametrize("vehicles", [None, 2], ids=["the pair", "members"])
@pytest.mark.parametrize("profile", ["car", "road_car"])
def test_a_wrong_rate_brings_no_hard_braking(profile, vehicles):
    (run,) = drives("wrong_rate", vehicles, profile)
    assert run.ego_accel[run.time > 19].min() >= -2.5
    assert not run.guaranteed[between(run, 20.4, 22)].any()


@pytest.mark.parametrize("number", [0, 252, 99.9])
def test_the_sensors_own_number_for_nothing_is_taken_as_infinity(number):
    (told,) = drives("blind_radar", None, changes={"lost_target.reads": number}, inputs__no_target=number)
    (infinite,) = drives("blind_radar", None, changes={"lost_target.reads": None})
    assert told.command == pytest.approx(infinite.command, abs=1e-6)


def test_analyze_takes_that_number_from_the_bags_profile(cli, tmp_path):
    scenario = "{duration: 8, lost_target: {time: 4, duration: 1, reads: 0}}"
    cli("simulate", "--scenario", scenario, "--set=inputs.no_target=0", "--bag", tmp_path / "bag")
    assert cli("analyze", tmp_path / "bag")[1]["violations"] == 0
    assert cli("analyze", tmp_path / "bag", "--gap-topic=/gap")[1]["min_gap"] > 5
