"""What happens outside the assumptions: the least gap or the impact, and the hardest braking."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any, NamedTuple

from common import machine, print_table

from rmpc_au_cacc.analysis.metrics import summarise
from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.sim.scenario import load_scenario
from rmpc_au_cacc.sim.simulation import run_drive

SEEDS, EVENT = range(5), 20.0


class Case(NamedTuple):
    """A shipped scenario with some changes, for members. It is the worst of its `variants`."""

    name: str
    scenario: str
    profile: str
    vehicles: int
    variants: tuple[dict[str, Any], ...] = ({},)


def pedal(braking: float, duration: float = 32.0) -> tuple[dict[str, Any], ...]:
    """The head's driver takes over, and at once commands this."""
    return ({"platoon.takeovers": [(EVENT, 1, 100, -braking)], "duration": duration},)


FROZEN = tuple({"freeze.rate": rate} for rate in ("frozen", "live", "silent"))
BLIND = tuple({"lost_target.reads": reads} for reads in (None, 252))
CASES = [
    *(Case("The head's lag is 0.2 s and not 0.3, and it stops", "quick_brakes", "car", n) for n in (2, 3)),
    *(Case("The head disengages, and cruises on", "takeover", "car", n, pedal(0, 45)) for n in (2, 3, 8)),
    Case("Its driver brakes at 3.5 m/s², within the promise", "takeover", "truck", 2, pedal(3.5)),
    *(Case(f"Its driver brakes at {b} m/s²", "takeover", "car", n, pedal(b)) for b in (5.5, 6, 7, 8) for n in (2, 3)),
    Case("A driven head brakes fully", "driven", "car", 3),
    *(Case("The radar freezes, and the head slows", "frozen_radar", p, 2, FROZEN) for p in ("car", "road_car")),
    *(Case("It reads +Inf or 252 m, and the head slows", "blind_radar", p, 2, BLIND) for p in ("car", "road_car")),
    *(Case("Its rate is 8 m/s wrong for 0.3 s", "wrong_rate", p, 2) for p in ("car", "road_car")),
]


@cache
def follower(profile: str) -> Follower:
    """One for each process."""
    return Follower(load_profile(profile))


def row(case: Case) -> list[object]:
    """Over all of its followers, variants and seeds."""
    using = follower(case.profile)
    scenario = load_scenario(case.scenario, using.profile.settings)
    runs = [run_drive([using] * case.vehicles, scenario.changed(one), seed) for one in case.variants for seed in SEEDS]
    drives = [drive for run in runs for drive in run[1:]]
    impact = max(summarise(drive)["impact_speed"] or 0.0 for drive in drives)
    least = min(drive.least_gap[drive.time > EVENT].min() for drive in drives)
    hardest = -min(drive.ego_accel[drive.time > EVENT].min() for drive in drives)
    outcome = f"hits at {impact:.1f} m/s" if impact else f"keeps {least:.2f} m"
    return [case.name, f"{case.vehicles} `{case.profile}`", outcome, f"{hardest:.1f}"]


def rows() -> Iterator[list[object]]:
    """In order."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        yield from pool.map(row, CASES)


def main() -> None:
    """Print the table."""
    print(machine())
    print_table(["Case", "Members", "Outcome", "Hardest braking, m/s²"], rows())
    run = run_drive([follower("car")] * 3, load_scenario("driven"))
    print(
        "\nGaps behind a driven head:",
        *(f"{one.gap[(one.time > 55) & (one.time < 65)].mean():.1f} m" for one in run[1:]),
    )


if __name__ == "__main__":
    main()
