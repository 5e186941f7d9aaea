"""The plain numbers, the markers, and the least safe gap that they show."""

import math
import re
from dataclasses import replace

import pytest
from nodes import plain
from std_msgs.msg import Float64
from std_srvs.srv import SetBool
from support import ROOT
from visualization_msgs.msg import Marker, MarkerArray

from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.ros.vehicle.messages import new_message
from rmpc_au_cacc.views.markers import AMBER, GREEN, RED, Picture
from rmpc_au_cacc.views.status import MODE_NUMBERS, NUMBERS, status_of


@pytest.fixture(scope="module")
def step_at():
    car = Follower(load_profile("car"))

    def step(gap, **requests):
        follower, inbox = car.twin(), car.new_inbox()
        follower.begin_drive()
        for name, value in (("gap", gap), ("velocity", 20.0), ("front_velocity", 20.0), ("acceleration", 0.0)):
            inbox.offer(name, value, 10.0, 9.95)
        return follower.update(inbox.collect(10.0, **requests))

    return step


def test_a_node_publishes_what_its_records_say(bench):
    numbers = {name: bench.collect(Float64, f"status/{name}") for name in NUMBERS}
    pictures = bench.collect(MarkerArray, "markers", lambda message: {one.ns: one for one in message.markers})
    bench.feed = plain(30.0)
    bench.start("ego_vehicle", marker_frame="bumper")

    def shows(name, key):
        recorded = {step["decision"][key] for step in bench.steps}
        return recorded.intersection(numbers[name])

    for key in ("gap", "least_safe_gap", "command", "braking_limit"):
        bench.until(lambda key=key: shows(key, key))
    bench.until(lambda: all(numbers.values()) and any(age >= 0 for age in numbers["gap_age"]))
    assert math.isnan(numbers["promised_braking"][-1])
    picture = bench.until(lambda: [one for one in pictures if one["least_safe_gap"].action == Marker.ADD])[0]
    bench.until(
        lambda: any(step["decision"]["least_safe_gap"] == picture["least_safe_gap"].scale.x for step in bench.steps)
    )
    assert {marker.header.frame_id for marker in picture.values()} == {"bumper"}

    bench.call(SetBool, "engage", data=False)
    bench.until(lambda: numbers["mode"][-1] == MODE_NUMBERS["off"] and numbers["guaranteed"][-1] == 0)
    bench.until(lambda: math.isnan(numbers["command"][-1]) and pictures[-1]["least_safe_gap"].action == Marker.DELETE)


def test_the_gap_is_below_the_least_safe_one_just_where_no_command_is_safe(step_at):
    decisions = [step_at(gap / 2).decision for gap in range(4, 80)]
    assert {decision.guaranteed for decision in decisions} == {True, False}
    for decision in decisions:
        assert (decision.gap >= decision.least_safe_gap - 1e-3) == decision.guaranteed
    # Where the gap is what limits the command or the grant, nothing is to spare.
    assert min(one.gap - one.least_safe_gap for one in decisions if one.guaranteed) == pytest.approx(0, abs=0.02)


def colour_of(marker):
    return marker.color.r, marker.color.g, marker.color.b


@pytest.mark.parametrize(("gap", "colour"), [(40.0, GREEN), (2.5, RED)])
def test_the_picture_puts_the_vehicle_ahead_at_the_gap(step_at, gap, colour):
    status, picture = status_of(step_at(gap)), Picture("base_link", 1.0, new_message)
    ahead, strip, label = picture.draw(status).markers
    assert ahead.pose.position.x - ahead.scale.x / 2 == pytest.approx(gap, abs=0.2)
    assert (strip.pose.position.x * 2, colour_of(strip)) == (status.least_safe_gap, colour)
    assert status.mode in label.text
    assert colour_of(picture.draw(status._replace(guaranteed=False, gap=100.0)).markers[1]) == AMBER


def test_figures_that_a_step_does_not_have(step_at):
    empty, too_close, off = map(status_of, (step_at(math.inf), step_at(-math.inf), step_at(30.0, engaged=False)))
    assert (empty.gap, empty.least_safe_gap, too_close.gap) == (math.inf, None, -math.inf)
    assert (off.command, off.least_safe_gap, off.ages["gap"]) == (None, None, pytest.approx(0.05))
    assert [marker.action for marker in Picture("map", 1.0, new_message).draw(empty).markers[:2]] == [Marker.DELETE] * 2
    step = step_at(30.0)
    older = replace(step, decision=replace(step.decision, gap=None, least_safe_gap=None))
    assert status_of(older).gap == 30.0


def test_the_page_has_every_number_and_the_numbers_of_the_modes():
    page = (ROOT / "docs" / "topics.md").read_text()
    assert [name for name in NUMBERS if f"`status/{name}`" not in page and not name.endswith("_age")] == []
    modes = page.split("`status/mode`")[1].split(".")[0]
    assert {mode: int(number) for number, mode in re.findall(r"(\d+)\s`(\w+)`", modes)} == MODE_NUMBERS
