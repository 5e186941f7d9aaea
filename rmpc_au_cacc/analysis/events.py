"""What happened in a drive, and when."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..arrays import runs
from ..cacc.modes import Mode
from ..cacc.profile.settings import VehicleProfile
from .braking import Motion, needless_brakings
from .collisions import who_hit_whom
from .drive import MODES, Drive, Event
from .stalls import stalls

DOING = {
    Mode.SENSOR: "following without V2V",
    Mode.ACC: "keeping a longer gap",
    Mode.HOLD: "standing",
    Mode.RECOVER: "dropping back",
    Mode.EMERGENCY: "emergency braking",
    Mode.FALLBACK: "driving by a stand-in",
    Mode.STOP: "stopping",
    Mode.OFF: "sending no command",
    Mode.CRUISE: "cruising",
    Mode.LOST: "asking for the driver",
}
"""Each mode in plain words."""

NEEDLESS = "needless braking"

PAUSE = 3.0
"""The shortest pause that ends a "held back" event, s. At the speed that its range allows, that comes and goes."""


def find_events(drive: Drive, ahead: Sequence[Drive] = ()) -> list[Event]:
    """The drive's events in order of time. An event ends at the first step at which it no longer holds.

    `ahead` are the vehicles before it in its platoon, on the same clock.
    """
    events, limits = list(drive.marks), drive.settings.limits

    def add(kind: str, rows: slice, text: str) -> None:
        events.append(_event(drive, kind, rows, text, drive.time[rows.start]))

    if drive.collision:
        time = round(drive.collision.time, 3)
        events.append(Event(time, time, "collision", who_hit_whom(drive, ahead)))
    for rows in runs(drive.violation == 1):
        least = np.fmin.reduce(drive.least_gap[rows])
        unmeasured = least == 0 and not drive.collision
        fell = "the gap was too close to measure" if unmeasured else f"the gap fell to {least:.2f} m"
        add("violation", rows, fell if least < limits.min_gap else "a limit was broken")
    for rows in stalls(drive.ego_speed, drive.withheld, drive.settings):
        add("stall", rows, "it was asked to go, was free to, and stood")
    for rows in needless_brakings_of(drive):
        hardest, lost = -np.nanmin(drive.ego_accel[rows]), speed_lost(drive, rows)
        add(
            NEEDLESS, rows, f"it braked at {hardest:.1f} m/s² and lost {lost:.1f} m/s, though nothing ahead needed that"
        )
    for rows in runs(drive.breach == 1):
        culprit = drive.partner_at(drive.time[rows.start])
        said = f"{culprit} braked beyond its promise to {drive.name}" if culprit else "the front vehicle left its bound"
        events.append(replace(_event(drive, "breach", rows, said, drive.time[rows.start]), by=culprit))
    for rows in runs(drive.infeasible == 1):
        add("infeasible", rows, "no command was safe")
    for rows in runs(drive.overrun == 1):
        add("overrun", rows, "the command was late, or a period was skipped")
    pause = np.ones(math.ceil(PAUSE / drive.settings.step), dtype=bool)
    for rows in runs((drive.held_back == 1) | ndimage.binary_closing(drive.held_back == 1, pause)):
        add("held back", rows, drive.reasons[rows.start])
    events += blackouts(drive) if drive.has_v2v else []
    for rows in runs(drive.empty == 1):
        add("empty road", rows, "nothing is ahead")
    for index, mode in enumerate(MODES):
        usual = mode == Mode.FOLLOW or (drive.member and mode == Mode.CRUISE) or (mode == Mode.ACC and not drive.gated)
        if not usual:
            for rows in runs(drive.mode == index):
                add(f"mode {mode.value}", rows, ": ".join(filter(None, (DOING[mode], drive.reasons[rows.start]))))
    doubted = (drive.guaranteed == 0) & (drive.mode == MODES.index(Mode.FOLLOW)) & (drive.overrun != 1)
    for rows in runs(doubted):
        add("no guarantee", rows, drive.reasons[rows.start])
    return sorted(events, key=lambda event: event.time)


def speed_lost(drive: Drive, rows: slice) -> float:
    """The speed lost in these steps, m/s."""
    return float(-np.nansum(drive.ego_accel[rows]) * drive.settings.step)


def needless_brakings_of(drive: Drive) -> list[slice]:
    """The rows of each needless braking. A measured acceleration is median-filtered, since it may hold outliers.

    Without step records, braking on an empty road may have any cause, and is not counted.
    """
    if not isinstance(drive.settings, VehicleProfile):
        return []
    gap = np.where((drive.empty == 1) & drive.has_steps, np.inf, drive.gap)
    accel = drive.ego_accel if drive.simulated else ndimage.median_filter(np.nan_to_num(drive.ego_accel), 3)
    motion = Motion(gap, drive.ego_speed, accel, drive.front_speed, drive.front_accel)
    standing = drive.settings.bound.standing_braking  # without a gate, a grant is nothing that it must be ready for
    granted = np.nan_to_num(-drive.bound_lower, nan=standing) if drive.gated else np.full(len(gap), standing)
    return needless_brakings(motion, np.nan_to_num(drive.ordered, posinf=np.inf), granted, drive.settings)


def blackouts(drive: Drive) -> Iterator[Event]:
    """The V2V blackouts. Each begins when the last speed before it was measured."""
    for rows in runs(~(drive.v2v_age <= drive.settings.inputs.timeout)):
        heard = drive.time[rows.start] - np.nan_to_num(drive.v2v_age[rows.start])
        yield _event(drive, "blackout", rows, "no fresh speed over V2V", max(heard, drive.time[0]))


def _event(drive: Drive, kind: str, rows: slice, text: str, begins: float) -> Event:
    end = drive.time[rows.stop : rows.stop + 1].min(initial=drive.time[rows.stop - 1] + drive.settings.step)
    return Event(round(float(begins), 3), round(float(end), 3), kind, text)
