"""Run the controller again on a recording's inputs.

With the recorded profile, the exit status is 1 unless every command and bound comes out the same to 1e-6. With --set,
--profile or --controller, or for a bag from an earlier release, it shows what would have differed at each step.
--closed-loop simulates the follower, or a whole platoon of members, behind the recorded leader instead, and shows both
side by side.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..analysis.builder import DriveBuilder
from ..analysis.metrics import in_order, summarise_all
from ..analysis.recordings.drive_reader import read_drive
from ..analysis.recordings.recording import Recording
from ..cacc.profile import Profile, profile_text
from ..cacc.profile.terminal import set_path
from ..errors import InputError
from ..formats.files import write_text
from ..sim.conditions import conditions_of
from ..sim.differences import Differences
from ..sim.replay import follower_for, names_a_users_law, replay, scenario_behind, set_for
from ..sim.simulation import run_drive
from .common import Result, add_controller, add_drive_outputs, write_drives
from .display import progress
from .recordings import add_recording, profile_for, recordings_of

NOT_REPEATED = "the simulated front vehicle keeps to its bound, so the recorded breaches are not repeated"
FROM_INPUTS = (
    "the bag is from an earlier release, so it is replayed from its inputs alone; if it begins in the middle of a "
    "drive, its first seconds may differ for that reason"
)


def add_arguments(parser: ArgumentParser) -> None:
    """The options."""
    add_recording(parser)
    add_controller(parser, default="the recorded one, if that is built in")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--closed-loop", action="store_true", help="simulate the drive behind the recorded leader")
    action.add_argument(
        "--save-profile", type=Path, metavar="FILE", help="only write the profile, with its terminal set beside it"
    )
    add_drive_outputs(parser)


def run(args: Namespace) -> Result:
    """The differences, or the figures of the new drive."""
    with recordings_of(args) as recordings:
        if args.closed_loop:
            return _closed_loop(args, recordings)
        if not args.save_profile:
            return _open_loop(args, recordings)
        if len(recordings) > 1:
            raise InputError("--save-profile is for one vehicle: choose it with --namespace")
        return _save(profile_for(args, recordings[0].profile), recordings[0], args.save_profile)


def _closed_loop(args: Namespace, recordings: Sequence[Recording]) -> Result:
    by_name, file = {}, recordings[0].file
    for one in recordings:
        profile = profile_for(args, one.profile)
        drive = read_drive(one, (one.profile or profile).settings)
        by_name[drive.name] = drive, follower_for(one, profile, args.controller)
    recorded = in_order([drive for drive, _ in by_name.values()])
    followers, (scenario, offset) = [by_name[drive.name][1] for drive in recorded], scenario_behind(recorded)
    with progress("simulating") as done:
        drives, before = run_drive(followers, scenario, progress=done), summarise_all(recorded)
    drives = [replace(drive, problems=file.problems) for drive in drives]
    compared = ("min_gap", "mean_gap", "rms_jerk", "amplification", "vehicles")
    result = summarise_all(drives) | {f"recorded_{key}": before[key] for key in compared if key in before}
    if len(drives) == 1:
        change = np.abs(drives[0].command - np.interp(drives[0].time + offset, recorded[0].time, recorded[0].command))
        result["max_command_difference"] = float(np.nanmax(change)) if np.isfinite(change).any() else None
    if set_aside := before["set_aside"]:
        result["set_aside"] = [*result["set_aside"], *set_aside]
        result["verdict"] += f"; set aside in the recording: {' and '.join(set_aside)}"
    result["conditions"] = conditions_of(drives, scenario)
    result["notes"] = (
        file.notes + [NOT_REPEATED] * bool(before["breaches"]) + _of_a_users_law(args, recordings, "RMPC-AU drives")
    )
    shift = drives[0].start - recorded[0].start - offset
    beside = [replace(drive, start=drive.start + shift) for drive in recorded]
    write_drives(args, f"A simulation behind {args.recording}", drives, result, followers[0].terminal, beside)
    return result


def _open_loop(args: Namespace, recordings: Sequence[Recording]) -> Result:
    recordings = [one for one in recordings if not one.leads]
    recording, drives = recordings[0], []
    exact = recording.has_steps and not (args.set or args.profile or args.controller) and args.no_target is None
    differences = Differences(profile_for(args, recording.profile).settings.step)
    for one in recordings:
        builder = DriveBuilder(profile_for(args, one.profile).settings)
        for replayed in replay(one, partial(profile_for, args), exact=exact, controller=args.controller):
            builder.add_step(replayed.step)
            differences.add(replayed)
        drive = builder.build()
        drives.append(
            replace(drive, name=drive.name or one.name, controller=args.controller or one.controller, gated=one.gated)
        )
    figures, file = differences.figures(min(drive.start for drive in drives)), recording.file
    differing, exact = figures["differing_steps"], exact and not recording.from_earlier_release
    verdict = f"{differing} of {figures['steps']} steps {'do not match the recording' if exact else 'would differ'}"
    if not differing:
        compared = figures["max_command_difference"] is not None or recording.has_steps
        verdict = "every step matches the recording" if compared else "replayed, with no recorded command to compare"
    file.notes += _of_a_users_law(args, recordings, "its recorded proposals go through the gate")
    if recording.from_earlier_release:
        file.notes.append(FROM_INPUTS)
        verdict += "; the bag is from an earlier release" * bool(differing)
    verdict = f"incomplete recording; in what could be read, {verdict}" if file.problems else verdict
    result = {"ok": not (file.problems or (exact and differing)), "verdict": verdict}
    summary = summarise_all(drives := in_order(drives))
    result |= figures | {"time_in_mode": summary.get("time_in_mode"), "problems": file.problems, "notes": file.notes}
    write_drives(
        args,
        f"A replay of {args.recording}",
        drives,
        summary | result | {"conditions": conditions_of(drives)},
        recording.terminal,
    )
    return result


def _of_a_users_law(args: Namespace, recordings: Sequence[Recording], instead: str) -> list[str]:
    named = [] if args.controller else sorted({one.controller for one in recordings if names_a_users_law(one)})
    return [f"the bag's controller, {name:.200}, is not imported, so {instead} (see --controller)" for name in named]


def _save(profile: Profile, recording: Recording, path: Path) -> Result:
    terminal = set_for(profile, recording.terminal)
    saved = Profile(profile.changed({"terminal.file": "auto"}).settings, path)
    if terminal:
        write_text(set_path(saved), terminal.text())
    write_text(path, profile_text(saved))
    return {"ok": True, "written": str(path)}
