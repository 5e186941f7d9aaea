"""Autoware's own stops against the profile."""

import pytest
from support import ROOT, autoware_parameters

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.ros.stacks.autoware_stops import (
    GATE,
    HANDLER,
    MONITOR,
    OPERATOR,
    PARAMETERS,
    is_an_emergency,
    weakness,
)
from rmpc_au_cacc.ros.stacks.layout import AUTOWARE

SETTINGS, TOPIC = load_profile("autoware").settings, AUTOWARE.ports["control"].topic


def test_the_shipped_parameters_are_all_that_is_read_and_match_the_profile():
    shipped = autoware_parameters(TOPIC)
    assert f"topic: {TOPIC}\n" in (ROOT / "config" / "stacks" / "autoware.param.yaml").read_text()
    assert {node: set(values) for node, values in shipped.items()} == {n: set(p) for n, p in PARAMETERS.items()}
    assert weakness(SETTINGS, shipped, TOPIC) == ""
    assert "counts on 5" in weakness(load_profile("autoware", {"limits.min_command": -5}).settings, shipped, TOPIC)
    assert "cannot be read" in weakness(SETTINGS, {GATE: shipped[GATE]}, TOPIC)


@pytest.mark.parametrize(
    ("node", "name", "value", "said"),
    [
        (GATE, "use_emergency_handling", False, "use_emergency_handling"),
        (GATE, "emergency_acceleration", -2.4, "emergency_acceleration"),
        (GATE, "moderate_stop_service_acceleration", -1.5, "moderate_stop"),
        (GATE, "nominal.lon_acc_lim_for_lon_vel", [5.0, 3.0], "lon_acc_lim"),
        (GATE, "nominal.lon_jerk_lim_for_lon_acc", [80.0, 5.0, 5.0, 4.0], "at 4 m/s³"),
        (OPERATOR, "target_acceleration", -2.5, "target_acceleration"),
        (OPERATOR, "target_jerk", -1.5, "at 1.5 m/s³"),
        (HANDLER, "update_rate", 10, "after 0.47 s"),
        (MONITOR, "topic", "/control/trajectory_follower/control_cmd", "nothing stops the vehicle"),
        (MONITOR, "timeout", 1.0, "after 1.24 s"),
    ],
)
def test_each_weaker_value_is_named(node, name, value, said):
    found = autoware_parameters(TOPIC)
    found[node][name] = value
    assert said in weakness(SETTINGS, found, TOPIC)


def test_the_profile_sees_no_further_than_the_stock_detector():
    assert SETTINGS.sensing.range + SETTINGS.position.to_front < 76.8


@pytest.mark.parametrize(
    ("brakes", "command", "speed", "emergency"),
    [(-3, -3.4000001, 0.05, False), (-3, -5, 0, False), (-3, -5, 10, True), (-4, -3.9, 10, False), (-4, -5, 10, True)],
)
def test_a_planned_standstill_is_no_emergency(brakes, command, speed, emergency):
    settings = SETTINGS.model_copy(update={"limits": SETTINGS.limits.model_copy(update={"min_command": brakes})})
    assert is_an_emergency(settings, command, speed) == emergency
