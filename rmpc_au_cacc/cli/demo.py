"""Run the launch file's nodes as ROS 2 processes, without needing `ros2 launch`.

It ends by itself or on Ctrl-C, and saves a plot, a CSV and the nodes' log. Nothing leaves this machine.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import wire
from ..analysis.drive import DriveBuilder
from ..analysis.metrics import summarise
from ..analysis.options import PacedOptions
from ..cacc.settings import PaperProfile
from ..cacc.terminal import load_set
from ..errors import InputError
from ..files import write_text
from ..ros.processes import simulation
from ..sim.truth import Truth
from .common import Result, add_drive, add_profile, drive_options, profile_of
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_profile(parser)
    add_drive(parser, PacedOptions)
    parser.add_argument("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")


def run(args: Namespace) -> Result:
    """The figures of the drive."""
    from rclpy.serialization import deserialize_message

    from ..analysis.plots import plot_drive
    from ..ros.messages import message_class
    from ..ros.session import listen

    options, profile = drive_options(args, PacedOptions), profile_of(args)
    options.check_rate(profile.settings)
    scenario, builder = options.build(), DriveBuilder()
    load_set(profile)
    named = {"profile": str(profile.path), **{key: profile.values[key] for key in profile.overrides}}
    processes = simulation(named, options.model_dump(exclude_defaults=True))
    topics = {wire.STEP: "std_msgs/msg/String", wire.TRUTH: "std_msgs/msg/Float64MultiArray"}
    with tempfile.TemporaryDirectory() as scratch, progress("starting the nodes") as done:

        def take(topic: str, data: bytes, _: float) -> None:
            message = deserialize_message(data, message_class(topics[topic]))
            if topic == wire.STEP:
                builder.add_step(wire.STEP_JSON.validate_json(message.data).step)
            elif truth := wire.unpack(Truth, message.data):
                builder.add_truth(truth)
                done(truth.time / scenario.duration, f"gap {truth.gap:5.2f} m")

        log = Path(scratch) / "nodes.log"
        listen(processes, topics, isinstance(profile.settings, PaperProfile), log, take)
        write_text(args.out / log.name, log.read_text(errors="replace"))
    if not len(builder):
        raise InputError("interrupted before the first step")
    drive = builder.build(profile.settings)
    drive.write_csv(args.out / "drive.csv")
    plot_drive(drive, args.out / "drive.png")
    return summarise(drive) | {"saved_in": str(args.out)}
