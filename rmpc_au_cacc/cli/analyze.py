"""Say whether the guarantee held in a recording, and what happened when.

It needs no ROS. The exit status is 1 after a violation, a breach or an infeasible step, and if any of the recording is
missing.
"""

from argparse import ArgumentParser, Namespace

from ..analysis.metrics import summarise
from ..analysis.reading import read_drive
from .common import Result, add_drive_outputs, write_drive
from .recordings import add_recording, profile_for, recording_of


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_recording(parser)
    add_drive_outputs(parser)


def run(args: Namespace) -> Result:
    """The figures and events of the drive."""
    with recording_of(args) as recording:
        bag, terminal = recording.bag, recording.terminal
        drive = read_drive(recording, profile_for(args, recording.profile).settings)
    result = summarise(drive) | {"start_time": drive.start, "messages": bag.count, "notes": bag.notes}
    write_drive(args, str(args.recording), drive, result, terminal)
    return result
