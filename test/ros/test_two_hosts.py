"""Vehicles in network namespaces of their own, with the simulated world in another. None leads anywhere else."""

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
def make_hosts():
    """The world's host, which is also the switch, and the named ones. Their eth0 are 10.77.0.2 and so on."""
    if os.geteuid() != 0:
        pytest.skip("making network namespaces needs root")
    assert all(map(shutil.which, ("ip", "nft"))), "install iproute2 and nftables"

    def make(*ports):
        names = world, *others = [f"rmpc-{name}-{os.getpid()}" for name in ("world", *ports)]
        for name in names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                pytest.skip("this root lacks the privilege to make network namespaces")
            stack.callback(ip, f"netns delete {name}")
            ip(f"-n {name} link set lo up")
        ip(f"-n {world} link add eth0 up type bridge mcast_snooping 0")
        for number, (port, name) in enumerate(zip(ports, others, strict=True), start=2):
            ip(f"-n {world} link add {port} type veth peer name eth0 netns {name}")
            ip(f"-n {world} link set {port} master eth0 up")
            connect(name, "eth0", f"10.77.0.{number}")
            ip(f"-n {name} route add 224.0.0.0/4 dev eth0")
        return names

    with ExitStack() as stack:
        yield make


def connect(host, device, address):
    ip(f"-n {host} address add {address}/24 dev {device}")
    ip(f"-n {host} link set {device} up")


def least_gap(script, hosts, folder, **settings):
    """Of the drive that the script makes on the first host."""
    path = os.pathsep.join(filter(None, [str(ROOT / "test"), os.environ.get("PYTHONPATH")]))
    command = ["ip", "netns", "exec", hosts[0], sys.executable, ROOT / "test/ros" / script, *hosts[1:], folder]
    drive = subprocess.run(command, env=os.environ | settings | {"PYTHONPATH": path}, capture_output=True, text=True)
    print(drive.stdout)
    assert drive.returncode == 0, drive.stderr
    assert "Traceback" not in (folder / "nodes.log").read_text()
    return float(drive.stdout.split()[-1])


def test_the_gap_holds_and_the_ego_recovers_through_every_fault(make_hosts, tmp_path):
    hosts = world, _, _ = make_hosts("ego", "front")
    connect(world, "eth0", "10.77.0.1")
    ip(f"-n {world} route add 224.0.0.0/4 dev eth0")
    # Shared memory would carry messages past the packet filter.
    settings = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_LOCALHOST_ONLY": "0",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
    }
    assert least_gap("two_hosts.py", hosts, tmp_path, **settings) >= 2


def test_two_members_keep_their_gap_with_only_the_radio_between_them(make_hosts, tmp_path):
    hosts = world, *members, _ = make_hosts("v1", "v2", "outsider")
    for number, member in enumerate(members, start=1):  # each vehicle's wiring, to its own body in the world
        ip(f"-n {world} link add wire{number} type veth peer name wire netns {member}")
        connect(world, f"wire{number}", f"10.78.{number}.1")
        connect(member, "wire", f"10.78.{number}.2")
    assert least_gap("two_members.py", hosts, tmp_path, ROS_STATIC_PEERS="10.78.1.2;10.78.2.2") >= 2
