"""The example interface, as its own process, with the real `vehicle`."""

import re
import subprocess
import sys
import time

import pytest
from geometry_msgs.msg import AccelStamped
from std_msgs.msg import Bool, Float64, String
from std_srvs.srv import SetBool
from support import ROOT

from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.cacc.records.codec import encode_profile
from rmpc_au_cacc.formats.keys import write_key
from rmpc_au_cacc.ros.vehicle.messages import LATCHED


@pytest.fixture
def example(bench):
    def start(name, *words):
        command = [
            sys.executable,
            ROOT / "examples" / f"{name}.py",
            *words,
            "--ros-args",
            "-r",
            f"__ns:={bench.namespace}",
        ]
        process = bench.enter_context(subprocess.Popen(command, stdout=(log := bench.log.open("a")), stderr=log))
        bench.callback(process.terminate)
        return process

    return start


def test_it_feeds_and_obeys_a_member_passes_on_the_override_and_brakes_when_the_commands_stop(bench, example, tmp_path):
    write_key(key := tmp_path / "key")
    example("vehicle_interface")
    node = bench.start("vehicle", key_file=str(key), promises_file=str(tmp_path / "promises"), engaged=False)
    accel = bench.collect(AccelStamped, "acceleration", lambda message: message.accel.linear.x)
    bench.feed = {"accel_wish": Float64(data=2.0)}

    def drives_off():
        bench.until(lambda: bench.call(SetBool, "engage", data=True).success)
        bench.until(lambda: (bench.steps[-1]["inputs"]["velocity"] or {"value": 0})["value"] > 5 and accel[-1] > 1)

    bench.next_step("off", {})
    drives_off()
    assert bench.steps[-1]["inputs"]["velocity"]["spread"] == 0
    bench.feed["brake_pedal"] = Bool(data=True)
    bench.next_step("off")
    bench.feed["brake_pedal"] = Bool(data=False)
    drives_off()

    node.kill()
    bench.until(lambda: accel[-1] < -4)
    assert "the commands have stopped" in bench.log.read_text()


def test_its_time_out_brakes_at_the_last_limit(bench, example):
    example("vehicle_interface")
    accel = bench.collect(AccelStamped, "acceleration", lambda message: message.accel.linear.x)
    bench.feed = {"braking_limit": Float64(data=1.0), "accel_cmd": Float64(data=3.0)}
    bench.until(lambda: len([value for value in accel if value > 2.5]) > 20)
    bench.feed, since = {}, len(accel)
    bench.until(lambda: len([value for value in accel[since:] if value < -0.8]) > 20)
    assert min(accel[since:]) > -1.1


@pytest.mark.parametrize(("step", "timeout"), [(0.5, 0.54), (0.1, 0.14)])
def test_its_time_out_and_its_full_brakes_are_those_of_the_controllers_profile(bench, example, step, timeout):
    profile = load_profile("truck", {"step": step, "delay.actuation": 0.1, "terminal.kind": "none"})
    bench.node.create_publisher(String, "effective_profile", LATCHED).publish(
        String(data=encode_profile(Follower(profile)))
    )
    example("vehicle_interface")
    bench.until(lambda: f"the time-out is {timeout} s" in bench.log.read_text())
    accel = bench.collect(AccelStamped, "acceleration", lambda message: message.accel.linear.x)
    bench.feed = {"accel_cmd": Float64(data=3.0)}
    bench.until(lambda: accel and accel[-1] > 2)
    bench.feed, warning = {}, rf"\[([\d.]+)\].*braking at {-profile.settings.limits.min_command:.1f} m/s2"
    sent = time.time()
    bench.publish("accel_cmd", Float64(data=3.0))
    bench.until(lambda: any(float(at) >= sent + timeout for at in re.findall(warning, bench.log.read_text())))


def test_the_calibration_drive_logs_the_commands_and_the_response(bench, example, tmp_path):
    (commands := tmp_path / "commands.csv").write_text("time,command\n" + "".join(f"{k / 10},2\n" for k in range(30)))
    example("vehicle_interface")
    assert example("calibration_drive", commands, tmp_path / "log.csv").wait(60) == 0
    rows = [line.split(",") for line in (tmp_path / "log.csv").read_text().splitlines()[1:]]
    assert sum(row[1] == "2.0" for row in rows) == 30
    assert max(float(row[2] or 0) for row in rows) > 1
    assert example("calibration_drive", commands, tmp_path / "log.csv").wait(60) == 2
