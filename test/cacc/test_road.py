"""Slopes, production sensors, broken assumptions, and the rest of what an ACC does."""

from dataclasses import replace

import numpy as np
import pytest
from drives import assert_safe, between, drive, drive_road, follower, modes, pair_steps
from real_car import replay_real_car
from support import ROOT, shared

from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.cacc.profile.terminal import compute_set
from rmpc_au_cacc.sim.options import DriveOptions
from rmpc_au_cacc.sim.scenario import load_scenario

HILLS = {"duration": 85, "road.drag": 0.3, "plant.gain": 1}


@pytest.mark.parametrize(("name", "gap"), [("road_car", 12), ("road_truck", 16.5)])
def test_over_hills_it_cruises_close_and_guaranteed(name, gap):
    run = drive("hills", HILLS | {"plant.v2v_dropouts": False}, using=follower(name))
    assert_safe(run)
    assert run.gap[run.time > 25].mean() <= gap
    assert run.ego_accel[run.time > 25].min() >= -1.5


def test_uphill_the_estimate_of_the_slope_buys_gap_and_a_slope_input_buys_more_and_a_wider_grant():
    def settled(more):
        changes = HILLS | {"road.slopes": [[0, 0.06]], "duration": 45} | more
        run = drive("cruise", changes, using=follower("road_car"))
        return run.gap[run.time > 35].mean(), -run.bound_lower[run.time > 35].mean()

    unknown, felt, told = map(settled, ({"outage.sensor": "acceleration"}, {}, {"plant.slope_input": True}))
    assert told[0] < felt[0] < unknown[0] - 1
    assert told[1] > unknown[1] + 0.1


@pytest.mark.parametrize("errors", ["optimistic", "flipping"])
@pytest.mark.parametrize("period", [0.05, 0.1])
def test_the_adversary_cannot_break_the_gap_on_the_steepest_descent(errors, period):
    changes = {"road.slopes": [[0, -0.06]], "plant.errors": errors, "plant.outlier_rate": 1, "duration": 80}
    using = follower("road_car", sensing__period=period, delay__sensing=period + 0.05)
    assert_safe(drive("adversary", changes | {"start.gap": 40}, using=using))


@pytest.mark.parametrize(
    ("sensor", "sizes"),
    [
        ("gap", (0.25, 0.6, -1, -4, 50)),
        ("gap_rate", (0.5, -0.5, -3)),
        ("velocity", (0.2, -3)),
        ("front_velocity", (0.5, -0.5, -9)),
        ("acceleration", (0.5, -5)),
    ],
)
def test_no_single_reading_brings_hard_braking_or_loses_the_partner(sensor, sizes):
    for size, time in ((size, time) for size in sizes for time in (3.0, 3.05, 3.1, 3.15)):
        spike = {"spike.sensor": sensor, "spike.size": size, "spike.time": time}
        run = drive("cruise", spike | {"duration": 7, "start.gap": 5.6})
        assert run.ego_accel[run.time > 2.5].min() > -1
        assert (modes(run)[-1], run.guaranteed[-1]) == ("follow", 1)


@pytest.mark.parametrize(
    ("name", "broken"),
    [
        ("car", {"plant.front_speed_scale": 1.02}),
        ("car", {"plant.speed_scale": 0.98}),
        ("car", {"road.slopes": [[0, -0.06]]}),
        ("car", {"road.drag": 0.55}),
        ("road_car", {"plant.front_speed_scale": 1.07, "plant.speed_scale": 1}),
    ],
    ids=str,
)
def test_while_an_assumption_is_broken_it_drops_back(name, broken):
    run = drive("cruise", broken | {"duration": 45}, using=follower(name))
    assert not run.guaranteed[run.time > 15].any()
    assert run.gap[-1] > 25


def test_it_closes_in_again_when_the_assumption_holds():
    run = drive("cruise", {"road.slopes": [[250, 0], [260, -0.06], [500, -0.06], [510, 0]]})
    assert modes(run) == ["follow", "acc", "follow"]
    assert run.gap[-1] < 6


def test_brakes_that_were_seen_to_be_weak_are_not_trusted_again():
    run = drive("adversary", {"plant.gain": 0.8, "duration": 100})
    assert not run.guaranteed[run.time > 20].any()
    assert run.least_gap.min() > 1


@pytest.mark.parametrize("loss", [0, 1])
@pytest.mark.parametrize("name", ["car", "road_car", "scale_car"])
def test_a_lost_target_and_a_cut_out_are_met_calmly_and_it_cruises_on(name, loss):
    run = drive("cut_out", {"link.loss": loss}, using=follower(name))
    settled = run.time > 16 * follower(name).profile.settings.size
    assert modes(run)[-1] == ("cruise" if loss else "lost")
    assert np.abs(run.ego_accel[settled]).max() < 1.5
    assert run.ego_speed[-1] == pytest.approx(run.front_speed[0], rel=0.05)
    # While V2V tells of a vehicle that has vanished, it is still ahead, but only briefly with a guarantee.
    vanished = load_scenario("cut_out", run.settings).cut_out.time
    assert loss or run.guaranteed[run.time < vanished].all()
    assert run.guaranteed[-1] == loss


def test_it_does_not_drive_off_into_a_standing_partner_that_the_radar_has_lost():
    standing = {"front.speeds": [[0, 0]], "start.gap": 5.4, "lost_target.time": 5, "duration": 30}
    assert drive("cruise", standing, using=follower(comfort__set_speed=20)).least_gap.min() > 5


def test_a_partner_that_stops_while_the_radar_has_lost_it_is_not_hit():
    assert_safe(drive("hard_stop", {"lost_target.time": 24.8, "lost_target.duration": 1.5}))


@pytest.mark.parametrize("speed", [15, 0])
@pytest.mark.parametrize("name", ["car", "road_car"])
def test_a_vehicle_that_comes_into_range_is_taken_up_inside_the_guarantee(name, speed):
    run = drive("empty_road", {"cut_in.speed": speed, "cut_in.brakes_after": 60}, using=follower(name))
    assert modes(run)[0] == "cruise"
    assert run.guaranteed.all()
    assert np.nanmin(run.least_gap) >= 2
    assert run.ego_speed[-1] == 0


def test_it_drives_no_faster_than_its_sensors_range_allows():
    using = follower(sensing__range=50, comfort__set_speed=35)
    run = drive(
        "empty_road", {"front.speeds": [[0, 15]], "cut_in.speed": 0, "cut_in.gap": 600, "duration": 50}, using=using
    )
    assert 18 < run.ego_speed.max() < 22
    assert np.nanmin(run.least_gap) >= 2


def test_the_set_speed_and_the_time_gap_change_while_driving():
    using, seen = Follower(follower().profile, follower().terminal), {}
    changes = {20: (using.set_time_gap, 0.4), 45: (using.set_speed, 20)}
    for _, truth in pair_steps(using, load_scenario("cruise")):
        seen[truth.time] = truth
        if truth.time in changes:
            changes[truth.time][0](changes[truth.time][1])
    assert (seen[45].gap, seen[59].ego_speed) == (pytest.approx(seen[20].gap + 10, abs=0.5), pytest.approx(20, abs=0.3))


def test_it_does_not_fight_a_driver_who_brakes_without_saying_so():
    using = Follower(follower().profile, follower().terminal)
    using.begin_drive()

    def braked(inputs):
        step = using.update(inputs)
        return replace(step, decision=replace(step.decision, command=-3.0)) if inputs.time > 15 else step

    run = drive_road(braked, using.new_inbox(), using.profile.settings, load_scenario("cruise"), 0)
    assert max(using.memory.last_command for _, truth in run if 16 < truth.time < 21) <= 0


@pytest.mark.parametrize(
    "path", ["scale_car", ROOT / "test/faults/profiles/scale_car.yaml"], ids=["shipped", "a user's"]
)
def test_a_scale_car_follows_closely_and_notices_a_cut_in_that_halves_its_gap(path):
    profile = load_profile(str(path))
    using = Follower(profile, None if path == "scale_car" else compute_set(profile))
    gap = drive("cruise", {"duration": 25}, using=using).gap[-1]
    run = drive("cruise", {"cut_in.time": 25, "cut_in.gap": gap / 2, "cut_in.speed": 2.5, "duration": 30}, using=using)
    assert gap <= 0.5
    assert run.ego_speed.max() < 4
    assert not run.guaranteed[between(run, 25.15, 25.3)].any()
    assert run.reasons[-1] == "a stranger is ahead"


def test_a_drive_far_above_the_speed_cap_is_refused(cli):
    status, result = cli("simulate", "--profile=scale_car", "--scenario={front: {speeds: [[0, 20]]}}")
    assert (status, "limits.max_speed" in result["error"]) == (2, True)


def test_sets_names_the_numbers_that_cost_most_gap(cli):
    costs = cli("sets", "--profile=road_car", "--verify", ROOT / "config/road_car.positive.json")[1][
        "costliest_numbers"
    ]
    assert costs[0]["key"] == "bound.standing_braking"
    assert {"road.slope", "delay.lag"} <= {cost["key"] for cost in costs}


@pytest.mark.parametrize(("name", "steepest"), [("grade", 0.05), ("slope (%)", 5), ("pitch_deg", 2.8624)])
def test_a_traces_slope_column_drives_the_road(tmp_path, name, steepest):
    (tmp_path / "hill.csv").write_text(f"time,speed m/s,{name}\n5,10,0\n15,10,\n25,10,{steepest}\n")
    road = DriveOptions(trace=str(tmp_path / "hill.csv"), slope_column=name).build().road
    assert np.array(road.slopes) == pytest.approx(np.array([[0, 0], [100, 0.025], [200, 0.05]]), abs=1e-5)


def test_a_real_cars_readings_raise_no_emergency_and_show_one_new_vehicle():
    replayed = replay_real_car(shared("field/comma_rav4.csv"))
    assert (replayed.emergencies, replayed.new_vehicles, replayed.contradicted) == (0, [7.851], 0)


def feeding(name, **overrides):
    using = Follower(follower(name, **overrides).profile, follower(name).terminal)
    inbox = using.new_inbox()

    def step(now, **readings):
        """Each input is one value, or its four readings of the period."""
        for index, time in enumerate(now - 0.2 + np.arange(1, 5) * 0.05):
            for input_name, values in readings.items():
                inbox.offer(input_name, np.broadcast_to(values, 4).tolist()[index], time, time)
        return using.update(inbox.collect(now)).decision, using.memory.state.estimate

    return step


def test_on_an_empty_road_no_rate_and_no_departed_vehicle_vouches_for_what_is_out_of_range():
    step = feeding("road_car")
    for tick in range(1, 6):
        step(tick * 0.2, gap=149.0, gap_rate=0.0, velocity=30.0)
    for tick in range(6, 20):
        _, known = step(tick * 0.2, gap=[np.inf] * 3 + [90 if tick % 3 == 0 else np.inf], gap_rate=0.0, velocity=30.0)
        assert (known.target.empty_road, known.bounds.ahead.speed.low) == (True, 0)


def test_a_skipped_period_behind_a_lost_target_is_a_stop_and_keeps_the_partner():
    step = feeding("car")
    step(0.2, gap=20.0, velocity=10.0, front_velocity=10.0)
    assert step(0.6, gap=np.inf, velocity=10.0, front_velocity=10.0)[0].mode == "stop"
    assert not step(0.8, gap=[20, 20, 20, np.inf], velocity=10.0, front_velocity=10.0)[1].target.stranger


def test_a_speed_below_zero_over_v2v_does_not_crash_it():
    step = feeding("road_car")
    for tick in range(1, 8):
        decision, _ = step(tick * 0.2, gap=9.0, gap_rate=0.0, velocity=0.7, front_velocity=0.7 if tick < 4 else -1.0)
    assert decision.command is not None


def test_a_dropout_of_every_input_while_closing_in_is_no_frozen_sensor():
    step = feeding("road_car")
    for tick in range(1, 8):
        gaps = 60 - 10 * (tick * 0.2 - 0.15 + np.arange(4) * 0.05)
        step(tick * 0.2, gap=gaps, gap_rate=-10.0, velocity=10.0)
    assert not any(step(now)[1].bounds.ahead.odometry.frozen for now in (1.6, 1.8))
