"""Run the launch file's nodes as ROS 2 processes, without needing `ros2 launch`.

It ends by itself or on Ctrl-C, and saves a plot, a report, a CSV, a bag and the nodes' log.
The nodes look for peers on this machine only.
"""

import itertools
import os
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .. import names
from ..analysis.metrics import summarise
from ..analysis.reading import read_drive
from ..analysis.recording import Recording
from ..cacc.settings import PaperProfile
from ..cacc.terminal import load_set
from ..errors import InputError
from ..formats import wire
from ..formats.bags.codec import decode
from ..formats.bags.reader import open_bag
from ..formats.bags.writer import writing
from ..formats.files import write_text
from ..ros.processes import simulation
from ..sim.options import PacedOptions
from ..sim.recorder import simulated_topics
from ..sim.truth import Truth
from .common import Result, add_drive, add_profile, drive_options, profile_of, write_drives
from .display import progress


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_profile(parser)
    add_drive(parser, PacedOptions)
    parser.add_argument("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo")


def run(args: Namespace) -> Result:
    """The figures of the drive, from its bag."""
    from ..ros.sim.session import listen

    options, profile = drive_options(args, PacedOptions), profile_of(args)
    options.check_rate(profile.settings)
    scenario, terminal, topics = options.build(profile.settings), load_set(profile), simulated_topics(profile.settings)
    named = {"profile": str(profile.path), **{key: profile.values[key] for key in profile.overrides}}
    processes = simulation(named, options.model_dump(exclude_defaults=True))
    paths = (args.out / (f"bag_{number}" if number > 1 else "bag") for number in itertools.count(1))
    path, times = next(path for path in paths if not os.path.lexists(path)), []
    with writing(path, topics) as write, tempfile.TemporaryDirectory() as scratch, progress("starting") as done:

        def take(topic: str, data: bytes, time: float) -> None:
            write(topic, data, time)
            if topic == names.TRUTH and (truth := wire.unpack(Truth, decode(data, topics[topic]).data)):
                times.append(truth.time)
                speeds = f"ego {truth.ego_speed:4.1f} m/s, front {truth.front_speed:4.1f} m/s"
                done((truth.time - times[0]) / scenario.duration, f"gap {truth.gap:5.2f} m, {speeds}")

        log = Path(scratch) / "nodes.log"
        listen(processes, topics, isinstance(profile.settings, PaperProfile), log, take)
        if len(times) < 2:
            raise InputError("the drive ended before its second step")
        write_text(args.out / log.name, log.read_text(errors="replace"))
    with open_bag(path) as bag:
        drive = read_drive(Recording(bag), profile.settings)
    result = summarise(drive) | {"saved_in": str(args.out), "bag": str(path)}
    files = Namespace(csv=args.out / "drive.csv", plot=args.out / "drive.png", report=args.out / "report.html")
    write_drives(files, f"A simulation of {options.name} on ROS 2", [drive], result, terminal)
    return result
