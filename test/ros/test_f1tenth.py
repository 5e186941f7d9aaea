"""Three racecars with their members and adapters as real processes."""

import sys

import numpy as np
import pytest
from racetrack import HALF_LAP, Race

from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.ros.processes import Process
from rmpc_au_cacc.ros.stacks.layout import F1TENTH


def test_three_racecars_close_up_round_an_oval_and_stop_for_every_reason(stack_messages, bench, key_file):
    if sys.version_info >= (3, 12):
        pytest.importorskip("pybullet", reason="PyBullet has no wheel for this Python")
    race = Race(bench, key_file, 3)
    head, middle, tail = race.cars
    for car, speed in zip(race.cars, (2.0, 2.5, 2.5), strict=True):
        car.wanted = speed
    assert np.abs(race.run(0.5)["speed"]).max() < 0.02  # nobody holds a dead-man switch

    for car in race.cars:
        car.held = True
    logs = [race.run(2)]
    while not logs[-1]["agreed"][-1, 1:].all() or logs[-1]["gap"].max() > 1.35:
        assert len(logs) < 60, bench.log.read_text()
        logs.append(race.run(1))
    logs.append(race.run(3))  # the last few centimetres are closed slowly
    logs.append(steady := race.run(4))
    print(f"closed after {len(logs)} s to {steady['gap'].mean(axis=0).round(2)} m")
    assert steady["gap"].mean(axis=0).max() <= 1.3
    assert steady["speed"].mean() == pytest.approx(2, abs=0.1)
    assert tail.along > HALF_LAP
    assert steady["steering"][1:] == pytest.approx(steady["planned"][:-1], abs=1e-6)
    assert np.isfinite(np.vstack([log["read"] for log in logs])[:, 0]).mean() < 0.005  # no wall is a target
    assert np.nanmax(np.abs(steady["read"][:, 1:] - steady["gap"])) < 0.06

    head.wanted = None
    logs.append(stop := race.run(3))  # it coasts for the last second
    assert stop["speed"][-1, 0] < 0.02
    assert np.mean(np.vstack([log["guaranteed"] for log in logs[1:]])) > 0.98

    head.wanted = 2.0
    logs.append(again := race.run(2))
    assert stop["agreed"][:, 1:].all()
    assert again["agreed"][:, 1:].all()
    assert again["speed"][-1].min() > 1
    middle.computer.kill_the_member()
    head.held, tail.held = False, None
    logs.append(last := race.run(3))
    assert np.abs(last["speed"][-1]).max() < 0.02
    assert list(last["mode"][-1, [0, 2]]) == ["off", "off"]
    print(f"least gap {min(log['gap'].min() for log in logs):.2f} m")
    assert min(log["gap"].min() for log in logs) >= 0.1


def test_the_planner_may_not_publish_where_the_adapter_does(stack_messages, bench):
    assert bench.run(Process("f1tenth", {}, {"planner_drive": "drive"})).wait(60) == 2
    assert "planner_topic and drive_topic are both" in bench.log.read_text()


@pytest.mark.parametrize(("agent", "scan"), [("ego", "/scan"), ("opp", "/opp_scan")])
def test_one_argument_fits_an_agent_of_the_simulator(agent, scan):
    given = F1TENTH.with_defaults({"simulator": agent, "drive_topic": "mine"})
    member, adapter = F1TENTH.processes(Process("vehicle", {"profile": given["profile"]}), given)
    assert [adapter.remappings[topic] for topic in ("scan", "odom", "drive")] == [
        scan,
        f"/{agent}_racecar/odom",
        "mine",
    ]
    settings = load_profile(member.parameters["profile"]).settings
    assert settings.position.to_front - float(adapter.parameters["lidar_offset"]) == pytest.approx(0.58 / 2)
    assert settings.assumptions.lag.low < 0.05 < 0.21 < settings.assumptions.lag.high
    with pytest.raises(ValueError, match="ego or opp"):
        F1TENTH.with_defaults({"simulator": "true"})
