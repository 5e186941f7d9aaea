"""Platoons that track a reference, over hills and with every condition of their profiles at once."""

import argparse
import math
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
from common import machine, print_table
from platoon import EVENT, FREQUENCIES, SINE_ACCEL, braking, stopping_distance

from rmpc_au_cacc.analysis.drive import Drive
from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

ROADS = {"highway_car": {"road.hills": 0.06}, "highway_truck": {"road.hills": 0.02, "road.drag": 0.3}}
"""The truck's are those that it can climb at 25 m/s."""

SIZES, ENDS = (2, 3, 5, 8), (-1, 1)
Job = tuple[str, int, dict[str, Any], int]


@cache
def follower(profile: str) -> Follower:
    """One for each process."""
    return Follower(load_profile(profile))


def drive(job: Job) -> list[Drive]:
    """From the head on. The seed's parity says at which end of its ranges the head is."""
    profile, vehicles, changes, seed = job
    conditions = ROADS[profile] | {"link.loss": 0.1, "platoon.opposed": True, "plant.end": ENDS[seed % 2]}
    return run_drive([follower(profile)] * vehicles, Scenario().changed(conditions | changes), seed)


def kept(job: Job) -> list[Drive]:
    """The same, where every gap and promise must be kept."""
    drives = drive(job)
    if any(one.violation.any() or one.breach.any() for one in drives):
        raise SystemExit(f"a gap or a promise was not kept in {job}")
    return drives


def steady(job: Job) -> tuple[float, ...]:
    """After 30 s: the mean gap, the share guaranteed, the hardest braking, and the worst RMS jerk."""
    late = [(one, one.time > 30) for one in kept(job)]
    gap = np.mean([one.gap[rows].mean() for one, rows in late[1:]])
    guaranteed = np.mean([one.guaranteed[rows].mean() for one, rows in late])
    hardest = -min(one.ego_accel[rows].min() for one, rows in late)
    jerk = max(np.sqrt(np.mean(np.diff(one.ego_accel[rows]) ** 2)) for one, rows in late) / 0.2
    return float(gap), float(guaranteed), float(hardest), float(jerk)


def amplification(job: Job) -> float:
    """The greatest RMS acceleration over the head's."""
    head, *rest = (np.sqrt(np.mean(one.ego_accel[one.time > 30] ** 2)) for one in kept(job))
    return float(max(rest) / head)


def stop(job: Job) -> float:
    """The head's distance."""
    return stopping_distance(kept(job)[0])


def gaps(pool: ProcessPoolExecutor, seeds: int) -> Iterator[list[object]]:
    """Two minutes at 25 m/s; and a wish for full braking, on each side of a hill."""
    for profile in ROADS:
        for vehicles in SIZES:
            jobs = [(profile, vehicles, {"duration": 120}, seed) for seed in range(seeds)]
            gap, guaranteed, hardest, jerk = np.transpose(list(pool.map(steady, jobs)))
            hills = [{"road.hills": ROADS[profile]["road.hills"] * (-1) ** (seed // 2)} for seed in range(seeds)]
            stops = pool.map(stop, [(profile, vehicles, braking(1000) | hills[seed], seed) for seed in range(seeds)])
            ride = f"{guaranteed.min():.1%}", f"{hardest.max():.2f}", f"{jerk.max():.2f}"
            yield [profile, vehicles, f"{gap.mean():.1f} ({gap.max():.1f})", f"{max(stops):.1f}", *ride]


def damping(pool: ProcessPoolExecutor, seeds: int) -> Iterator[list[object]]:
    """Of eight, behind sines."""
    for profile in ROADS:
        row: list[object] = [profile]
        for frequency in FREQUENCIES:
            sine = {"front.sine_amplitude": SINE_ACCEL / (math.tau * frequency), "front.sine_period": 1 / frequency}
            jobs = [(profile, 8, sine | {"duration": 90}, seed) for seed in range(min(seeds, 2))]
            row.append(f"{max(pool.map(amplification, jobs)):.2f}")
        yield row


def outcome(job: Job) -> tuple[float, ...]:
    """The least gap, any speed of impact, and the hardest braking and least speed of those that have not failed."""
    drives, failed = drive(job)[1:], job[2].get("platoon.vehicle", 0)
    others = [one for number, one in enumerate(drives, 2) if number != failed]
    least, hardest = min(one.least_gap.min() for one in drives), -min(one.ego_accel.min() for one in others)
    impact = max(one.collision.speed if one.collision else 0.0 for one in drives)
    return float(least), impact, float(hardest), float(min(one.ego_speed.min() for one in others))


def failures(pool: ProcessPoolExecutor, seeds: int) -> Iterator[list[object]]:
    """Of the third of five. The dead computer comes back after the drive's end, so that its gap is reported."""
    faults = {
        "Its computer dies": lambda at: {"restarts": [(at, 25.0)], "platoon.vehicle": 3},
        "Its speed is lost": lambda at: {"outage.sensor": "velocity", "outage.time": at, "platoon.vehicle": 3},
        "The radio dies": lambda at: {"link.blackouts": [(at, 1000)]},
    }
    for name, fault in faults.items():
        for road, changes, times in (("Steady", {}, (EVENT, EVENT + 24)), ("In a stop", braking(1000), (20.2, 21.5))):
            row: list[object] = [name, road]
            for profile in ROADS:
                jobs = [
                    (profile, 5, changes | fault(at) | {"duration": at + 26}, seed)  # type: ignore[no-untyped-call]
                    for at in times
                    for seed in range(seeds)
                ]
                least, impact, hardest, slowest = np.transpose(list(pool.map(outcome, jobs)))
                gap = f"keeps {least.min():.1f} m" if least.min() > 0 else f"hits at {impact.max():.1f} m/s"
                row += [gap, f"{hardest.max():.1f}" + f", down to {slowest.min():.0f} m/s" * int(slowest.min() > 1)]
            yield row


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["gaps", "damping", "failures"], help="just this table")
    parser.add_argument("--seeds", type=int, default=4, help="runs of each case")
    args = parser.parse_args()
    ride = ["Guaranteed", "Hardest braking, m/s²", "RMS jerk, m/s³"]
    tables = {
        "gaps": (["Profile", "Vehicles", "Mean gap, m", "Head stops in, m", *ride], gaps),
        "damping": (["Profile", *(f"{frequency} Hz" for frequency in FREQUENCIES)], damping),
        "failures": (["Fault", "When", "Cars", "The others brake at, m/s²", "Trucks", "The others brake at"], failures),
    }
    print(machine())
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in [args.only] if args.only else tables:
            print_table(tables[name][0], tables[name][1](pool, args.seeds))


if __name__ == "__main__":
    main()
