"""Inputs that the profile allows, and that the simulator does not make."""

import copy
import math

import pytest
from drives import follower
from highway import platoon


def test_a_radar_that_comes_back_after_twenty_minutes_is_taken_up_again():
    def step(one, inbox, count, radar):
        time = count * 0.2
        for name, value in {"velocity": 0.0, **({"gap": 12.0, "gap_rate": 0.0} if radar else {})}.items():
            for stamp in (time - 0.1, time):
                inbox.offer(name, value, stamp, stamp)
        return one.update(inbox.collect(time, engaged=False))

    parked = follower().twin()
    inbox = parked.new_inbox()
    for count in range(1, 6000):
        step(parked, inbox, count, radar=count < 30)
        if count > 5000 and count % 10 == 0:
            again, own = parked.twin(), copy.deepcopy(inbox)
            again.memory = parked.memory
            last = [step(again, own, count + more, radar=True) for more in range(1, 6)][-1]
            assert last.decision.gap == pytest.approx(12, abs=0.2)


def test_outliers_of_a_fast_radar_are_not_counted_twice_in_the_ratio_of_the_speeds():
    one = follower("road_car").twin()
    inbox = one.new_inbox()
    for ms in range(0, 3501, 5):
        time = ms / 1000
        for name, value in {"gap": 90.0, "gap_rate": 12.0 * (ms in (2895, 2900, 2980)), "velocity": 25.0}.items():
            inbox.offer(name, value, time, time)
        if ms % 50 == 20:
            inbox.offer("front_velocity", 25.0 - 1.5 * (ms in (2770, 2820)), time, time)
        if ms and ms % 100 == 0:
            one.update(inbox.collect(time, engaged=True))
    assert one.memory.state.estimate.bounds.ahead.scale_ratio >= 1  # the true one


def test_a_restart_in_a_stop_is_no_silence_even_on_a_slow_radio():
    road, head, middle, _ = platoon("highway_car", "road_car", "road_car", speed=20.0, gap=70.0)
    head.wish = 0.0
    road.run(35)
    for delay in range(3, 31, 2):
        road.delay = (delay / 100, delay / 100)
        road.run(0.1)
    road.run(5)
    head.wish = -8
    road.run(0.5)
    middle.restart()
    partners = []
    road.run(3, lambda: partners.append(middle.member._agreed.ahead.partner()))
    assert {partner.silent for partner in partners if partner} == {False}


def test_the_rate_of_a_far_vehicle_is_not_taken_for_that_of_a_near_one_that_is_lost():
    one, commands = follower("road_car").twin(), []
    inbox = one.new_inbox()
    one.begin_drive()
    one.set_speed(18.0)
    for tick in range(1, 121):
        time = tick * 0.05
        radar = {"gap": 45.0, "gap_rate": 0.0} if tick < 100 else {"gap": math.inf}
        for name, value in ({"gap": 149.0, "gap_rate": -12.0} if tick > 118 else radar).items():
            inbox.offer(name, value, time, time)
        inbox.offer("velocity", 18.0, time, time)
        if tick % 4 == 0:
            commands.append(one.update(inbox.collect(time)).decision.command)
    assert commands[-1] > commands[-2] - 1
