"""Make a profile and its terminal set from a recorded drive.

It fits the dead time, lag and gain with which the vehicle answers its command, surveys the sensors, and adds margins.
The result is a starting point, not a certificate. The exit status is 1 if no profile covers what the drive shows.
docs/calibration.md has the test drive that shows the most.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..analysis.calibration.actuator import CRAWL
from ..analysis.calibration.bags import log_of_bag
from ..analysis.calibration.draft import CAVEAT, Draft, NoProfile
from ..analysis.calibration.fit import SIGMAS
from ..analysis.calibration.log import CHANNELS, NEEDED, Log
from ..analysis.calibration.response import Response, explained, fit_response
from ..analysis.calibration.sensor_margins import allow_for_sensors, target_changes
from ..analysis.calibration.sensors import Sensor, survey
from ..analysis.calibration.tables import log_of_table
from ..analysis.calibration.vehicle_margins import allow_for_response
from ..cacc.profile import Profile
from ..cacc.profile.settings import VehicleProfile
from ..cacc.profile.terminal import compute_set, set_path
from ..errors import InputError
from ..formats.bags.reader import open_bag
from ..formats.files import atomically, config_directory, write_text
from ..formats.tables.channels import option_for
from ..rmpc import SetError
from .common import Result, add_profile, check_outputs
from .display import progress
from .recordings import add_file, profile_for, table_options
from .sets import add_speed, gap_figures

CAUTIOUS_PROFILE = "road_car"

ESTIMATES = {"dead_time": " s", "lag": " s", "gain": ""}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `calibrate`."""
    add_file(parser, CHANNELS, "Command and velocity are needed. The command counts only while engaged is above 0")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the profile; its set goes beside it")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the fit, as .png, .svg or .pdf")
    add_profile(parser, f"the recorded one, else {CAUTIOUS_PROFILE}")
    add_speed(parser)
    optional = [name for name in CHANNELS if name not in NEEDED]
    about = f"leave out one of {', '.join(optional)}; it may be repeated"
    parser.add_argument("--without", action="append", default=[], choices=optional, metavar="INPUT", help=about)


def run(args: Namespace) -> Result:
    """The estimates, the gap that the profile keeps, and what the drive could not show."""
    with progress("reading") as done:
        log = _read(args)
        start, size = _starting_profile(args, log)
        log = log.without_gaps_of(start.settings.inputs.no_target)
        draft = Draft(start, start.values | {"terminal.kind": "positive", "terminal.file": "auto"})
        _protect(args, start)
        done(0.3, "fitting")
        sensors = survey(log, CRAWL * size)
        response = fit_response(log, sensors, size)
        sensors = explained(sensors, response)
        found = _estimates(response, args.json) | {"read": log.taken, "starting_profile": _name_of(start)}
        found |= {"target_changes": len(target_changes(sensors, size))} if "gap" in sensors else {}
        draft.notes += log.notes + response.notes
        lists = {"sensors": _surveyed(sensors), "notes": draft.notes}
        try:
            allow_for_response(draft, response, log.command_blur, size)
            allow_for_sensors(draft, response, sensors, size)
            done(0.6, "computing the terminal set")
            found |= _write(args, draft, log, response)
        except (NoProfile, SetError) as error:
            return {"ok": False, "verdict": f"no profile is written: {error}"} | found | lists
        finally:
            if args.plot:
                from ..analysis.calibration.picture import plot_fit

                plot_fit(log, response, draft, args.plot)
    verdict = f"the profile is {CAVEAT}" + "; it does not cover all that the drive shows" * bool(draft.warnings)
    changed = [
        {"key": key, "value": value, "why": draft.reasons[key]}
        for key, value in draft.values.items()
        if key in draft.reasons and value != start.values[key]
    ]
    left_open = {"not_shown": draft.not_shown, "not_covered": draft.warnings}
    return {"ok": True, "verdict": verdict} | found | {"changed": changed} | lists | left_open


def _read(args: Namespace) -> Log:
    chosen = {name: wanted for name in CHANNELS if (wanted := getattr(args, f"{name}_topic"))}
    if both := sorted(chosen.keys() & set(args.without)):
        raise InputError(f"{option_for(both[0])} names an input that --without leaves out")
    if options := table_options(args):
        return log_of_table(args.recording, chosen, options, args.without)
    with open_bag(args.recording, msg=args.msg) as bag:
        return log_of_bag(bag, args.namespace, chosen, args.without, args.no_target)


def _starting_profile(args: Namespace, log: Log) -> tuple[Profile, float]:
    """The profile to start from, and the size of its vehicle."""
    start = profile_for(args, log.profile, None if log.profile else CAUTIOUS_PROFILE)
    if not isinstance(start.settings, VehicleProfile):
        raise InputError(f"the paper's model has no lag or error to calibrate: try --profile {CAUTIOUS_PROFILE}")
    return start, start.settings.size


def _name_of(start: Profile) -> str:
    return start.path.name if start.path else "the recorded one"


def _protect(args: Namespace, start: Profile) -> None:
    """Refuse to let the profile or the set beside it replace an input, the picture, or a shipped file."""
    if args.out.resolve().parent == config_directory().resolve():
        raise InputError(f"--out {args.out} is among the shipped profiles: choose another folder")
    beside = args.out.with_name(f"{args.out.stem}.positive.json")
    check_outputs(Namespace(**vars(args) | {"out": beside}))
    if start.path and beside.resolve() == set_path(start).resolve():
        raise InputError(f"--out {args.out} would replace {beside}, the starting profile's set: choose another name")


def _write(args: Namespace, draft: Draft, log: Log, response: Response) -> Result:
    profile = Profile(draft.settings(), args.out.absolute())
    stored = compute_set(profile)
    figures = gap_figures(profile, stored, args.speed)
    preamble = [
        f"Made by rmpc-cacc calibrate. It is {CAVEAT}: check each number, and run a campaign.",
        f"Drive: {args.recording.name}, with {response.seconds:.0f} s under command. Read: {log.taken}.",
        f"Starting profile: {_name_of(draft.start)}. A key without a comment is as it was there, and ± is {SIGMAS} "
        "standard deviations. After an edit, run `rmpc-cacc sets --profile FILE --save`.",
    ]
    with atomically(args.out) as scratch:
        scratch.write_text(draft.text(preamble), encoding="utf-8")
        write_text(set_path(profile), stored.text())
    return figures | {"written": str(args.out), "terminal_set": str(set_path(profile))}


def _estimates(response: Response, as_numbers: bool) -> Result:
    values = {name: float(getattr(response.brakes.actuator, name)) for name in ESTIMATES}
    spreads = {name: response.brakes.uncertainty(name) for name in ESTIMATES}
    if as_numbers:
        return values | {"uncertainty": spreads}
    return {name: f"{values[name]:.3f} ± {spreads[name]:.3f}{unit}" for name, unit in ESTIMATES.items()}


def _surveyed(sensors: dict[str, Sensor]) -> list[Result]:
    return [
        {
            "input": name,
            "rate_hz": round(1 / sensor.readings.period, 1),
            "age_s": sensor.age,
            "dropout_s": round(sensor.dropout, 2),
            "noise": sensor.noise,
            "outliers": len(sensor.readings.times) - len(sensor.sound.times),
        }
        for name, sensor in sensors.items()
    ]
