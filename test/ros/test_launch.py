import signal
import socket
import subprocess
import time

import psutil
import pytest
from nav_msgs.msg import Odometry
from nodes import plain
from std_msgs.msg import Float64
from std_srvs.srv import SetBool
from support import ROOT

from rmpc_au_cacc.formats.keys import read_key
from rmpc_au_cacc.platoon.packets import Seal

pytest.importorskip("launch_ros", reason="launch_ros is not installed")


def launch(*words):
    """`ros2 launch` of the installed package, so source the workspace first."""
    command = ["ros2", "launch", "rmpc_au_cacc", *map(str, words)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.parametrize("file", sorted(path.name for path in (ROOT / "launch").glob("*.py")))
def test_every_launch_file_describes_its_arguments(file):
    with launch(file, "--show-args") as run:
        output = run.communicate(timeout=60)[0]
    assert run.returncode == 0
    assert "'profile':\n        NAME|FILE: the profile" in output
    assert "no description given" not in output


@pytest.mark.parametrize("profile", ["paper", "car"])
def test_the_simulation_runs_to_its_end(profile):
    output = launch("two_vehicle_sim.launch.py", f"profile:={profile}", "duration:=3", "namespace:=a/b").communicate(
        timeout=90
    )[0]
    assert "0 violations" in output
    assert "mode follow, gap guaranteed" in output
    assert " m, y_t " in output
    assert output.count("finished cleanly") == 3


@pytest.mark.parametrize(("file", "nodes"), [("two_vehicle_sim.launch.py", 1), ("platoon_sim.launch.py", 4)])
def test_a_simulation_takes_a_controller(file, nodes):
    output = launch(file, "controller:=ploeg", "duration:=3").communicate(timeout=120)[0]
    assert (output.count("the controller ploeg is behind the gate"), "0 violations" in output) == (nodes, True)


def test_a_mixed_platoon_runs_to_its_end():
    with launch("platoon_sim.launch.py", "vehicles:=3", "profile:=car,truck,car", "duration:=4", "namespace:=a") as run:
        output = run.communicate(timeout=120)[0]
    assert "[a.v2.vehicle]: profile" in next(line for line in output.splitlines() if "truck.yaml" in line)
    assert "leading v3" in output
    assert "0 violations" in output
    assert (output.count("finished cleanly"), run.returncode) == (4, 0)


def test_a_member_starts_disengaged_with_its_radio_and_stays_on_its_own_computer(bench, key_file, monkeypatch):
    bench.feed = {"odom": Float64(data=20.0), "gap": Float64(data=60.0)}
    limits, seal = bench.collect(Float64, "limit"), Seal(read_key(key_file))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET")  # as sourcing ROS leaves it; the launch narrows it
    air = bench.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    air.bind(("127.0.0.1", 0))
    air.settimeout(60)
    port = air.getsockname()[1]
    words = ["velocity_topic:=odom", "velocity_type:=Float64", "gap_type:=Float64", "braking_limit_topic:=limit"]
    words += [f"key_file:={key_file}", "name:=7", "ahead:=6", f"address:=127.0.0.1:{port}", f"listen:=127.0.0.2:{port}"]
    with launch("vehicle.launch.py", f"namespace:={bench.namespace}", *words) as member:
        try:
            assert bench.next_step("off", {})["member"]["ahead"] == "waiting to hear 6"
            ranges = [node.environ()["ROS_AUTOMATIC_DISCOVERY_RANGE"] for node in psutil.Process(member.pid).children()]
            assert ranges == ["LOCALHOST"] * 2
            assert bench.until(lambda: limits)[0] == 7
            assert bench.until(lambda: seal.open(air.recv(2000), time.time()))[:2] == ("7", seal.alias("6"))
            assert bench.call(SetBool, "engage", data=True).success
        finally:
            member.send_signal(signal.SIGINT)
        output = member.communicate(timeout=60)[0]
    assert (output.count("finished cleanly"), member.returncode) == (2, 0)


PARENT = """
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import SetParameter, SetParametersFromFile

def generate_launch_description():
    return LaunchDescription([
        SetParameter({name!r}, 0.3),
        SetParametersFromFile({stack!r}),
        IncludeLaunchDescription({ours!r}, launch_arguments={arguments!r}),
    ])
"""


def included(tmp_path, parameter, file, **arguments):
    """One of our files, launched by a parent that sets a parameter and a file of them for every node."""
    (stack := tmp_path / "stack.yaml").write_text("lidar: {ros__parameters: {address: here, rpm: 600}}")
    text = PARENT.format(
        name=parameter, stack=str(stack), ours=str(ROOT / "launch" / file), arguments=[*arguments.items()]
    )
    (parent := tmp_path / "parent.launch.py").write_text(text)
    return subprocess.Popen(["ros2", "launch", parent], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.parametrize(
    ("parameter", "status", "said"), [("wheel_radius", 0, "0 violations"), ("delay.lagg", 1, "'delay.lag'")]
)
def test_a_parents_global_parameter_is_noted_unless_it_is_a_slip(tmp_path, parameter, status, said):
    with included(tmp_path, parameter, "two_vehicle_sim.launch.py", duration="2") as run:
        output = run.communicate(timeout=90)[0]
    assert (run.returncode, said in output, f"'{parameter}'" in output) == (status, True, True)


def test_a_member_on_humble_keeps_the_discovery_of_the_stack_that_includes_it(bench, key_file, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    arguments = {"key_file": str(key_file), "namespace": bench.namespace}
    with included(tmp_path, "wheel_radius", "vehicle.launch.py", **arguments) as member:
        try:
            bench.next_step("off")
            (node,) = psutil.Process(member.pid).children()
            assert "ROS_LOCALHOST_ONLY" not in node.environ()
        finally:
            member.send_signal(signal.SIGINT)
        assert "ROS discovery is left open" in member.communicate(timeout=60)[0]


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


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("vehicle.launch.py name:=a", "rmpc-cacc key FILE"),
        ("vehicle.launch.py name:=a key_file:=KEY", "never the key itself"),
        ("vehicle.launch.py name:=a key_file:=FILE address:=nowhere", "address must be an IPv4 address and a port"),
        ("platoon_sim.launch.py vehicles:=1", "from 2 to 256"),
        ("platoon_sim.launch.py profile:=car,truck", "one for each of the 4 vehicles"),
    ],
)
def test_a_member_or_a_platoon_that_cannot_start_says_why(key_file, words, message):
    key = read_key(key_file).hex()
    with launch(*words.replace("KEY", key).replace("FILE", str(key_file)).split()) as run:
        output = run.communicate(timeout=60)[0]
    assert message in output
    assert key not in output
    assert run.returncode == 1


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


@pytest.mark.parametrize(("stack", "adapters"), [("f1tenth", 1), ("autoware", 2)])
def test_a_stacks_adapters_outlive_their_member(stack_messages, bench, key_file, stack, adapters):
    words = f"namespace:={bench.namespace}", f"key_file:={key_file}", "corridor_width:=1", "set:=comfort.margin=0.3"
    with launch(f"{stack}.launch.py", *words) as run:
        try:
            bench.next_step("off")
            nodes = psutil.Process(run.pid).children()
            next(node for node in nodes if node.cmdline()[1].endswith("/vehicle")).kill()
            said = [run.stdout.readline()]
            while said[-1] and "The adapter goes on" not in said[-1]:
                said.append(run.stdout.readline())
            assert sum(node.is_running() for node in nodes) == adapters
        finally:
            run.send_signal(signal.SIGINT)
        assert run.communicate(timeout=60)[0].count("finished cleanly") == adapters
    assert f"{stack}.yaml" in "".join(said)


def test_a_topic_argument_may_name_a_field(bench):
    bench.feed = plain(30.0) | {"radar": Float64(data=4500.0)}
    with launch("ego.launch.py", f"namespace:={bench.namespace}", "gap_topic:=radar:data*0.01") as ego:
        try:
            assert bench.next_step("off", {})["inputs"]["gap"]["value"] == 45
        finally:
            ego.send_signal(signal.SIGINT)
