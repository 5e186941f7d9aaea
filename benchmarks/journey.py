"""The `motorway` journey with four trucks and four cars: RMPC-AU, plain ACC, and PATH behind the gate."""

import argparse

from common import machine, print_table

from rmpc_au_cacc.sim.studies.runner import runner
from rmpc_au_cacc.sim.studies.sweep import Setup, of_a_drive, sweep

CONTROLLERS = {"rmpc-au": True, "acc": False, "path": True}
"""Each, and whether it is behind the gate."""
FIGURES = {
    "collision_share": ".0%",
    "needless_brakings": ".1f",
    "energy": ".3f",
    "energy_saved": ".1%",
    "guaranteed_share": ".0%",
    "mean_gap": ".1f",
    "min_gap": ".1f",
    "road_length": ".0f",
    "mean_speed": ".1f",
    "braking_behind": ".1f",
}


def main() -> None:
    """Print the means over the seeds. It takes about half an hour of CPU time."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--controllers", nargs="+", choices=CONTROLLERS, default=list(CONTROLLERS))
    parser.add_argument("--profiles", nargs="+", default=["highway_truck", "highway_car"])
    args = parser.parse_args()
    print(machine())
    with runner() as run:
        setups = (
            Setup("motorway", profile, 4, controller, CONTROLLERS[controller], {})
            for controller in args.controllers
            for profile in args.profiles
        )
        found = ((setup, sweep(setup, {}, range(args.seeds), of_a_drive, run)[0]) for setup in setups)
        rows = ([one.profile, one.controller, *(format(row[k], f) for k, f in FIGURES.items())] for one, row in found)
        print_table(["Profile", "Controller", *FIGURES], rows)


if __name__ == "__main__":
    main()
