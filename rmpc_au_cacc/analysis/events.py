"""What happened in a drive, and when."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..cacc.modes import Mode
from .drive import MODES, Drive, Event

DOING = {
    Mode.SENSOR: "following without V2V",
    Mode.ACC: "keeping a longer gap",
    Mode.HOLD: "standing",
    Mode.RECOVER: "dropping back",
    Mode.EMERGENCY: "emergency braking",
    Mode.FALLBACK: "driving without the solver",
    Mode.STOP: "stopping",
    Mode.OFF: "sending no command",
    Mode.CRUISE: "cruising",
}
"""Each mode in plain words."""


def find_events(drive: Drive) -> list[Event]:
    """In order of time. An event ends at the first step at which it no longer holds."""
    time, limits = drive.time, drive.settings.limits
    ends = np.append(time[1:], time[-1] + drive.settings.step).clip(max=time + drive.settings.step)
    events = list(drive.marks)

    def add(kind: str, rows: slice, text: str, start: float | None = None) -> None:
        begins = time[rows.start] if start is None else start
        events.append(Event(round(float(begins), 3), round(float(ends[rows.stop - 1]), 3), kind, text))

    for rows in runs(drive.violation == 1):
        least = np.fmin.reduce(drive.least_gap[rows])
        fell = "the gap was too close to measure" if least == 0 else f"the gap fell to {least:.2f} m"
        add("violation", rows, fell if least < limits.min_gap else "a limit was broken")
    for rows in runs(drive.breach == 1):
        add("breach", rows, "the front vehicle left its bound")
    for rows in runs(drive.infeasible == 1):
        add("infeasible", rows, "no command was safe")
    for rows in runs(drive.overrun == 1):
        add("overrun", rows, "the command was late, or a period was skipped")
    for rows in runs(~(drive.v2v_age <= drive.settings.inputs.timeout)):
        heard = time[rows.start] - np.nan_to_num(drive.v2v_age[rows.start])
        add("blackout", rows, "no fresh speed over V2V", max(heard, 0.0))
    for rows in runs(drive.empty == 1):
        add("empty road", rows, "nothing is ahead")
    for index, mode in enumerate(MODES):
        for rows in (
            runs(drive.mode == index) if mode != Mode.FOLLOW and not (drive.member and mode == Mode.CRUISE) else ()
        ):
            add(f"mode {mode.value}", rows, ": ".join(filter(None, (DOING[mode], drive.reasons[rows.start]))))
    doubted = (drive.guaranteed == 0) & (drive.mode == MODES.index(Mode.FOLLOW)) & (drive.overrun != 1)
    for rows in runs(doubted):
        add("no guarantee", rows, drive.reasons[rows.start])
    return sorted(events, key=lambda event: event.time)


def runs(flags: Any) -> Iterator[slice]:
    """Each stretch of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return map(slice, edges[::2], edges[1::2])
