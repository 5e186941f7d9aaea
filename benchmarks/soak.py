"""The three nodes on the wall clock for a long time, while another process keeps one core busy."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common import machine, print_table

from rmpc_au_cacc import names
from rmpc_au_cacc.cacc import records
from rmpc_au_cacc.formats import wire
from rmpc_au_cacc.formats.bags.codec import decode
from rmpc_au_cacc.ros.processes import simulation
from rmpc_au_cacc.ros.sim.session import listen
from rmpc_au_cacc.sim.truth import Truth

TOPICS = {name: wire.TYPES[name] for name in (names.STEP, names.TRUTH)}


class Watch:
    """Keeps what the steps say, and looks at the controller's process every 50 of them."""

    def __init__(self, realtime: bool) -> None:
        self.realtime = realtime
        self.steps: list[tuple[float, float, bool, bool]] = []
        self.usage: list[tuple[float, float, float]] = []
        self.gaps: list[float] = []

    def take(self, topic: str, data: bytes, _: float) -> None:
        """Take a message."""
        content = decode(data, TOPICS[topic]).data
        if topic == names.TRUTH:
            self.gaps.append(Truth(*content).least_gap)
            return
        record = records.decode_step(content, topic)
        assert record
        step = record.step
        if step.inputs.gap and step.latency_ms is not None:
            age = (step.inputs.time - step.inputs.gap.time) * 1e3
            self.steps.append((step.latency_ms, step.latency_ms + age, step.overrun, step.decision.solver_failed))
            if len(self.steps) % 50 == 1:
                children = psutil.Process().children()
                for ego in (child for child in children if "ego_vehicle" in child.cmdline()):
                    self.usage.append((time.monotonic(), sum(ego.cpu_times()[:2]), ego.memory_info().rss / 1e6))
                    for thread in ego.threads() if self.realtime else []:
                        os.sched_setscheduler(thread.id, os.SCHED_FIFO, os.sched_param(10))


def main() -> None:
    """Print the figures. The exit status is 1 if a deadline was missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--realtime", action="store_true", help="run the controller under SCHED_FIFO; needs root")
    args = parser.parse_args()
    seconds, watch = args.minutes * 60, Watch(args.realtime)
    drive = {"scenario": json.dumps({"front": {"hostile": True}}), "duration": seconds, "loss": 0.2}
    spin = f"import time\nend = time.monotonic() + {seconds + 60}\nwhile time.monotonic() < end: pass"
    with subprocess.Popen([sys.executable, "-c", spin]) as busy, tempfile.TemporaryDirectory() as scratch:
        try:
            listen(simulation({}, drive), TOPICS, False, Path(scratch) / "nodes.log", watch.take)
        finally:
            busy.terminate()
    latency, from_reading, overruns, fallbacks = np.transpose(watch.steps)
    clock, cpu, memory = np.transpose(watch.usage)
    figures = {
        "Steps": len(latency),
        "Missed deadlines": int(overruns.sum()),
        "Steps without the solver": int(fallbacks.sum()),
        "Period's start to command, ms: median, p99, worst": np.percentile(latency, [50, 99, 100]).round(1).tolist(),
        "Gap measured to command, ms: p99": round(float(np.percentile(from_reading, 99)), 1),
        "CPU, share of one core": f"{np.ptp(cpu) / np.ptp(clock):.1%}",
        "Memory at each sixth of the run, MB": [round(part[-1]) for part in np.array_split(memory, 6) if len(part)],
        "Least gap, m": round(min(watch.gaps), 2),
    }
    print(machine())
    print_table(["Figure", "Measured"], list(figures.items()))
    sys.exit(int(overruns.any()))


if __name__ == "__main__":
    main()
