"""Drive the closed loop without ROS, at full speed.

The exit status is 1 after a violation, a breach or an infeasible step.
"""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from ..analysis.builder import DriveBuilder
from ..analysis.drive import Drive
from ..analysis.metrics import summarise
from ..cacc.follower import Follower
from ..formats.bags.writer import writing
from ..sim.loop import simulate
from ..sim.options import DriveOptions
from ..sim.recorder import Recorder, simulated_topics
from ..sim.scenario import Scenario
from .common import Result, add_drive, add_drive_outputs, add_profile, drive_options, profile_of, write_drive
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_profile(parser)
    add_drive(parser, DriveOptions)
    add_drive_outputs(parser)
    parser.add_argument("--bag", type=Path, metavar="DIR", help="record a rosbag2 bag in this new folder")


def run(args: Namespace) -> Result:
    """The figures of the drive."""
    options, profile = drive_options(args, DriveOptions), profile_of(args)
    scenario, follower = options.build(profile.settings), Follower(profile)
    drive = run_drive(follower, scenario, options.seed, args.bag)
    result = summarise(drive)
    write_drive(args, f"A simulation of {options.name}", drive, result, follower.terminal)
    return result


def run_drive(follower: Follower, scenario: Scenario, seed: int = 0, bag: Path | None = None) -> Drive:
    """Simulate with a progress bar, and record if there is a `bag`."""
    settings = follower.profile.settings
    builder = DriveBuilder(settings)
    follower.test_solver()
    with ExitStack() as stack, progress("simulating") as done:
        recorder = Recorder(stack.enter_context(writing(bag, simulated_topics(settings))), follower) if bag else None
        for step, truth in simulate(follower, scenario, seed, recorder.tap if recorder else None):
            builder.add_step(step)
            builder.add_truth(truth)
            if recorder:
                recorder.add(step, truth)
            done(truth.time / scenario.duration)
    return builder.build()
