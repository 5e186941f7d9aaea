"""The ego and the front vehicle in network namespaces of their own, with the simulated world in a third."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest
from support import ROOT


def ip(command):
    subprocess.run(["ip", *command.split()], check=True)


@pytest.fixture
def hosts():
    names = world, ego, front = [f"rmpc-{name}-{os.getpid()}" for name in ("world", "ego", "front")]
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    assert all(map(shutil.which, ("ip", "nft"))), "install iproute2 and nftables"
    with ExitStack() as stack:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("this root lacks the privilege to make network namespaces")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {world} link add eth0 type bridge mcast_snooping 0")
        for name in (ego, front):
            port = name.split("-")[1]
            ip(f"-n {world} link add {port} type veth peer name eth0 netns {name}")
            ip(f"-n {world} link set {port} master eth0 up")
        for number, name in enumerate(names, start=1):
            ip(f"-n {name} address add 10.77.0.{number}/24 dev eth0")
            for device in ("lo", "eth0"):
                ip(f"-n {name} link set {device} up")
            ip(f"-n {name} route add 224.0.0.0/4 dev eth0")
        yield names


def test_the_gap_holds_and_the_ego_recovers_through_every_fault(hosts, tmp_path):
    world, ego, front = hosts
    # These namespaces lead nowhere else. Shared memory would carry messages past the packet filter.
    settings = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    path = os.pathsep.join(filter(None, [str(ROOT / "test"), os.environ.get("PYTHONPATH")]))
    command = ["ip", "netns", "exec", world, sys.executable, ROOT / "test/ros/two_hosts.py", ego, front, tmp_path]
    drive = subprocess.run(command, env=os.environ | settings | {"PYTHONPATH": path}, capture_output=True, text=True)
    print(drive.stdout)
    assert drive.returncode == 0, drive.stderr
    assert float(drive.stdout.split()[-1]) >= 2
    assert "Traceback" not in (tmp_path / "nodes.log").read_text()
