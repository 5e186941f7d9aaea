"""A gap below what the sensor can measure (REP 117)."""

import math

import pytest
from drives import follower
from recordings import messages_of, with_gaps, without, write_bag
from support import ROOT

from rmpc_au_cacc.cacc import Follower, Mode
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import blank
from rmpc_au_cacc.formats.wire import RANGE


def decisions(name, readings):
    """Behind a faster vehicle, with these as the four gap readings of the second period."""
    using = Follower(follower(name).profile, follower(name).terminal)
    inbox = using.new_inbox()
    for tick, gap in enumerate([18.0] * 4 + readings, start=1):
        for input_name, value in (("gap", gap), ("velocity", 20.0), ("front_velocity", 20.1)):
            inbox.offer(input_name, value, tick * 0.05, tick * 0.05 if input_name == "front_velocity" else None)
        if tick % 4 == 0:
            yield using.update(inbox.collect(tick * 0.05)).decision


@pytest.mark.parametrize("name", ["car", "paper"])
@pytest.mark.parametrize("value", [-math.inf, -0.05])
@pytest.mark.parametrize("at", range(4))
def test_one_reading_forbids_accelerating_but_is_no_cause_to_brake_hard(name, value, at):
    before, after = decisions(name, [value if index == at else 18.0 for index in range(4)])
    assert before.command > 0 >= after.command >= -2.5
    assert not after.guaranteed


@pytest.mark.parametrize("name", ["car", "paper"])
@pytest.mark.parametrize("last", [-math.inf, 18.0, math.nan])
def test_three_running_bring_full_braking(name, last):
    _, after = decisions(name, [-math.inf] * 3 + [last])
    assert after.command == follower(name).profile.settings.limits.min_command


def test_the_braking_lasts_until_a_sound_reading_comes():
    *_, silent, _, _, sound = decisions("car", [-math.inf] * 4 + [math.nan] * 12 + [18.0] * 12)
    assert (silent.mode, silent.command) == (Mode.EMERGENCY, -7)
    assert sound.command > -7


@pytest.mark.parametrize(("value", "read"), [(0.5, -math.inf), (-math.inf, -math.inf), (1.0, 1.0)])
def test_a_range_below_its_minimum_is_too_close(value, read):
    assert wire.CARRIERS["Range"].read(blank(RANGE, min_range=1.0, max_range=99.0, range=value))[0] == read


@pytest.mark.parametrize(("bag", "least"), [("sim_stamps_dip", 1), ("wall_stamps_dip", 1), ("too_close_minus_inf", 0)])
def test_analyze_finds_the_violation_in_another_stacks_bag(cli, bag, least):
    _, result = cli("analyze", ROOT / "test/faults/bags" / bag, "--gap-topic=/range", "--velocity-topic=/speed")
    assert result["violations"] > 0
    assert result["min_gap"] == pytest.approx(least)


@pytest.mark.parametrize("dropped", [[], ["/sim/truth"]], ids=str)
@pytest.mark.parametrize(("values", "shift"), [([0.5] * 3, 0), ([1.5] * 2, 5000), ([1.5] * 2, -29)])
def test_analyze_finds_it_in_our_own_bag_on_any_clock(cli, tour, tmp_path, dropped, values, shift):
    path = write_bag(tmp_path / "bag", with_gaps(without(tour.messages, *dropped), values, shift))
    status, result = cli("analyze", path)
    assert status == 1
    assert [event["time"] for event in result["events"] if event["kind"] == "violation"] == [30.2]


@pytest.mark.parametrize("value", [0.5, math.nan, 1e6])
def test_the_verdict_says_that_a_reading_was_set_aside(cli, tour, tmp_path, value):
    _, result = cli("analyze", write_bag(tmp_path / "bag", with_gaps(tour.messages, [value])))
    assert result["verdict"] == "no fault in the readings used; set aside: 1 gap reading"


def test_a_low_reading_after_the_last_step_counts(cli, tour, tmp_path):
    messages = [m for m in without(messages_of(tour.path), "/sim/truth") if m[0] == "/gap" or m[2] < 25e9]
    assert cli("analyze", write_bag(tmp_path / "bag", with_gaps(messages, [1.5] * 2)))[1]["violations"] == 1
