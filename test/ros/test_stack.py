"""Starting inside someone's stack: its parameters, its discovery, and topics that are wired to nothing."""

import os
import re
import socket
from contextlib import suppress
from pathlib import Path

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nodes import free_port, plain
from std_msgs.msg import Float64, UInt8MultiArray
from support import ROOT

from rmpc_au_cacc.cacc.profile.settings import VehicleProfile
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats.documents import leaves
from rmpc_au_cacc.ros import discovery
from rmpc_au_cacc.ros.many_processes import looking_for_every_process
from rmpc_au_cacc.ros.sim.simulation import SimulationOptions
from rmpc_au_cacc.ros.vehicle.arguments import refuse_ignored
from rmpc_au_cacc.ros.vehicle.misspelling import is_meant_for_us
from rmpc_au_cacc.ros.vehicle.parameters import read_options, read_parameters
from rmpc_au_cacc.ros.vehicle.radio import RadioOptions
from rmpc_au_cacc.ros.vehicle.vehicle import VehicleOptions

OF_A_MEMBER = [key for schema in (VehicleOptions, VehicleProfile) for key, _ in leaves(schema)]
OF_A_STACK = [
    "wheel_radius",
    "wheel_base",
    "max_steer_angle",
    "vehicle_height",
    "robot_description",
    "frame_id",
    "base_frame",
    "mode",
    "speed",
    "max_speed",
    "min_speed",
    "max_accel",
    "timeout",
    "can_interface",
    "ip_address",
    "vehicle_model",
    "limit.max_acc",
    "input.topic",
    "rviz_profile",
    "stop",
    "max_deceleration",
    "track",
    "date",
    "lag",
    "namespace",
]
NO_SHARED_MEMORY = str(ROOT / "config" / "no_shared_memory.xml")


def test_a_stacks_global_parameters_stop_no_kind_of_node(node_with):
    given = dict.fromkeys(OF_A_STACK, 0.3)
    assert read_parameters(node_with(given | {"key_file": "k", "delay.lag": 0.4}), VehicleOptions)[1].overrides == {
        "delay.lag": 0.4
    }
    assert read_parameters(node_with(given | {"seed": 3}), SimulationOptions)[0].seed == 3
    of_the_vehicle = {"profile": "truck", "delay.lag": 0.4, "address": "127.0.0.1:9"}
    assert read_options(node_with(given | of_the_vehicle), RadioOptions).address == "127.0.0.1:9"


@pytest.mark.parametrize(
    "name",
    [
        "profle",
        "Profile",
        "profile_file",
        "engage",
        "ahed",
        "nmae",
        "setp",
        "keyfile",
        "key",
        "key_path",
        "bound_wieght",
        "boundweight",
        "delay_lag",
        "delay.lagg",
        "dealy.lag",
        "delay.dead_time",
        "limit.min_gap",
        "limits.mingap",
        "min_gap",
        "set_speed",
        "velocity_type",
    ],
)
def test_what_looks_like_a_slip_is_refused_with_the_nearest_key(node_with, name):
    assert is_meant_for_us(name, OF_A_MEMBER)
    with pytest.raises(InputError, match=f"unknown key '{name}'; the nearest valid one is"):
        read_parameters(node_with({"key_file": "k", name: 1.0}), VehicleOptions)


@pytest.mark.parametrize(
    ("node", "text", "refused"),
    [
        ("vehicle", "lidar: {ros__parameters: {rpm: 600}}", False),
        ("vehicle", "mpc: {ros__parameters: {horizon: 50, weight: 3}}", False),
        ("vehicle", "/**: {ros__parameters: {a: 1}}\n/**: {ros__parameters: {b: 1}}", False),
        ("vehicle", "radio: {ros__parameters: {key_file: k, address: x}}", False),
        ("radio", "vehicle: {ros__parameters: {key_file: k}}", False),
        ("vehicle", "ego_vehicle: {ros__parameters: {delay: {lag: 0.5}, colour: red}}", True),
        ("vehicle", "vehical: {ros__parameters: {profile: truck, use_sim_time: false}}", True),
        ("vehicle", "/**: {ros__parameters: {delay: {lag: 0.5, lag: 0.2}}}", True),
    ],
)
def test_a_stacks_parameter_file_is_only_noted_but_ours_must_reach_us(tmp_path, node, text, refused):
    (path := tmp_path / "stack.yaml").write_text(text)
    arguments = ["--ros-args", "--params-file", str(path)], f"/{node}", OF_A_MEMBER
    if refused:
        with pytest.raises(InputError, match="stack.yaml"):
            refuse_ignored(*arguments)
    else:
        assert "stack.yaml" in refuse_ignored(*arguments)[0]


@pytest.mark.parametrize(
    ("environment", "limited", "warning"),
    [
        ({}, True, ""),
        ({"ROS_DISTRO": "jazzy", discovery.RANGE: "SUBNET"}, True, ""),
        ({"FASTDDS_DEFAULT_PROFILES_FILE": NO_SHARED_MEMORY}, True, ""),
        ({discovery.RANGE: "LOCALHOST"}, False, ""),
        ({discovery.RANGE: "SYSTEM_DEFAULT"}, False, discovery.RANGE),
        ({discovery.RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "lidar"}, False, "ROS_STATIC_PEERS"),
        ({"ROS_DISCOVERY_SERVER": "127.0.0.1:11811"}, False, "ROS_DISCOVERY_SERVER"),
        ({"FASTRTPS_DEFAULT_PROFILES_FILE": "peers.xml"}, False, "FASTRTPS_DEFAULT_PROFILES_FILE"),
        ({"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}, False, "left open"),
        ({"ROS_DISTRO": "humble", discovery.RANGE: "LOCALHOST"}, False, "left open"),
        ({"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "1"}, False, ""),
        ({"ROS_DISTRO": "humble", "CYCLONEDDS_URI": "file:///cyclonedds.xml"}, False, "CYCLONEDDS_URI"),
    ],
)
def test_a_vehicle_limits_discovery_only_where_the_user_has_not_set_it_up(
    tmp_path, monkeypatch, environment, limited, warning
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "peers.xml").write_text("<builtin><initialPeersList/></builtin>")
    changes, said = discovery.beside_a_stack(environment)
    assert changes == ({discovery.RANGE: "LOCALHOST"} if limited else {})
    assert (warning in said, bool(said)) == (True, bool(warning))


def test_a_simulation_on_humble_is_still_kept_on_its_computer():
    changes = discovery.local_only({"ROS_DISTRO": "humble", "CYCLONEDDS_URI": "file:///cyclonedds.xml"})
    assert (changes["ROS_LOCALHOST_ONLY"], changes["CYCLONEDDS_URI"]) == ("1", "")


@pytest.mark.parametrize(("domain", "profile"), [(95, ""), (96, NO_SHARED_MEMORY)], ids=["as it comes", "our profile"])
def test_vehicle_and_radio_meet_behind_forty_other_processes(bench, key_file, monkeypatch, domain, profile):
    """A process takes the first free pair of its domain's ports, so sockets on those stand for the others."""
    for port in range(7410 + 250 * domain, 7410 + 250 * domain + 2 * 40):
        with suppress(OSError):
            bench.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
    monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
    for variable in discovery.FAST_DDS_PROFILE:
        monkeypatch.setenv(variable, profile) if profile else monkeypatch.delenv(variable, raising=False)
    air = bench.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    air.bind(("127.0.0.1", 0))
    air.settimeout(60)
    port = air.getsockname()[1]
    bench.start("vehicle", name="a", key_file=str(key_file))
    bench.start("radio", address=f"127.0.0.1:{port}", listen=f"127.0.0.2:{port}")
    assert air.recv(2000).startswith(b"RMPC")


def test_a_disengaged_member_warns_of_each_loose_wire_until_it_is_mended_and_starts_with_short_lines(bench, key_file):
    def statuses(message):
        return [(one.level, one.message) for one in message.status if one.name == f"{bench.namespace}/vehicle"]

    reports, here = bench.collect(DiagnosticArray, "/diagnostics", statuses), bench.namespace
    bench.feed = {"gap": Float64(data=60.0)}
    types = {"inputs.velocity_type": "Float64"}
    bench.start(
        "vehicle", name="a", key_file=str(key_file), engaged=False, profile="road_car", wheel_radius=0.3, **types
    )
    level, text = bench.until(lambda: [s for r in reports for s in r if "nothing takes" in s[1]])[0]
    assert level == b"\x01"
    assert f"nothing takes {here}/v2v/beacon_out" in text
    assert f"nothing has come on {here}/velocity" in text
    bench.until(lambda: f"{here}/gap, where another node has std_msgs/msg/Float64 and this" in bench.log.read_text())

    bench.feed |= {"velocity": Float64(data=20.0)}
    bench.collect(UInt8MultiArray, "v2v/beacon_out")
    bench.until(lambda: reports[-1] and reports[-1][0][1].endswith(f"silent; nothing has come on {here}/gap"))
    lines = [line.partition("]: ")[2] for line in bench.log.read_text().splitlines()]
    assert sum(f"{here}/acceleration: it is optional" in line for line in lines) == 1
    assert f"nothing takes {here}/accel_cmd: no command reaches the vehicle" in lines
    start = lines[1 : lines.index("ready")]
    assert "ignoring parameters that are not this node's: 'wheel_radius'" in start
    assert any("road.slope=0.06" in line for line in start)
    assert max(line.count("=") for line in start) < 10


def test_a_node_that_is_wired_says_nothing_of_it_and_one_that_is_alone_does(bench):
    bench.feed = plain(60.0) | {"gap_rate": Float64(data=0.0), "acceleration": Float64(data=0.0)}
    bench.collect(Float64, "accel_cmd")
    bench.start("ego_vehicle", engaged=False)
    bench.next_step("off", {})
    bench.start("bound_limiter")
    bench.start("radio", address=f"127.0.0.1:{free_port()}")
    for topic in ("accel_wish", "v2v/beacon_out"):
        bench.until(lambda topic=topic: f"nothing has come on {bench.namespace}/{topic}" in bench.log.read_text())
    assert [line for line in bench.log.read_text().splitlines() if "ego_vehicle]: nothing" in line] == []


@pytest.mark.parametrize(
    ("text", "copied"),
    [
        (Path(NO_SHARED_MEMORY).read_text(), True),
        ('<dds><profiles><data_writer profile_name="mine" is_default_profile="true"/></profiles></dds>', True),
        ("<profiles><participant><rtps><builtin><initialPeersList/></builtin></rtps></participant></profiles>", False),
        ("<profiles>", False),
    ],
    ids=["ours", "no participant", "its own peers", "damaged"],
)
def test_a_users_profile_stays_in_force_and_is_not_altered(tmp_path, monkeypatch, text, copied):
    (path := tmp_path / "own.xml").write_text(text)
    monkeypatch.setenv(discovery.FAST_DDS_PROFILE[0], str(path))
    with looking_for_every_process():
        (used,) = [Path(os.environ[name]).read_text() for name in discovery.FAST_DDS_PROFILE if name in os.environ]
    assert used.count("<port>") == 68 * copied
    assert set(re.findall(r"<\w+|profile_name=\S+", text)) <= set(re.findall(r"<\w+|profile_name=\S+", used))
    assert (os.environ[discovery.FAST_DDS_PROFILE[0]], path.read_text()) == (str(path), text)
