"""Collisions, stalls, and a platoon's one clock."""

import math
from dataclasses import replace

import numpy as np
import pytest
from drives import drive, follower
from support import read_csv

from rmpc_au_cacc.analysis.audit import audit
from rmpc_au_cacc.safety.tube.feedback import TrackingLaw
from rmpc_au_cacc.sim.campaigns.trials import Trial, judge
from rmpc_au_cacc.sim.scenario import load_scenario

COASTING_INTO_A_STANDING_CAR = (
    "{start: {gap: 25.3, speed: 10}, front: {speeds: [[0, 0]]}, takeovers: [[0, 60, 0]], plant: {errors: none}}"
)


def test_a_collision_is_told_with_its_time_and_speed_and_ends_the_drive(cli, tmp_path):
    status, result = cli("simulate", "--scenario", COASTING_INTO_A_STANDING_CAR, "--bag", tmp_path / "bag")
    assert (status, result["min_gap"], result["duration"]) == (1, 0, pytest.approx(2.8))
    assert "collision: the ego hit the vehicle ahead at 0:02.5, 10.0 m/s faster" in result["verdict"]
    (collision,) = [event for event in result["events"] if event["kind"] == "collision"]
    assert (collision["time"], result["impact_speed"]) == pytest.approx((2.53, 10), abs=0.005)
    assert cli("analyze", tmp_path / "bag")[1]["verdict"] == result["verdict"]


@pytest.mark.parametrize(
    ("words", "scenario", "said"),
    [
        ([], "{breach: {time: 15, acceleration: -9}}", "the ego hit the vehicle ahead at 0:16.2, 7.1 m/s"),
        (["--vehicles=4"], "{platoon: {takeovers: [[10, 2, 100, -10]]}}", "v3 hit v2 at 0:12."),
        (["--vehicles=3"], "{cut_in: {time: 5, gap: 3, speed: 15}}", "v2 hit a vehicle that had cut in at 0:05.3"),
        (
            [],
            "{breach: {time: 15, acceleration: -10}, restarts: [[15.1, 40]]}",
            "the ego hit the vehicle ahead at 0:16.",
        ),
        (
            ["--vehicles=4"],
            "{cut_in: {time: 2, gap: 5, speed: 25, duration: 3}, platoon: {takeovers: [[11, 2, 100, 4]]}}",
            "v2 hit v1",
        ),
        (["--profile=paper"], "{start: {gap: 11, speed: 45}}", "the ego hit the vehicle ahead at 0:00."),
        ([], "{start: {gap: 0}}", "the ego hit the vehicle ahead at 0:00.0"),
    ],
    ids=["pair", "platoon", "stranger", "computer down", "stranger gone", "paper", "at once"],
)
def test_it_says_who_hit_whom_and_blames_no_sensor(cli, words, scenario, said):
    status, result = cli("simulate", *words, "--scenario", scenario)
    assert (status, result["min_gap"], result["duration"] < 17) == (1, 0, True)
    assert f"collision: {said}" in result["verdict"]
    assert "A3" not in result["verdict"]


def test_in_a_table_a_gap_that_runs_down_to_zero_is_a_collision_and_one_that_jumps_there_is_not(cli, tmp_path):
    def verdict(gap):
        rows = (f"{tick / 10},10,13,{gap(tick / 10):.3f}" for tick in range(100))
        (path := tmp_path / "a.csv").write_text("\n".join(["time,Speed1,Speed2,IVS1", *rows]))
        return cli("analyze", path, "--velocity-topic=Speed*", "--gap-topic=IVS*")[1]["verdict"]

    for beyond in (0.0, -math.inf):
        said = verdict(lambda time, beyond=beyond: max(20 - 3 * time, beyond))
        assert "collision: Speed2 hit Speed1 at 0:06.7, 3.0 m/s faster" in said
    assert "collision: Speed2" in verdict(lambda time: 20 - 3 * (time // 0.2) * 0.2)
    assert "collision: Speed2" in verdict(lambda time: 20 - 3 * time if time < 6.65 else -math.inf)
    assert "collision" not in verdict(lambda time: 40 - 3 * time if time < 5 else 0)
    assert "collision" not in verdict(lambda time: 60 if time < 5 else 0 if 5.05 < time < 5.15 else 25)


def test_a_member_that_starts_late_is_audited_as_on_its_own_clock():
    run = drive("tour")
    for late, own in zip(audit(run.counted_from(run.start - 100.083)), audit(run), strict=True):
        assert late == replace(own, time=None if own.time is None else pytest.approx(own.time + 100.083))


def test_a_platoon_shorter_than_a_step_takes_one(cli):
    assert cli("simulate", "--vehicles=3", "--duration=0.05")[1]["steps"] == 3


@pytest.mark.parametrize("changes", [{}, {"road.slopes": [(0, 0.03)]}, {"road.slopes": [(0, -0.06)]}])
def test_trucks_that_track_drive_off_after_each_stop(changes):
    trucks = [follower("highway_truck")] * 3
    scenario = load_scenario("stop_and_go", trucks[0].profile.settings).changed(changes)
    assert not judge(trucks, Trial(scenario, 0)).failed


def test_a_vehicle_that_does_not_drive_off_is_a_bad_verdict_and_fails_a_campaign(cli, monkeypatch):
    words = "simulate", "--vehicles=2", "--profile=highway_truck", "--scenario=stop_and_go", "--duration=35"
    assert cli(*words)[0] == 0
    commanded = TrackingLaw.commanded
    monkeypatch.setattr(
        TrackingLaw,
        "commanded",
        lambda law, now, u, stops: commanded(law, now, np.where(now.speed > 0, u, -1.0)[()], stops),
    )
    status, result = cli(*words)
    assert (status, result["verdict"].startswith("v1 did not drive off at 0:22.")) == (1, True)
    trucks = [follower("highway_truck")] * 2
    assert judge(trucks, Trial(load_scenario("stop_and_go").changed({"duration": 35}), 0)).stalls == 1


@pytest.mark.parametrize(("set_speed", "speed"), [(0, 0), (30, 20)])
def test_on_an_empty_road_only_a_set_speed_asks_a_standing_vehicle_to_go(cli, tmp_path, set_speed, speed):
    scenario = "{duration: 40, platoon: {formed: false, exits: [[0, 2]], takeovers: [[0, 3, 20, -2]]}}"
    words = "--vehicles=3", "--profile=highway_car", "--scenario", scenario, f"--set=comfort.set_speed={set_speed}"
    assert cli("simulate", *words, "--csv", tmp_path / "drive.csv")[0] == 0
    assert float(read_csv(tmp_path / "drive.csv")["ego_speed"][-1]) == pytest.approx(speed, rel=0.5, abs=0.01)


def test_a_platoons_csv_events_and_audit_are_on_one_clock(cli, tmp_path):
    _, result = cli("simulate", "--vehicles=4", "--scenario=breach", "--duration=30", "--csv", tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    cars = [{name: column[rows["vehicle"] == number] for name, column in rows.items()} for number in (1, 2, 3, 4)]
    assert (min(car["time"][0] for car in cars), len({car["time"][0] for car in cars})) == (0, 4)
    for ahead, behind in zip(cars, cars[1:], strict=False):
        as_its_own = np.interp(behind["time"], ahead["time"], ahead["ego_speed"])
        assert np.abs(as_its_own - behind["front_speed"])[1:-1].max() < 0.2  # their clocks differ by up to 20 ms
    for event in (event for event in result["events"] if event["kind"] == "infeasible"):
        car = cars[int(event["vehicle"][1]) - 1]
        assert car["infeasible"][np.abs(car["time"] - event["time"]) < 1e-3].tolist() == [1]
    (row,) = [row for row in result["assumptions"] if row["assumption"] == "A4 braking ahead"]
    assert row["time"] == pytest.approx(25.8, abs=0.8)
