"""The options of the subcommands that read a bag or a table."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..analysis.recordings.bag import BagRecording, platoon_in
from ..analysis.recordings.recording import SIGNALS, Recording
from ..analysis.recordings.shapes import ShapeOptions
from ..analysis.recordings.table import recordings_in_table
from ..cacc.profile import DEFAULT_PROFILE, Profile, load_profile
from ..errors import InputError
from ..formats.bags.reader import is_bag, open_bag
from ..formats.tables.channels import option_for
from ..formats.tables.columns import TableOptions
from ..formats.tables.times import CHOICES
from ..formats.traces import UNITS
from ..ros.processes import split_assignments
from .common import add_profile, number
from .display import progress

OF_A_SHAPE = ("unit", "vehicle_column", "ahead_column", "position_topic", "length")


def add_file(parser: ArgumentParser, signals: Iterable[str], needed: str) -> None:
    """Add the argument for the bag or table, and the options that say which of its topics or columns to read."""
    parser.add_argument(
        "recording",
        type=Path,
        metavar="RECORDING",
        help="a rosbag2 folder, a .db3 or .mcap file, or a table such as a CSV file or a workbook",
    )
    parser.add_argument("--namespace", metavar="NAME", help="the one vehicle to read, if a bag holds several")
    group = parser.add_argument_group(
        "topics or columns",
        f"{needed}. A topic may be TOPIC:PATH*FACTOR, such as /state:tracks[0].range_cm*0.01, "
        "and a column COLUMN*FACTOR",
    )
    for name in signals:
        group.add_argument(option_for(name), metavar="NAME")
    group.add_argument(
        "--no-target",
        type=number(),
        metavar="VALUE",
        help="the gap, in m, by which the sensor says that nothing is ahead",
    )
    group.add_argument(
        "--msg",
        type=Path,
        action="append",
        default=[],
        metavar="PATH",
        help="a .msg file or a folder of them, for a type that the bag does not define; repeatable",
    )
    group = parser.add_argument_group("a table")
    group.add_argument("--time-column", default="", metavar="NAME")
    group.add_argument("--time-unit", default="", metavar=CHOICES)
    group.add_argument("--where", default="", metavar="COLUMN=VALUE", help="only these rows")
    group.add_argument("--sheet", default="", metavar="NAME", help="of a workbook with several tables")
    group.add_argument("--sort-time", action="store_true", help="accept rows that are out of order")


def table_options(args: Namespace) -> TableOptions | None:
    """The options for a table that `add_file` added, or None if the recording is a bag."""
    options = TableOptions(**{name: getattr(args, name) for name in TableOptions.model_fields})
    if is_bag(args.recording):
        if options != TableOptions() or any(map(vars(args).get, OF_A_SHAPE)):
            raise InputError(f"{args.recording} is a bag, and the options for a table do not apply to it")
        return None
    if args.namespace is not None and args.recording.is_file():
        raise InputError(f"{args.recording} is no bag: pick a table's vehicle with --where, not --namespace")
    return options


def add_recording(parser: ArgumentParser) -> None:
    """Add the arguments for a recorded drive: its file, its topics or columns, and its profile."""
    add_profile(parser, "the recorded one, else car")
    add_file(parser, SIGNALS, "Gap and velocity are needed. In a table, patterns such as 'Speed*' name a platoon")
    parser.add_argument("--unit", default="", metavar=UNITS, help="of a table's speeds")
    group = parser.add_argument_group("a platoon in a table", "It may have a row for each vehicle and time")
    group.add_argument("--vehicle-column", default="", metavar="NAME", help="which tells the vehicles apart")
    group.add_argument("--ahead-column", default="", metavar="NAME", help="which names the vehicle ahead")
    group.add_argument(option_for("position"), metavar="NAME", help="of each vehicle's front, along the road")
    group.add_argument(
        "--length",
        type=lambda text: [number(0, 200)(part) for part in text.split(",")],
        default=(),
        metavar="M[,M...]",
        help="take the gaps from the positions, less this length, or each vehicle's from the head on",
    )


@contextmanager
def recordings_of(args: Namespace) -> Iterator[Sequence[Recording]]:
    """Open the recording of the follower that the options describe, or of each vehicle, under a progress bar."""
    chosen = {name: topic for name in (*SIGNALS, "position") if (topic := getattr(args, f"{name}_topic"))}
    shape = ShapeOptions(args.unit, args.vehicle_column, args.ahead_column, args.length)
    recordings: Sequence[Recording]
    with ExitStack() as stack:
        done = stack.enter_context(progress("opening the recording"))
        if options := table_options(args):
            recordings = recordings_in_table(args.recording, chosen, options, shape)
        else:
            bag = stack.enter_context(open_bag(args.recording, done, args.msg))
            recordings = platoon_in(bag) if args.namespace is None and not chosen else []
            recordings = recordings or [BagRecording(bag, args.namespace, chosen)]
        if not all(recording.profile for recording in recordings) and not args.profile:
            say = recordings[0].file.report if recordings[0].has_steps else recordings[0].file.note
            say(f"the {'table' if options else 'bag'} holds no profile, so car is assumed (see --profile)")
        yield recordings


def profile_for(args: Namespace, recorded: Profile | None, name: str | None = None) -> Profile:
    """The profile from --profile, or else the named or the recorded one, with --set and --no-target on top."""
    no_target = {} if args.no_target is None else {"inputs.no_target": args.no_target}
    name, overrides = args.profile or name, split_assignments(args.set) | no_target
    return recorded.changed(overrides) if recorded and not name else load_profile(name or DEFAULT_PROFILE, overrides)
