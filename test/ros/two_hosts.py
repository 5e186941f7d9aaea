"""The pair's drive across hosts, with one fault after another.

The arguments are the namespaces of the ego and the front vehicle, and a folder for the log.
"""

import json
import math
import signal
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from geometry_msgs.msg import TwistStamped
from nodes import Bench
from sensor_msgs.msg import Range
from track import Track, on

from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.ros.processes import simulation

SCENARIO = {
    "duration": 240,
    "start": {"gap": 7},
    "front": {"speeds": [[0, 9]], "sine_amplitude": 4, "sine_period": 6},
    "plant": {"errors": "optimistic"},
    "outage": {"sensor": "gap", "time": 4, "duration": 3},
}


class PairTrack(Track):
    def __init__(self, bench, ego_host, front_host):
        prefixes = {"ego_vehicle": on(ego_host), "front_vehicle": on(front_host), "world": []}
        processes = simulation({}, {"scenario": json.dumps(SCENARIO)})
        super().__init__(bench, (ego_host, front_host), {p.executable: (p, prefixes[p.executable]) for p in processes})

    @contextmanager
    def sending(self, topic, kind, value, skew=0.0):
        carrier = wire.CARRIERS[kind.__name__]
        self.bench.feed[topic] = lambda: carrier.fill(kind(), value, time.time() + skew)
        yield
        del self.bench.feed[topic]

    def fault(self, mode, name, why):
        self.bench.until(lambda: self.bench.next_step(mode)["inputs"]["faults"].get(name) == why)


def lost_gap_with_nonsense_in_its_place(track):
    track.guaranteed()
    for value, why in ((math.nan, "not finite"), (1e9, "implausible")):
        with track.sending("gap", Range, value):
            track.fault("stop", "gap", why)


def packet_loss(track):
    with track.losing(50):
        track.wait(0.4)
        first = len(track.bench.steps)
        track.wait(6)
        steps = track.bench.steps[first:]
    assert 1 < sum(step["inputs"]["v2v_messages"] for step in steps) / len(steps) < 3  # of the 4 that are sent


def partition_with_skewed_stamps_and_nonsense(track):
    with track.losing(100):
        track.bench.next_step("sensor")
        track.bench.next_step("acc")
        for value, skew, why in (
            (9, 5, "stamped in the future"),
            (9, -5, "stale"),
            (math.inf, 0, "not finite"),
            (1e6, 0, "implausible"),
        ):
            with track.sending("v2v/front_velocity", TwistStamped, value, skew):
                track.fault("acc", "front_velocity", why)
        with track.sending("v2v/front_velocity", TwistStamped, 60):
            track.bench.until(lambda: "disagree" in track.bench.next_step("acc")["decision"]["reason"])


def front_restart(track):
    track.nodes["front_vehicle"].kill()
    track.bench.next_step("sensor")
    track.start("front_vehicle")


def ego_pause(track):
    first, before = len(track.bench.steps), len(track.truths)
    track.nodes["ego_vehicle"].send_signal(signal.SIGSTOP)
    try:
        track.wait(1.2)
    finally:
        track.nodes["ego_vehicle"].send_signal(signal.SIGCONT)
    assert min(truth.ego_accel for truth in track.truths[before:]) < -5
    late = track.bench.until(lambda: [step for step in track.bench.steps[first:] if step["overrun"]])
    assert not late[0]["decision"]["guaranteed"]


def flood(track):
    first, old = len(track.bench.steps), TwistStamped()
    for _ in range(30):
        for _ in range(1000):
            track.bench.publish("v2v/front_velocity", old)
        track.wait(0.01)
    assert track.bench.steps[first:]
    assert {step["decision"]["mode"] for step in track.bench.steps[first:]} <= {"follow", "sensor", "acc", "fallback"}


def ego_restart(track):
    track.nodes["ego_vehicle"].kill()
    track.bench.until(lambda: track.truths[-1].ego_accel < -5)
    track.start("ego_vehicle")


FAULTS = (
    lost_gap_with_nonsense_in_its_place,
    packet_loss,
    partition_with_skewed_stamps_and_nonsense,
    front_restart,
    flood,
    ego_pause,
    ego_restart,
)

if __name__ == "__main__":
    with Bench(Path(sys.argv[3])) as bench:
        PairTrack(bench, *sys.argv[1:3]).drive(FAULTS, gap=12)
