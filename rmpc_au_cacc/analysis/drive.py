"""A drive as columns with one row per control step, whether it was simulated or recorded."""

import csv
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..cacc.modes import Mode
from ..cacc.profile.settings import Settings
from ..cacc.step import MemberStatus
from ..formats.files import atomically

MAX_DURATION = 100 * 3600.0
MODES = list(Mode)
STATE = ("gap", "ego_speed", "front_speed", "ego_accel", "front_accel")
CSV_COLUMNS = ("time", *STATE, "command", "bound_lower", "bound_upper", "mode", "guaranteed")
CSV_EXTRA = ("least_gap", "violation", "breach", "infeasible", "v2v_age")
CSV_OF_A_MEMBER = ("limit", "agreed")
FLAGS = ("guaranteed", "violation", "breach", "infeasible", "agreed")
AGREED_WITH, BREAKING = "agreed with ", "braking beyond its promise"
"""How the marks begin with which a member tells of these."""
NEVER_ENGAGED = "the controller was never engaged with a gap to keep"


@dataclass(frozen=True)
class Event:
    """Something that held from `time` to `end`, in seconds from the drive's start."""

    time: float
    end: float
    kind: str
    text: str
    by: str | None = None
    """The member that caused it, if that is another."""


class Collision(NamedTuple):
    """When a vehicle hit the one ahead, and by how many m/s it was faster."""

    time: float
    speed: float


@dataclass(frozen=True)
class Drive:
    """One vehicle's drive, as a column for each quantity with one row per control step.

    Flags are 1 or 0, and what is unknown is NaN. States are true values if `simulated`, else measured ones.
    """

    settings: Settings
    simulated: bool
    start: float
    """The time on the controller's clock from which all others count. That is its first step, until `on_one_clock`."""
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
    """The mode, as an index into MODES."""
    guaranteed: Array
    infeasible: Array
    breach: Array
    held_back: Array
    overridden: Array
    """Whether the command was not the optimiser's."""
    v2v_age: Array
    """The age of the newest V2V speed that was ever fresh, s."""
    v2v_messages: Array
    step_ms: Array
    overrun: Array
    latency_ms: Array
    least_gap: Array
    """The minimum gap since the row before, m."""
    violation: Array
    hindered: Array
    empty: Array
    """Whether nothing is ahead, so that there is no gap."""
    limit: Array
    """The true braking that a member has promised to keep within."""
    agreed: Array
    """Whether a member counts on the promise of the vehicle ahead."""
    stranger: Array
    """Whether the vehicle ahead has agreed to nothing."""
    mismatch: Array
    """Whether the step before saw that the ego does not move as its profile says."""
    reach: Array
    """The hardest that a partner can really brake, if its promise is about the reference that it tracks."""
    out_of_tube: Array
    """Whether the ego needs its tube, and may be outside it."""
    safe_gap: Array
    """The gap at which the step's command and grant would only just have been safe."""
    withheld: Array
    """How much less the ego commands than it is asked to while it is free to go, m/s². See `stalls`."""
    ordered: Array
    """The braking that the ego was told to give, m/s². See `braking`."""
    grade: Array
    """The road's, or 0 if it is not known."""
    position: Array
    aside: Array
    """With `position`, as a simulation knows them: see `Truth`."""
    readings: dict[str, Array]
    """For each input, the time, the value and the time's uncertainty of every reading that a step saw."""
    name: str = ""
    """The vehicle's name, if it is a member or one among several."""
    kind: str = ""
    """The kind of recording that the drive was read from, if that has no step records."""
    audited: bool = True
    """Whether the profile is meant for this vehicle, so that its assumptions are worth checking."""
    outliers: int | None = None
    """The number of gap readings that were outliers, if each was looked at."""
    member: MemberStatus | None = None
    """A member's agreements at its last step."""
    partners: tuple[str, ...] = ()
    """The name of every predecessor that it had an agreement with."""
    collision: Collision | None = None
    v2v_unstamped: bool = False
    controller: str = ""
    """The name of what proposed the commands, if that is known."""
    gated: bool = True

    @property
    def duration(self) -> float:
        """The time from the first step to the end of the last, s."""
        return float(self.time[-1] - self.time[0] + self.settings.step)

    @property
    def has_steps(self) -> bool:
        """Whether the controller's decisions are known. In another stack's bag they are not."""
        return not np.isnan(self.mode).all()

    @property
    def has_v2v(self) -> bool:
        """Whether there was a radio, so that its silence means something."""
        return self.has_steps or bool(np.isfinite(self.v2v_age).any())

    def partner_at(self, time: float) -> str | None:
        """The member that it had last agreed with."""
        said = [mark.text for mark in self.marks if mark.time <= time and mark.text.startswith(AGREED_WITH)]
        return said[-1].removeprefix(AGREED_WITH) if said else None

    def counted_from(self, start: float) -> "Drive":
        """The drive with every time counted from `start` on its controller's clock, to a millisecond."""
        if not (shift := round(self.start - start, 3)):
            return self
        return replace(
            self,
            start=self.start - shift,
            time=(self.time + shift).round(6),
            marks=[replace(m, time=round(m.time + shift, 3), end=round(m.end + shift, 3)) for m in self.marks],
            readings={name: rows + [shift, 0, 0] for name, rows in self.readings.items()},
            collision=self.collision and self.collision._replace(time=self.collision.time + shift),
        )

    def before(self, time: float) -> "Drive":
        """The drive with only the steps and the readings before this time, but at least one step."""
        rows = slice(max(int(np.searchsorted(self.time, time)), 1))
        columns = {name: column[rows] for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        readings = {name: kept[kept[:, 0] < time] for name, kept in self.readings.items()}
        return replace(self, reasons=self.reasons[rows], readings=readings, **columns)  # type: ignore[arg-type]


def on_one_clock(drives: Sequence[Drive], start: float | None = None) -> list[Drive]:
    """The drives with times counted from `start`, or the first step of any. Members step and start at other times."""
    start = min(drive.start for drive in drives) if start is None else start
    return [drive.counted_from(start) for drive in drives]


class DriveGroup(NamedTuple):
    """The drives of one follower, or of a platoon from its head on. Groups are shown side by side, under titles."""

    title: str
    drives: Sequence[Drive]


def write_csv(drives: Sequence[Drive], path: Path) -> None:
    """Write a CSV file with one row per control step, in SI units. What is unknown is left blank.

    A platoon's vehicles come one by one, on one clock.
    """
    names = CSV_COLUMNS + CSV_EXTRA + CSV_OF_A_MEMBER * bool(drives[0].member)
    with atomically(path) as scratch, scratch.open("w", newline="") as file:
        writer, several = csv.writer(file, lineterminator="\n"), len(drives) > 1
        writer.writerow([*names, *["vehicle"] * several])
        for number, drive in enumerate(on_one_clock(drives), start=1):
            for row in zip(*(getattr(drive, name) for name in names), strict=True):
                writer.writerow([*map(_cell, names, row), *[number] * several])


def _cell(name: str, value: float) -> object:
    if math.isnan(value):
        return ""
    if name == "mode":
        return MODES[int(value)].value
    return int(value) if name in FLAGS else round(float(value), 9) + 0.0
