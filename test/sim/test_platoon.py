"""Platoons in the simulator, and through the command line."""

import json
import re
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from drives import between, follower

from rmpc_au_cacc.analysis.metrics import summarise_all
from rmpc_au_cacc.safety.contract.leader import LeaderSide
from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.sim.campaigns.campaign import explore
from rmpc_au_cacc.sim.campaigns.trials import Trial, judge
from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive


def drives(vehicles, changes):
    run = run_drive([follower()] * vehicles, load_scenario("cruise").changed(changes))
    assert not any(one.violation.any() or one.breach.any() or one.infeasible.any() for one in run)
    assert all(one.guaranteed.all() for one in run)
    return run


@pytest.mark.parametrize(("vehicles", "most"), [(3, 5.5), (5, 9.8), (8, 13.5)])
def test_strangers_settle_on_rising_limits_and_short_gaps(vehicles, most):
    head, *rest = drives(vehicles, {"platoon.formed": False, "duration": 55})
    assert np.mean([one.gap[-1] for one in rest]) < most
    limits = [one.limit[-1] for one in (head, *rest[:-1])]
    assert limits == sorted(limits)
    assert limits[0] >= 3.5


@pytest.mark.parametrize("period", [10, 10 / 3])
def test_a_sine_does_not_grow_along_the_string(period):
    sine = {"front.sine_amplitude": 0.5 * period / (2 * np.pi), "front.sine_period": period, "duration": 50}
    head, *rest = (np.sqrt(np.mean(one.ego_accel[one.time > 20] ** 2)) for one in drives(8, sine))
    assert max(rest) < 1.1 * head


@pytest.mark.parametrize(
    ("changes", "most"),
    [
        ({"front.speeds": [[0, 25], [10, 25], [18.33, 0]]}, 3.5),
        ({"link.blackouts": [[10, 99]]}, 2.5),
        ({"link.loss": 0.7}, 1.5),
    ],
    ids=["a stop at 3", "the radio dies", "a bad radio"],
)
def test_nobody_brakes_needlessly(changes, most):
    assert min(one.ego_accel.min() for one in drives(8, changes | {"duration": 25})) > -most


def test_the_head_of_five_gets_room_to_stop():
    head, *_ = drives(5, {"front.speeds": [[0, 25], [5, 25], [5.01, 0]], "duration": 14})
    assert head.ego_speed[-1] == 0
    assert head.ego_speed[np.argmax(head.command < -1) :].sum() * 0.2 < 75


@pytest.mark.parametrize(
    ("scenario", "told"),
    [
        ("leaving", ["leaving v3, which asked for that", "refused by v3, which takes no follower", "agreed with v2"]),
        ("merging", ["waiting to hear v2", "agreed with v2"]),
        ("splitting", ["the vehicle ahead is not v2", "agreed with v2"]),
    ],
)
def test_a_change_is_safe_and_told_in_the_events(cli, scenario, told):
    _, result = cli("simulate", "--vehicles=4", "--scenario", scenario, "--duration=75")
    assert (result["violations"], result["breaches"]) == (0, 0)
    who = "v4" if scenario == "leaving" else "v3"
    texts = [event["text"] for event in result["events"] if event["vehicle"] == who and event["time"] > 1]
    assert [text for text, _ in groupby(text for text in texts if text in told)] == told


@pytest.mark.parametrize("words", [[], ["--loss=0.5"], ["--blackout=24:27"], ["--profile=truck"]], ids=str)
def test_a_head_that_breaks_its_promise_is_in_breach_whether_or_not_it_is_heard(cli, tmp_path, words):
    live = cli("simulate", "--vehicles=3", "--scenario=breach", "--duration=30", "--bag", tmp_path / "bag", *words)
    for status, result in (live, cli("analyze", tmp_path / "bag")):
        assert (status, result["vehicles"][0]["breaches"], result["vehicles"][1]["breaches"] > 0) == (1, 0, True)
        assert "A4 braking ahead" in result["verdict"]
        assert 25 < next(event["time"] for event in result["events"] if event["kind"] == "breach") < 26


def test_the_time_outside_the_guarantee_is_that_in_which_any_member_was(cli):
    scenario = "{duration: 6, breach: {time: 1, duration: 5, acceleration: -6}}"
    _, result = cli("simulate", "--vehicles=6", "--scenario", scenario)
    each = [own["time_unguaranteed"] for own in result["vehicles"]]
    assert max(each) <= result["time_unguaranteed"] <= 5.2 < result["duration"] < sum(each)


def test_times_outside_the_guarantee_that_do_not_overlap_add_up():
    run = run_drive([follower()] * 3, load_scenario("{duration: 10}"))
    spans = (1, 2), (4, 6), (5, 7)
    run = [replace(one, guaranteed=1.0 * ~between(one, *span)) for one, span in zip(run, spans, strict=True)]
    assert summarise_all(run)["time_unguaranteed"] == pytest.approx(4, abs=0.2)
    late = summarise_all([*run[:2], replace(run[2], start=run[2].start + 20, guaranteed=0 * run[2].guaranteed)])
    assert (late["time_unguaranteed"], late["duration"]) == pytest.approx((13, 30), abs=0.2)


def test_a_platoons_bag_gives_the_same_figures_and_replays_exactly(cli, tmp_path):
    scenario = "{duration: 20, link: {loss: 0.3}, platoon: {formed: false, leaves: [[12, 3]], restarts: [[8, 2, 0.5]]}}"
    bag, table, report = tmp_path / "bag", tmp_path / "steps.csv", tmp_path / "report.html"
    _, live = cli("simulate", "--vehicles=3", "--profile=car,truck,car", "--scenario", scenario, "--bag", bag)
    _, read = cli("analyze", bag, "--csv", table, "--report", report, "--plot", tmp_path / "plot.png")
    for key in ("name", "agreed_with", "steps", "min_gap", "median_limit"):
        assert [own[key] for own in read["vehicles"]] == pytest.approx([own[key] for own in live["vehicles"]])
    assert {"joined", "leaving"} <= {event["kind"] for event in read["events"]}
    assert len(table.read_text().splitlines()) == live["steps"] + 1
    data = json.loads(re.search(r"const data = (.*);", report.read_text())[1])
    assert [own["name"] for own in data["lanes"][0]["cars"]] == ["v1", "v2", "v3"]
    status, replayed = cli("replay", bag)
    assert (status, replayed["steps"], replayed["differing_steps"]) == (0, live["steps"], 0)


@pytest.mark.parametrize("profiles", ["car,car", "car,truck,car,car", "road_car,road_truck,road_car"])
def test_a_short_campaign_finds_nothing(cli, profiles):
    count = profiles.count(",") + 1
    status, result = cli("campaign", "--vehicles", count, "--profile", profiles, "--steps=1000", "--no-margins")
    assert (status, result["failed_runs"], len(result["vehicles"])) == (0, 0, count)


def test_if_a_plan_outlives_its_envelope_the_judge_of_campaigns_finds_a_false_guarantee(monkeypatch):
    followers, trial = [follower()] * 3, Trial(load_scenario("takeover"), 0)
    assert not judge(followers, trial).false_guarantees
    monkeypatch.setattr(Envelope, "covers", lambda *_: True)
    assert judge(followers, trial).false_guarantees


def test_with_the_limit_from_behind_ignored_the_campaign_finds_a_violation(monkeypatch):
    followers = [follower()] * 4
    monkeypatch.setattr(LeaderSide, "command_limit", lambda *_: None)
    outcomes = explore(lambda trials: (judge(followers, trial) for trial in trials), followers, 30_000, 5)
    assert any(outcome.violations for outcome in outcomes)
