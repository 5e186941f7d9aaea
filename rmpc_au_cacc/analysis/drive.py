"""A drive as columns with one row per control step, whether it was simulated or recorded."""

import csv
import math
from dataclasses import dataclass
from pathlib import Path

from ..arrays import Array
from ..cacc.modes import Mode
from ..cacc.settings import Settings
from ..formats.files import atomically

MODES = list(Mode)
STATE = ("gap", "ego_speed", "front_speed", "ego_accel", "front_accel")
CSV_COLUMNS = ("time", *STATE, "command", "bound_lower", "bound_upper", "mode", "guaranteed")
CSV_EXTRA = ("least_gap", "violation", "breach", "infeasible", "v2v_age")
FLAGS = ("guaranteed", "violation", "breach", "infeasible")


@dataclass(frozen=True)
class Event:
    """Something that held from `time` to `end`, in seconds from the drive's first step."""

    time: float
    end: float
    kind: str
    text: str


@dataclass(frozen=True)
class Drive:
    """Flags are 1 or 0, and what is unknown is NaN. States are true values if `simulated`, else measured ones."""

    settings: Settings
    simulated: bool
    start: float
    """The time of the first step on the controller's clock."""
    reasons: list[str]
    marks: list[Event]
    """Events that no column shows."""
    problems: list[str]
    """Why this may not be the whole drive."""
    set_aside: dict[str, int | None]
    """The inputs with readings that could not be used, and how many if that is known."""
    time: Array
    gap: Array
    ego_speed: Array
    front_speed: Array
    ego_accel: Array
    front_accel: Array
    command: Array
    bound_lower: Array
    bound_upper: Array
    mode: Array
    """Index into MODES."""
    guaranteed: Array
    infeasible: Array
    breach: Array
    v2v_age: Array
    """Of the newest speed that was ever fresh."""
    v2v_messages: Array
    step_ms: Array
    overrun: Array
    latency_ms: Array
    least_gap: Array
    """Since the row before."""
    violation: Array
    hindered: Array
    empty: Array
    """Nothing is ahead, so there is no gap."""
    outliers: int | None = None
    """How many gap readings were, if each was looked at."""

    def marked(self, kind: str) -> bool:
        """Whether there is such a mark."""
        return any(mark.kind == kind for mark in self.marks)

    def write_csv(self, path: Path) -> None:
        """One row per control step, in SI units. What is unknown is left blank."""
        names = CSV_COLUMNS + CSV_EXTRA
        with atomically(path) as scratch, scratch.open("w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(names)
            for row in zip(*(getattr(self, name) for name in names), strict=True):
                writer.writerow(map(_cell, names, row))


def _cell(name: str, value: float) -> object:
    if math.isnan(value):
        return ""
    if name == "mode":
        return MODES[int(value)].value
    return int(value) if name in FLAGS else round(float(value), 9) + 0.0
