"""Options that several subcommands share."""

import math
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ..analysis.drive import Drive, DriveGroup, write_csv
from ..analysis.pictures.scene import convoys_of
from ..cacc.planners.choice import RMPC_AU
from ..cacc.profile import DEFAULT_PROFILE, Profile, load_profile
from ..cacc.profile.terminal import SetFile
from ..errors import InputError
from ..formats.bags import metadata
from ..formats.documents import validated
from ..formats.files import check_writable
from ..names import STORAGES
from ..ros.processes import CONTROLLERS, SIMULATION_ARGUMENTS, split_assignments, split_names
from ..sim.episodes import MAX_VEHICLES
from ..sim.options import DriveOptions
from ..sim.setups import profiles_for
from .display import progress

Result = dict[str, Any]
"""What a subcommand found. `ok` decides the exit status."""

D = TypeVar("D", bound=DriveOptions)

READ = ("profile", "scenario", "trace", "verify", "recording")
WRITTEN = ("csv", "report", "plot", "animation", "out", "bag", "save_profile")


def number(low: float = -math.inf, high: float = math.inf, kind: Callable[[str], Any] = float) -> Callable[[str], Any]:
    """An argument type for a finite number in a range."""

    def parse(text: str) -> Any:
        try:
            if math.isfinite(value := kind(text)) and low <= value <= high:
                return value
        except (ValueError, OverflowError):
            pass
        within = f" from {low:g} to {high:g}" if math.isfinite(high - low) else ""
        raise ArgumentTypeError(f"{text!r} is not a {'whole' if kind is int else 'finite'} number{within}")

    return parse


def add_profile(parser: ArgumentParser, default: str = DEFAULT_PROFILE, several: bool = False) -> None:
    """Add the options --profile and --set."""
    parser.add_argument(
        "--profile",
        nargs="+" if several else None,
        metavar="NAME|FILE",
        help="car, truck, road_car, road_truck, highway_car, highway_truck, scale_car, f1tenth, f1tenth_gym, "
        "autoware, paper "
        f"or a file (default: {default})",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a key of the profile; repeatable"
    )


def add_vehicles(parser: ArgumentParser) -> None:
    """Add the option --vehicles, and --profile and --set for those vehicles."""
    add_profile(parser, several=True)
    parser.add_argument(
        "--vehicles",
        type=number(2, MAX_VEHICLES, int),
        metavar="N",
        help="a platoon of N members, in place of the pair. --profile may list one for each, from the head",
    )


def profiles_of(args: Namespace) -> list[Profile]:
    """One profile for the pair, or one for each member. The same name gives the same object."""
    names = split_names(args.profile or [DEFAULT_PROFILE])
    return profiles_for(names, args.vehicles, split_assignments(args.set))


def add_controller(parser: ArgumentParser, can_be_alone: bool = False, default: str = RMPC_AU) -> None:
    """Add the option --controller, and perhaps --no-gate."""
    parser.add_argument("--controller", metavar="NAME", help=f"{CONTROLLERS} (default: {default})")
    if can_be_alone:
        parser.add_argument("--no-gate", action="store_true", help="let all its commands out, and guarantee nothing")


def profile_of(args: Namespace) -> Profile:
    """The profile that --profile and --set describe."""
    return load_profile(args.profile or DEFAULT_PROFILE, split_assignments(args.set))


def add_drive(parser: ArgumentParser, schema: type[DriveOptions]) -> None:
    """Add a flag for each of the schema's options."""
    for name in filter(schema.model_fields.__contains__, SIMULATION_ARGUMENTS):
        flag, described = f"--{name.replace('_', '-')}", SIMULATION_ARGUMENTS[name].replace("%", "%%")  # for argparse
        metavar, takes_a_value, text = described.partition(": ")
        if takes_a_value:
            parser.add_argument(flag, metavar=metavar, help=text, action="append" if name == "blackout" else "store")
        else:
            parser.add_argument(flag, action="store_true", help=described)


def drive_options(args: Namespace, schema: type[D]) -> D:
    """The options that `add_drive` read."""
    given = vars(args) | {"blackout": ",".join(args.blackout or [])}
    return validated(schema, {name: given[name] for name in schema.model_fields if given[name]}, "options")


def with_trace(result: Result, options: DriveOptions) -> Result:
    """The result with an account of how its trace was read. A drive along a damaged trace has no clean verdict."""
    if not options.trace:
        return result
    trace, verdict = options.recorded, result["verdict"]
    if trace.problems:
        verdict = f"incomplete trace: {verdict} in what could be read"
    elif trace.changes or trace.jumps:
        verdict += f"; in the trace: {'; '.join(trace.changes + trace.jumps)}"
    problems = result["problems"] + trace.problems
    said = {"trace": "; ".join([trace.account, *trace.jumps, *trace.warnings])}
    return result | {"ok": result["ok"] and not problems, "verdict": verdict, "problems": problems} | said


def add_workers(parser: ArgumentParser) -> None:
    """Add the options that say where many runs go."""
    parser.add_argument("--jobs", type=number(1, 1024, int), metavar="N", help="cores to use (default: all)")
    parser.add_argument("--cluster", metavar="ADDRESS", help="send the runs to this Dask scheduler instead")


def add_storage(parser: ArgumentParser) -> None:
    """Add the option --storage."""
    about = f"of the bag (default: {STORAGES[0]}). With mcap it also holds the status topics and the markers"
    parser.add_argument("--storage", choices=STORAGES, default=STORAGES[0], help=about)


def add_drive_outputs(parser: ArgumentParser) -> None:
    """Add the options for the files that can be made of a drive."""
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write one row per control step")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the drive, as .png, .svg or .pdf")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML page that needs no network")
    add_animation(parser)


def add_animation(parser: ArgumentParser) -> None:
    """Add the option --animation."""

    def gif(text: str) -> Path:
        if not text.lower().endswith(".gif"):
            raise ArgumentTypeError(f"{text!r} must end in .gif")
        return Path(text)

    parser.add_argument("--animation", type=gif, metavar="FILE.gif", help="draw the vehicles from above, moving")


def write_drives(
    args: Namespace,
    title: str,
    drives: Sequence[Drive],
    result: Result,
    terminal: SetFile | None,
    recorded: Sequence[Drive] = (),
) -> None:
    """Write the files that `add_drive_outputs` asked for, of one follower or of a platoon, beside any `recorded`."""
    lanes = (
        [
            DriveGroup(f"Simulated with {drives[0].controller.replace(RMPC_AU, 'RMPC-AU')}", drives),
            DriveGroup("As recorded", recorded),
        ]
        if recorded
        else [DriveGroup("", drives)]
    )
    if args.csv:
        write_csv(drives, args.csv)
    if args.report:
        from ..analysis.pictures.report import write_report

        write_report(args.report, title, lanes, result, terminal)
    if args.plot:
        from ..analysis.pictures.plots import plot_drive, plot_platoon

        plot_drive(drives[0], args.plot, *recorded) if len(drives) == 1 else plot_platoon(lanes, args.plot)
    if args.animation:
        from ..analysis.pictures.animation import save_animation

        with progress("drawing the animation") as done:
            save_animation(convoys_of(lanes), title, args.animation, done, result)


def check_outputs(args: Namespace) -> None:
    """Before any work: refuse to write over an input, into a bag, twice to one place, or where that would fail."""
    given = [(name, getattr(args, name, None) or "") for name in READ]
    read = [
        (name, part) for name, value in given for part in (split_names(value) if isinstance(value, list) else [value])
    ]
    taken = [(name, Path(value).resolve()) for name, value in read if os.path.exists(value)]
    taken = [(name, path.parent if path.name == metadata.NAME else path) for name, path in taken]
    for name in WRITTEN:
        if value := getattr(args, name, None):
            path = Path(os.path.realpath(value))
            for other, place in taken:
                if path == place or place in path.parents or (path in place.parents and other in WRITTEN):
                    raise InputError(
                        f"--{name.replace('_', '-')} {value} would overwrite or alter the {other}: choose another path"
                    )
            taken.append((name, path))
            check_writable(value, folder=name == "bag")
    if getattr(args, "plot", None):
        from ..analysis.pictures.plots import check_format

        check_format(args.plot)
