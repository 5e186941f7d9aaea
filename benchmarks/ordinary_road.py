"""What a highway platoon does when an ordinary road steps outside the assumptions."""

import argparse
import random
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from common import machine, print_table
from road_platoon import ROADS, follower

from rmpc_au_cacc.analysis.drive import Drive
from rmpc_au_cacc.sim.scenario import Scenario
from rmpc_au_cacc.sim.simulation import run_drive

AT = 28.0
"""By then a formed platoon has closed up."""


class Event(NamedTuple):
    """What happens, and the hardest braking and the least speed that it may bring."""

    changes: dict[str, Any]
    seconds: float
    braking: float
    speed: float = 0.0
    vehicles: int = 4
    exempt: int = 0
    """The vehicle whose own braking is the event."""


def _cut_in(**keys: float) -> dict[str, float]:
    return {f"cut_in.{key}": value for key, value in {"time": AT, **keys}.items()}


def _stepped(step: float) -> dict[str, Any]:
    return {"plant.gap_step": step, "platoon.speed_scales": [(1, 0.99), (2, 1.01), (3, 0.99), (4, 1.01)]}


LATE = {"late_steps": [(AT, 0.06)]}
EVENTS = {
    **{f"A blackout of {s:g} s": Event({"link.blackouts": [(AT, AT + s)]}, s + 6, 1.5, 22) for s in (0.5, 1, 3)},
    "The radio dies, with eight": Event({"link.blackouts": [(AT, 1000)]}, 200, 2, 17, vehicles=8),
    "The head's step is 60 ms late": Event(LATE | {"platoon.vehicle": 1}, 4, 1.2),
    "The second's is, by its clock": Event(LATE | {"plant.step_time": "clock"}, 4, 1.2),
    "Its radar loses its target for 2.4 s": Event({"lost_target.time": AT, "lost_target.duration": 2.4}, 15, 1.5, 21.5),
    "It shows a standing object at 60 m": Event(_cut_in(gap=60, speed=0, duration=0.25), 15, 5, 20, exempt=2),
    "Its driver brakes at 4 for 2 s": Event({"takeovers": [(AT, 2, -4)]}, 10, 5.5, 12, exempt=2),
    "A car cuts in before the head, and brakes": Event(
        _cut_in(gap=25, speed=25, brakes_after=1, brakes_for=3, braking=4) | {"platoon.vehicle": 1}, 15, 6.2, 7
    ),
    "Two are asked for 28 m/s": Event({"front.speeds": [(0, 25), (5, 25), (10, 28)]}, 30, 1, 24, vehicles=2),
    **{f"The radars report in steps of {step} m": Event(_stepped(step), 20, 1, 24) for step in (0.2, 0.25)},
}


def drive(profile: str, event: Event, seed: int) -> list[Drive]:
    """On a level road with a good radio."""
    scenario = Scenario().changed(event.changes | {"duration": AT + event.seconds})
    return run_drive([follower(profile)] * event.vehicles, scenario, seed)


def outcome(event: Event, drives: list[Drive]) -> tuple[float, float, float]:
    """The hardest braking, the least speed and the least gap, once the platoon has begun to close up."""
    others = [one for number, one in enumerate(drives, 1) if number != event.exempt]
    braking = -min(one.ego_accel[one.time > AT / 2].min() for one in others)
    gap = min(float(np.nanmin(one.least_gap)) for one in drives[1:])
    return braking, min(one.ego_speed.min() for one in drives), gap


def _event(profile: str, name: str, seed: int) -> tuple[float, float, float]:
    return outcome(EVENTS[name], drive(profile, EVENTS[name], seed))


def stop_in_a_blackout(profile: str, seed: int) -> float:
    """The least gap, if the head stops at a random moment of one. Neighbours are at opposite ends of gain and lag."""
    rng = random.Random(seed)
    begins, lasts = rng.uniform(20, 30), rng.choice((0.5, 1, 2, 3, 3, 10))
    stops = begins + rng.uniform(-0.4, min(lasts, 3))
    changes = ROADS[profile] | {
        "road.hills": ROADS[profile]["road.hills"] * rng.choice((-1, 1)),
        "link.loss": rng.choice((0.0, 0.1)),
        "link.blackouts": [(begins, begins + lasts)],
        "platoon.opposed": True,
        "plant.end": rng.choice((-1, 1)),
        "front.speeds": [(0, 25), (stops, 25), (stops + 0.01, 0)],
        "duration": stops + 18,
    }
    drives = run_drive([follower(profile)] * (2 + seed % 7), Scenario().changed(changes), seed)
    return float(min(one.least_gap.min() for one in drives[1:]))


def dead_computer(profile: str, plant: dict[str, Any], after: float, seed: int) -> float:
    """The least gap of three on 6 % downhill, if the second's computer dies so many seconds into a stop."""
    stop = {"front.speeds": [(0, 25), (AT, 25), (AT + 0.01, 0)], "duration": AT + 24, "restarts": [(AT + after, 20)]}
    scenario = Scenario().changed(stop | {"road.slopes": [(0, -0.06)], "road.drag": 0.3} | plant)
    return float(min(one.least_gap.min() for one in run_drive([follower(profile)] * 3, scenario, seed)[1:]))


def rolling_back(profile: str, seed: int, changes: dict[str, Any] | None = None) -> float:
    """How far the worst of four rolls back, in and after a stop on 6 % uphill with a gain of 0.85."""
    hill = {"road.slopes": [(0, 0.06)], "plant.gain": 0.85, "plant.rolls_back": True, "duration": 55}
    scenario = Scenario().changed(hill | {"front.speeds": [(0, 20), (15, 20), (22, 0)]} | (changes or {}))
    paths = [np.cumsum(one.ego_speed) * 0.2 for one in run_drive([follower(profile)] * 4, scenario, seed)]
    return float(max((np.maximum.accumulate(path) - path).max() for path in paths))


def events(pool: ProcessPoolExecutor, args: argparse.Namespace) -> Iterator[list[object]]:
    """The worst of the seeds."""
    for name, event in EVENTS.items():
        row: list[object] = [name, f"{event.braking:g}; {event.speed:g}"]
        for profile in ROADS:
            found = pool.map(_event, *zip(*product([profile], [name], range(args.seeds)), strict=True))
            braking, speed, gap = np.transpose(list(found))
            over = int(((braking > event.braking) | (speed < event.speed)).sum())
            row.append(
                f"{braking.max():.1f}; {speed.min():.1f} m/s; {gap.min():.1f} m" + f" ({over} miss)" * bool(over)
            )
        yield row


def stops(pool: ProcessPoolExecutor, args: argparse.Namespace) -> Iterator[list[object]]:
    """Of 2 to 8 vehicles."""
    for profile in ROADS:
        gaps = np.array(list(pool.map(stop_in_a_blackout, [profile] * args.stops, range(args.stops))))
        print(profile, "below 2 m with the seeds", np.flatnonzero(gaps < 2).tolist(), file=sys.stderr)
        yield [profile, len(gaps), int((gaps < 2).sum()), f"{gaps.min():.1f}", f"{np.median(gaps):.1f}"]


def timeouts(pool: ProcessPoolExecutor, _: argparse.Namespace) -> Iterator[list[object]]:
    """The least gap over the moments of death."""
    plants: dict[str, dict[str, Any]] = {
        f"All {gain:g}": {"plant.gain": gain} for gain in (0.85, 0.925, 1, 1.075, 1.15)
    }
    for name, end in (("0.85 between two of 1.15", 1), ("1.15 between two of 0.85", -1)):
        plants[name] = {"platoon.opposed": True, "plant.end": end}
    moments = (0.3, 0.6, 1.0, 1.5, 2.0, 5.0)
    for name, plant in plants.items():
        jobs = [[(profile, plant, after, seed) for seed, after in enumerate(moments)] for profile in ROADS]
        yield [name, *(f"{min(pool.map(dead_computer, *zip(*own, strict=True))):.1f}" for own in jobs)]


def hills(pool: ProcessPoolExecutor, args: argparse.Namespace) -> Iterator[list[object]]:
    """With and without the profile's unmodelled error, which may leave a truck too weak to climb."""
    again = {"front.speeds": [(0, 15), (10, 15), (16, 0), (30, 0), (45, 5)]}
    for (name, changes), errors in product({"A stop": {}, "And moving off": again}.items(), ("mixed", "none")):
        seeds, plant = range(args.seeds), [changes | {"plant.errors": errors}] * args.seeds
        yield [name, errors, *(f"{max(pool.map(rolling_back, [one] * args.seeds, seeds, plant)):.2f}" for one in ROADS)]


TABLES = {
    "events": (events, ["Event", "Must be", *ROADS]),
    "stops": (stops, ["Profile", "Stops in a blackout", "Below 2 m", "Least gap, m", "Median"]),
    "timeouts": (timeouts, ["Gains", *ROADS]),
    "hills": (hills, ["Rolled back, m", "Errors", *ROADS]),
}


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TABLES, nargs="+", default=list(TABLES))
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--stops", type=int, default=250, help="for each profile")
    args = parser.parse_args()
    print(machine())
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in args.only:
            print_table(TABLES[name][1], TABLES[name][0](pool, args))


if __name__ == "__main__":
    main()
