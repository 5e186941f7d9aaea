"""Campaigns of road platoons, on two kinds of body. It needs the checkout, with its tests."""

import argparse
import logging
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import product
from multiprocessing import get_context
from pathlib import Path

from common import machine, print_table
from road_platoon import follower

from rmpc_au_cacc.sim.campaigns.campaign import explore
from rmpc_au_cacc.sim.campaigns.trials import Outcome, Trial, judge
from rmpc_au_cacc.sim.world.bodies import BODIES

LINE_UPS = {
    "8 cars": ["highway_car"] * 8,
    "6 trucks": ["highway_truck"] * 6,
    "Mixed": ["highway_truck", "highway_car", "road_car", "highway_car", "road_truck", "highway_truck", "highway_car"],
}
OF_THE_GATE = ("steps", "violations", "breaches", "wrong_intervals", "avoidable_collisions")
COUNTS = (*OF_THE_GATE, "false_guarantees", "stalls", "needless_brakings", "infeasible_steps", "false_alarms")


def begin() -> None:
    """In each worker. Stores fail here on purpose, and the adversary is among the tests."""
    logging.disable()
    sys.path.append(str(Path(__file__).resolve().parent.parent / "test"))


def judged(profiles: list[str], body: str, reckless: bool, trial: Trial) -> Outcome:
    """On this body. The adversary takes the trial's seed, so that a run which fails can be driven again."""
    if reckless:
        import_module("adversary").take_over(setattr, 0.02, trial.seed)
    trial = replace(trial, scenario=trial.scenario.changed({"plant.body": body}))
    return judge([follower(name) for name in profiles], trial)


def rows(pool: ProcessPoolExecutor, counts: Sequence[str], args: argparse.Namespace) -> Iterator[list[object]]:
    """A row for each platoon and body. The first few runs that fail are written to the standard error."""
    for number, ((name, profiles), body) in enumerate(cases := list(product(LINE_UPS.items(), BODIES))):
        run = partial(pool.map, partial(judged, profiles, body, args.reckless))
        outcomes = list(explore(run, [follower(one) for one in profiles], args.steps // len(cases), args.seed + number))
        for one in [one for one in outcomes if any(getattr(one, count) for count in counts[1:])][:5]:
            print(name, one.trial.seed, one.trial.scenario.model_dump_json(exclude_defaults=True), file=sys.stderr)
        totals = (sum(getattr(one, count) for one in outcomes) for count in counts)
        yield [name, body, *totals, f"{min(one.min_gap for one in outcomes):.2f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=300_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--reckless", action="store_true", help="an adversary plans, so only the gate keeps the gap")
    args = parser.parse_args()
    counts = OF_THE_GATE if args.reckless else COUNTS
    print(machine())
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=begin) as pool:
        print_table(["Platoon", "Body", *counts, "Least gap, m"], rows(pool, counts, args))


if __name__ == "__main__":
    main()
