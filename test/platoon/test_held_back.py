"""A vehicle that does less than it is asked to says why."""

import logging
import re

import pytest
from highway import Highway, Vehicle, platoon

from rmpc_au_cacc.cacc.records.codec import encode_step
from rmpc_au_cacc.cli.board import board
from rmpc_au_cacc.ros.sighting import Sighting


def distance_to_stop(road, head):
    head.wish, start = -7.0, head.position
    assert road.run(20, until=lambda: not head.speed)
    return head.position - start


def deserted(seconds):
    road, a, b = platoon("car", "car")
    road.run(30)
    assert (a.member.step.member.behind, a.member.step.hampered) == ("leading b", False)
    road.vehicles.remove(b)
    road.air.clear()
    road.run(seconds)
    return road, a, b


def test_a_head_says_how_long_its_follower_is_silent_what_that_costs_and_what_ends_it():
    road, a, _ = deserted(30)
    said = a.member.step.member.behind
    assert said.startswith("leading b, silent for 30 s: the promise allows braking of ")
    assert said.endswith("If b has gone, forget_follower ends it")
    assert (a.member.step.hampered, a.member.step.member.follower_silent_for) == (True, pytest.approx(30, abs=0.3))
    began, bound = road.time, distance_to_stop(road, a)
    decision = a.since(began + 1)[0].decision
    assert f"its promise allows braking of only {a.member.allowed_braking:.1f} m/s², not 7.0" in decision.reason
    assert (decision.held_back, decision.guaranteed) == (True, True)

    road, a, _ = deserted(3)
    a.member.forget_follower()
    free = distance_to_stop(road, a)
    assert not any(row.decision.held_back for row in a.log)
    assert not a.member.step.hampered
    assert float(re.search(r"about (\S+) m more", said)[1]) == pytest.approx(bound - free, rel=0.1)


def test_promises_from_an_earlier_run_are_told_of_too():
    road, a, _ = deserted(0)
    a.restart()
    road.run(5)
    assert a.member.step.member.behind.startswith("leading b, silent since the start, for 5 s: ")


def test_a_bad_radio_is_no_silence_and_a_silence_ends():
    road, a, _ = platoon("car", "car")
    road.run(10)
    road.loss = 0.7
    assert not road.run(20, until=lambda: a.member.step.hampered)
    road.loss = 1.0
    assert road.run(3, until=lambda: a.member.step.hampered)
    road.loss = 0.0
    road.run(1)
    assert a.member.step.member.behind == "leading b"


def test_watch_shows_all_of_it_even_in_a_short_window():
    road, a, _ = deserted(30)
    a.wish = -7.0
    road.run(1)
    sighting = Sighting("/a")
    sighting.take(encode_step(0, a.member.step), 0.0)
    text = " ".join(board([sighting.figures(0.0)], 80, 12).plain.split())
    assert a.member.step.member.behind in text
    assert a.member.step.decision.reason in text


@pytest.mark.parametrize("by_wish", [True, False], ids=["a wish", "a set speed"])
def test_a_head_that_its_range_slows_names_the_range(by_wish):
    road = Highway(a := Vehicle("a", 0, 25, "road_car"))
    a.wish = 1.0 if by_wish else None
    a.member.follower.set_speed(0 if by_wish else 38)
    road.run(25)
    assert a.speed < 35
    assert not any(row.decision.held_back for row in a.log if row.time < 5)
    assert {(row.decision.held_back, row.decision.reason) for row in a.since(15)} == {
        (True, "nothing is ahead, but the gap sensor's range of 150 m (sensing.range) allows no more speed")
    }


def test_a_shorter_range_that_the_sensor_states_is_the_one_named():
    road = Highway(a := Vehicle("a", 0, 30))
    a.member.inbox.note_reach(40.0)
    road.run(1)
    assert "range of 40 m (by its messages)" in a.log[-1].decision.reason


@pytest.mark.parametrize(
    ("set_speed", "wish", "cause"),
    [
        (0, 1.0, "limits.max_speed is 30 m/s"),
        (35, None, "limits.max_speed is 30 m/s"),
        (27, 1.0, "comfort.set_speed is 27"),
    ],
)
def test_a_speed_that_the_user_has_set_is_named_without_a_warning(set_speed, wish, cause):
    road = Highway(a := Vehicle("a", 0, 25, "truck"))
    a.wish = wish
    a.member.follower.set_speed(set_speed)
    road.run(20)
    assert (cause in a.log[-1].decision.reason, a.member.step.hampered) == (True, False)


def test_the_signal_for_a_joining_follower_is_named_and_is_no_warning():
    road, a, _ = platoon("car", "car")
    a.wish = 0.0
    road.run(10)
    departing = [row.decision for row in a.since(0.5) if abs(row.decision.command) > 0.1]
    assert {("as a signal" in one.reason, one.held_back) for one in departing} == {(True, False)}


def test_a_follower_that_asks_for_less_acceleration_is_named():
    road, a, _ = platoon("car", "car", speed=15.0)
    road.run(20)
    a.wish = 3.0
    road.run(0.4)
    assert "its follower asks it to speed up by no more than" in a.log[-1].decision.reason


def test_the_pair_names_the_range_in_one_event_and_a_free_drive_has_none(cli):
    words = "simulate", "--profile=road_car", "--scenario={duration: 40, cut_out: {time: 0}}"
    held, free = (
        [
            event
            for event in cli(*words, f"--set=comfort.set_speed={speed}")[1]["events"]
            if event["kind"] == "held back"
        ]
        for speed in (38, 27)
    )
    assert (len(held), "range of 150 m" in held[0]["text"], free) == (1, True, [])


def test_a_blackout_is_one_event_of_a_silent_follower(cli):
    events = cli("simulate", "--vehicles=2", "--scenario=cruise", "--duration=15", "--blackout=3:12")[1]["events"]
    told = [(event["kind"], round(event["time"])) for event in events if event["text"].startswith("leading v2")]
    assert told == [("follower silent", 5), ("joined", 12)]


def test_a_failing_store_is_logged_seldom_and_shown_for_as_long_as_it_fails(caplog):
    road, a, _ = platoon("car", "car")
    a.disk_full = True
    road.run(15)
    assert [record.levelno for record in caplog.records] == [logging.ERROR] * 2
    assert "it cannot store its promises: no space left" in a.member.step.notes()
    assert a.member.step.hampered
    a.disk_full = False
    road.run(1)
    assert not a.member.step.hampered
