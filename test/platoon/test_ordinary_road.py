"""Outside the assumptions, a highway platoon does no harm. `benchmarks/ordinary_road.py` drives more seeds."""

import pytest
from drives import between, follower
from ordinary_road import AT, EVENTS, dead_computer, drive, outcome, rolling_back, stop_in_a_blackout
from road_platoon import braking as stopping
from road_platoon import drive as on_the_road

from rmpc_au_cacc.analysis.metrics import summarise_all
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

both = pytest.mark.parametrize("profile", ["highway_car", "highway_truck"])


@both
@pytest.mark.parametrize("name", EVENTS)
def test_an_event_brings_no_more_braking_than_it_may(profile, name):
    event = EVENTS[name]._replace(seconds=min(EVENTS[name].seconds, 30))
    braking, speed, gap = outcome(event, drives := drive(profile, event, 1))
    assert braking <= event.braking
    assert speed >= event.speed
    assert gap >= 2
    if "steps of" in name:
        assert all(one.guaranteed.all() for one in drives)
    if "28 m/s" in name:
        assert drives[0].ego_speed[-1] > 27


@both
@pytest.mark.parametrize("seed", [0, 2, 4])
def test_a_stop_in_a_blackout_keeps_the_least_gap(profile, seed):
    assert stop_in_a_blackout(profile, seed) >= 2


@both
def test_a_stop_uphill_does_not_roll_back(profile):
    assert rolling_back(profile, 0) <= 0.3


def test_nor_does_moving_off_again():
    again = {"front.speeds": [(0, 15), (10, 15), (16, 0), (30, 0), (45, 5)], "plant.errors": "none"}
    assert 0 < rolling_back("highway_truck", 0, again) <= 0.3


@both
@pytest.mark.parametrize("end", [-1, 1])
def test_nothing_touches_when_a_computer_dies_in_a_stop_downhill(profile, end):
    assert dead_computer(profile, {"platoon.opposed": True, "plant.end": end}, 1.0, 1) > 1


def blackout(profile, seconds, **overrides):
    scenario = Scenario().changed({"link.blackouts": [(AT, AT + seconds)], "duration": AT + seconds + 4})
    return run_drive([follower(profile, **overrides)] * 3, scenario)


def test_a_long_silence_withdraws_the_guarantee_until_the_radio_is_back():
    _, *rest = drives = blackout("highway_car", 2)
    for one in rest:
        assert not one.guaranteed[between(one, AT + 0.3, AT + 1.8)].any()
        assert one.guaranteed[~between(one, AT - 0.2, AT + 3)].all()
    summary = summarise_all(drives)
    assert (summary["ok"], summary["needless_brakings"]) == (True, 0)
    assert "outside the guarantee" in summary["verdict"]


@pytest.mark.parametrize(("profile", "seconds"), [("highway_car", 0.1), ("road_car", 3), ("car", 3)])
def test_a_short_silence_or_another_profile_keeps_it(profile, seconds):
    assert all(one.guaranteed.all() for one in blackout(profile, seconds))


def test_with_endless_patience_it_is_kept_too_and_the_verdict_names_the_price():
    drives = blackout("highway_car", 2, bound__max_silence=1000)
    assert all(one.guaranteed.all() for one in drives)
    summary = summarise_all(drives)
    assert not summary["ok"]
    assert summary["needless_brakings"] == sum(event["kind"] == "needless braking" for event in summary["events"]) > 0
    assert "needless braking" in summary["verdict"]


@pytest.mark.parametrize("seed", [1, 2, 9])
def test_three_cars_keep_17_m_over_hills(seed):
    road = {"road.hills": 0.06, "link.loss": 0.1, "platoon.opposed": True, "plant.end": (-1, 1)[seed % 2]}
    drives = run_drive([follower("highway_car")] * 3, Scenario().changed(road | {"duration": 120}), seed)
    assert sum(one.gap[one.time > 30].mean() for one in drives[1:]) / 2 <= 17


@both
def test_a_member_with_weak_brakes_that_loses_its_speed_in_a_stop_keeps_the_gap(profile):
    lost = {"outage.sensor": "velocity", "outage.time": 20.2, "platoon.vehicle": 3, "duration": 36}
    drives = on_the_road((profile, 5, stopping(1000) | lost, 0))
    assert min(one.least_gap.min() for one in drives[1:]) >= 2
