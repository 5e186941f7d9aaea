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
from ..analysis.recordings.bag import BagRecording, platoon_in
from ..analysis.recordings.drive_reader import read_drive
from ..analysis.truth import Truth
from ..cacc.profile.settings import PaperProfile
from ..cacc.records.codec import decode_step
from ..errors import InputError
from ..formats import wire
from ..formats.bags.codec import decode
from ..formats.bags.reader import open_bag
from ..formats.bags.writer import writing
from ..formats.files import write_text
from ..recorder import Views, topics_of
from ..ros.processes import PLATOON_SCENARIO, platoon, simulation
from ..sim.options import PacedOptions
from ..sim.setups import followers_of
from ..sim.simulation import summary_of
from ..sim.world.lineup import vehicle_settings
from .common import (
    Result,
    add_animation,
    add_controller,
    add_drive,
    add_storage,
    add_vehicles,
    check_outputs,
    drive_options,
    profiles_of,
    with_trace,
    write_drives,
)
from .display import progress

FILES = {"csv": "drive.csv", "plot": "drive.png", "report": "report.html"}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `demo`."""
    add_vehicles(parser)
    add_controller(parser)
    add_drive(parser, PacedOptions)
    add_storage(parser)
    add_animation(parser)
    parser.add_argument(
        "--out", dest="folder", type=Path, default=Path("out/demo"), metavar="DIR", help="default: out/demo"
    )


def run(args: Namespace) -> Result:
    """The figures of the drive, from its bag."""
    from ..ros.sim.session import listen

    if args.vehicles and not (args.scenario or args.trace):
        args.scenario = PLATOON_SCENARIO
    files = Namespace(**vars(args), **{option: args.folder / name for option, name in FILES.items()})
    check_outputs(files)
    options, profiles = drive_options(args, PacedOptions), profiles_of(args)
    profile, watched = profiles[0], f"{names.member_name(1)}/{names.TRUTH}" if args.vehicles else names.TRUTH
    options.check_rate(profile.settings)
    if args.vehicles:
        vehicle_settings(profiles)
    scenario, topics = options.build(profile.settings, args.vehicles), topics_of(profile.settings, args.vehicles)
    terminal, controller = followers_of(profiles, args.controller)[0].terminal, args.controller or ""
    overrides = {key: profile.values[key] for key in profile.overrides}
    drive = options.model_dump(exclude_defaults=True)
    paths = (args.folder / (f"bag_{number}" if number > 1 else "bag") for number in itertools.count(1))
    path, times = next(path for path in paths if not os.path.lexists(path)), []
    with writing(path, args.storage) as write, tempfile.TemporaryDirectory() as scratch, progress("starting") as done:
        views, ahead = {}, None
        for topic, one in zip([name for name in topics if name.endswith(names.STEP)], profiles, strict=True):
            views[topic] = ahead = Views(write, topic.rpartition("/")[0], one.settings.size, ahead)

        def take(topic: str, data: bytes, time: float) -> None:
            write(topic, topics[topic], data, time)
            if (
                args.storage == "mcap"
                and topic in views
                and (record := decode_step(decode(data, topics[topic]).data, topic))
            ):
                views[topic].add(record.step, time)
            if topic == watched and (truth := wire.unpack(Truth, decode(data, topics[topic]).data)):
                times.append(truth.time)
                speeds = f"ego {truth.ego_speed:4.1f} m/s, front {truth.front_speed:4.1f} m/s"
                done((truth.time - times[0]) / scenario.duration, f"gap {truth.gap:5.2f} m, {speeds}")

        log = Path(scratch) / "nodes.log"
        if args.vehicles:
            processes = platoon([str(one.path) for one in profiles], overrides, drive, Path(scratch), controller)
        else:
            processes = simulation({"profile": str(profile.path), **overrides}, drive, controller)
        listen(processes, topics, isinstance(profile.settings, PaperProfile), log, take)
        if len(times) < 2:
            raise InputError("the drive ended before its second step")
        write_text(args.folder / log.name, log.read_text(errors="replace"))
    with open_bag(path) as bag:
        recordings = platoon_in(bag) or [BagRecording(bag)]
        drives = [read_drive(one, own.settings) for one, own in zip(recordings, profiles, strict=False)]
    result = with_trace(summary_of(drives, scenario), options) | {"saved_in": str(args.folder), "bag": str(path)}
    write_drives(files, f"A simulation of “{options.name}” on ROS 2", drives, result, terminal)
    return result | {"report": str(files.report)}
