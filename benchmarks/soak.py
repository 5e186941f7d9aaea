"""A platoon of four `vehicle` nodes on the wall clock for a long time, beside two bare rclpy nodes, under load.

The two middle members are measured. One of them, and one bare node, run under SCHED_FIFO, which needs root.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from common import machine, print_table

from rmpc_au_cacc import names
from rmpc_au_cacc.analysis.truth import Truth
from rmpc_au_cacc.cacc import load_profile
from rmpc_au_cacc.cacc.records import codec as records
from rmpc_au_cacc.cacc.step import Step
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import decode
from rmpc_au_cacc.ros.discovery import local_only
from rmpc_au_cacc.ros.processes import platoon
from rmpc_au_cacc.ros.sim.session import listen
from rmpc_au_cacc.views.status import NUMBERS

PROFILE, VEHICLES, PRIORITY = "car", 4, 10
PEERS_NICE = 5
TRANSPORT = Path(__file__).resolve().parents[1] / "config" / "no_shared_memory.xml"
BARE = f"/soak_{os.getpid()}"
SAMPLE_EVERY = 25
"""Steps between two looks at a process."""


def spread(milliseconds: Any) -> str:
    """The median, the 99th percentile and the worst."""
    return ", ".join(f"{ms:.1f}" for ms in np.percentile(milliseconds, [50, 99, 100]))


@dataclass
class Measured:
    """One node under test. It is found by its namespace, and then given its priority."""

    title: str
    namespace: str
    realtime: bool
    process: Any = None
    latencies: list[float] = field(default_factory=list)
    steps: list[tuple[float, bool, bool, bool]] = field(default_factory=list)
    usage: list[tuple[float, float, float]] = field(default_factory=list)

    def find(self) -> None:
        """Threads that it starts later inherit the priority."""
        if self.process is None:
            children = psutil.Process().children()
            self.process = next(child for child in children if child.cmdline()[-1].endswith(self.namespace))
            for thread in self.process.threads() if self.realtime else []:
                os.sched_setscheduler(thread.id, os.SCHED_FIFO, os.sched_param(PRIORITY))

    def add(self, latency_ms: float) -> None:
        """Count a period."""
        if len(self.latencies) % SAMPLE_EVERY == 0:
            self.usage.append((time.monotonic(), sum(self.process.cpu_times()[:2]), self.process.memory_info().rss))
        self.latencies.append(latency_ms)

    def add_step(self, step: Step) -> None:
        """Count a member's period."""
        assert step.member
        assert step.latency_ms is not None
        in_the_middle = bool(step.member.partner and step.member.follower)
        self.steps.append((step.compute_ms, step.overrun, step.decision.solver_failed, in_the_middle))
        self.add(step.latency_ms)

    def missed(self, deadline: float) -> int:
        """A member also counts a period that it skipped."""
        return sum(step[1] for step in self.steps) if self.steps else sum(ms > deadline * 1e3 for ms in self.latencies)

    def figures(self, deadline: float) -> dict[str, object]:
        """Its column of the table."""
        clock, cpu, memory = np.transpose(self.usage)
        compute, _, fallbacks, in_the_middle = np.transpose(self.steps) if self.steps else np.zeros((4, 1))
        of_a_member = {
            "The step alone, ms: median, p99, worst": spread(compute),
            "Steps without the solver": int(fallbacks.sum()),
            "Steps with a partner and a follower": f"{in_the_middle.mean():.1%}",
        }
        return {
            "Periods": len(self.latencies),
            "Missed deadlines": self.missed(deadline),
            "Period's start to command, ms: median, p99, worst": spread(self.latencies),
            "CPU, share of one core": f"{np.ptp(cpu) / np.ptp(clock):.1%}",
            "Memory at the start, middle and end, MB": ", ".join(
                f"{memory[index] / 1e6:.0f}" for index in (0, len(memory) // 2, -1)
            ),
            **(of_a_member if self.steps else dict.fromkeys(of_a_member, "")),
        }


class Soak:
    """Hands each message to the node that it is about."""

    def __init__(self, watched: bool) -> None:
        self.members = [Measured("`vehicle`", "v2", False), Measured("`vehicle`, `SCHED_FIFO`", "v3", True)]
        self.bare = [Measured("Bare", f"{BARE}/ordinary", False), Measured("Bare, `SCHED_FIFO`", f"{BARE}/fifo", True)]
        self._by_namespace = {node.namespace: node for node in (*self.members, *self.bare)}
        self.topics = {f"{node.namespace}/latency_ms": "std_msgs/msg/Float64" for node in self.bare} | {
            f"{node.namespace}/{topic}": wire.TYPES[topic]
            for node in self.members
            for topic in (names.PROFILE, names.STEP, names.TRUTH)
        }
        for node in self.members if watched else []:
            self.topics |= {f"{node.namespace}/{names.STATUS}/{name}": "std_msgs/msg/Float64" for name in NUMBERS}
            self.topics[f"{node.namespace}/{names.MARKERS}"] = "visualization_msgs/msg/MarkerArray"
        self.least_gap = np.inf

    def _step_aside(self) -> None:
        """The head, the tail and the world stand for other computers, so they give way to the nodes under test."""
        for child in psutil.Process().children():
            if "world" in child.cmdline() or child.cmdline()[-1].endswith(("/v1", f"/v{VEHICLES}")):
                for thread in child.threads():
                    os.setpriority(os.PRIO_PROCESS, thread.id, PEERS_NICE)
                if (group := Path(f"/proc/{child.pid}/autogroup")).exists():  # each node is a session of its own
                    group.write_text(str(PEERS_NICE))

    def take(self, topic: str, data: bytes, _: float) -> None:
        """A bare node counts from the members' first step."""
        node = next(node for namespace, node in self._by_namespace.items() if topic.startswith(f"{namespace}/"))
        node.find()
        if topic.endswith(names.PROFILE):
            self._step_aside()
        elif topic.endswith(names.TRUTH):
            self.least_gap = min(self.least_gap, Truth(*decode(data, self.topics[topic]).data).least_gap)
        elif topic.endswith(names.STEP):
            record = records.decode_step(decode(data, self.topics[topic]).data, topic)
            assert record
            node.add_step(record.step)
        elif topic.startswith(BARE) and self.members[0].steps:
            node.add(decode(data, self.topics[topic]).data)


@contextmanager
def running(*arguments: str) -> Iterator[None]:
    """A Python process that lasts as long as the block."""
    with subprocess.Popen(
        [sys.executable, *arguments], env=os.environ | local_only(), start_new_session=True
    ) as process:
        try:
            yield
        finally:
            process.kill()


def main() -> None:
    """Print the figures. The exit status is 1 if the member under SCHED_FIFO missed a deadline."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--busy", type=int, default=1, help="processes that each keep a core busy (default: 1)")
    parser.add_argument("--watched", action="store_true", help="subscribe to the members' numbers and markers")
    parser.add_argument("--shared-memory", action="store_true", help=f"leave out {TRANSPORT.name}")
    args = parser.parse_args()
    if os.geteuid():
        parser.error("SCHED_FIFO needs root")
    if not args.shared_memory:
        os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = str(TRANSPORT)
    seconds, soak, deadline = args.minutes * 60, Soak(args.watched), load_profile(PROFILE).settings.deadline
    drive = {"scenario": json.dumps({"front": {"hostile": True}}), "duration": seconds, "loss": 0.2}
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for _ in range(args.busy):
            spin = f"import time\nend = time.monotonic() + {seconds + 60}\nwhile time.monotonic() < end: pass"
            stack.enter_context(running("-c", spin))
        for node in soak.bare:
            script = str(Path(__file__).with_name("bare_node.py"))
            stack.enter_context(running(script, "--ros-args", "-r", f"__ns:={node.namespace}"))
        psutil.cpu_percent()
        listen(platoon([PROFILE] * VEHICLES, {}, drive, scratch), soak.topics, False, scratch / "nodes.log", soak.take)
        load = psutil.cpu_percent()
    nodes = [node for pair in zip(soak.members, soak.bare, strict=True) for node in pair]
    columns = [node.figures(deadline) for node in nodes]
    print(machine())
    print(f"The cores were {load:.0f} % busy. The least gap ahead of the two members was {soak.least_gap:.2f} m.")
    print_table(["Figure", *(node.title for node in nodes)], [[row, *(c[row] for c in columns)] for row in columns[0]])
    sys.exit(int(soak.members[1].missed(deadline) > 0))


if __name__ == "__main__":
    main()
