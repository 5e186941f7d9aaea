"""A member and its adapters as real processes, in a stand-in for Autoware."""

import sys
import time

import numpy as np
import pytest
from autoware_road import AUTONOMOUS, FRONT, STOP, Road

from rmpc_au_cacc.ros.processes import Process


def until(road, holds):
    """The adapter asks for Autoware's parameters by the wall clock."""
    deadline = time.monotonic() + 60
    while not holds({name: column[-1] for name, column in road.run(0.2).items()}):
        assert time.monotonic() < deadline, road.lockstep.bench.log.read_text()


def test_it_takes_the_partner_from_the_planner_and_leaves_it_all_the_rest(stack_messages, bench, key_file):
    road = Road(bench, key_file)
    off = road.run(1)
    assert off["command"] == pytest.approx(off["wish"])
    assert off["planner_sees"][-1] == "HN"

    road.mode = AUTONOMOUS
    until(road, lambda tick: tick["engaged"])
    closing, steady = road.run(24), road.run(5)
    print(f"gap {steady['gap'].mean():.1f} m")
    assert steady["gap"].mean() < 32  # the planner alone keeps 33
    assert steady["agreed"].all()  # through several changes of the track's id
    assert set(steady["planner_sees"]) == {"N"}
    assert closing["guaranteed"][min(closing["guaranteed"].argmax(), 60) :].all()
    assert closing["steering_passes"].all()
    assert closing["command"][90:].min() > -1.5  # at first it cannot know what the actuator was told before

    road.stop_line = road.ego.along + 30  # the planner's own reasons count
    assert road.run(1)["command"][-1] < -1.5
    road.stop_line, road.wish = np.inf, -10.0
    stop = road.run(11)
    assert (road.head.speed, stop["guaranteed"].all()) == (0, True)
    print(f"least gap {stop['gap'].min():.1f} m")
    assert stop["gap"].min() > 2

    road.others = [(road.ego.along + FRONT + stop["gap"][-1] / 2, 0.5, 0.6)]
    person = road.run(1)
    assert set(person["planner_sees"][3:]) == {"HNO"}
    assert not person["agreed"][-1]

    road.follower_lives = False
    assert road.run(1)["command"][-1] < -2
    road.follower_lives, road.others = True, []
    road.computer.kill_the_member()
    dead = road.run(1)
    assert (dead["command"][-1], dead["steering_passes"][-1], dead["planner_sees"][-1]) == (-4, True, "HN")
    road.mode = STOP
    off = road.run(0.5)
    assert off["command"][-1] == pytest.approx(off["wish"][-1])


def test_it_drives_only_while_autoware_backs_it_and_autoware_stops_it_if_the_adapter_dies(
    stack_messages, bench, key_file
):
    road = Road(bench, key_file)
    road.nodes.set("mrm_emergency_stop_operator", "target_acceleration", -2.5)
    road.mode = AUTONOMOUS
    until(road, lambda _: "target_acceleration of mrm_emergency_stop_operator gives" in bench.log.read_text())
    weak = road.run(1)
    assert not weak["engaged"].any()
    assert all("H" in seen for seen in weak["planner_sees"])
    assert weak["command"] == pytest.approx(weak["wish"])

    road.nodes.set("mrm_emergency_stop_operator", "target_acceleration", -4.0)
    until(road, lambda tick: tick["planner_sees"] == "N")
    road.remapped = False
    bypassed = road.run(1)
    assert all("H" in seen for seen in bypassed["planner_sees"][9:])
    assert (bypassed["engaged"][-1], bypassed["guaranteed"][-1]) == (False, False)

    road.remapped = True
    until(road, lambda tick: tick["planner_sees"] == "N")
    assert road.run(12)["guaranteed"][-1]
    road.wish = -10.0
    road.kill_the_adapter()
    dead = road.run(7)
    print(f"least gap {dead['gap'].min():.1f} m")
    assert (road.ego.speed, dead["planner_sees"][15][0]) == (0, "H")
    assert dead["gap"].min() > 2


@pytest.mark.parametrize(
    ("adapter", "package"), [("f1tenth", "ackermann_msgs"), ("autoware_lead", "autoware_perception_msgs")]
)
def test_a_missing_package_is_named_in_one_line(bench, tmp_path, monkeypatch, adapter, package):
    (tmp_path / f"{package}.py").write_text("raise ImportError")  # in case it is installed
    monkeypatch.setenv("PYTHONPATH", ":".join([str(tmp_path), *sys.path]))
    assert bench.run(Process(adapter, {})).wait(60) == 2
    (line,) = bench.log.read_text().splitlines()
    assert f"the package {package} is not installed" in line
