"""A user's controller behind the gate."""

import logging
import math
import random
import sys
import threading

import numpy as np
import pytest

from rmpc_au_cacc.cacc import ACC, PATH, Follower, Ploeg, Seen, load_profile
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.sim import simulate

BRIEF = {"duration": 6}


def three_lines(seen):
    return 0.2 * (seen.gap - 2 - 0.5 * seen.speed) + 0.7 * (seen.front_speed - seen.speed)


def full_throttle(seen):
    return math.inf


def at_random(seen):
    return random.Random(seen.time).uniform(-3, 4)


def texts(drive, vehicle):
    return [event["text"] for event in drive.summary["events"] if event["vehicle"] == vehicle]


@pytest.mark.parametrize("vehicles", [None, 3])
@pytest.mark.parametrize("law", ["ploeg", "path", three_lines, full_throttle])
def test_what_loses_the_gap_alone_keeps_it_behind_the_gate(law, vehicles):
    alone, gated = (simulate("blackout_braking", vehicles=vehicles, controller=law, gate=g) for g in (False, True))
    assert alone.gap.min() < 0.5
    assert not alone.guaranteed.any()
    assert alone.summary["verdict"].endswith("there was no gate")
    assert gated.gap.min() >= 2
    assert gated.guaranteed.all()
    assert (alone.summary["gate_overrides"], gated.summary["gate_overrides"] > 0) == (0, True)


def test_a_safe_command_goes_out_as_it_is():
    drive = simulate({"duration": 4, "start": {"gap": 60}}, controller=lambda seen: 0.25 * math.sin(seen.time))
    assert drive.command[:, 1] == pytest.approx(0.25 * np.sin(drive.time))
    assert drive.summary["gate_overrides"] == 0


def test_a_law_sees_the_truth_to_within_the_errors():
    seen = []
    slowing = {"duration": 12, "front": {"speeds": [[0, 25], [3, 25], [13, 10]]}}
    drive = simulate(slowing | {"platoon.gap": 30}, vehicles=3, controller=lambda one: seen.append(one) or ACC()(one))
    last = max(seen[-2:], key=lambda one: one.speed)
    assert (last.gap, last.speed, last.accel) == pytest.approx(
        (drive.gap[-1, 2], drive.speed[-1, 2], drive.accel[-1, 2]), abs=0.4
    )
    assert (last.front_speed, last.head_speed) == pytest.approx(drive.speed[-1, 1::-1], abs=0.6)
    assert (last.front_accel, last.head_accel) == pytest.approx(drive.accel[-1, 1::-1], abs=0.4)
    assert all(2 < one.least_safe_gap < one.gap + 1 < 100 for one in seen if one.time > 0)


@pytest.mark.parametrize("law", [ACC(), Ploeg(time_gap=0.8), PATH(gap=9)])
def test_a_built_in_law_holds_its_steady_gap(law):
    assert law(Seen(0, law.steady_gap(20), 20, 0, 20, 0, 20, 0, 4, 0)) == pytest.approx(0)
    drive = simulate({"duration": 15}, vehicles=3, controller=law, overrides={"plant.errors": "none"})
    assert drive.gap[-1, 1:] == pytest.approx(law.steady_gap(25), abs=0.5)


@pytest.mark.parametrize("law", ["path", three_lines, full_throttle])
def test_members_join_under_it_and_settle_on_limits(law):
    drive = simulate("forming", vehicles=3, controller=law, overrides={"duration": 36})
    assert ("agreed with v1" in texts(drive, "v2"), "agreed with v2" in texts(drive, "v3")) == (True, True)
    assert drive.drives[0].limit[-1] < 4.5
    assert drive.gap[-1, 1:].max() < 16
    assert drive.summary["violations"] == 0


@pytest.mark.parametrize("law", ["path", full_throttle])
def test_it_leaves_although_the_law_would_stay_close(law):
    drive = simulate({"duration": 35, "platoon": {"leaves": [[2, 3]]}}, vehicles=3, controller=law)
    assert "following no member" in texts(drive, "v3")
    assert drive.guaranteed.all()
    assert drive.accel[drive.time > 2, 2].min() > -7.1


@pytest.mark.parametrize("law", ["path", full_throttle, at_random])
def test_it_makes_room_for_the_heads_emergency_stop(law):
    drive = simulate("emergency_stop", vehicles=4, controller=law)
    assert drive.accel[:, 0].min() < -6
    assert drive.speed[drive.time > 15, 0].sum() * 0.2 < 75
    assert (drive.gap.min() >= 2, drive.summary["breaches"]) == (True, 0)


def test_it_wins_the_guarantee_back_after_a_cut_in():
    drive = simulate("cut_in", controller=full_throttle)
    assert not drive.guaranteed.all()
    assert (drive.guaranteed[-1].all(), drive.gap.min() > 2) == (True, True)


def test_the_set_speed_holds_it_and_with_nothing_ahead_it_is_not_asked():
    chasing = {"duration": 20, "start": {"gap": 50, "speed": 18}}
    assert simulate(chasing, controller=full_throttle, overrides={"comfort.set_speed": 20}).speed[:, 1].max() < 20.4
    asked = []
    alone = simulate(
        {"duration": 15, "cut_out": {"time": 0}}, controller=asked.append, overrides={"comfort.set_speed": 20}
    )
    assert (asked, alone.speed[-1, 1]) == ([], pytest.approx(20, abs=0.3))


@pytest.mark.parametrize("profile", ["road_car", "highway_truck"])
def test_it_moves_off_on_a_hill(profile):
    uphill = {"road.slopes": [[0, 0.02]], "duration": 30, "front.speeds": [[0, 8], [5, 0], [14, 0], [22, 8]]}
    drive = simulate(uphill, profile, 2, "ploeg")
    assert (drive.speed[:, 1].min(), drive.speed[-1, 1] > 6, drive.summary["violations"]) == (0, True, 0)


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (lambda seen: 1 / 0, "raised ZeroDivisionError"),
        (lambda seen: math.nan, "returned NaN"),
        (lambda seen: None, "returned a NoneType"),
        (lambda seen: [1, 2], "returned a list"),
        (lambda seen: {}[seen.time], "raised KeyError"),
    ],
)
def test_a_law_that_fails_has_proposed_nothing_and_is_named_once(caplog, law, cause):
    with caplog.at_level(logging.WARNING):
        drive = simulate("emergency_stop", vehicles=3, controller=law, overrides={"duration": 22})
    assert [cause in record.getMessage() for record in caplog.records] == [True]
    assert "the controller proposed nothing in 220 steps" in drive.summary["verdict"]
    assert (drive.gap.min() >= 2, drive.guaranteed.all(), drive.accel[drive.time < 14].min() > -1.5) == (True,) * 3


class Counting:
    def __init__(self):
        self.calls = 0

    def __call__(self, seen):
        self.calls += 1
        return np.array([-self.calls / 100])


@pytest.mark.parametrize("law", [Counting(), Counting])
def test_each_vehicle_and_each_drive_gets_its_own_copy(law):
    first, second = (simulate(BRIEF | {"platoon.gap": 40}, vehicles=3, controller=law) for _ in range(2))
    assert np.diff(first.drives[2].command) == pytest.approx(-0.01)
    assert first.command == pytest.approx(second.command)


def test_a_follower_and_a_member_take_it():
    profile = load_profile("car")
    follower, member = Follower(profile, controller=lambda _: -0.5), Member(profile, "a", bytes(32), controller="acc")
    inbox = follower.new_inbox()
    for now in np.arange(5) * 0.2:
        for name, value in (("gap", 100.0), ("gap_rate", 0.0), ("velocity", 20.0)):
            inbox.offer(name, value, now, now)
            member.offer(name, value, now, now)
        decision, of_the_member = follower.update(inbox.collect(now)).decision, member.update(now, wish=-0.3)
    assert (decision.command, of_the_member.command, member.follower.controller) == (-0.5, -0.3, "acc")


@pytest.mark.parametrize(
    ("controller", "error"),
    [
        ("plog", "neither MODULE:NAME nor one of: rmpc-au, acc, ploeg, path"),
        ("no_such_module:law", "No module named 'no_such_module'"),
        ("math:nothing", "has no attribute 'nothing'"),
        ("math:pi", "is a float, and cannot be called"),
        (3, "must be a name or a callable"),
        (
            type("Locked", (Counting,), {"__init__": lambda self: setattr(self, "lock", threading.Lock())})(),
            "be copied",
        ),
    ],
)
def test_a_bad_controller_is_refused(controller, error):
    with pytest.raises(InputError, match=error):
        simulate(BRIEF, controller=controller)


@pytest.mark.parametrize("option", ["--controller=acc", "--no-gate"])
def test_the_paper_has_no_gate(cli, option):
    status, result = cli("simulate", "--profile=paper", option)
    assert (status, "the paper profile has no gate" in result["error"]) == (2, True)


@pytest.mark.parametrize("options", [[], ["--vehicles=3"], ["--no-gate"]])
def test_a_bag_names_its_law_and_replays_without_importing_it(cli, tmp_path, monkeypatch, options):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "mine.py").write_text(
        "def law(seen):\n    return 1 / (seen.time < 5) + seen.front_speed - seen.speed\n"
    )
    cli("simulate", "--controller=mine:law", "--duration=7", "--bag=bag", *options)
    del sys.modules["mine"]

    assert cli("analyze", "bag")[1]["controller"] == "mine:law"
    status, result = cli("replay", "bag")
    assert (status, result["differing_steps"], "mine:law, is not imported" in result["notes"][-1]) == (0, 0, True)
    assert cli("replay", "bag", "--closed-loop")[1]["controller"] == "rmpc-au"
    assert "mine" not in sys.modules
    assert cli("replay", "bag", "--controller=acc")[1]["differing_steps"] > 10
    assert cli("replay", "bag", f"--controller={tmp_path}/mine.py:law")[1]["differing_steps"] == 0
    del sys.modules["mine"]


def test_a_bag_of_a_built_in_law_replays_with_that(cli, tmp_path):
    cli("simulate", "--controller=ploeg", "--duration=7", "--bag", bag := tmp_path / "bag")
    assert cli("replay", bag)[1]["verdict"] == "every step matches the recording"
    assert cli("replay", bag, "--closed-loop")[1]["controller"] == "ploeg"
