import signal
import subprocess

import psutil
import pytest
from nav_msgs.msg import Odometry
from nodes import plain
from std_msgs.msg import Float64
from std_srvs.srv import SetBool

pytest.importorskip("launch_ros", reason="launch_ros is not installed")


def launch(*words):
    """`ros2 launch` of the installed package, so source the workspace first."""
    command = ["ros2", "launch", "rmpc_au_cacc", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.parametrize("profile", ["paper", "car"])
def test_the_simulation_runs_to_its_end(profile):
    output = launch("two_vehicle_sim.launch.py", f"profile:={profile}", "duration:=3", "namespace:=a/b").communicate(
        timeout=90
    )[0]
    assert "0 violations" in output
    assert "mode follow, gap guaranteed" in output
    assert output.count("finished cleanly") == 3


def test_a_bag_is_played_to_its_end_under_replay(tour):
    output = launch("replay.launch.py", f"bag:={tour.path}", "rate:=5", "set:=horizon=7").communicate(timeout=90)[0]
    assert "[replay.ego_vehicle]: mode follow" in output
    assert "horizon=7" in output
    assert output.count("finished cleanly") == 2


def test_the_ego_starts_disengaged_on_the_vehicles_own_topics(bench):
    def odometry():
        message = Odometry()
        message.header.stamp, message.twist.twist.linear.x = bench.node.get_clock().now().to_msg(), 20.0
        return message

    bench.feed = {"odom": odometry, "radar": Float64(data=30.0), "v2v/front_velocity": Float64(data=20.0)}
    commands = bench.collect(Float64, "drive")
    wiring = ["velocity_topic:=odom", "velocity_type:=Odometry", "gap_topic:=radar", "command_topic:=drive"]
    with launch("ego.launch.py", f"namespace:={bench.namespace}", *wiring) as ego:
        try:
            assert bench.next_step("off", {})["inputs"]["velocity"]["value"] == 20
            bench.call(SetBool, "engage", data=True)
            assert bench.until(lambda: commands)[0] > -7
        finally:
            ego.send_signal(signal.SIGINT)


def test_the_front_vehicle_gets_its_limiter(bench):
    bench.feed, permitted = {"planner": Float64(data=-9.0)}, bench.collect(Float64, "accel_permitted")
    with launch("front.launch.py", f"namespace:={bench.namespace}", "profile:=truck", "wish_topic:=planner") as front:
        try:
            assert bench.until(lambda: permitted)[0] == -2.5
        finally:
            front.send_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("argument", "message"), [("profil:=van.yaml", "nearest valid one is 'profile'"), ("profile:=van", "status 2")]
)
def test_a_wrong_setting_ends_the_launch_with_a_failure(argument, message):
    with launch("ego.launch.py", argument) as ego:
        assert message in ego.communicate(timeout=60)[0]
    assert ego.returncode == 1


def test_after_sigterm_to_the_launcher_the_controller_brakes_and_ends(bench):
    bench.feed, commands = plain(60.0), bench.collect(Float64, "accel_cmd")
    with launch("ego.launch.py", f"namespace:={bench.namespace}", "engaged:=true") as ego:
        try:
            bench.until(lambda: commands and commands[-1] > 0)
            (node,) = psutil.Process(ego.pid).children()
        finally:
            ego.terminate()
    bench.until(lambda: not node.is_running() or node.status() == psutil.STATUS_ZOMBIE)
    bench.until(lambda: commands[-1] <= -2.5)


def test_a_recorder_that_exits_is_reported_and_the_drive_goes_on(tmp_path):
    with launch("two_vehicle_sim.launch.py", "duration:=3", "record:=true", f"bag_out:={tmp_path}") as simulation:
        output = simulation.communicate(timeout=90)[0]
    assert output.index("NOT recorded") < output.index("0 violations")
    assert simulation.returncode == 1
