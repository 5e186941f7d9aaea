"""When something fails, nothing may touch where physics allows it. The plant is not the project's simulator."""

import math
import random

import pytest
from highway import KEY, Highway, Vehicle, platoon

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.platoon.packets import Seal
from rmpc_au_cacc.safety.situation import UNSTORED


def closed_up(*profiles, phase=0):
    road, *vehicles = platoon(*profiles, gap=60 if "road_car" in profiles else 35)
    for at, vehicle in enumerate(vehicles):
        vehicle.phase = phase * at
    road.run(35)
    assert all(one.member.partner for one in vehicles[1:])
    road.least_gap = math.inf
    return road, *vehicles


def hardest(vehicle, since):
    return -min(row.accel for row in vehicle.since(since))


def drive_on(road, head, wish, seconds=14):
    head.wish, began = wish, road.time
    road.run(seconds)
    return began


@pytest.mark.parametrize("on_hills", [0.0, 0.55])
def test_a_truck_that_joins_too_close_is_not_guaranteed_until_its_gap_is_safe(on_hills):
    road, a, b = platoon("road_car", "road_truck", speed=28, gap=20)
    road.push, road.positions = on_hills, True
    road.run(4)
    assert b.member.partner == "a"
    drive_on(road, a, -9)
    assert not any(row.decision.guaranteed for row in b.log if row.time < 5)
    assert all(row.decision.least_safe_gap <= row.decision.gap for row in b.log if row.decision.guaranteed)


def test_a_join_that_raises_the_strangers_braking_keeps_the_old_plan_as_a_ceiling():
    road = Highway(
        x := Vehicle("x", 70, 25, None), b := Vehicle("b", 0, 25, "truck"), far := Vehicle("a", -900, 25, "road_car")
    )
    far.lane = 1
    road.run(30)
    assert b.log[-1].decision.guaranteed
    x.wish = -6
    road.run(0.6)
    b.member.join("a")
    road.run(12)
    assert not all(row.decision.guaranteed for row in b.since(30))
    assert road.least_gap >= 2


@pytest.mark.parametrize("failing_from", ["the start", "the cut-in"])
def test_what_a_restart_could_lose_is_not_guaranteed_while_the_store_fails(failing_from):
    road, a, b = platoon("car", "car") if failing_from == "the start" else closed_up("car", "car")
    b.disk_full = True
    road.vehicles.insert(1, Vehicle("x", b.position + 3, 25, None))
    began = drive_on(road, a, None, 30)
    assert not any(row.decision.guaranteed for row in b.since(began + 0.5))
    assert b.log[-1].decision.reason == UNSTORED
    b.disk_full = False
    road.run(0.5)
    assert b.log[-1].decision.guaranteed


@pytest.mark.parametrize("after", [0.0, 0.3, 1.0])
def test_a_restart_behind_a_stranger_that_stops_keeps_the_gap(after):
    road = Highway(x := Vehicle("x", 45, 25, None), b := Vehicle("b", 0, 25))
    road.run(20)
    drive_on(road, x, -8, after)
    b.disk_full = True
    b.restart()
    road.run(8)
    assert road.least_gap >= 2


@pytest.mark.parametrize(("who", "outlier"), [(0, 30.0), (1, math.inf)])
def test_an_outlier_just_after_a_restart_loses_neither_the_promise_nor_the_partner(who, outlier):
    road, a, b = closed_up("road_car", "road_car")
    restarted, first = (a, b)[who], [outlier]
    restarted.restart()
    restarted.lies = lambda name, value: first.pop() if name == "gap" and first else value
    for _ in range(5):
        road.run(0.2)
        state = restarted.member.follower.memory.state
        assert state.commitment.envelope.covers(state.estimate.allowed)
        assert b.member.partner == "a"


def test_outliers_with_lost_readings_between_them_are_not_a_run_of_gaps_that_are_too_close():
    road, a, _ = closed_up("road_car", "road_car")
    readings = [-1.0, -1.0, *[math.nan] * 8, -1.0, *[math.nan] * 4]
    a.lies = lambda name, value: readings.pop(0) if name == "gap" and readings else value
    began = drive_on(road, a, None, 2)
    assert not any(row.decision.mode == "emergency" for row in a.since(began))


def test_a_partner_whose_clock_is_seen_to_be_ahead_is_followed_without_the_guarantee():
    road, a, b = closed_up("car", "car")
    b.member.hear(Seal(KEY).close("a", "", road.time + 0.1, b""), road.time)
    road.run(1)
    assert b.log[-1].decision.reason == "the vehicle ahead has a clock that is too far ahead"
    assert not b.log[-1].decision.guaranteed
    began = drive_on(road, a, None, 2)
    assert b.log[-1].decision.guaranteed
    assert hardest(b, began) < 0.5


@pytest.mark.parametrize("wish", [None, -7])
@pytest.mark.parametrize("who", range(3))
def test_a_restart_is_never_called_a_breach(who, wish):
    road, *vehicles = closed_up("car", "car", "car", phase=7)
    for down in (0, 0.6):
        drive_on(road, vehicles[0], wish, 0.5)
        vehicles[who].down = True
        road.run(down)
        vehicles[who].restart()
        vehicles[who].down = False
        road.run(1.5)
    assert not any(row.decision.breach or row.decision.mode == "emergency" for one in vehicles for row in one.log)
    assert road.least_gap >= 2


@pytest.mark.parametrize("phase", [3, 17])
def test_a_leader_whose_brakes_are_quicker_than_it_says_is_not_hit(phase):
    road, a, b = closed_up("car", "car", phase=phase)
    a.lag = 0.2
    began = drive_on(road, a, -7)
    assert not all(row.decision.guaranteed for row in b.since(began))
    assert road.least_gap >= 2


@pytest.mark.parametrize(("count", "phase"), [(2, 3), (3, 17), (6, 3)])
def test_a_leader_that_disengages_and_cruises_on_is_left_gently(count, phase):
    road, a, *rest = closed_up(*["car"] * count, phase=phase)
    a.member.engaged = False
    began = drive_on(road, a, 0.0, 30)
    assert max(hardest(one, began) for one in rest) <= 1.5
    assert not any(row.decision.guaranteed for row in rest[0].since(began + 0.3)[:20])
    assert all(one.log[-1].decision.guaranteed for one in rest)


def test_behind_a_member_that_may_have_to_break_its_promise_nothing_is_guaranteed():
    road, _, b, c, d = closed_up("car", "car", "car", "car")
    road.vehicles.insert(1, Vehicle("x", b.position + 3, 25, None))
    road.run(0.6)
    assert [one.log[-1].decision.reason for one in (c, d)] == ["the vehicle ahead is not guaranteed itself"] * 2
    assert not any(one.log[-1].decision.guaranteed for one in (b, c, d))
    road.run(30)
    assert all(one.log[-1].decision.guaranteed for one in (b, c, d))


@pytest.mark.parametrize("phase", [3, 17])
@pytest.mark.parametrize("after", [0.01, 2.19])
def test_a_driver_who_takes_over_and_brakes_within_the_promise_leaves_the_least_gap(after, phase):
    road, a, _ = closed_up("truck", "truck", phase=phase)
    road.run(after % 1)
    limit, a.member.engaged = a.member.step.member.limit, False
    drive_on(road, a, 0.0, after // 1)
    drive_on(road, a, -limit)
    assert road.least_gap >= 2


@pytest.mark.parametrize("phase", [3, 17])
@pytest.mark.parametrize("inputs", [4, 2], ids=["every input", "the gap and the speed"])
@pytest.mark.parametrize("count", [2, 3])
def test_one_who_brakes_at_5_5_is_not_hit(count, inputs, phase):
    road, a, *_ = closed_up(*["car"] * count, phase=phase)
    a.inputs = a.inputs[:inputs]
    road.run(1.01)
    a.member.engaged = False
    drive_on(road, a, -5.5, 8)
    assert road.least_gap > 0.5


@pytest.mark.parametrize("inputs", [("velocity",), ("gap", "velocity", "acceleration")], ids=["no radar", "a radar"])
def test_a_driven_head_is_joined_after_a_dip_and_then_any_pedal_is_safe(inputs):
    road = Highway(a := Vehicle("a", 80, 25, driven=True), b := Vehicle("b", 40, 25), c := Vehicle("c", 0, 25))
    a.inputs = inputs
    b.member.join("a")
    c.member.join("b")
    road.run(15)
    assert (b.member.partner, a.member.step.member.wants_a_dip) == (None, True)
    assert "dip" in a.member.step.member.behind
    for pedal, seconds in ((-0.7, 2), (0.7, 2), (0.0, 40)):
        drive_on(road, a, pedal, seconds)
    assert (b.member.partner, a.member.step.member.wants_a_dip) == ("a", False)
    assert (road.gap(b) + road.gap(c)) / 2 <= 24
    rng = random.Random(0)
    for _ in range(12):
        drive_on(road, a, rng.choice([-7, 3, 3]), rng.uniform(0.1, 0.8))
    drive_on(road, a, -7, 8)
    assert all(row.decision.guaranteed for one in (b, c) for row in one.since(1))
    assert all(row.decision.command is None for row in a.log)
    assert road.least_gap >= 2
    with pytest.raises(InputError, match="a person drives"):
        a.member.join("b")


def freezing(*names, noise=0.0):
    held, rng = {}, random.Random(0)
    return lambda name, value: held.setdefault(name, value) + rng.uniform(-noise, noise) if name in names else value


LIES = {
    "the gap freezes": lambda: freezing("gap"),
    "the gap and its rate freeze": lambda: freezing("gap", "gap_rate"),
    "they freeze but for noise": lambda: freezing("gap", "gap_rate", noise=0.05),
    "+Inf": lambda: lambda name, value: math.inf if name == "gap" else value,
    "252 m": lambda: lambda name, value: {"gap": 252.0, "gap_rate": 0.0}.get(name, value),
}


@pytest.mark.parametrize("lie", LIES)
@pytest.mark.parametrize(("profile", "braking"), [("car", 3), ("road_car", 1)])
def test_a_partner_that_slows_while_the_radar_lies_is_not_hit(profile, lie, braking):
    road, a, b = closed_up(profile, profile)
    b.lies = LIES[lie]()
    road.run(3)
    drive_on(road, a, -braking, 20 / braking + 5)
    assert road.least_gap > 1
    last = b.log[-1].decision
    unseen = lie == "they freeze but for noise" and road.least_gap > last.gap - 1  # the true gap has hardly moved
    assert unseen or not last.guaranteed


def test_an_outlier_among_the_first_readings_beyond_the_range_makes_no_new_vehicle():
    road, a, b = closed_up("road_car", "road_car")
    first = [3.0, 0.0, 0.0]
    b.lies = lambda name, value: value if name != "gap" else value + first.pop(0) if first else 252.0
    drive_on(road, a, None, 3)
    assert b.member.partner == "a"


@pytest.mark.parametrize("error", [-8, 8])
@pytest.mark.parametrize("profile", ["car", "road_car"])
def test_a_rate_that_jumps_by_itself_brings_no_hard_braking(profile, error):
    road, a, b = closed_up(profile, profile)
    b.lies = lambda name, value: value + error * (name == "gap_rate" and 35.1 <= road.time < 35.4)
    began = drive_on(road, a, None, 30)
    assert hardest(b, began) <= 2.5
    assert (b.member.partner, b.log[-1].decision.guaranteed) == ("a", True)


@pytest.mark.parametrize("positions", [False, True])
def test_a_partner_that_changes_lane_is_still_followed_unless_its_position_shows_that(positions):
    road, a, b = closed_up("car", "car")
    road.positions, a.lane = positions, 1
    began = drive_on(road, a, None, 45)
    assert hardest(b, began) <= 1.5
    assert (b.member.partner, b.log[-1].decision.guaranteed) == ((None, True) if positions else ("a", False))


def test_a_stranger_that_the_radar_lost_for_a_moment_is_still_followed_when_it_drives_off():
    road = Highway(a := Vehicle("a", 10, 0), b := Vehicle("b", 0, 0))
    a.wish = -1.0
    road.run(2)
    b.lies, truthful = LIES["+Inf"](), b.lies
    road.run(0.6)
    b.lies, a.wish = truthful, 1.0
    road.run(8)
    assert b.speed > 4


def test_members_whose_numbers_have_many_digits_still_take_each_others_speed(tmp_path):
    (profile := tmp_path / "odd.yaml").write_text(
        "/**: {ros__parameters: {errors: {velocity: 0.027777, front_velocity: 0.027777, outliers: 1},"
        " sensing: {period: 0.04999}, inputs: {v2v_period: 0.04999}}}"
    )
    road, _, b = platoon(str(profile), str(profile))
    assert road.run(20, until=lambda: b.member.step and b.member.step.inputs.partner)
    assert b.member.step.inputs.partner.precise
