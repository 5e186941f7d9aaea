"""Two members on hosts of their own, with only `radio` between them, and one fault after another.

Each looks for ROS peers on its own computer, as under vehicle.launch.py. The world reaches each by a wire of its own,
and carries no beacons. The arguments are the namespaces of v1, v2 and an outsider, and a folder for the files.
"""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from nodes import Bench, values_of
from std_msgs.msg import Float64, String
from track import Track, nft, on, table

from rmpc_au_cacc import names
from rmpc_au_cacc.ros.discovery import local_only
from rmpc_au_cacc.ros.processes import Process, platoon

PORT, BROADCAST = 47800, "10.77.0.255"
SCENARIO = {
    "duration": 600,
    "front": {"speeds": [[0, 10]], "sine_amplitude": 2, "sine_period": 5},
    "link": {"loss": 1},
}
CLOSE = 8.0
"""Less than the gap behind a stranger, at any speed above 7 m/s."""


class MemberTrack(Track):
    def __init__(self, bench, folder, *hosts):
        *members, self.outsider = hosts
        *vehicles, world = platoon(["car", "car"], {}, {"scenario": json.dumps(SCENARIO)}, folder)
        processes = {"world": (world, [])}
        for host, vehicle in zip(members, vehicles, strict=True):
            nft(host, table("spy", "output", f'oifname "eth0" udp dport {PORT} return\n oifname "eth0" counter'))
            name, key_file = vehicle.namespace, vehicle.parameters["key_file"]
            prefix = [*on(host), "env", *(f"{key}={value}" for key, value in local_only().items())]
            air = {names.BEACON_IN: "air/in", names.BEACON_OUT: "air/out"}
            radio = Process("radio", {"address": f"{BROADCAST}:{PORT}", "key_file": key_file}, air, name)
            parameters = {**vehicle.parameters, "promises_file": str(folder / f"{name}.json")}
            processes[name] = replace(vehicle, parameters=parameters, remappings=air), prefix
            processes[f"{name} radio"] = radio, prefix
        self.leads, bench.steps = (
            bench.collect(String, f"{name}/step_record", lambda message: json.loads(message.data)["step"])
            for name in ("v1", "v2")
        )
        self.limits = bench.collect(Float64, "v1/braking_limit")
        self.radios = [
            bench.collect(DiagnosticArray, "/diagnostics", values_of(f"{bench.namespace}/{name}/radio"))
            for name in ("v1", "v2")
        ]
        super().__init__(bench, members, processes, truth="v2/sim/truth")

    def kill(self, name):
        for node in (name, f"{name} radio"):
            self.nodes[node].kill()
            self.nodes[node].wait()

    def revive(self, name):
        """Gives the member's first step. This time it is not told that a simulated drive begins."""
        process, prefix = self.processes[name]
        self.processes[name] = replace(process, parameters=process.parameters | {"simulated": False}), prefix
        steps = self.leads if name == "v1" else self.bench.steps
        seen = len(steps)
        for node in (name, f"{name} radio"):
            self.start(node)
        first, *_ = self.bench.until(lambda: [one for one in steps[seen:] if not one["belief"]] or steps[seen + 3 :])
        return first

    def agreements(self, first_lead, first_follow):
        """The follower of v1 and the partner of v2, in each step from these on.

        On a busy machine a command may reach the world so late that v1 rightly stops vouching for its motion.
        """
        standings = [step["member"] for step in self.bench.steps[first_follow:]]
        followers = {step["member"]["follower"] for step in self.leads[first_lead:]}
        return followers, {one["partner"] or "v1" * ("v1 does not move" in one["ahead"]) for one in standings}


def starting_as_strangers(track):
    assert track.bench.until(lambda: track.truths)[0].gap > CLOSE


def packet_loss(track):
    with track.losing(50):
        first = len(track.bench.steps)
        track.bench.until(lambda: len(track.bench.steps) > first + 20)
    assert track.agreements(-1, first) == ({"v2"}, {"v1"})
    before, *steps = (step["inputs"] for step in track.bench.steps[first:])
    heard = sum(inputs["v2v_messages"] for inputs in steps) / (steps[-1]["time"] - before["time"])
    assert 0 < heard < 16  # of the 20 that are sent each second


def partition(track):
    first = len(track.leads), len(track.bench.steps)
    with track.losing(100):
        track.bench.next_step("acc")
    assert track.agreements(*first) == ({"v2"}, {"v1"})


def outsider_without_the_key(track):
    def counted(reports):
        return any(report.keys() >= {f"packets {fault}" for fault in faults} for report in reports)

    faults, first = (
        ("foreign", "forged or damaged", "replayed", "oversized"),
        (len(track.leads), len(track.bench.steps)),
    )
    command = [*on(track.outsider), sys.executable, Path(__file__).with_name("outsider.py"), BROADCAST, str(PORT)]
    with subprocess.Popen(command) as outsider:
        try:
            track.bench.until(lambda: all(map(counted, track.radios)))
            track.guaranteed()
        finally:
            outsider.kill()
    assert track.agreements(*first) == ({"v2"}, {"v1"})
    assert [steps[-1]["member"]["rejected"].keys() - {"stale"} for steps in (track.leads, track.bench.steps)] == [
        set()
    ] * 2


def leader_restart(track):
    """Its body's time-out brakes at the published limit. Anything harder would be a breach."""
    track.kill("v1")
    track.bench.until(lambda: track.truths[-1].front_speed < 2)
    assert track.limits[-1] < 7
    assert track.revive("v1")["member"]["follower"] == "v2"


def follower_restart(track):
    """The leader stops and waits, so that the follower has not far to catch up."""
    first = len(track.leads)
    track.kill("v2")
    track.bench.feed["v1/emergency_wish"] = Float64(data=-3.0)
    track.bench.until(lambda: track.truths[-1].ego_accel < -5)
    assert track.revive("v2")["member"]["claims"]
    track.bench.next_step("follow")
    del track.bench.feed["v1/emergency_wish"]
    assert track.agreements(first, 0)[0] == {"v2"}


def nothing_but_beacons_has_crossed(track):
    assert [re.findall(r"counter packets (\d+)", nft(host, "list table ip spy\n")) for host in track.hosts] == [
        ["0"]
    ] * 2


FAULTS = (
    starting_as_strangers,
    packet_loss,
    partition,
    outsider_without_the_key,
    leader_restart,
    follower_restart,
    nothing_but_beacons_has_crossed,
)

if __name__ == "__main__":
    with Bench(Path(sys.argv[4])) as bench:
        MemberTrack(bench, Path(sys.argv[4]), *sys.argv[1:4]).drive(FAULTS, gap=CLOSE)
