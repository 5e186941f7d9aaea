"""The `vehicle` node, with the library's `Member` as the other vehicle."""

import json
import math
import os
import re
import signal
import time

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nodes import packet, values_of
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, String, UInt8MultiArray
from std_srvs.srv import SetBool, Trigger

from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.keys import read_key
from rmpc_au_cacc.platoon import Member
from rmpc_au_cacc.platoon.packets import Seal
from rmpc_au_cacc.platoon.promises import Promises
from rmpc_au_cacc.ros.vehicle import vehicle
from rmpc_au_cacc.ros.vehicle.messages import BEACONS, LATCHED, Mailbox, message_class


class Car:
    """The node `a` on an empty road, in a body that obeys it."""

    def __init__(self, bench, key_file):
        self.bench, self.key_file = bench, key_file
        self.speed, self.accel, self._moved_at = 30.0, 0.0, time.time()
        self.commands, self.limits, self.allowed = (
            bench.collect(Float64, topic) for topic in ("accel_cmd", "braking_limit", "allowed_braking")
        )
        self.beacons = bench.collect(UInt8MultiArray, "v2v/beacon_out", lambda message: bytes(message.data))
        for name, read in (("gap", lambda: math.inf), ("velocity", self._move), ("acceleration", lambda: self.accel)):
            carrier = wire.CARRIERS[wire.STAMPED[name]]
            bench.feed[name] = lambda c=carrier, read=read: c.fill(message_class(c.type_name)(), read(), time.time())

    def _move(self):
        passed, self._moved_at = time.time() - self._moved_at, time.time()
        command = self.commands[-1] if self.commands else 0.0
        change = (command - self.accel) * (1 - math.exp(-passed / 0.3))
        self.speed, self.accel = max(self.speed + command * passed - change * 0.3, 0.0), self.accel + change
        return self.speed

    def start(self, **parameters):
        self.bench.steps.clear()
        return self.bench.start("vehicle", name="a", key_file=str(self.key_file), **parameters)

    def says(self, **expected):
        """Wait for a step after which its agreements are these."""
        steps, seen = self.bench.steps, len(self.bench.steps)
        return self.bench.until(lambda: [s for s in steps[seen:] if s["member"].items() >= expected.items()])[0]

    def ask(self, service):
        return self.bench.call(Trigger, service)

    def set_ahead(self, name):
        request = [Parameter("ahead", value=name).to_parameter_msg()]
        return self.bench.call(SetParameters, "vehicle/set_parameters", parameters=request).results[0]

    def meets(self, other):
        """The two exchange beacons until `feed` loses v2v/beacon_in. The other is far away, and at a steady speed."""
        tick, heard = [0], [len(self.beacons)]

        def exchange():
            now = time.time()
            for beacon in self.beacons[heard[0] :]:
                other.hear(beacon, now)
            heard[0] = len(self.beacons)
            for name, value in (("gap", 140.0), ("velocity", 20.0)):
                other.offer(name, value, now, now)
            if tick[0] < (due := math.floor(now / 0.2)):
                tick[0] = due
                other.update(now, 0.0)
            return packet(other.beacon(now))

        self.bench.feed["v2v/beacon_in"] = exchange


@pytest.fixture
def car(bench, key_file):
    return Car(bench, key_file)


@pytest.fixture
def other(key_file):
    return Member(load_profile("car"), "b", read_key(key_file))


def test_a_leader_keeps_its_promise_to_a_silent_follower_through_wishes_and_a_restart(bench, car, other, tmp_path):
    node = car.start(accepting=False, engaged=False)  # this body is too crude for the full braking of a blind start
    car.says(behind="leading no member")
    bench.until(lambda: bench.call(SetBool, "engage", data=True).success)
    assert bench.until(lambda: car.allowed)[0] == bench.until(lambda: car.limits)[0] == 7
    other.join("a")
    car.meets(other)
    bench.until(lambda: other.step and other.step.member.ahead == "refused by a, which takes no follower")
    assert bench.call(SetBool, "accept_follower", data=True).success
    bench.until(lambda: car.allowed[-1] == car.limits[-1] < 6)
    del bench.feed["v2v/beacon_in"]
    car.says(follower="b")
    promised = car.says(follower="b")["member"]["limit"]
    stored = json.loads((tmp_path / "ros_home/rmpc_au_cacc/a.json").read_text())
    assert "b" in stored["behind"]
    assert promised in stored["behind"]

    bench.feed["accel_wish"] = Float64(data=-0.5)
    bench.until(lambda: car.commands[-1] == pytest.approx(-0.5, abs=0.1))
    first = len(car.commands)
    node.kill()
    node.wait()
    car.start()
    assert bench.until(lambda: bench.steps)[0]["member"].items() >= {"follower": "b", "limit": promised}.items()

    reports = bench.collect(DiagnosticArray, "/diagnostics", lambda message: message.status[0])
    silent = re.compile("leading b, silent since the start.*forget_follower")
    bench.until(lambda: [one for one in reports if silent.search(one.message) and one.level == b"\x01"])
    bench.until(lambda: re.search(r"WARN.*leading b, silent since the start.*forget_follower", bench.log.read_text()))

    bench.feed["accel_wish"] = Float64(data=-7.0)
    bench.until(lambda: bench.steps[-1]["inputs"]["wish"] == -7)
    bench.until(lambda: bench.steps[-1]["member"]["asked"] > 7 and car.commands[-1] == pytest.approx(-car.allowed[-1]))
    assert min(car.commands[first:]) >= -car.allowed[-1] - 1e-6 > -promised
    assert car.limits[-1] == car.allowed[-1]

    bench.feed["emergency_wish"] = Float64(data=-7.0)
    assert car.says(breaking=True)["decision"]["command"] == -7
    del bench.feed["emergency_wish"], bench.feed["accel_wish"]
    assert car.says(breaking=False)["member"]["limit"] == promised
    bench.until(lambda: bench.steps[-1]["inputs"]["wish"] is None)

    assert car.ask("forget_follower").success
    car.says(follower=None)
    bench.until(lambda: car.allowed[-1] == car.limits[-1] == 7)
    assert json.loads((tmp_path / "ros_home/rmpc_au_cacc/a.json").read_text())["behind"] is None


def test_a_follower_is_engaged_joins_and_leaves_and_shows_its_key_nowhere(bench, car, other, key_file, tmp_path):
    kept = tmp_path / "kept.json"
    kept.write_text(Promises("a", wanted="c").text())
    reports, profiles = (
        bench.collect(DiagnosticArray, "/diagnostics", str),
        bench.collect(String, "effective_profile", qos=LATCHED),
    )
    node = car.start(engaged=False, promises_file=str(kept))
    assert car.says(ahead="waiting to hear c")["decision"]["mode"] == "off"
    assert bench.call(GetParameters, "vehicle/get_parameters", names=["ahead"]).values[0].string_value == "c"
    bench.next_step("off", {})
    assert car.commands == []
    assert bench.call(SetBool, "engage", data=True).success
    bench.until(lambda: car.commands)

    assert car.set_ahead("").successful
    car.says(ahead="following no member")
    assert not car.ask("join").success
    assert "cannot follow itself" in car.set_ahead("a").reason
    assert "must be printable" in car.set_ahead(7).reason
    car.meets(other)
    assert car.set_ahead("b").successful
    for service, follower in ((None, "a"), ("leave", None), ("join", "a")):
        assert service is None or car.ask(service).success
        bench.until(lambda follower=follower: other.step and other.step.member.follower == follower)
    assert {step["member"]["partner"] for step in bench.steps} == {None}  # its gap sensor has never seen b

    names = bench.call(ListParameters, "vehicle/list_parameters").result.names
    parameters = bench.call(GetParameters, "vehicle/get_parameters", names=names).values
    assert str(key_file) in [value.string_value for value in parameters]
    node.send_signal(signal.SIGINT)
    bench.until(lambda: car.commands[-1] <= -2.5)
    assert node.wait(30) == 0
    files = [path for path in tmp_path.rglob("*") if path.is_file() and path != key_file]
    said = str([parameters, bench.steps, profiles[0], reports[0], reports, *(path.read_text() for path in files)])
    assert read_key(key_file).hex() not in said
    assert not any(read_key(key_file) in beacon for beacon in car.beacons)
    assert "Traceback" not in said


def test_bad_packets_are_counted_and_steps_go_on_through_a_flood(bench, car, other, key_file):
    reports = bench.collect(DiagnosticArray, "/diagnostics", values_of(f"{bench.namespace}/vehicle"))
    car.start()
    car.says(rejected={})
    other.join("a")
    stranger, seal = Seal(os.urandom(32)), Seal(read_key(key_file))
    bad = {
        "foreign": lambda: stranger.close("b", "a", time.time(), b""),
        "oversized": lambda: other.beacon(time.time()) + bytes(1400),
        "forged or damaged": lambda: other.beacon(time.time())[:-1],
        "stale": lambda: seal.close("b", "a", time.time() - 60, b""),
        "malformed": lambda: seal.close("b", "a", time.time(), b"[]"),
    }
    for fault, make in bad.items():
        bench.feed["v2v/beacon_in"] = lambda make=make: packet(make())
        bench.until(lambda fault=fault: any(f"packets {fault}" in report for report in reports))
    del bench.feed["v2v/beacon_in"]

    forged, first, beacons = packet(bad["forged or damaged"]()), len(bench.steps), len(car.beacons)

    def flooded():
        for _ in range(500):
            bench.publish("v2v/beacon_in", forged)
        return len(bench.steps) >= first + 5 and len(car.beacons) >= beacons + 5

    bench.until(flooded)
    counted = car.says()["member"]["rejected"]
    assert counted.keys() == bad.keys()
    assert counted["forged or damaged"] > BEACONS.depth
    assert {step["member"]["follower"] for step in bench.steps} == {None}


def test_a_mailbox_returns_although_packets_come_as_fast_as_they_are_taken(bench):
    mailbox, taken = Mailbox(bench.node), []

    def take(message):
        taken.append(message)
        assert len(taken) <= BEACONS.depth
        bench.publish("flood", message)

    def drained():
        taken.clear()
        for _ in range(2 * BEACONS.depth):
            bench.publish("flood", packet(b"x"))
        mailbox.drain()
        return len(taken) == BEACONS.depth

    mailbox.subscribe(UInt8MultiArray, "flood", take, BEACONS)
    assert bench.until(drained)


def test_damaged_promises_end_the_node_and_are_left_as_they_are(bench, car, tmp_path):
    (path := tmp_path / "a.json").write_text(damaged := Promises("a").text()[:-9])
    assert car.start(promises_file=str(path)).wait(60) == 2
    assert f"promises_file {path}: the stored promises are damaged" in bench.log.read_text()
    assert "Traceback" not in bench.log.read_text()
    assert path.read_text() == damaged


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"key_file": None}, "key_file: Field required"),
        ({"key_file": "absent.key"}, "cannot read absent.key"),
        ({"key_file": "short.key"}, "short.key is not a key.*rmpc-cacc key"),
        ({"key_file": "KEY"}, "never the key itself"),
        ({"key": "KEY"}, "unknown key 'key'"),
        ({"profile": "platoon.key"}, "must be a ROS 2 parameter file"),
        ({"promises_file": "platoon.key"}, "damaged: not JSON"),
        ({"promises_file": "b.json"}, "those of 'b', and this member is 'a'"),
        ({"promises_file": "short.key/a.json"}, "cannot write short.key/a.json"),
        ({"name": None}, "needs a name"),
        ({"name": "a" * 300}, "from 1 to 32 bytes"),
        ({"ahead": "a"}, "cannot follow itself"),
        ({"profile": "paper"}, "needs a vehicle's profile"),
    ],
)
def test_a_member_that_cannot_start_says_why_without_quoting_the_key(
    node_with, key_file, tmp_path, monkeypatch, parameters, message
):
    monkeypatch.chdir(tmp_path)
    key = read_key(key_file).hex()
    (tmp_path / "short.key").write_text(key[:-2])
    (tmp_path / "b.json").write_text(Promises("b").text())
    given = {"name": "a", "key_file": str(key_file)} | parameters
    with pytest.raises(InputError, match=message) as refusal:
        vehicle.build(node_with({name: value.replace("KEY", key) for name, value in given.items() if value}))
    assert key[:20] not in str(refusal.value)


def test_a_driven_head_needs_no_gap_gives_no_command_and_is_matched_by_its_position(bench, car, other):
    def position():
        message = message_class("nav_msgs/msg/Odometry")()
        wire.set_time(message.header.stamp, now := time.time())
        other.locate(100.0, 50.0, math.pi / 2, now)
        pose = message.pose.pose
        pose.position.x, pose.position.y, pose.orientation.z, pose.orientation.w = 100.0, 194.5, 1.0, 1.0
        return message

    car.speed = 20.0
    del bench.feed["gap"]
    bench.feed["position"] = position
    car.start(driven=True, **{"inputs.position_type": "Odometry"})
    car.says(behind="leading no member")
    other.join("a")
    car.meets(other)
    bench.until(lambda: other.partner == "a")
    assert car.says(follower="b")["member"]["limit"] == pytest.approx(7.2)
    assert not bench.call(SetBool, "engage", data=True).success
    assert "a person drives" in car.set_ahead("c").reason
    assert car.commands == []
