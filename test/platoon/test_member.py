"""Members on a plant that is not the project's simulator."""

import math

import pytest
from drives import follower
from highway import KEY, Highway, Vehicle, platoon

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.platoon import Member

STRANGERS_GAP = 25


def formed(*profiles, seconds=40, **start):
    road, *vehicles = platoon(*profiles, **start)
    road.run(seconds)
    assert [one.member.partner for one in vehicles[1:]] == [one.name for one in vehicles[:-1]]
    return road, *vehicles


def said(vehicle):
    return vehicle.member.step.member.ahead


def hardest(vehicle, since=0):
    return -min(row.accel for row in vehicle.since(since))


def stop(road, head):
    """The head wants all its brakes. Nothing may be lost."""
    head.wish, began = -100, road.time
    assert road.run(30, until=lambda: not any(one.speed for one in road.vehicles))
    assert road.least_gap >= road.vehicles[-1].settings.limits.min_gap
    return began


@pytest.mark.parametrize("phase", [0, 7])
@pytest.mark.parametrize("inputs", [("gap", "velocity"), ("gap", "velocity", "gap_rate", "acceleration")])
def test_two_members_agree_close_in_gently_and_stop_as_the_leader_wants(inputs, phase):
    road, a, b = platoon("car", "car")
    a.inputs, b.inputs, b.phase = inputs, inputs, phase
    road.run(45)
    assert (b.member.partner, a.member.partner) == ("a", None)
    assert road.gap(b) < 4.7
    assert a.member.allowed_braking >= 4
    assert max(hardest(a), hardest(b)) < 1
    start = a.position
    stop(road, a)
    assert a.position - start < 68
    assert all(row.decision.guaranteed for row in b.since(1))


@pytest.mark.parametrize(
    ("leader", "reason"),
    [
        ({"key": bytes(32)}, "waiting to hear a"),
        ({"profile": None}, "waiting to hear a"),
        ({"accepting": False}, "refused by a, which takes no follower"),
    ],
)
def test_without_an_agreement_it_keeps_a_strangers_gap(leader, reason):
    road = Highway(Vehicle("a", 40, 25, **leader), b := Vehicle("b", 0, 25))
    b.member.join("a")
    road.run(40)
    assert said(b) == reason
    assert road.least_gap > STRANGERS_GAP
    assert not any(row.partner for row in b.log)
    assert set(b.member.rejected) == ({"foreign"} if "key" in leader else set())


def test_a_leader_refuses_a_second_follower_and_says_so_while_it_is_disengaged():
    road, a, b, c = platoon("car", "car", "car")
    c.member.leave()
    a.member.engaged = False
    road.run(2)
    assert said(b) == "refused by a, which is disengaged"
    a.member.engaged = True
    road.run(2)
    c.member.join("a")
    road.run(2)
    assert said(c) == "refused by a, which has the follower b"


@pytest.mark.parametrize("follows", [False, True], ids=["steady", "following"])
def test_it_does_not_take_a_stranger_between_for_the_member_it_names(follows):
    road = Highway(a := Vehicle("a", 60, 25), between := Vehicle("x", 40, 25, None), b := Vehicle("b", 0, 25))
    b.member.join("a")
    for _ in range(400):
        between.wish = 0.7 * (a.speed - between.speed) + 0.2 * (road.gap(between) - 20) if follows else 0.0
        road.run(0.2)
    assert not any(row.partner for row in b.log)
    assert road.gap(b) > STRANGERS_GAP


def test_it_drops_back_from_a_cut_in_and_comes_back_when_that_has_gone():
    road, a, b = formed("car", "car")
    road.vehicles.insert(1, stranger := Vehicle("x", b.position + 2.5, a.speed, None))
    road.run(30)
    assert (b.member.partner, b.log[-1].decision.guaranteed) == (None, True)
    assert road.gap(b) > STRANGERS_GAP
    road.vehicles.remove(stranger)
    road.run(70)
    assert b.member.partner == "a"
    assert road.gap(b) < 5


@pytest.mark.parametrize("by", ["follower", "leader"])
def test_either_side_leaves_and_the_promise_lasts_until_the_gap_is_open(by):
    road, a, b = formed("car", "car")
    b.member.leave() if by == "follower" else setattr(a.member, "accepting", False)
    assert road.run(40, until=lambda: a.member.step.member.follower is None)
    assert (b.member.partner, a.member.allowed_braking) == (None, 7)
    assert hardest(b) < 2
    a.wish, road.loss = -7, 1.0
    road.run(8)
    assert road.least_gap >= 2
    assert all(row.decision.guaranteed for row in b.log)


def test_silence_never_ends_a_promise_but_the_operator_can():
    road, a, b = formed("car", "car")
    road.vehicles.remove(b)
    a.wish = -7
    road.run(10)
    assert 4 < hardest(a) <= a.member.step.member.limit < 5
    a.member.forget_follower()
    assert a.member.allowed_braking == 7


@pytest.mark.parametrize("down", [0, 1.5])
@pytest.mark.parametrize("who", range(3))
def test_promises_outlive_a_restart_in_a_blackout(who, down):
    road, *vehicles = formed("car", "car", "car")
    road.loss, restarted = 1.0, vehicles[who]
    limit, restarted.down = restarted.member.step.member.limit, bool(down)
    road.run(down)
    restarted.restart()
    restarted.down = False
    stop(road, vehicles[0])
    assert hardest(restarted) <= (limit or math.inf)


@pytest.mark.parametrize("remembering", [True, False])
def test_a_follower_that_restarts_agrees_again(remembering):
    road, a, b = formed("car", "car")
    b.restart(remembering)
    b.member.join("a")
    limit, began = a.member.allowed_braking, road.time
    road.run(1)
    assert a.member.allowed_braking == limit
    road.run(40)
    assert (b.member.partner, b.log[-1].decision.guaranteed) == ("a", True)
    assert road.gap(b) < 5
    assert hardest(b, began) < 3.5


def test_nothing_is_promised_while_it_cannot_be_stored():
    road, a, b = platoon("car", "car")
    a.disk_full = True
    road.run(20)
    assert not any(row.partner for row in b.log)


def test_a_member_between_is_not_taken_for_the_one_that_it_copies():
    road, a, b, c = platoon("car", "car", "car")
    c.member.leave()
    b.member.follower.set_time_gap(1.4)
    road.run(20)
    c.member.join("a")
    for tick in range(100):
        a.wish = 0.6 * math.sin(tick / 4)
        road.run(0.2)
    a.wish = None
    b.member.leave()
    road.run(50)
    assert a.member.step.member.follower == "c"
    assert not any(row.partner for row in c.log)


def test_it_relies_on_nothing_that_it_could_not_store():
    road, a, b = platoon("car", "car")
    road.run(1)
    b.disk_full = True
    road.run(20)
    assert not any(row.partner for row in b.log)
    b.disk_full = False
    road.run(40)
    a.disk_full, limit = True, a.member.allowed_braking
    began = stop(road, a)
    assert max(row.decision.braking_limit for row in a.since(began)) == limit < 5


def test_braking_regardless_is_announced_and_passed_on():
    road, a, b, c = formed("car", "car", "car")
    a.wish, a.regardless = -7, True
    road.run(0.45)
    assert a.log[-1].decision.command == -7
    assert all(one.log[-1].decision.command < -5 and not one.log[-1].decision.guaranteed for one in (b, c))


@pytest.mark.parametrize(("push", "gain", "lag"), [(-0.59 - 0.6 - 0.29, 1.15, 0.21), (0.59, 0.85, 0.39)])
def test_a_promise_is_kept_uphill_with_strong_brakes_and_the_gap_downhill_with_weak_ones(push, gain, lag):
    road, a, b = platoon("road_car", "road_car", speed=20, gap=70)
    road.push, a.gain, a.lag, b.gain, b.lag = push, gain, lag, 0.85, 0.39
    road.run(50)
    assert b.member.partner == "a"
    road.loss, limit = 1.0, a.member.step.member.limit
    began = stop(road, a)
    assert hardest(a, began) <= limit
    assert hardest(a, began) > limit - 0.05 or push > 0


@pytest.mark.parametrize(
    ("profiles", "start"),
    [
        (("truck", "car", "truck", "road_car"), {"speed": 22, "gap": 70}),
        (("road_truck", "truck", "car"), {"speed": 18, "gap": 70}),
        (("scale_car",) * 3, {"speed": 2, "gap": 3, "seconds": 20}),
    ],
)
def test_other_profiles_agree_and_stop_on_a_bad_radio(profiles, start):
    road, head, *_ = formed(*profiles, **start)
    road.loss, road.delay, road.repeats = 0.7, (0.0, 0.6), 0.3
    road.run(2)
    stop(road, head)


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda: Member(follower().profile, "a", b"short"), "32 bytes"),
        (lambda: Member(follower().profile, "", KEY), "name"),
        (lambda: Member(follower("paper"), "a", KEY), "paper"),
        (lambda: Member(follower(), "a", KEY).join("a"), "itself"),
        (lambda: Member(follower(), "a", KEY).offer("front_velocity", 1, 0), "front_velocity"),
        (lambda: Member(follower(), "a", KEY).update(math.nan), "finite"),
        (lambda: Member(follower(), "a", KEY, promises="{"), "damaged"),
        (lambda: Member(follower(), "a", KEY, promises=Member(follower(), "b", KEY).promises), "those of 'b'"),
    ],
)
def test_bad_arguments_are_named(act, cause):
    with pytest.raises(InputError, match=cause):
        act()
