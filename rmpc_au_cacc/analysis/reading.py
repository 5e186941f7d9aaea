"""From a recording to a drive."""

from dataclasses import replace

import numpy as np

from .. import names
from ..cacc.grants import Grant
from ..cacc.inputs import PLAUSIBLE
from ..cacc.settings import Settings, VehicleProfile
from ..rmpc.arrays import Array
from ..sim.truth import TOLERANCE
from .builder import DriveBuilder, fold
from .drive import Drive
from .recording import Recording
from .signals import Signal, read_signals

BREACH_WINDOW, BREACH_SLACK = 3, 0.5
"""Without step records, a breach is a mean acceleration over this many steps that is this far outside every grant."""


def read_drive(recording: Recording, settings: Settings) -> Drive:
    """What happened, judged by `settings`. Whatever could not be read is in the drive's `problems`."""
    bag, builder = recording.bag, DriveBuilder(settings)
    if recording.has_steps:
        _add_records(recording, builder)
        drive = builder.build()
    else:
        for inputs, command in recording.sampled(settings):
            builder.add_inputs(inputs, command)
        drive = _with_grants(builder.build(), recording)
        bag.report(f"without {names.STEP}, the modes and the guarantee are unknown")
    if "gap" in recording.signals and not drive.marked("clock"):
        gaps = read_signals(bag, {"gap": recording.signals["gap"]})
        drive = _with_every_gap(drive, gaps["gap"]) if gaps else drive
    return replace(drive, problems=[*bag.problems, *drive.problems])


def _add_records(recording: Recording, builder: DriveBuilder) -> None:
    sequence, first = None, recording.profile
    for record in recording.steps(builder.add_truth):
        builder.add_step(record.step)
        if sequence is None and record.sequence:
            recording.bag.notes.append(f"the recording begins {record.sequence} steps into the drive")
        elif sequence is not None and record.sequence <= sequence:
            builder.mark("restart", "the controller started again")
        elif sequence is not None and record.sequence > sequence + 1:
            builder.mark("missing", f"{record.sequence - sequence - 1} step records are missing")
        sequence, now = record.sequence, recording.profile
        if first and now and (now.settings.limits, now.settings.step) != (first.settings.limits, first.settings.step):
            recording.bag.report("the limits or the period change during the recording, which is judged by the first")


def _with_every_gap(drive: Drive, gaps: Signal) -> Drive:
    """The gap sensor also reads between steps. Against a true state, a reading counts only beyond its error."""
    settings, (low, high) = drive.settings, PLAUSIBLE["gap"]
    at = np.where(gaps.stamp > 0, gaps.stamp, gaps.arrival) - drive.start
    value = gaps.value + (settings.errors.gap if drive.simulated and isinstance(settings, VehicleProfile) else 0.0)
    used = (at >= 0) & (at <= drive.time[-1] + TOLERANCE) & (gaps.value >= low) & (gaps.value <= high)
    limit = settings.limits.min_gap - TOLERANCE
    if drive.simulated:
        used &= value < np.minimum(limit, np.interp(at, drive.time, drive.least_gap)) - 0.01
        used &= drive.violation[np.searchsorted(drive.time, at - TOLERANCE).clip(max=len(drive.time) - 1)] != 1
    least = fold(np.fmin, drive.least_gap, drive.time, at[used], value[used])
    return replace(drive, least_gap=least, violation=np.fmax(drive.violation, least < limit))


def _with_grants(drive: Drive, recording: Recording) -> Drive:
    """The bounds from their own topic, and the breaches that show in the front vehicle's speed."""
    messages = recording.bag.read([recording.topic(names.GRANT)])
    rows = [(m.time, grant.lower, grant.upper) for m in messages if (grant := recording.unpack(Grant, m))]
    if not rows:
        return drive
    settings, (arrival, *ends) = drive.settings, np.array(sorted(rows)).T
    at = np.searchsorted(arrival, drive.start + drive.time + settings.step / 2).clip(min=1) - 1
    lower, upper = (end[at] for end in ends)
    reach = BREACH_WINDOW + (settings.lease_steps if isinstance(settings, VehicleProfile) else 1)

    def widest(bound: Array) -> Array:
        recent = np.lib.stride_tricks.sliding_window_view(np.pad(bound, (reach, 0), constant_values=np.inf), reach + 1)
        return np.asarray(recent.max(axis=1) + BREACH_SLACK)

    def change(values: Array) -> Array:
        return np.asarray(values - np.pad(values, (BREACH_WINDOW, 0), constant_values=np.nan)[: len(values)])

    accel = change(drive.front_speed) / change(drive.time - np.nan_to_num(drive.v2v_age)).clip(min=settings.step)
    breach = 1.0 * ((-accel > widest(-lower)) | (accel > widest(upper)))
    return replace(drive, bound_lower=lower, bound_upper=upper, breach=breach)
