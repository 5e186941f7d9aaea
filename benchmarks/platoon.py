"""A platoon's gaps, its damping, its stops, and what it costs to simulate."""

import argparse
import math
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from common import add_data, machine, print_table, traces

from rmpc_au_cacc.analysis.drive import Drive
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

SEEDS, SPEED, EVENT = range(3), 25.0, 20.0
"""A manoeuvre begins after `EVENT` seconds of cruising."""

SINE_ACCEL, FREQUENCIES = 0.5, (0.05, 0.1, 0.2, 0.3)


@cache
def follower(profile: str) -> Follower:
    """Shared by the members. The name may end in the gap sensor's range."""
    name, _, reach = profile.partition(", seeing ")
    return Follower(load_profile(name, {"sensing.range": float(reach.removesuffix(" m"))} if reach else {}))


def drive(vehicles: int, changes: dict[str, Any], seed: int = 0, profile: str = "car") -> list[Drive]:
    """A formed platoon, from its head on. The run must keep every gap."""
    drives = run_drive([follower(profile)] * vehicles, Scenario().changed(changes), seed)
    if any(one.violation.any() or one.breach.any() for one in drives):
        raise SystemExit(f"a gap or a promise was not kept by {vehicles} × {profile}, seed {seed}, in {changes}")
    return drives


def braking(rate: float, to: float = 0.0) -> dict[str, Any]:
    """The head slows evenly to a speed."""
    end = EVENT + (SPEED - to) / rate
    return {"front.speeds": [(0, SPEED), (EVENT, SPEED), (end, to)], "duration": end + 20}


def gaps() -> Iterator[list[object]]:
    """Means over the second of two minutes."""
    hills = {"road.hills": 0.06, "road.drag": 0.2, "link.loss": 0.1}
    on_a_road = (
        "road_car",
        "road_car, seeing 250 m",
        "road_car, seeing 1000 m",
        "road_truck",
        "road_truck, seeing 1000 m",
    )
    for profile in ("car", "truck", *on_a_road):
        row: list[object] = [profile]
        road = hills if profile in on_a_road else {}
        for vehicles in (2, 3, 5, 8):
            run = drive(vehicles, road | {"duration": 120}, profile=profile)
            gap = np.mean([one.gap[one.time > 60].mean() for one in run[1:]])
            row.append(f"{gap:.1f} ({run[0].limit[run[0].time > 60].min():.2f})")
        yield row


def pair() -> Iterator[list[object]]:
    """The head brakes to 10 m/s. Each figure is the worst of the seeds."""
    for rate in (1, 2, 3, 4):
        runs = [drive(2, braking(rate, 10.0), seed) for seed in SEEDS]
        harder = max(head.ego_accel.min() - behind.ego_accel.min() for head, behind in runs)
        slower = max(head.ego_speed.min() - behind.ego_speed.min() for head, behind in runs)
        yield [rate, f"{harder:.2f}", f"{slower:.2f}"]


def amplification(drives: list[Drive], after: float) -> str:
    """The greatest RMS acceleration over the head's, and the tail's."""
    head, *rest = (np.sqrt(np.mean(one.ego_accel[one.time > after] ** 2)) for one in drives)
    return f"{max(rest) / head:.2f} ({rest[-1] / head:.2f})"


def damping(data: Path | None) -> Iterator[list[object]]:
    """Behind sines, for a minute after 40 s; and on a drive cycle."""
    for vehicles in (8, 32):
        row: list[object] = [vehicles]
        for frequency in FREQUENCIES:
            sine = {"front.sine_amplitude": SINE_ACCEL / (math.tau * frequency), "front.sine_period": 1 / frequency}
            row.append(amplification(drive(vehicles, sine | {"duration": 100}), 40))
        for cycle in traces(data, ["cycles/hwfet.csv"]).values():
            row.append(amplification(drive(vehicles, {"front.speeds": cycle.front.speeds, "duration": 765}), 0))
        yield row


def stopping_distance(head: Drive) -> float:
    """From the last step before it brakes, which is the one that takes the wish."""
    after = head.time >= head.time[np.argmax((head.command < -2) & (head.time > EVENT - 1))]
    return float(np.sum((head.ego_speed[after][1:] + head.ego_speed[after][:-1]) / 2 * np.diff(head.time[after])))


def stops() -> Iterator[list[object]]:
    """Each figure is the worst of the seeds."""
    events = {
        "A stop at 3 m/s²": braking(3),
        "The radio dies": {"link.blackouts": [(EVENT, 1000)], "duration": 70},
        "The head wants 7 m/s²": braking(1000),
    }
    for name, changes in events.items():
        for vehicles in (2, 5, 8):
            runs = [drive(vehicles, changes, seed) for seed in SEEDS]
            hardest = -min(one.ego_accel.min() for run in runs for one in run[1:])
            least = min(one.least_gap.min() for run in runs for one in run[1:])
            distance = f"{max(stopping_distance(run[0]) for run in runs):.1f}" if "wants" in name else ""
            yield [name, vehicles, f"{hardest:.2f}", f"{least:.2f}", distance]


def cost() -> Iterator[list[object]]:
    """Processor time for the whole simulation, for each step of each vehicle."""
    drive(4, {"duration": 1})
    for vehicles in (4, 32):
        start = time.process_time()
        steps = sum(len(one.time) for one in drive(vehicles, {"front.sine_amplitude": 1.0, "duration": 60}))
        yield [vehicles, f"{(time.process_time() - start) / steps * 1e3:.2f}"]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    parser.add_argument("--only", choices=["gaps", "pair", "damping", "stops", "cost"], help="just this table")
    args = parser.parse_args()
    tables = {
        "gaps": (["Profile", "2 vehicles", "3", "5", "8"], gaps()),
        "pair": (["Head's braking, m/s²", "Harder by, m/s²", "Slower by, m/s"], pair()),
        "damping": (["Cars", *(f"{f} Hz" for f in FREQUENCIES), *["HWFET"] * bool(args.data)], damping(args.data)),
        "stops": (["Event", "Cars", "Hardest braking behind, m/s²", "Least gap, m", "Head stops in, m"], stops()),
        "cost": (["Cars", "ms for each step of each"], cost()),
    }
    print(machine())
    for name in [args.only] if args.only else tables:
        print_table(*tables[name])


if __name__ == "__main__":
    main()
