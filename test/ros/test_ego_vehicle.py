import json
import math
import re
import signal
import subprocess
import sys
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nodes import plain
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import Range
from std_msgs.msg import Bool, Float64, String
from std_srvs.srv import SetBool

from rmpc_au_cacc.cacc.profile import OF_THE_NODES, load_profile
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.ros.vehicle.ego_vehicle import EgoOptions
from rmpc_au_cacc.ros.vehicle.messages import LATCHED, message_class
from rmpc_au_cacc.ros.vehicle.vehicle import VehicleOptions


def test_the_paper_controller_alone_on_plain_messages(bench):
    commands, bounds = bench.collect(Float64, "accel_cmd"), bench.collect(Float64, "v2v/accel_bound")
    ego = bench.start("ego_vehicle", profile="paper")
    assert bench.next_step("stop")["decision"]["command"] < 0
    bench.until(lambda: f"{bench.namespace}/gap is silent" in bench.log.read_text())
    for spoil, mode, faults in [
        (lambda: bench.feed.pop("gap"), "stop", {"gap": "stale"}),
        (lambda: bench.feed.update(plain(math.nan)), "stop", {"gap": "not finite"}),
        (lambda: bench.feed.update(plain(30.0)), "recover", {}),
    ]:
        bench.feed = plain(15.0)
        bench.next_step("follow")
        bench.until(lambda: commands and commands[-1] == pytest.approx(10))
        bench.until(lambda: bounds[-1] == pytest.approx(4.3713, abs=1e-4))
        spoil()
        assert bench.next_step(mode, faults)["decision"]["command"] <= 0
    bench.feed = plain(15.0)
    bench.next_step("follow")
    ego.send_signal(signal.SIGINT)
    bench.until(lambda: commands[-1] < 0)
    assert ego.wait(30) == 0
    assert "Traceback" not in bench.log.read_text()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"limits.min_gap": 9}, "Rebuild it with: rmpc-cacc sets"),
        ({"horizn": 5}, "the nearest valid one is 'horizon'"),
        ({"engage": False}, "the nearest valid one is 'engaged'"),
    ],
)
def test_bad_parameters_are_refused_at_start_up(bench, parameters, message):
    assert bench.start("ego_vehicle", profile="paper", **parameters).wait(60) == 2
    assert message in bench.log.read_text()
    assert "Traceback" not in bench.log.read_text()


@pytest.mark.parametrize("speed_type", ["Twist", "TwistWithCovarianceStamped"])
def test_it_reads_the_other_types_that_people_have(bench, speed_type):
    def reading(kind, value):
        carrier = wire.CARRIERS[kind]
        return lambda: carrier.fill(message_class(carrier.type_name)(), value, time.time() - 0.01)

    given = {
        "gap": ("Float32", 30.5),
        "velocity": (speed_type, 20.0),
        "acceleration": ("AccelWithCovarianceStamped", 0.25),
    }
    bench.start("ego_vehicle", **{f"inputs.{name}_type": kind for name, (kind, _) in given.items()})
    bench.feed = {name: reading(*pair) for name, pair in given.items()}
    inputs = bench.until(lambda: [step["inputs"] for step in bench.steps if all(map(step["inputs"].get, given))])[0]
    assert [inputs[name]["value"] for name in given] == [30.5, 20.0, 0.25]


def test_the_car_stays_off_until_it_is_engaged_and_ends_with_a_braking_command(bench):
    commands, reports = bench.collect(Float64, "accel_cmd"), bench.collect(DiagnosticArray, "/diagnostics", lambda m: m)
    ego = bench.start("ego_vehicle", engaged=False)
    refusal = bench.call(SetBool, "engage", data=True)
    assert not refusal.success
    assert f"{bench.namespace}/gap is silent" in refusal.message
    assert "car.yaml: least gap 2 m, brakes 7 m/s²" in bench.log.read_text().splitlines()[0]
    bench.feed = plain(30.0)
    assert bench.next_step("off", {})["decision"]["grant"]["lower"] == -3.5
    assert commands == []
    assert bench.call(SetBool, "engage", data=True).success
    # These readings ignore the commands, so it follows only until it notices that.
    bench.until(lambda: any(step["decision"]["mode"] == "follow" for step in bench.steps))
    bench.until(lambda: commands and max(commands) > 0)
    values = {pair.key: pair.value for pair in reports[-1].status[0].values}
    assert values.keys() >= {"mode", "gap_age", "step_ms", "overruns"}
    ego.send_signal(signal.SIGTERM)
    bench.until(lambda: commands[-1] <= -2.5 and "NOT guaranteed; the node shut down" in reports[-1].status[0].message)
    assert ego.wait(30) == 0
    assert bench.log.read_text().count("V2V speeds are unstamped, so they serve only the ride") == 1


def test_a_drivers_override_disengages_until_it_is_engaged_again(bench):
    bench.feed = plain(30.0)
    bench.start("ego_vehicle")
    bench.until(lambda: bench.steps and bench.steps[-1]["decision"]["command"] is not None)
    bench.feed["driver_override"] = Bool(data=True)
    bench.next_step("off")
    assert "driver_override is true" in bench.call(SetBool, "engage", data=True).message
    bench.feed["driver_override"], seen = Bool(data=False), len(bench.steps)
    bench.until(lambda: len(bench.steps) > seen + 5)
    assert {step["decision"]["mode"] for step in bench.steps[seen:]} == {"off"}
    assert bench.call(SetBool, "engage", data=True).success
    bench.until(lambda: bench.steps[-1]["decision"]["command"] is not None)


def test_an_empty_road_is_vouched_for_only_as_far_as_the_range_says(bench):
    def nothing_ahead():
        message = Range(min_range=0.5, max_range=80.0, range=math.inf)
        message.header.stamp = bench.node.get_clock().now().to_msg()
        return message

    bench.feed = {"gap": nothing_ahead, "velocity": Float64(data=10.0)}
    bench.start("ego_vehicle", **{"inputs.gap_type": "Range"})
    assert bench.next_step("cruise")["inputs"]["gap"].items() >= {"value": 80, "at_least": True}.items()


def test_only_the_weight_the_speed_and_the_time_gap_can_change_while_driving_and_each_parameter_is_described(bench):
    def change(name, value):
        request = [Parameter(name, value=value).to_parameter_msg()]
        return bench.call(SetParameters, "ego_vehicle/set_parameters", parameters=request).results[0].successful

    bench.start("ego_vehicle", profile="truck")
    bench.next_step("stop")
    assert [change("bound_weight", value) for value in (-1.0, "a", 3)] == [False, False, True]
    bench.until(lambda: bench.steps[-1]["bound_weight"] == 3)
    assert not change("delay.lag", 0.1)
    assert not change("use_sim_time", True)
    bench.next_step("stop")
    assert [change("comfort.set_speed", 12), change("comfort.time_gap", 0.5), change("comfort.time_gap", -1.0)] == [
        1,
        1,
        0,
    ]
    bench.until(lambda: (bench.steps[-1]["inputs"]["set_speed"], bench.steps[-1]["inputs"]["time_gap"]) == (12, 0.5))
    live = ["bound_weight", "comfort.time_gap", "comfort.set_speed"]
    names = list(load_profile("truck").values)
    described = bench.call(DescribeParameters, "ego_vehicle/describe_parameters", names=names).descriptors
    assert all(descriptor.description for descriptor in described)
    assert [descriptor.name for descriptor in described if not descriptor.read_only] == live
    assert described[names.index("delay.lag")].floating_point_range[0].to_value == 2


def test_a_profile_with_its_own_set_works_as_a_ros_parameter_file(bench, cli, tmp_path):
    path = tmp_path / "van.yaml"
    path.write_text(
        "/**:\n  ros__parameters:\n    limits: {min_gap: 3, max_speed: 12}\n    terminal: {file: van.json}\n"
    )
    status, built = cli("sets", "--profile", path, "--save")
    assert (status, built["settled_gap"]) == (0, pytest.approx(5.7, abs=0.3))
    profiles = bench.collect(String, "effective_profile", qos=LATCHED)
    command = [sys.executable, "-m", "rmpc_au_cacc.ros", "ego_vehicle", "--ros-args", "-r", f"__ns:={bench.namespace}"]
    with (
        bench.log.open("w") as log,
        subprocess.Popen([*command, "--params-file", path], stderr=log, cwd=tmp_path) as ego,
    ):
        try:
            assert json.loads(bench.until(lambda: profiles)[0])["values"]["limits.min_gap"] == 3
        finally:
            ego.terminate()


@pytest.mark.parametrize("node", ["ego_vehicle", "bound_limiter"])
def test_a_vehicles_node_imports_no_offline_library(bench, node, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    bench.start(node)
    bench.until(lambda: ": ready" in bench.log.read_text())
    imported = set(re.findall(r"\| +(\w+)", bench.log.read_text()))
    assert "rclpy" in imported
    assert not imported & {"cdd", "matplotlib", "plotly", "rosbags", "mcap", "zstandard", "sqlite3", "rich"}


def test_a_dump_of_any_of_its_options_can_serve_as_a_profile():
    assert {*VehicleOptions.model_fields, *EgoOptions.model_fields} == set(OF_THE_NODES)


def test_a_users_law_drives_the_node_and_its_faults_are_told(bench, tmp_path):
    (tmp_path / "my_law.py").write_text(
        "import time\n"
        "def law(seen):\n"
        "    time.sleep(0.06 if seen.gap > 110 else 0)\n"
        "    return -0.25 if seen.gap > 70 else {}[seen.time]\n"
    )
    bench.feed = plain(100.0)
    bench.start("ego_vehicle", controller=f"{tmp_path}/my_law.py:law")
    bench.until(lambda: any(step["decision"]["asked"] == -0.25 for step in bench.steps))
    bench.feed = plain(120.0)
    bench.until(lambda: any(step["overrun"] and not step["decision"]["guaranteed"] for step in bench.steps[-3:]))
    bench.feed = plain(60.0)
    bench.until(lambda: sum("raised KeyError" in step["decision"]["reason"] for step in bench.steps) > 5)
    assert len(re.findall(r"raised KeyError at \S+: \d", bench.log.read_text())) == 1
