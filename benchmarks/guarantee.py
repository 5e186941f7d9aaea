"""The ride, the least gap in each scenario under each link fault, and what happens when the bound is broken."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from multiprocessing import get_context
from operator import attrgetter
from statistics import fmean
from typing import Any

from common import add_data, machine, print_table, traces

from rmpc_au_cacc.analysis.metrics import summarise
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.formats.files import config_directory
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.scenario import Scenario, load_scenario
from rmpc_au_cacc.sim.simulation import run_drive
from rmpc_au_cacc.sim.studies.cruise import settled

LINKS: dict[str, dict[str, Any]] = {
    "none": {},
    "30 % loss": {"link.loss": 0.3},
    "70 % loss": {"link.loss": 0.7},
    "100 % loss": {"link.loss": 1.0},
    "0.3 s delay": {"link.delay": 0.3},
    "1 s delay": {"link.delay": 1.0},
    "a 5 s blackout every 12 s": {"link.blackouts": [(start, start + 5) for start in range(12, 2400, 12)]},
}


@cache
def follower(time_gap: float) -> Follower:
    """The car."""
    return Follower(load_profile("car", {"comfort.time_gap": time_gap}))


def figures(scenario: Scenario, time_gap: float = 0.0, seed: int = 0) -> dict[str, Any]:
    """Of one drive."""
    using = follower(time_gap)
    return summarise(run_drive([using], scenario, seed)[0])


def by_link(scenarios: list[Scenario]) -> Iterator[list[object]]:
    """Totals over the scenarios, for each link."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name, link in LINKS.items():
            runs = list(pool.map(figures, [scenario.changed(link) for scenario in scenarios]))
            totals = (sum(run[key] for run in runs) for key in ("steps", "violations", "infeasible_steps"))
            yield [name, *totals, f"{min(run['min_gap'] for run in runs):.2f}"]


def ride(cycles: dict[str, Scenario]) -> Iterator[list[object]]:
    """Comfort, and the front vehicle's freedom."""
    for name, scenario in cycles.items():
        for loss in (0, 0.3):
            run = figures(scenario.changed({"link.loss": loss}))
            hindered = f"{run['front_hindered_share']:.2%}"
            yield [name, f"{loss:.0%}", f"{run['rms_jerk']:.2f}", hindered, ", ".join(run["time_in_mode"])]


def after_a_breach() -> Iterator[list[object]]:
    """The worst of five seeds, each with the breach at another moment within the period."""
    for time_gap in (0.0, 0.4, 0.8, 1.2):
        row: list[object] = [time_gap]
        for speed in (10, 25, 35):
            gap = follower(time_gap).steady_gap + time_gap * speed
            start = {"duration": 28, "start.gap": gap, "front.speeds": [(0, speed), (20.5, speed), (21, 0)]}
            runs = [figures(Scenario().changed(start | {"breach.time": 20 + k / 25}), time_gap, k) for k in range(5)]
            impact = max(run["impact_speed"] or 0.0 for run in runs)
            row.append(f"hits at {impact:.1f} m/s" if impact else f"keeps {min(run['min_gap'] for run in runs):.1f} m")
        yield row


def without_stamps() -> Iterator[list[object]]:
    """The mean gap over the second of two minutes, on a level road, with and without stamps on the speed over V2V."""
    for name, absent in product(("car", "road_car"), ([], ["gap_rate", "acceleration"])):
        follower, gaps = Follower(load_profile(name)), []
        for unstamped in (False, True):
            changes = {"duration": 120, "link.unstamped": unstamped, "plant.absent": absent}
            scenario = load_scenario("cruise", follower.profile.settings).changed(changes)
            runs = (closed_loop([follower], scenario, seed) for seed in range(2))
            gaps.append(f"{fmean(truth.gap for run in runs for *_, truth in run if truth.time >= 60):.1f}")
        yield [name, "no" if absent else "yes", *gaps]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    data = parser.parse_args().data
    print(machine())
    cruising = {name: settled(Follower(load_profile(name))) for name in ("car", "truck")}
    print_table(
        ["Profile", "Gap, m", "Braking granted"], ([k, f"{g:.2f}", f"{b:.2f}"] for k, (g, b) in cruising.items())
    )
    print_table(["Profile", "Gap rate", "Stamped, m", "Unstamped, m"], without_stamps())
    print_table(["Time gap, s", "From 10 m/s", "From 25 m/s", "From 35 m/s"], after_a_breach())
    cycles = traces(data, ["cycles/hwfet.csv", "cycles/udds.csv"])
    print_table(["Cycle", "Loss", "RMS jerk, m/s³", "Front hindered", "Modes"], ride(cycles))
    shipped = [load_scenario(path.stem) for path in sorted((config_directory() / "scenarios").iterdir())]
    faults = attrgetter("breach", "cut_in", "cut_out", "lost_target", "freeze", "spike", "road.hills", "random.jams")
    scenarios = [one for one in shipped if not any(faults(one))]
    print_table(["Link fault", "Steps", "Violations", "Infeasible", "Least gap, m"], by_link(scenarios))


if __name__ == "__main__":
    main()
