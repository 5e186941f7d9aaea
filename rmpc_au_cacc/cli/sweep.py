"""Show the bound and the gap against bound_weight.

Each weight drives behind a front vehicle at a steady speed. The figures are means over the last third of the drive.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..cacc.follower import Follower
from ..sim.studies.cruise import settled
from .common import Result, add_controller, add_profile, number, profile_of
from .display import progress

WEIGHTS = (0.0, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0, 10.0)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `sweep`."""
    add_profile(parser)
    add_controller(parser)
    parser.add_argument(
        "--weights", nargs="+", type=number(0, 1000), default=WEIGHTS, metavar="W", help="default: 0 to 10"
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw both curves, as .png, .svg or .pdf")


def run(args: Namespace) -> Result:
    """The settled bound and gap, in one row for each weight."""
    profile, rows = profile_of(args), []
    with progress("sweeping") as done:
        for weight in args.weights:
            gap, bound = settled(Follower(profile.changed({"bound_weight": weight}), controller=args.controller))
            rows.append({"bound_weight": weight, "bound": bound, "mean_gap": gap})
            done(len(rows) / len(args.weights))
    if args.plot:
        from ..analysis.pictures.plots import plot_sweep

        plot_sweep(rows, args.plot)
    return {"ok": True, "rows": rows}
