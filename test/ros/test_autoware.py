"""A member and its adapters as real processes, in a stand-in for Autoware."""

import sys

import numpy as np
import pytest
from autoware_road import AUTONOMOUS, FRONT, STOP, Road

from rmpc_au_cacc.ros.processes import Process


def test_it_takes_the_partner_from_the_planner_and_leaves_it_all_the_rest(stack_messages, bench, key_file):
    road = Road(bench, key_file)
    off = road.run(1)
    assert off["command"] == pytest.approx(off["wish"])
    assert off["planner_sees"][-1] == "HN"

    road.mode = AUTONOMOUS
    closing, steady = road.run(24), road.run(5)
    print(f"gap {steady['gap'].mean():.1f} m")
    assert steady["gap"].mean() < 50  # the planner alone keeps 55
    assert steady["agreed"].all()  # through several changes of the track's id
    assert set(steady["planner_sees"]) == {"N"}
    assert closing["guaranteed"][min(closing["guaranteed"].argmax(), 60) :].all()
    assert closing["steering_passes"].all()
    assert closing["command"][90:].min() > -1.5  # at first it cannot know what the actuator was told before

    road.stop_line = road.ego.along + 60  # the planner's own reasons count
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


@pytest.mark.parametrize(
    ("adapter", "package"), [("f1tenth", "ackermann_msgs"), ("autoware_lead", "autoware_perception_msgs")]
)
def test_a_missing_package_is_named_in_one_line(bench, tmp_path, monkeypatch, adapter, package):
    (tmp_path / f"{package}.py").write_text("raise ImportError")  # in case it is installed
    monkeypatch.setenv("PYTHONPATH", ":".join([str(tmp_path), *sys.path]))
    assert bench.run(Process(adapter, {})).wait(60) == 2
    (line,) = bench.log.read_text().splitlines()
    assert f"the package {package} is not installed" in line
