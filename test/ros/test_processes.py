"""How nodes begin and end."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from nodes import plain
from std_msgs.msg import Float64
from support import ROOT

from rmpc_au_cacc.errors import InputError
from rmpc_au_cacc.ros.vehicle.arguments import refuse_ignored

NODE = [sys.executable, "-m", "rmpc_au_cacc.ros", "ego_vehicle"]


@pytest.mark.parametrize("prefix", [[], ["timeout", "100"]], ids=["alone", "behind a launch prefix"])
def test_a_node_whose_launcher_has_gone_brakes_and_ends(bench, prefix):
    command = [*prefix, *NODE, "--ros-args", "-r", f"__ns:={bench.namespace}"]
    starter = (
        "import os, subprocess, sys; os.putenv('RMPC_CACC_PARENT', str(os.getpid())); subprocess.run(sys.argv[1:])"
    )
    bench.feed, commands = plain(60.0), bench.collect(Float64, "accel_cmd")
    with bench.log.open("w") as log, subprocess.Popen([sys.executable, "-c", starter, *command], stderr=log) as parent:
        try:
            bench.until(lambda: commands and commands[-1] > 0)
            node = psutil.Process(parent.pid).children(recursive=True)[-1]
        finally:
            parent.terminate()
        bench.until(lambda: not node.is_running() or node.status() == psutil.STATUS_ZOMBIE)
    bench.until(lambda: commands[-1] <= -2.5)
    assert "launched this node has gone" in bench.log.read_text()


@pytest.mark.parametrize(
    ("command", "status"), [(NODE, 0), ([sys.executable, "-m", "rmpc_au_cacc", "campaign"], 130)], ids=["node", "cli"]
)
def test_ctrl_c_during_start_up_ends_it_quietly(command, status):
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        while not any("numpy" in part.path for part in psutil.Process(process.pid).memory_maps()):
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status


def test_a_parameter_file_for_another_node_is_refused():
    path = ROOT / "test/faults/profiles/params_other_node.yaml"
    node = subprocess.run([*NODE, "--ros-args", "--params-file", path], capture_output=True, text=True, timeout=60)
    assert node.returncode == 2
    assert f"{path} is keyed for /other_name" in node.stderr


@pytest.mark.parametrize(
    ("keys", "taken"),
    [
        ("{/**: VAN}", True),
        ("{/a/*: VAN}", True),
        ("{a: {ego: VAN}}", True),
        ("{/**/ego: VAN, /b/ego: VAN}", True),
        ("{ego: VAN}", False),
        ("{/*: VAN}", False),
        ("{/**: {ros__parameters: {use_sim_time: false}}, /a/eg: VAN}", False),
    ],
)
def test_a_parameter_file_must_be_keyed_for_the_node_in_its_namespace(tmp_path, keys, taken):
    (tmp_path / "van.yaml").write_text(keys.replace("VAN", "{ros__parameters: {delay: {lag: 0.5}}}"))
    try:
        refuse_ignored(["--ros-args", "--params-file", str(tmp_path / "van.yaml")], "/a/ego", ["delay.lag"])
    except InputError:
        assert not taken
    else:
        assert taken


@pytest.mark.parametrize(
    "words",
    [
        "van.yaml",
        "--params-file van.yaml",
        "profile:=truck",
        "--ros-args -r profil:=truck",
        "--ros-args -p a:profile:=x",
    ],
)
def test_other_ways_to_name_a_profile_that_ros_would_ignore_are_refused(words):
    refuse_ignored(
        ["gap:=/radar", "--ros-args", "-p", "ego:profile:=truck", "--log-level", "info"], "/ego", ["profile"]
    )
    with pytest.raises(InputError):
        refuse_ignored(words.split(), "/ego", ["profile"])
