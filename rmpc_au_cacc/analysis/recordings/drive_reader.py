"""From a recording to a drive."""

from array import array
from dataclasses import replace

import numpy as np

from ... import names
from ...arrays import Array, runs
from ...cacc.profile.settings import Settings, VehicleProfile
from ...formats.clocks import usual_step, with_clock_set
from ..audit.finding import change
from ..builder import DriveBuilder
from ..drive import Drive
from ..states import LATE, SLOWEST
from .gap_readings import likely_no_target, with_every_gap, with_unused
from .recording import Recording

BREACH_WINDOW, BREACH_SLACK = 3, 0.5
"""Without step records, a breach is a mean over BREACH_WINDOW steps that is BREACH_SLACK m/s² outside every grant."""

UNSEEN_BETWEEN = {"gap": "the gap may have been shorter in between", "velocity": "briefer braking is not seen"}


def read_drive(recording: Recording, settings: Settings) -> Drive:
    """The recorded drive, judged by `settings`. Whatever could not be read is in the drive's `problems`."""
    file, builder = recording.file, DriveBuilder(settings)
    if recording.has_steps:
        arrivals = _add_records(recording, builder)
        drive = replace(builder.build(), controller=recording.controller, gated=recording.gated)
    else:
        for inputs, command in recording.sampled(settings):
            builder.add_inputs(inputs, command)
        drive = _with_grants(builder.build(), recording)
        arrivals = drive.start + drive.time
    signals = recording.signals(["gap"] if recording.has_steps else names.INPUT_TOPICS, settings.inputs.no_target)
    for name, signal in signals.items():
        if name in UNSEEN_BETWEEN and (period := usual_step(signal.arrival)) > LATE * settings.step:
            file.note(f"{recording.origins[name]} comes only every {period:.2g} s, so {UNSEEN_BETWEEN[name]}")
        drive = with_every_gap(drive, signal, arrivals) if name == "gap" else with_unused(drive, name, signal)
    if "gap" in signals and not drive.simulated and (value := likely_no_target(signals["gap"], settings)) is not None:
        file.note(
            f"{recording.origins['gap']} stands at exactly {value:g} m. If that is how the sensor says "
            f"that nothing is ahead, pass --no-target {value:.8g}"
        )
    if not recording.has_radio:
        drive = replace(drive, v2v_age=drive.time * np.nan, v2v_messages=drive.time * np.nan)
    problems, holes = [] if recording.leads else drive.problems, runs(np.isnan(drive.gap) & (drive.empty == 0))
    if recording.has_blanks and all((rows.stop - rows.start) * settings.step <= SLOWEST for rows in holes):
        for hole in problems:
            file.note(f"{recording.origins['gap']} has blanks: {hole}")
        problems = []
    return replace(drive, name=drive.name or recording.name, kind=recording.kind, problems=[*file.problems, *problems])


def _add_records(recording: Recording, builder: DriveBuilder) -> Array:
    """Add the step records to the builder, and return the time at which the recorder got each."""
    sequence, first, arrivals = None, recording.profile, array("d")
    for record in recording.steps(builder.add_truth):
        builder.add_step(record.step)
        arrivals.append(recording.arrival)
        if sequence is None and record.sequence:
            recording.file.notes.append(f"the recording begins {record.sequence} steps into the drive")
        elif sequence is not None and record.sequence <= sequence:
            builder.mark("restart", "the controller started again")
        elif sequence is not None and record.sequence > sequence + 1:
            builder.mark("missing", f"{record.sequence - sequence - 1} step records are missing")
        sequence, now = record.sequence, recording.profile
        if first and now and (now.settings.limits, now.settings.step) != (first.settings.limits, first.settings.step):
            recording.file.report("the limits or the period change during the recording, which is judged by the first")
    return with_clock_set(np.array(arrivals))


def _with_grants(drive: Drive, recording: Recording) -> Drive:
    """The drive with the bounds from the grants' topic, and the breaches that show in the front vehicle's speed."""
    if not (rows := [(time, grant.lower, grant.upper) for time, grant in recording.grants()]):
        return drive
    settings, (arrival, *ends) = drive.settings, np.array(rows).T
    at = np.searchsorted(arrival, drive.start + drive.time + settings.step / 2).clip(min=1) - 1
    lower, upper = (end[at] for end in ends)
    reach = BREACH_WINDOW + (settings.lease_steps if isinstance(settings, VehicleProfile) else 1)

    def widest(bound: Array) -> Array:
        recent = np.lib.stride_tricks.sliding_window_view(np.pad(bound, (reach, 0), constant_values=np.inf), reach + 1)
        return np.asarray(recent.max(axis=1) + BREACH_SLACK)

    seconds = change(drive.time - np.nan_to_num(drive.v2v_age), BREACH_WINDOW).clip(min=settings.step)
    accel = change(drive.front_speed, BREACH_WINDOW) / seconds
    breach = 1.0 * ((-accel > widest(-lower)) | (accel > widest(upper)))
    return replace(drive, bound_lower=lower, bound_upper=upper, breach=breach)
