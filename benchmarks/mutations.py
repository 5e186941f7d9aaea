"""Break each term of the guarantee in turn, in a copy of the package, and see that a test notices.

The exit status is 1 if a fault goes unnoticed. It needs the checkout, with its tests.
"""

import argparse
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
    right: str
    wrong: str
    module: str
    test: str
    """The file of `test/safety` that is tried first. The others run only if that passes."""


_BY_MODULE_AND_TEST = {
    ("gate/worst_case", "test_worst_case"): [
        ("No actuation delay", "timing.start + assumed.actuation", "timing.now"),
        ("A rising command acts late", "max(command, last_command)", "last_command"),
        ("A falling command acts at once", "max(command, last_command)", "command"),
        ("The command is not held", "fastest.after(ego, command,", "fastest.after(ego, -braking_limit,"),
        ("The ego's limit is ignored", "(ego, -braking_limit,", "(ego, -assumed.brakes,"),
        ("No sag", "assumed.min_gap + sag(assumed)", "assumed.min_gap"),
        ("No sample before a rise", "self.rises(command) or front:", "front:"),
        ("Only where both stop", "min(self.gaps(command, front))", "self.gaps(command, front)[-1]"),
        ("Speeds are paired at a standstill", "if self.may_stop else", "if False else"),
        ("A new grant is not checked", "wish <= allowed_anyway or", "True or"),
        ("The least ego speed", "0.0, start.max_speed,", "0.0, start.min_speed,"),
        ("The wrong gain", "command * self._assumed.gain.low", "command * self._assumed.gain.high"),
        ("The wrong lag", "lag.low if demand > ego[2]", "lag.low if demand < ego[2]"),
        ("No unmodelled error", "assumed.road.pull + assumed.unmodelled", "assumed.road.pull"),
        ("The road does not steepen", "road.pull_per_metre * (position", "0 * (position"),
        ("Drag does not fade", "faded = road.drag_per_speed", "faded = 0"),
    ],
    ("gate/worst_case", "test_drivetrain"): [
        ("No further drive", "disturbance += assumed.drivetrain.more_drive", "pass"),
    ],
    ("gate/assumptions", "test_drivetrain"): [
        ("No further braking", "-self.unmodelled - self.drivetrain.more_braking", "-self.unmodelled"),
        ("The drive is sure", " * drivetrain.least_drive", ""),
    ],
    ("gate/envelope", "test_lease"): [
        ("No skew in a lease", " + assumed.clock_skew", ""),
        ("No settling in a lease", " + assumed.settling", ""),
        ("A new lease ends the older", "(*earlier, new, *later)", "(new,)"),
    ],
    ("gate/envelope", "test_promise"): [
        ("No skew in an onset", "self.until - clock_skew", "self.until"),
        ("An onset's pieces are too gentle", "onset.mean(start, end,", "onset.at(start,"),
    ],
    ("gate/timing", "test_timing"): [
        ("No step is too late", "overrun = now - start > assumed.deadline + RESOLUTION", "overrun = False"),
        ("A missed period is regular", "periods == 1 and ", ""),
        ("A late step moves the grid", "due if due < told - RESOLUTION else told", "told"),
        ("A step comes before its readings", "if newest_reading > told + RESOLUTION else", "if False else"),
    ],
    ("observer/state", "test_worst_case"): [
        ("The greatest gap", "Extremes(ahead.gap.low", "Extremes(ahead.gap.high"),
        ("The least closing speed", "ahead.closing.high", "ahead.closing.low"),
        ("The least actuator", "self.actuator.high", "self.actuator.low"),
    ],
    ("observer/prediction", "test_intervals"): [
        ("No delay in a prediction", "max(acts_by - span.low, 0.0)", "0.0"),
    ],
    ("observer/readings", "test_intervals"): [
        ("No skew in a stamp", "(stamp - clock_skew, stamp + clock_skew)", "(stamp, stamp)"),
        ("No latency without a stamp", "arrival - latency", "arrival"),
        ("One outlier too few", "_outvoting(intervals, wrong)", "_outvoting(intervals, wrong - 1)"),
    ],
    ("observer/sensors", "test_intervals"): [
        ("Readings have no age", "oldest = self.now - reading.time", "oldest = reading.spread"),
        ("No error of the gap", "self._errors.gap, slowest", "0.0, slowest"),
        ("No error of its change", "2 * self._errors.gap", "0.0"),
        ("No error of the gap rate", "self._errors.gap_rate", "0.0"),
        ("No error of the ego's speed", "self._errors.velocity,", "0.0,"),
        ("No error over V2V", "self._errors.front_velocity,", "0.0,"),
        ("No error of the acceleration", "self._errors.acceleration + assumed", "assumed"),
        ("The same, for the road", "self._errors.acceleration + self.assumed", "self.assumed"),
        ("No error of the slope", "GRAVITY * self._errors.slope", "0.0"),
    ],
    ("observer/sensors", "test_drivetrain"): [
        ("No impulse in a speed", "error + impulse * (1 + scale)", "error"),
        ("No impulse in the rate", "gap_rate + self._impulses", "gap_rate"),
        ("No slip", "if reading.slack:", "if False:"),
    ],
    ("observer/correction", "test_intervals"): [
        ("No scale errors", "read.low / (1 + scale), read.high / (1 - scale)", "*read"),
    ],
    ("observer/scales", "test_intervals"): [
        ("One pair fixes the scales", "first + count]", "first + 1]"),
        ("No error in their ratio", "rate.value - errors.gap_rate", "rate.value + errors.gap_rate"),
    ],
    ("observer/inbox", "test_inbox"): [
        ("No reading goes stale", "if abs(time - newest.time) <= delivery.timeout:", "if True:"),
        ("A repeat is a second witness", "reading.time <= held[0].time", "reading.time < held[0].time"),
        ("A stamp may be in the future", "stamp <= now + skew + STAMP_TOLERANCE", "stamp < math.inf"),
        ("No skew in a relayed speed", "reading.time - self.delivery.clock_skew", "reading.time"),
    ],
    ("observer/odometry", "test_guard"): [
        ("A gap sensor never freezes", "frozen=frozen)", "frozen=False)"),
        ("The speeds' changes do not add up", "self.change + opened", "opened"),
        ("Noise hides a frozen sensor", "abs(gap - self.stuck_at) <= 2 * assumed.errors.gap", "gap == self.stuck_at"),
    ],
    ("monitor/target", "test_guard"): [
        ("A vehicle that vanishes is gone", "if near and _is_remembered(", "if False and _is_remembered("),
        ("A cut-in is the pair's partner", "(last.stranger or change.new_vehicle or", "(last.stranger or"),
        ("A cut-in is a member's partner", "not (change.new_vehicle or detection", "not (detection"),
        ("V2V tells of a stranger", "usable = not target.stranger and ", "usable = "),
    ],
    ("monitor/accounts", "test_guard"): [
        ("A speed that jumps raises no doubt", "sensors_disagree=True", "sensors_disagree=False"),
        ("The second account goes by the radar", "readings.replacing(gap=(), gap_rate=()) if", "readings if"),
        ("It takes over the radar's gap", "if bounds.ahead.gap.middle > seen.ahead.gap.high:", "if True:"),
        ("It ends while its gap is shorter", " or bounds.ahead.gap.high < seen.ahead.gap.low", ""),
    ],
    ("monitor/doubts", "test_guard"): [
        ("An alarm is no breach", " or inputs.front_emergency", ""),
        ("A breach is forgotten at once", "self.since_breach < EMERGENCY_HOLD", "self.since_breach == 0"),
        ("A wrong model raises no doubt", "if self.since_mismatch < DISTRUST_TIME:", "if False:"),
        ("Weak brakes mend by themselves", "None if proved and ", "None if "),
    ],
    ("monitor/envelopes", "test_guard"): [
        ("No earlier run has granted anything", "lease_of(assumed.widest_braking,", "lease_of(0.0,"),
        ("A stranger keeps to the grant", "unbound = target.stranger or ", "unbound = "),
        ("A failed member keeps its promise", " or not ahead.bound", ""),
        ("A higher limit is not counted", "before if same else", "before if before.is_promise else"),
    ],
    ("tube/worst_case", "test_tubes"): [
        (
            "The ego has no tube",
            " - max(law_of(self.assumed).tube.ahead -",
            " - 0 * max(law_of(self.assumed).tube.ahead -",
        ),
        ("Its error has the wrong sign", "tube.ahead - float", "tube.ahead + float"),
        ("Its tube does not drift", " + own.drift(self.assumed)", ""),
        ("Its reference brakes fully", "min(self.braking_limit, law.limits.braking)", "self.assumed.brakes"),
        ("The feedback is not checked", ".sent(command, self._feedback)", ".sent(command, 0.0)"),
        ("The two odometers agree", "1 / ratio_in_a_stop(assumed, bounds, rear)", "1.0"),
    ],
    ("tube/rear", "test_tubes"): [
        ("The partner has no tube", "max(anchor.behind, 0.0) / (1 - scale)", "0.0"),
        ("Its rear does not age", "max(now - anchor.time, 0.0)", "0.0"),
        ("Its speed has no scale", "speed = rear.speed / (1 + rear.scale)", "speed = rear.speed"),
    ],
    ("estimation", "test_guard"): [
        ("A grant is forgotten", "with_grant(-grant.lower,", "with_grant(0.0,"),
        ("A vehicle found again is the same", "if is_found_again(assumed, last.target, detection) or ", "if "),
        ("No time-out in a missed step", "if not timing.regular:", "if False:"),
        ("A late command is regular", "&= not inputs.after_overrun", "&= True"),
    ],
    ("danger", "test_guard"): [
        ("Too close is no reason to brake", "return assumed.commands.low", "return 0.0"),
        ("A blind ego does not stop", "return -assumed.stop_braking", "return 0.0"),
        ("Announced braking is ignored", "return ahead.braking", "return 0.0"),
        ("A plan outweighs a contradiction", "if known.contradicted else", "if False else"),
    ],
    ("situation", "test_guard"): [
        ("A plan outlives a contradiction", "*news.found, ", ""),
        ("A commitment outlives its target", "news.found.new_vehicle or ", ""),
        ("A partner's warning is ignored", "if counted_on and ahead.unable:", "if False:"),
        ("An unconfirmed partner is trusted", "if counted_on and not ahead.confirmed:", "if False:"),
    ],
    ("guard", "test_guard"): [
        ("A restart has no ceiling", "if restarted:", "if False:"),
        ("The better account counts", "min(accounts,", "max(accounts,"),
        ("Weak brakes count in full", "if known.doubts.weak_brakes_at is not None:", "if False:"),
        ("No vehicle outbrakes a stranger", "max(ahead.stranger_braking,", "max(0.0,"),
    ],
    ("contract/promise", "test_promise"): [
        ("A promise ignores the gain", "(assumed)) / assumed.gain.high", "(assumed)) / 1"),
        ("A promise ignores the climb", "assumed.unmodelled - assumed.road.push.low", "assumed.unmodelled"),
        ("A promise ignores errors", "return assumed.unmodelled -", "return -"),
        ("A limit ignores the actuator", "-min(actuator.low, _least", "-min(0.0, _least"),
        ("An onset lasts too long", "assumed.period - assumed.deadline", "assumed.period"),
        ("An onset has the longest lag", "0.0), assumed.lag.low)", "0.0), assumed.lag.high)"),
    ],
}
FAULTS = [Fault(*row, *where) for where, rows in _BY_MODULE_AND_TEST.items() for row in rows]


def source(fault: Fault, root: Path = ROOT) -> Path:
    """The file that the fault is made in."""
    return root / "rmpc_au_cacc" / "safety" / f"{fault.module}.py"


def first_failure(root: Path, *arguments: str) -> str:
    """The name of the first test that fails, or nothing. A fault that only misspells a name would prove nothing."""
    command = [sys.executable, "-m", "pytest", "-x", "-q", "--tb=line", *arguments]
    output = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    failed = re.search(r"^FAILED \S+?::(\w+)", output, re.MULTILINE)
    if re.search("NameError|AttributeError", output) or not (failed or " passed" in output):
        sys.exit(f"the tests did not run:\n{output}")
    return failed[1] if failed else ""


def noticed_by(fault: Fault | None) -> str:
    """The first test that fails with the fault, or nothing."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        for name in ("rmpc_au_cacc", "config", "test"):
            shutil.copytree(ROOT / name, copy / name)
        shutil.copy(ROOT / "pyproject.toml", copy)
        if fault is None:
            return first_failure(copy, "test/safety")
        source(fault, copy).write_text(source(fault).read_text().replace(fault.right, fault.wrong))
        first = f"test/safety/{fault.test}.py"
        return first_failure(copy, first) or first_failure(copy, "test/safety", f"--ignore={first}")


def main() -> None:
    """Print which test notices each fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="the number of faults to try at once")
    with ThreadPoolExecutor(parser.parse_args().jobs) as pool:
        intact, *tests = pool.map(noticed_by, [None, *FAULTS])
    if intact:
        sys.exit(f"{intact} fails with no fault made")
    rows = ((fault.module, fault.what, test or "NOTHING") for fault, test in zip(FAULTS, tests, strict=True))
    print_table(["Module", "Fault", "Noticed by"], rows)
    print(f"\n{sum(map(bool, tests))} of {len(FAULTS)} faults were noticed.")
    sys.exit(int(not all(tests)))


if __name__ == "__main__":
    main()
