"""Drive the closed loop without ROS, at full speed.

The exit status is 1 after a violation, a breach, an infeasible step, a needless braking that loses much speed, or a
vehicle that does not drive off.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..sim import simulate
from ..sim.options import DriveOptions
from .common import (
    Result,
    add_controller,
    add_drive,
    add_drive_outputs,
    add_storage,
    add_vehicles,
    drive_options,
    profiles_of,
    with_trace,
    write_drives,
)
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_vehicles(parser)
    add_controller(parser, can_be_alone=True)
    add_drive(parser, DriveOptions)
    add_drive_outputs(parser)
    parser.add_argument("--bag", type=Path, metavar="DIR", help="record a rosbag2 bag in this new folder")
    add_storage(parser)


def run(args: Namespace) -> Result:
    """The figures of the drive."""
    options, profiles = drive_options(args, DriveOptions), profiles_of(args)
    scenario = options.build(profiles[0].settings, args.vehicles)
    with progress("simulating") as done:
        vehicles = profiles, args.vehicles, args.controller, not args.no_gate
        drive = simulate(scenario, *vehicles, options.seed, bag=args.bag, storage=args.storage, progress=done)
    result = with_trace(drive.summary, options)
    write_drives(args, f"A simulation of “{options.name}”", drive.drives, result, drive.terminal)
    return result
