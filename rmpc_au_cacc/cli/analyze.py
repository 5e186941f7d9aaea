"""Say whether the guarantee held in a recording, and what happened when.

It needs no ROS. The exit status is 1 after a violation, a breach, an infeasible step, a collision or a stall, and if
any of the recording is missing.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from ..analysis.metrics import in_order, summarise_all
from ..analysis.recordings.drive_reader import read_drive
from ..formats.bags.reader import Bag
from ..sim.conditions import conditions_of
from .common import Result, add_drive_outputs, write_drives
from .recordings import add_recording, profile_for, recordings_of


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `analyze`."""
    add_recording(parser)
    add_drive_outputs(parser)


def run(args: Namespace) -> Result:
    """The figures and events of the drive."""
    with recordings_of(args) as recordings:
        file, terminal = recordings[0].file, recordings[0].terminal
        drives = in_order([read_drive(one, profile_for(args, one.profile).settings) for one in recordings])
    if not (isinstance(file, Bag) or args.profile):  # a table is seldom of a vehicle like the default one
        drives = [replace(drive, audited=False) for drive in drives]
    start = min(drive.start for drive in drives)
    result = summarise_all(drives) | ({"start_time": start, "messages": file.count} if isinstance(file, Bag) else {})
    result |= {"conditions": conditions_of(drives), "notes": file.notes}
    write_drives(args, str(args.recording), drives, result, terminal)
    return result
