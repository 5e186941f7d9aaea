"""Compute or check a terminal set.

It writes only where it is told to. With --verify the exit status is 1 if the set is not invariant or belongs to
another model.
"""

import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..cacc.profile import Profile
from ..cacc.terminal import DEFAULT_BUDGET, SetFile, SetMismatch, compute_set, read_set, verify_set
from ..files import write_text
from ..rmpc import Budget
from .common import Result, add_profile, number, profile_of
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_profile(parser)
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--out", type=Path, metavar="FILE", help="write the set")
    action.add_argument("--verify", type=Path, metavar="FILE", help="check this set against the profile instead")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the set, as .png, .svg or .pdf")
    for name, default in vars(DEFAULT_BUDGET).items():
        kind = number(1, 1e6, type(default))
        parser.add_argument(f"--max-{name}", type=kind, default=default, metavar="N", help=f"default: {default:g}")


def run(args: Namespace) -> Result:
    """The size of the set."""
    profile, start = profile_of(args), time.perf_counter()
    if args.verify:
        stored = read_set(args.verify)
        try:
            verify_set(stored, profile, str(args.verify))
        except SetMismatch as error:
            return {"ok": False, "verdict": str(error)}
    else:
        stored = _compute(profile, args)
    polytope = stored.polytope
    result: Result = {"ok": True, "verdict": "the set is invariant", "facets": polytope.facets}
    result |= {"iterations": stored.iterations, "seconds": time.perf_counter() - start}
    if polytope.is_bounded:
        result["volume"] = polytope.volume
    if args.out:
        write_text(args.out, stored.text())
        result["written"] = str(args.out)
    if args.plot:
        from ..analysis.plots import plot_sets

        plot_sets({f"{profile.settings.terminal.kind} invariant set": polytope}, args.plot)
    return result


def _compute(profile: Profile, args: Namespace) -> SetFile:
    budget = Budget(args.max_rounds, args.max_facets, args.max_seconds)
    with progress("computing") as done:
        return compute_set(profile, budget, lambda rounds, rows: done(0, f"round {rounds}, {rows} facets"))
