"""Drive the closed loop without ROS, at full speed.

The exit status is 1 after a violation, a breach, an infeasible step, a needless braking that loses much speed, or a
vehicle that does not drive off.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..analysis.builder import DriveBuilder
from ..analysis.conditions import conditions_of
from ..analysis.drive import Drive
from ..analysis.metrics import summarise_all
from ..cacc.follower import Follower
from ..formats.bags.writer import writing
from ..interrupts import ended_by
from ..names import STORAGES, TRUTH, member_name
from ..recorder import VehicleTopics
from ..sim.loop import closed_loop
from ..sim.options import DriveOptions
from ..sim.scenario import Scenario
from .common import (
    Result,
    add_drive,
    add_drive_outputs,
    add_storage,
    add_vehicles,
    drive_options,
    followers_of,
    profiles_of,
    with_trace,
    write_drives,
)
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_vehicles(parser)
    add_drive(parser, DriveOptions)
    add_drive_outputs(parser)
    parser.add_argument("--bag", type=Path, metavar="DIR", help="record a rosbag2 bag in this new folder")
    add_storage(parser)


def run(args: Namespace) -> Result:
    """The figures of the drive."""
    options, profiles = drive_options(args, DriveOptions), profiles_of(args)
    scenario, followers = options.build(profiles[0].settings, args.vehicles), followers_of(profiles)
    drives = run_drive(followers, scenario, options.seed, args.bag, args.storage)
    result = with_trace(summarise_all(drives), options) | {"conditions": conditions_of(drives, scenario)}
    write_drives(args, f"A simulation of “{options.name}”", drives, result, followers[0].terminal)
    return result


def run_drive(
    followers: Sequence[Follower],
    scenario: Scenario,
    seed: int = 0,
    bag: Path | None = None,
    storage: str = STORAGES[0],
) -> list[Drive]:
    """Simulate the pair, or a platoon if there are several, with a progress bar. Record if there is a `bag`.

    Ctrl-C then takes effect between two steps, so that the bag can be closed with all that was driven.
    """
    builders, platoon = [DriveBuilder(follower.profile.settings) for follower in followers], len(followers) > 1
    interrupts, driven = list[int](), 0.0
    with ExitStack() as stack, progress("simulating") as done:
        if bag:
            stack.enter_context(ended_by(lambda number, _: interrupts.append(number)))
        write, recorders = stack.enter_context(writing(bag, storage)) if bag else None, list[VehicleTopics]()
        if write:
            for index, one in enumerate(followers):
                ahead = recorders[-1] if index else None
                recorders.append(VehicleTopics(write, one, member_name(index) * platoon, storage, ahead))

        def tap(index: int, *message: Any) -> None:
            recorders[index].tap(*message)

        for index, step, truth in closed_loop(followers, scenario, seed, tap if write else None):
            builders[index].add_step(step)
            builders[index].add_truth(truth)
            if write:
                recorders[index].add(step, followers[index])
                recorders[index].add_numbers(TRUTH, step.inputs.time, truth)
            done((driven := truth.time) / scenario.duration)
            if interrupts:
                break
    if interrupts:
        raise KeyboardInterrupt(f"interrupted: {bag} holds the first {driven:.1f} s of the drive")
    return [builder.build() for builder in builders]
