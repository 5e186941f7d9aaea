"""The road profiles over hills and on HWFET, with every condition at once, and a real car's readings."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from typing import Any

import numpy as np
from common import add_data, machine, print_table, traces
from real_car import replay_real_car

from rmpc_au_cacc.cacc import Follower, load_profile
from rmpc_au_cacc.sim.scenario import Scenario, load_scenario
from rmpc_au_cacc.sim.simulation import run_drive

SEEDS, SETTLING = range(6), 25.0
TEN_HZ = (("sensing.period", 0.1), ("delay.sensing", 0.15), ("inputs.v2v_period", 0.1))
CLIMBABLE = {"road_truck": {"road.drag": 0.2}}
"""With more drag, the truck's greatest command may not hold 25 m/s up a 6 % grade."""

Overrides = tuple[tuple[str, float], ...]
CONDITIONS: dict[str, tuple[Overrides, dict[str, Any]]] = {
    "Every input has dropouts": ((), {}),
    "V2V has only its loss": ((), {"plant.v2v_dropouts": False}),
    "The same, with the slope input": ((), {"plant.v2v_dropouts": False, "plant.slope_input": True}),
    "The same, at 10 Hz and no slope input": (TEN_HZ, {"plant.v2v_dropouts": False}),
}


@cache
def follower(name: str, overrides: Overrides) -> Follower:
    """One for each process."""
    return Follower(load_profile(name, dict(overrides)))


def figures(name: str, overrides: Overrides, scenario: Scenario, seed: int) -> tuple[float, ...]:
    """Once settled: the mean gap and grant, the share guaranteed, the hardest braking and the RMS jerk."""
    using = follower(name, overrides)
    drive = run_drive([using], scenario, seed)[0]
    late = drive.time > SETTLING
    jerk = np.sqrt(np.mean(np.diff(drive.ego_accel) ** 2)) / using.profile.settings.step
    means = drive.gap[late].mean(), -drive.bound_lower[late].mean(), drive.guaranteed[late].mean()
    return tuple(map(float, (*means, -drive.ego_accel[late].min(), jerk)))


def rows(pool: ProcessPoolExecutor, cycle: Scenario | None) -> Iterator[list[object]]:
    """Over the hills, or else on the cycle."""
    for name in ("road_car", "road_truck"):
        hills = load_scenario("hills", load_profile(name).settings).changed(
            {"duration": 146, **CLIMBABLE.get(name, {})}
        )
        for condition, (overrides, changes) in list(CONDITIONS.items())[: 2 if cycle else None]:
            scenario = (cycle.changed({"link.loss": 0.1}) if cycle else hills).changed(changes)
            runs = [pool.submit(figures, name, overrides, scenario, seed) for seed in SEEDS[: 3 if cycle else None]]
            gap, grant, guaranteed, braking, jerk = np.transpose([run.result() for run in runs])
            over_hills = [f"{gap.mean():.1f} ({gap.max():.1f})", f"{grant.mean():.2f}", f"{braking.max():.1f}"]
            ride = [f"{jerk.mean():.2f} ({jerk.max():.2f})"] if cycle else [*over_hills, int((braking > 1.5).sum())]
            yield [name, condition, *ride, f"{guaranteed.mean():.1%}"]


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    data = parser.parse_args().data
    print(machine())
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        header = ["Mean gap, m", "Grant", "Hardest braking", "Runs above 1.5 m/s²"]
        print_table(["Profile", "Conditions", *header, "Guaranteed"], rows(pool, None))
        for cycle in traces(data, ["cycles/hwfet.csv"]).values():
            print_table(["Profile", "Conditions", "RMS jerk, m/s³", "Guaranteed"], rows(pool, cycle))
    if data:
        print(f"\n{replay_real_car(data / 'field/comma_rav4.csv')}")


if __name__ == "__main__":
    main()
