"""The options of the subcommands that read a bag."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..analysis.recording import SIGNALS, Recording
from ..cacc.profile import Profile, chosen_profile
from ..formats.bags.reader import open_bag
from ..ros.processes import split_assignments
from .common import add_profile
from .display import progress


def add_recording(parser: ArgumentParser) -> None:
    """The bag, which of its topics to read, and the profile."""
    parser.add_argument("recording", type=Path, metavar="BAG", help="a rosbag2 folder, or a .db3 or .mcap file")
    parser.add_argument("--namespace", metavar="NAME", help="the follower to read, if the bag holds several")
    add_profile(parser, "the recorded one, else car")
    group = parser.add_argument_group(
        "another stack's topics", "Float64, TwistStamped, Odometry, Range or AccelStamped; gap and velocity are needed"
    )
    for name, own in SIGNALS.items():
        group.add_argument(f"--{name.replace('_', '-')}-topic", metavar="TOPIC", help=f"in place of {own}")


@contextmanager
def recording_of(args: Namespace) -> Iterator[Recording]:
    """The recording that the options describe, with a progress bar while it is open."""
    chosen = {name: topic for name in SIGNALS if (topic := getattr(args, f"{name}_topic"))}
    with progress("opening the bag") as done, open_bag(args.recording, done) as bag:
        recording = Recording(bag, args.namespace, chosen)
        if not recording.profile and not args.profile:
            say = bag.report if recording.has_steps else bag.notes.append
            say("the bag holds no profile, so car is assumed (see --profile)")
        yield recording


def profile_for(args: Namespace, recorded: Profile | None) -> Profile:
    """--profile, or else the recorded profile, with --set on top."""
    return chosen_profile(args.profile, split_assignments(args.set), recorded)
