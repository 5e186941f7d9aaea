"""Chrono's HMMWV, from the test drive through `calibrate` to a platoon. It needs the checkout, and pychrono 7."""

import argparse
import contextlib
import io
import json
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module, util
from pathlib import Path
from typing import Any

import numpy as np
from common import machine, print_table

from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.cli.main import main as command_line

if util.find_spec("pychrono") is None:
    raise SystemExit("This benchmark needs pychrono=7.0.0 from conda-forge: docs/benchmarks.md says how")

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "test"))
drivetrains, Hmmwv = import_module("drivetrains"), import_module("hmmwv").Hmmwv

SPEED, STOP, WET = 12.0, 62.0, 0.4
PLAN = [(1, 1), (34, 0.6), (40, 1), (STOP, 0)]
"""From rest, through each gear, down and up again, and to a full stop."""

TRACKING = ["--set=tracking.braking=2.5", "--set=limits.max_speed=16"]


def calibrated(drive: Path, name: str, options: list[str]) -> tuple[Follower, dict[str, Any]]:
    """The profile that the drive gives, and what `calibrate` said."""
    words = ["calibrate", str(drive), "--profile=car", f"--speed={SPEED}", f"--out={drive.with_name(name)}", *options]
    with contextlib.redirect_stdout(io.StringIO()) as said:
        status = command_line([*words, "--json"])
    if status:
        raise SystemExit(said.getvalue())
    return Follower(load_profile(str(drive.with_name(name)))), json.loads(said.getvalue())


def driven(follower: Follower, vehicles: int, plan: list[Any], seconds: float, wet_from: float = 1e9) -> list[Any]:
    """The followers' logs. One vehicle stands for the pair."""
    bodies, run = [Hmmwv() for _ in range(max(vehicles, 2))], drivetrains.platoon if vehicles > 1 else drivetrains.pair

    def wish(time: float, speed: float) -> Any:
        for body in bodies:
            body.grip = WET if time >= wet_from else body.grip
        return drivetrains.trip(SPEED, plan, 1.2)(time, speed)

    return list(run(bodies, follower, drivetrains.Sensors(), wish, seconds, 14.0)[1:])


def dry(follower: Follower, told: dict[str, Any], kind: str, counts: tuple[int, ...]) -> Iterator[list[object]]:
    """A row for each arrangement."""
    for vehicles in counts:
        name, key = (("The pair", "settled_gap"), ("Two", "gap_of_two"), ("Three", "gap_of_three"))[vehicles - 1]
        logs = driven(follower, vehicles, PLAN, STOP + 6)
        gap = np.mean([log.gap[(log.time > STOP - 6) & (log.time < STOP)].mean() for log in logs])
        hardest = max(-log.command[(log.time < STOP) & (log.speed > 1)].min() for log in logs)
        guaranteed, least = np.mean([log.guaranteed for log in logs]), min(log.gap.min() for log in logs)
        yield [f"{name}{kind}", f"{told[key]:.1f}", f"{gap:.1f}", f"{guaranteed:.1%}", f"{least:.1f}", f"{hardest:.1f}"]


def wet(follower: Follower, kind: str) -> list[object]:
    """The road turns wet. The head brakes fully for a second, speeds up again, and then stops."""
    (log,) = driven(follower, 2, [(1, 1), (44, 0), (45, 1), (70, 0)], 78, wet_from=43)
    before, after = (log.gap[(log.time > end - 3) & (log.time < end)].mean() for end in (44, 70))
    doubts = log.time[(log.time > 44) & ~log.guaranteed]
    noticed = f"{doubts[0] - 44:.1f} s" if len(doubts) else "Never"
    least = (log.gap[(log.time > since) & (log.time < since + 10)].min() for since in (44, 70))
    return [f"Two{kind}", f"{before:.1f}", noticed, f"{after:.1f}", *(f"{one:.1f}" for one in least)]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["plain", "tracking"], help="just this profile")
    only, kinds = parser.parse_args().only, {"plain": ("", [], (1, 2, 3)), "tracking": (", tracking", TRACKING, (2, 3))}
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        drive = Path(folder, "drive.csv")
        drivetrains.record(Hmmwv(), ROOT / "config" / "test_drive.csv", drivetrains.Sensors(), drive)
        for name in [only] if only else kinds:
            kind, options, counts = kinds[name]
            follower, told = calibrated(drive, f"{name}.yaml", options)
            figures = ["Told, m", "Mean gap, m", "Guaranteed", "Least gap, m", "Hardest command before the stop"]
            print_table(["Dry", *figures], dry(follower, told, kind, counts))
            figures = ["Gap before, m", "Noticed after", "Gap after, m", "Least in the first braking", "In the stop"]
            print_table([f"At a grip of {WET}", *figures], [wet(follower, kind)])


if __name__ == "__main__":
    main()
