"""The options of the subcommands that read a bag."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.recording import SIGNALS, Recording, platoon_in
from ..cacc.profile import Profile, chosen_profile
from ..formats.bags.reader import open_bag
from ..formats.wire import CARRIERS
from ..ros.processes import split_assignments
from .common import add_profile
from .display import progress


def add_recording(parser: ArgumentParser) -> None:
    """The bag, which of its topics to read, and the profile."""
    parser.add_argument("recording", type=Path, metavar="BAG", help="a rosbag2 folder, or a .db3 or .mcap file")
    parser.add_argument("--namespace", metavar="NAME", help="the one vehicle to read, if the bag holds several")
    add_profile(parser, "the recorded one, else car")
    group = parser.add_argument_group(
        "another stack's topics", f"Any of {', '.join(CARRIERS)}. Gap and velocity are needed"
    )
    for name, own in SIGNALS.items():
        group.add_argument(f"--{name.replace('_', '-')}-topic", metavar="TOPIC", help=f"in place of {own}")


@contextmanager
def recordings_of(args: Namespace) -> Iterator[list[Recording]]:
    """The follower that the options describe, or each member of a platoon. A progress bar shows meanwhile."""
    chosen = {name: topic for name in SIGNALS if (topic := getattr(args, f"{name}_topic"))}
    with progress("opening the bag") as done, open_bag(args.recording, done) as bag:
        recordings = platoon_in(bag) if args.namespace is None and not chosen else []
        recordings = recordings or [Recording(bag, args.namespace, chosen)]
        if not all(recording.profile for recording in recordings) and not args.profile:
            say = bag.report if recordings[0].has_steps else bag.notes.append
            say("the bag holds no profile, so car is assumed (see --profile)")
        yield recordings


def profile_for(args: Namespace, recorded: Profile | None) -> Profile:
    """--profile, or else the recorded profile, with --set on top."""
    return chosen_profile(args.profile, split_assignments(args.set), recorded)
