"""Traffic, the motorway, and how a platoon drives among strangers."""

import numpy as np
import pytest
from drives import follower

from rmpc_au_cacc.sim import simulate
from rmpc_au_cacc.sim.journey import drawn
from rmpc_au_cacc.sim.scenario import load_scenario


def motorway(seed, **changes):
    settings = follower("highway_car").profile.settings
    return drawn(load_scenario("motorway", settings).changed(changes), seed, settings, 4)


@pytest.mark.parametrize("seed", range(3))
def test_the_motorway_has_all_that_it_promises(seed):
    journey = motorway(seed)
    silences = np.diff(journey.link.blackouts).ravel()
    traffic = [one for one in journey.cut_ins if one.speeds]
    assert (journey.duration, journey.link.loss) == (1800, 0.05)
    assert all(21.9 <= speed <= 27 for _, speed in journey.front.speeds)
    assert 24 <= len(silences) <= 36
    assert 0.3 <= silences.min() < np.median(silences) < silences.mean() < silences.max() <= 3
    assert sum(one.duration for one in traffic) == pytest.approx(900)
    assert [min(speed for _, speed in one.speeds) for one in traffic].count(0) == 1
    assert 5 <= len(journey.cut_ins) - len(traffic) <= 12
    assert min(map(len, (journey.lost_targets, journey.ghosts, journey.platoon.late_steps, journey.road.slopes))) >= 4


def test_a_journey_depends_on_its_seed_and_each_kind_is_drawn_by_itself():
    assert motorway(1) == motorway(1) != motorway(2)
    without = motorway(1, **{"random.ghost_interval": 0})
    assert without == motorway(1).model_copy(update={"ghosts": ()})


def test_a_stranger_ahead_follows_a_trace_within_a_scenario(cli, tmp_path):
    (tmp_path / "trace.csv").write_text("time,speed\n0,20\n5,20\n15,10\n40,10\n")
    scenario = "{traffic: {gap: 90}, link: {blackouts: [[20, 23]]}}"
    code, result = cli("simulate", "--vehicles=2", "--trace", tmp_path / "trace.csv", "--scenario", scenario)
    assert (code, result["duration"]) == (0, pytest.approx(40, abs=0.5))
    assert 10 < result["mean_speed"] < 16
    assert "blackout" in {event["kind"] for event in result["events"]}


def test_any_number_of_strangers_and_faults_meet_the_vehicle_that_each_names():
    cut_ins = [{"time": 3, "gap": 60, "speed": 25, "duration": 3, "vehicle": 1}]
    cut_ins += [{"time": 10, "gap": 40, "speed": 25, "duration": 3, "vehicle": 1}]
    drive = simulate({"duration": 18, "cut_ins": cut_ins}, vehicles=2)
    seen = np.isfinite(drive.gap[:, 0])
    assert drive.time[1:][np.diff(seen)] == pytest.approx([3, 6, 10, 13], abs=0.5)


def test_a_stranger_that_picks_its_place_does_not_come_without_room():
    drive = simulate("cruise", overrides={"duration": 40, "cut_in": {"time": 35, "gap": 30}})
    assert (drive.gap[-1, 1] < 7, drive.guaranteed.all()) == (True, True)


def test_the_cars_behind_the_tail_brake_when_it_does():
    steady, stop = (
        simulate(name, vehicles=2, overrides={"duration": 30, "traffic.behind": 2}).summary
        for name in ("cruise", "emergency_stop")
    )
    assert steady["braking_behind"] < 0.5 < 2.5 < stop["braking_behind"]
    assert stop["min_gap_behind"] < steady["min_gap_behind"]


def test_a_platoon_is_guaranteed_again_soon_after_a_cut_in_before_its_head():
    drive = simulate({"duration": 40, "cut_in": {"time": 10, "gap": 30, "speed": 25, "vehicle": 1}}, "highway_car", 4)
    exposed = drive.time[~drive.guaranteed.all(axis=1)]
    assert 0 < exposed.max() - 10 < 20
    assert (drive.summary["needless_brakings"], drive.accel.min() > -2.5) == (0, True)


def test_a_head_in_traffic_counts_its_own_gap():
    drive = simulate({"duration": 70, "front.speeds": [[0, 24]], "traffic.gap": 120}, "highway_car", 4)
    assert drive.guaranteed[-50:].all()
    assert drive.gap[-1, 0] < 105
