"""Solve one problem from an exactly known state.

The exit status is 1 if it is infeasible.
"""

from argparse import ArgumentParser, Namespace

from ..cacc.follower import Follower
from ..rmpc import Infeasible
from .common import Result, add_profile, number, profile_of


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `solve`."""
    parser.add_argument(
        "--state",
        nargs=2,
        type=number(-1e4, 1e4),
        required=True,
        metavar=("GAP", "DV"),
        help="the gap in m, and the front vehicle's speed less the ego's in m/s",
    )
    add_profile(parser)


def run(args: Namespace) -> Result:
    """The optimal cost, command and bound."""
    try:
        plan = Follower(profile_of(args)).plan(*args.state)
    except Infeasible as error:
        unknown = dict.fromkeys(("cost", "input", "bound"))
        return {"ok": False, "verdict": f"infeasible: {error}", "feasible": False} | unknown
    return {"ok": True, "feasible": True, "cost": plan.cost, "input": plan.command, "bound": plan.braking}
