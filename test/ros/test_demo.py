import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from recordings import messages_of
from support import ROOT, read_csv

from rmpc_au_cacc.formats.bags.codec import decode
from rmpc_au_cacc.formats.bags.reader import open_bag
from rmpc_au_cacc.formats.keys import read_key

COMMAND = [sys.executable, "-m", "rmpc_au_cacc", "demo", "--json"]


@pytest.mark.parametrize("drive", [["--scenario=adversary", "--duration=40"], ["--duration=20", "--blackout=8:8.3"]])
def test_the_papers_platoon_over_dds_equals_simulate(cli, tmp_path, drive):
    options = ["--profile=paper", "--set=bound_weight=4", *drive]
    demo = subprocess.run([*COMMAND, *options, "--rate=100", "--out", tmp_path], capture_output=True, text=True)
    status, expected = cli("simulate", *options, "--csv", tmp_path / "direct.csv")
    assert demo.returncode == status == 0, demo.stderr
    assert json.loads(demo.stdout)["steps"] == expected["steps"]
    over_ros, direct = read_csv(tmp_path / "drive.csv"), read_csv(tmp_path / "direct.csv")
    assert list(over_ros.pop("mode")) == list(direct.pop("mode"))
    for name, column in direct.items():
        np.testing.assert_allclose(over_ros[name], column, atol=1e-6, rtol=0, err_msg=name)
    assert (tmp_path / "drive.png").read_bytes().startswith(b"\x89PNG")


def test_the_nodes_hear_one_another_without_shared_memory(tmp_path):
    environment = os.environ | {"FASTRTPS_DEFAULT_PROFILES_FILE": str(ROOT / "config" / "no_shared_memory.xml")}
    command = [*COMMAND, "--profile=paper", "--duration=4", "--rate=100", "--out", tmp_path]
    demo = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert "XMLPARSER" not in demo.stdout + demo.stderr + (tmp_path / "nodes.log").read_text()
    assert (demo.returncode, json.loads(demo.stdout)["steps"]) == (0, 20)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_demo(tmp_path, number):
    command = [*COMMAND, "--profile=paper", "--duration=600", "--out", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as demo:
        while len(nodes := psutil.Process(demo.pid).children()) < 3:
            time.sleep(0.1)
        demo.send_signal(number)
        assert "Traceback" not in demo.communicate(timeout=60)[1]
    alive = psutil.wait_procs(nodes, timeout=30)[1]
    assert [node for node in alive if node.status() != psutil.STATUS_ZOMBIE] == []


def test_three_members_agree_keep_their_gaps_and_leave_a_bag_that_replays_exactly_without_the_key(cli, tmp_path):
    scenario = "{duration: 12, front: {speeds: [[0, 12]], sine_amplitude: 1, sine_period: 5}, link: {loss: 0.1}}"
    command, scratch = [*COMMAND, "--vehicles=3", "--scenario", scenario, "--out", tmp_path / "out"], tmp_path / "tmp"
    scratch.mkdir()
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as demo:
        while not (keys := list(scratch.glob("*/platoon.key"))):
            assert demo.poll() is None
            time.sleep(0.1)
        key = read_key(keys[0])
        result = json.loads(demo.communicate(timeout=120)[0])
    assert (result["violations"], result["problems"], len(result["vehicles"])) == (0, [], 3)
    log = (tmp_path / "out/nodes.log").read_text()
    assert "agreed with v1; leading v3" in log
    assert "agreed with v2; leading no member" in log
    for name in ("v1", "v2", "v3"):
        status, replayed = cli("replay", result["bag"], "--namespace", name)
        assert (status, replayed["differing_steps"]) == (0, 0)
        assert replayed["steps"] > 0
    assert not keys[0].exists()
    saved = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    saved += b"".join(data for *_, data in messages_of(Path(result["bag"])))
    assert key not in saved
    assert key.hex().encode() not in saved


def test_the_car_on_the_wall_clock_keeps_its_gap_and_its_bag_replays_exactly(cli, tmp_path):
    (tmp_path / "bag").mkdir()
    scenario = "{duration: 10, start: {gap: 9}, front: {speeds: [[4, 20], [7, 10]]}, link: {loss: 0.3, jitter: 0.1}}"
    demo = subprocess.run([*COMMAND, "--scenario", scenario, "--out", tmp_path], capture_output=True, text=True)
    result = json.loads(demo.stdout)
    assert (result["violations"], result["breaches"], result["problems"]) == (0, 0, [])
    assert result["min_accel"] < -2
    assert "follow" in result["time_in_mode"]
    assert result["bag"] == str(tmp_path / "bag_2")
    logged = re.findall(r"gap [\d.]+ m, y_t ([\d.]+) m/s", (tmp_path / "nodes.log").read_text())
    with open_bag(tmp_path / "bag_2") as bag:
        (topic,) = [name for name in bag.topics if name.endswith("v2v/accel_bound")]
        bounds = [decode(message.data, "std_msgs/msg/Float64").data for message in bag.read([topic])]
    assert 3.5 <= min(bounds) < max(bounds) - 0.5
    assert len({*logged} & {f"{bound:.2f}" for bound in bounds}) > 1
    status, replayed = cli("replay", result["bag"])
    assert (status, replayed["differing_steps"]) == (0, 0)
    assert replayed["steps"] >= result["steps"] >= 50 - 3 * (result["overruns"] + 1)
