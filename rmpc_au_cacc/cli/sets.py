"""Compute or check a terminal set.

For a vehicle it also prints the gaps that the pair, two members and three will keep, the braking that the pair will
grant, and the numbers that cost the most gap. The gaps are given at a speed that a platoon keeps up. It writes only
where it is told to. With --verify the exit status is 1 if the set is not invariant or belongs to another model.
"""

import logging
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from ..analysis.costs import gap_costs
from ..cacc.follower import Follower
from ..cacc.profile import Profile, load_profile
from ..cacc.profile.settings import VehicleProfile
from ..cacc.profile.terminal import (
    DEFAULT_BUDGET,
    SetFile,
    SetMismatch,
    compute_set,
    model_values,
    read_set,
    set_path,
    verify_set,
)
from ..errors import InputError
from ..formats.files import check_writable, config_directory, write_text
from ..rmpc import Budget, Polytope, SetError
from ..sim.studies.cruise import settled, settled_platoons, usual_speed
from .common import Result, add_profile, number, profile_of
from .display import progress

MOST_COSTS = 8
SLOWER = (
    "a platoon's head cannot keep up %g m/s, so the gaps are given at %g. It must be able to stop within "
    "sensing.range, and keeps to its power and its set speed"
)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `sets`."""
    add_profile(parser)
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--out", type=Path, metavar="FILE", help="write the set")
    action.add_argument("--save", action="store_true", help="write the set where the profile looks for it")
    action.add_argument("--verify", type=Path, metavar="FILE", help="check this set against the profile instead")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the set, as .png, .svg or .pdf")
    add_speed(parser)
    for name, default in vars(DEFAULT_BUDGET).items():
        kind = number(1, 1e6, type(default))
        parser.add_argument(f"--max-{name}", type=kind, default=default, metavar="N", help=f"default: {default:g}")


def add_speed(parser: ArgumentParser) -> None:
    """Add the option --speed."""
    about = "the speed at which the gaps are given, m/s (default: 25, or less for a slower vehicle)"
    parser.add_argument("--speed", type=number(0.1, 70), metavar="V", help=about)


def run(args: Namespace) -> Result:
    """Compute or verify the set, and give its size and a vehicle's gaps."""
    profile, start = profile_of(args), time.perf_counter()
    out = set_path(profile) if args.save else args.out
    if args.save and (out.parent == config_directory() or out == profile.path):
        raise InputError(f"--save would write {out}: copy the profile and name the copy with --profile, or use --out")
    if args.save:
        check_writable(out)
    if out and args.set:
        _protect_own_set(out, profile)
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
    if isinstance(profile.settings, VehicleProfile):
        result |= gap_figures(profile, stored, args.speed)
    if out:
        write_text(out, stored.text())
        result["written"] = str(out)
    if args.plot:
        from ..analysis.pictures.plots import plot_sets

        plot_sets(_both_kinds(profile, stored, args), args.plot)
    return result


def gap_figures(profile: Profile, stored: SetFile, speed: float | None) -> Result:
    """The gaps that a vehicle keeps, the braking that it grants, and the profile's numbers that cost the most gap."""
    assert isinstance(profile.settings, VehicleProfile)
    follower = Follower(profile, stored)
    follower.test_solver()
    if (asked := speed or usual_speed(profile.settings)) > profile.settings.limits.max_speed:
        raise InputError(f"--speed {asked:g} is beyond limits.max_speed, {profile.settings.limits.max_speed:g} m/s")
    speed, (of_two, of_three) = settled_platoons(follower, asked)
    if speed < asked:
        logging.getLogger(__name__).warning(SLOWER, asked, speed)
    gap, braking = settled(follower, speed)
    gaps = {"at_speed": speed, "settled_gap": gap, "braking_granted": braking}
    gaps |= {"gap_of_two": of_two, "gap_of_three": of_three}
    costs = gap_costs(profile.settings, braking)[:MOST_COSTS]
    costliest = [{"key": key, "value": value, "gap_saved_if_halved": saved} for key, value, saved in costs]
    tube = {"tube_ahead": stored.tube.ahead, "tube_behind": stored.tube.behind} if stored.tube else {}
    return gaps | tube | {"costliest_numbers": costliest}


def _protect_own_set(out: Path, profile: Profile) -> None:
    """Refuse to put a set for other numbers where the profile, as it is stored, looks for its own."""
    try:
        stored = load_profile(str(profile.path))
    except InputError:  # it works only with its overrides
        return
    if out.resolve() == set_path(stored).resolve() and model_values(stored) != model_values(profile):
        raise InputError(
            f"{out} belongs to {profile.path} without --set. Put the new values in the profile, or write the set "
            "elsewhere with --out and name it in terminal.file"
        )


def _compute(profile: Profile, args: Namespace) -> SetFile:
    budget = Budget(args.max_rounds, args.max_facets, args.max_seconds)
    with progress("computing") as done:

        def report(rounds: int, rows: int) -> None:
            done(0, f"round {rounds}, {rows} facets" if rows else f"round {rounds} of the search for the tube")

        return compute_set(profile, budget, report)


def _both_kinds(profile: Profile, stored: SetFile, args: Namespace) -> dict[str, Polytope]:
    """The sets to plot, by title. The paper's model gets its positive and its control invariant set, if both exist."""
    if isinstance(settings := profile.settings, VehicleProfile):
        return {"safe under full braking, at zero acceleration": _braking_section(stored.polytope, settings)}
    kind = settings.terminal.kind
    other = "control" if kind == "positive" else "positive"
    sets: dict[str, SetFile] = {kind: stored}
    try:
        sets[other] = _compute(load_profile(str(profile.path), {**profile.overrides, "terminal.kind": other}), args)
    except (SetError, InputError) as error:
        logging.getLogger(__name__).warning("the %s invariant set is not drawn: %s", other, error)
    return {f"{name} invariant set": sets[name].polytope for name in sorted(sets, reverse=True)}


def _braking_section(terminal: Polytope, settings: VehicleProfile, widest_gap: float = 30.0) -> Polytope:
    """A bounded piece of a vehicle's set to draw: (gap, speed difference, braking), with the actuator at zero."""
    window = Polytope.box([0, -10, 0], [max(widest_gap, 3 * settings.limits.min_gap), 5, np.inf])
    return Polytope(terminal.A[:, [0, 1, 3]], terminal.b).intersect(window).minimal()
