"""Run the controller again on a recording's inputs.

With the recorded profile, the exit status is 1 unless every command and bound comes out the same to 1e-6. With --set
or --profile, or for a bag from an earlier release, it shows what would have differed at each step. --closed-loop
drives a simulated ego behind the recorded front vehicle instead, so that the differences add up.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..analysis.builder import DriveBuilder
from ..analysis.differences import Differences
from ..analysis.metrics import in_order, summarise, summarise_all
from ..analysis.reading import read_drive
from ..analysis.recording import Recording
from ..analysis.replay import replay, scenario_behind, set_for
from ..cacc.follower import Follower
from ..cacc.profile import Profile, profile_text
from ..cacc.profile.terminal import set_path
from ..errors import InputError
from ..formats.files import write_text
from .common import Result, add_drive_outputs, write_drives
from .recordings import add_recording, profile_for, recordings_of
from .simulate import run_drive


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_recording(parser)
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--closed-loop", action="store_true", help="simulate the ego behind the recorded front vehicle")
    action.add_argument(
        "--save-profile", type=Path, metavar="FILE", help="only write the profile, with its terminal set beside it"
    )
    add_drive_outputs(parser)


def run(args: Namespace) -> Result:
    """The differences, or the figures of the new drive."""
    with recordings_of(args) as recordings:
        if not (args.save_profile or args.closed_loop):
            return _open_loop(args, recordings)
        if len(recordings) > 1:
            raise InputError("--closed-loop and --save-profile are for one vehicle: choose it with --namespace")
        profile = profile_for(args, (recording := recordings[0]).profile)
        if args.save_profile:
            return _save(profile, recording, args.save_profile)
        recorded = read_drive(recording, (recording.profile or profile).settings)
    follower = Follower(profile, set_for(profile, recording.terminal))
    (drive,) = run_drive([follower], scenario_behind(recorded))
    drive, before = replace(drive, problems=recording.bag.problems if recording.has_steps else []), summarise(recorded)
    offset = recorded.time[np.isfinite(recorded.front_speed + recorded.gap + recorded.ego_speed)][0]
    change = np.abs(drive.command - np.interp(drive.time + offset, recorded.time, recorded.command))
    result = summarise(drive) | {f"recorded_{key}": before[key] for key in ("min_gap", "mean_gap", "rms_jerk")}
    result["max_command_difference"] = float(np.nanmax(change)) if np.isfinite(change).any() else None
    if before["breaches"]:
        result["notes"] = ["the simulated front vehicle keeps to its bound, so the recorded breaches are not repeated"]
    write_drives(args, f"A simulation behind {args.recording}", [drive], result, follower.terminal)
    return result


def _open_loop(args: Namespace, recordings: list[Recording]) -> Result:
    recording, drives = recordings[0], []
    exact = recording.has_steps and not (args.set or args.profile)
    differences = Differences(profile_for(args, recording.profile).settings.step)
    for one in recordings:
        builder = DriveBuilder(profile_for(args, one.profile).settings)
        for replayed in replay(one, partial(profile_for, args), exact=exact):
            builder.add_step(replayed.step)
            differences.add(replayed)
        drives.append(builder.build())
    figures, bag = differences.figures(), recording.bag
    differing, exact = figures["differing_steps"], exact and not recording.from_earlier_release
    verdict = f"{differing} of {figures['steps']} steps {'do not match the recording' if exact else 'would differ'}"
    if not differing:
        compared = figures["max_command_difference"] is not None or recording.has_steps
        verdict = "every step matches the recording" if compared else "replayed, with no recorded command to compare"
    if recording.from_earlier_release:
        bag.notes.append("the bag is from an earlier release, so each step starts from its recorded memory")
        verdict += "; the bag is from an earlier release" * bool(differing)
    verdict = f"incomplete recording; in what could be read, {verdict}" if bag.problems else verdict
    result = {"ok": not (bag.problems or (exact and differing)), "verdict": verdict}
    summary = summarise_all(drives := in_order(drives))
    result |= figures | {"time_in_mode": summary.get("time_in_mode"), "problems": bag.problems, "notes": bag.notes}
    write_drives(args, f"A replay of {args.recording}", drives, summary | result, recording.terminal)
    return result


def _save(profile: Profile, recording: Recording, path: Path) -> Result:
    terminal = set_for(profile, recording.terminal)
    saved = Profile(profile.changed({"terminal.file": "auto"}).settings, path)
    if terminal:
        write_text(set_path(saved), terminal.text())
    write_text(path, profile_text(saved))
    return {"ok": True, "written": str(path)}
