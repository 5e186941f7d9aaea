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
    Fault("No actuation delay", "worst_case", "self.timing.start + self.assumed.actuation", "self.timing.now"),
    Fault("A rising command acts late", "worst_case", "max(command, self.last_command)", "self.last_command"),
    Fault("A falling command acts at once", "worst_case", "max(command, self.last_command)", "command"),
    Fault("The command is not held", "worst_case", "ego_after(ego, command,", "ego_after(ego, hardest,"),
    Fault("Half the lag", "worst_case", "assumed.lag,", "assumed.lag / 2,"),
    Fault("The disturbance helps", "worst_case", "= assumed.disturbance,", "= -assumed.disturbance,"),
    Fault("The ego's limit is ignored", "worst_case", "period, -self.braking_limit", "period, -assumed.brakes"),
    Fault("No sag", "worst_case", "assumed.min_gap + sag(assumed)", "assumed.min_gap"),
    Fault("No sample before a rise", "worst_case", "if command > self.last_command:", "if False:"),
    Fault("Only where both stop", "worst_case", "min(self.gaps(command, front))", "self.gaps(command, front)[-1]"),
    Fault(
        "The greatest gap",
        "worst_case",
        "self.timing.now, self.bounds.gap.low",
        "self.timing.now, self.bounds.gap.high",
    ),
    Fault("The greatest front speed", "worst_case", "front_speed.low", "front_speed.high"),
    Fault("The least ego speed", "worst_case", "ego_speed.high", "ego_speed.low"),
    Fault("The least actuator", "worst_case", "actuator.high", "actuator.low"),
    Fault("A new grant is not checked", "worst_case", "wish <= standing or", "True or"),
    Fault("No skew in a lease", "lease", " + assumed.clock_skew", ""),
    Fault("No settling in a lease", "lease", " + assumed.settling", ""),
    Fault("A new lease ends the older", "lease", "(*earlier, new, *later)", "(new,)"),
    Fault("No skew in a stamp", "intervals", "(stamp - clock_skew, stamp + clock_skew)", "(stamp, stamp)"),
    Fault("No latency without a stamp", "intervals", "arrival - latency", "arrival"),
    Fault("Readings have no age", "intervals", "max(now - self.time, 0.0)", "0.0"),
    Fault("No error of the gap", "observer", "self._assumed.errors.gap)", "0.0)"),
    Fault("No error of its change", "observer", "2 * errors.gap", "0.0"),
    Fault("No error of the gap rate", "observer", "errors.gap_rate", "0.0"),
    Fault("No error of the ego's speed", "observer", "self._assumed.errors.velocity", "0.0"),
    Fault("No error over V2V", "observer", "self._assumed.errors.front_velocity", "0.0"),
    Fault("No error of the acceleration", "observer", "assumed.errors.acceleration", "0.0"),
    Fault("No disturbance in a prediction", "observer", "around(0.0, assumed.disturbance)", "around(0.0)"),
    Fault("No delay in a prediction", "observer", "max(acts_by - span.low, 0.0)", "0.0"),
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
