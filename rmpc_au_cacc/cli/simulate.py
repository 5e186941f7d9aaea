"""Drive the closed loop without ROS, at full speed.

The exit status is 1 after a violation, a breach or an infeasible step.
"""

from argparse import ArgumentParser, Namespace

from ..analysis.drive import DriveBuilder
from ..analysis.metrics import summarise
from ..analysis.options import DriveOptions
from ..cacc.follower import Follower
from ..sim.loop import simulate
from .common import Result, add_drive, add_drive_outputs, add_profile, drive_options, profile_of, write_drive
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_profile(parser)
    add_drive(parser, DriveOptions)
    add_drive_outputs(parser)


def run(args: Namespace) -> Result:
    """The figures of the drive."""
    options, profile = drive_options(args, DriveOptions), profile_of(args)
    scenario, follower, builder = options.build(), Follower(profile), DriveBuilder()
    follower.test_solver()
    with progress("simulating") as done:
        for step, truth in simulate(follower, scenario, options.seed):
            builder.add_step(step)
            builder.add_truth(truth)
            done(truth.time / scenario.duration)
    drive = builder.build(profile.settings)
    write_drive(args, drive)
    return summarise(drive)
