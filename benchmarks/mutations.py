"""Break each term of the guarantee in turn, in a copy of the package, and see that a test notices.

The exit status is 1 if a fault goes unnoticed. It needs the checkout, with its tests.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from common import print_table

ROOT = Path(__file__).resolve().parent.parent


class Fault(NamedTuple):
    """In a module of `safety`, the one place that reads `right` is made to read `wrong`."""

    what: str
    module: str
    right: str
    wrong: str


FAULTS = [
    Fault("No actuation delay", "worst_case", "self.timing.start + assumed.actuation", "self.timing.now"),
    Fault("A rising command acts late", "worst_case", "max(sent, self._acting)", "self._acting"),
    Fault("A falling command acts at once", "worst_case", "max(sent, self._acting)", "sent"),
    Fault("The command is not held", "worst_case", "after(ego, sent,", "after(ego, -limit,"),
    Fault("The ego's limit is ignored", "worst_case", "(ego, -limit,", "(ego, -assumed.brakes,"),
    Fault("No sag", "worst_case", "assumed.min_gap + sag(assumed)", "assumed.min_gap"),
    Fault("No sample before a rise", "worst_case", "self._sent(command) > self._acting or front:", "front:"),
    Fault("Only where both stop", "worst_case", "min(self.gaps(command, front))", "self.gaps(command, front)[-1]"),
    Fault("The greatest gap", "worst_case", "_room(bounds.ahead.gap.low)", "_room(bounds.ahead.gap.high)"),
    Fault("Speeds are paired at a standstill", "worst_case", "low if self.may_stand else", "low if False else"),
    Fault("A new grant is not checked", "worst_case", "wish <= standing or", "True or"),
    Fault("The least closing speed", "state", "self.ahead.closing.high", "self.ahead.closing.low"),
    Fault("The least ego speed", "prediction", "= 0.0, bounds.ego_speed.high", "= 0.0, bounds.ego_speed.low"),
    Fault("The least actuator", "prediction", "high, bounds.actuator.high\n", "high, bounds.actuator.low\n"),
    Fault("The wrong gain", "prediction", "command * self._assumed.gain.low", "command * self._assumed.gain.high"),
    Fault("The wrong lag", "prediction", "least_lag if demand > ego[2]", "least_lag if demand < ego[2]"),
    Fault("No unmodelled error", "prediction", "assumed.road.pull + assumed.unmodelled", "assumed.road.pull"),
    Fault("The road does not steepen", "prediction", "road.pull_per_metre * (position", "0 * (position"),
    Fault("Drag does not fade", "prediction", "faded = road.drag_per_speed", "faded = 0"),
    Fault("No delay in a prediction", "prediction", "max(acts_by - span.low, 0.0)", "0.0"),
    Fault("No skew in a lease", "lease", " + assumed.clock_skew", ""),
    Fault("No settling in a lease", "lease", " + assumed.settling", ""),
    Fault("A new lease ends the older", "lease", "(*earlier, new, *later)", "(new,)"),
    Fault("A promise ignores the gain", "promise", "(assumed)) / assumed.gain.high", "(assumed)) / 1"),
    Fault("A promise ignores the climb", "promise", "assumed.unmodelled - assumed.road.push.low", "assumed.unmodelled"),
    Fault("A promise ignores errors", "promise", "return assumed.unmodelled -", "return -"),
    Fault("A limit ignores the actuator", "promise", "-min(actuator.low, _least", "-min(0.0, _least"),
    Fault("An onset lasts too long", "promise", "assumed.period - assumed.deadline", "assumed.period"),
    Fault("An onset has the longest lag", "promise", "0.0), assumed.lag.low)", "0.0), assumed.lag.high)"),
    Fault("No skew in an onset", "promise", "self.until - clock_skew", "self.until"),
    Fault("An onset's pieces are too gentle", "lease", "onset.mean(start, end,", "onset.at(start,"),
    Fault("No skew in a stamp", "readings", "(stamp - clock_skew, stamp + clock_skew)", "(stamp, stamp)"),
    Fault("No latency without a stamp", "readings", "arrival - latency", "arrival"),
    Fault("One outlier too few", "readings", "_outvoting(intervals, wrong)", "_outvoting(intervals, wrong - 1)"),
    Fault("Readings have no age", "sensors", "oldest = self.now - reading.time", "oldest = reading.spread"),
    Fault("No error of the gap", "sensors", "self._errors.gap, slowest", "0.0, slowest"),
    Fault("No error of its change", "sensors", "2 * self._errors.gap", "0.0"),
    Fault("No error of the gap rate", "sensors", "self._errors.gap_rate", "0.0"),
    Fault("No error of the ego's speed", "sensors", "self._errors.velocity,", "0.0,"),
    Fault("No error over V2V", "sensors", "self._errors.front_velocity,", "0.0,"),
    Fault("No error of the acceleration", "sensors", "self._errors.acceleration + assumed", "assumed"),
    Fault("The same, for the road", "sensors", "self._errors.acceleration + self.assumed", "self.assumed"),
    Fault("No error of the slope", "sensors", "GRAVITY * self._errors.slope", "0.0"),
    Fault("The ego has no tube", "worst_case", "max(tube.ahead - self._in_tube.reference.error, 0.0)", "0.0"),
    Fault("Its error has the wrong sign", "worst_case", "tube.ahead - self", "tube.ahead + self"),
    Fault("Its tube does not drift", "worst_case", "own.reference.speed + own.drift(assumed)", "own.reference.speed"),
    Fault("Its reference brakes fully", "worst_case", "min(limit, tracking.braking)", "assumed.brakes"),
    Fault("The feedback is not checked", "worst_case", ".sent(command, self.feedback)", ".sent(command, 0.0)"),
    Fault("The two odometers agree", "worst_case", "1 / rear.greatest_ratio(self.assumed, bounds, last)", "1.0"),
    Fault("The partner has no tube", "rear", "max(anchor.behind, 0.0) / (1 - scale)", "0.0"),
    Fault("Its rear does not age", "rear", "max(now - anchor.time, 0.0)", "0.0"),
    Fault("Its speed has no scale", "rear", "speed = rear.speed / (1 + rear.scale)", "speed = rear.speed"),
    Fault("No further drive", "prediction", "drivetrain.more_drive if greatest > 0 else 0.0", "0.0"),
    Fault("No further braking", "assumptions", "-self.unmodelled - self.drivetrain.more_braking", "-self.unmodelled"),
    Fault("The drive is sure", "assumptions", " * drivetrain.least_drive", ""),
    Fault("No impulse in a speed", "sensors", "error + impulse * (1 + scale)", "error"),
    Fault("No impulse in the rate", "sensors", "gap_rate + self._impulses", "gap_rate"),
    Fault("No slip", "sensors", "if reading.slack:", "if False:"),
    Fault("No scale errors", "correction", "read.low / (1 + scale), read.high / (1 - scale)", "*read"),
    Fault("One pair fixes the scales", "scales", "first + count]", "first + 1]"),
    Fault("No error in their ratio", "scales", "rate.value - errors.gap_rate", "rate.value + errors.gap_rate"),
]


def source(fault: Fault, root: Path = ROOT) -> Path:
    """The file that the fault is made in."""
    return root / "rmpc_au_cacc" / "safety" / f"{fault.module}.py"


def noticed_by(fault: Fault | None) -> str:
    """The first test that fails with the fault, or nothing."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("rmpc_au_cacc", "config", "test"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", copy)
        if fault:
            source(fault, copy).write_text(source(fault).read_text().replace(fault.right, fault.wrong))
        command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=no", "test/safety"]
        output = subprocess.run(command, cwd=copy, capture_output=True, text=True).stdout
    failed = re.search(r"^FAILED \S+::(\w+)", output, re.MULTILINE)
    if not failed and " passed" not in output:
        sys.exit(f"the tests did not run:\n{output}")
    return failed[1] if failed else ""


def main() -> None:
    """Print which test notices each fault."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        intact, *tests = pool.map(noticed_by, [None, *FAULTS])
    if intact:
        sys.exit(f"{intact} fails with no fault made")
    print_table(["Fault", "Noticed by"], ((f.what, test or "NOTHING") for f, test in zip(FAULTS, tests, strict=True)))
    sys.exit(int(not all(tests)))


if __name__ == "__main__":
    main()
