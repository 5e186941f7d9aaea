"""The vehicles as seen from above. The report and the animation both draw this."""

from collections.abc import Sequence
from enum import IntFlag
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array, runs
from ...cacc.modes import Mode
from ...views.markers import LENGTH
from ..drive import AGREED_WITH, BREAKING, MODES, Drive, DriveGroup, on_one_clock
from ..spacing import LENGTH as SIMULATED_LENGTH
from ..spacing import has_positions, next_ahead, position_at

BRAKING = 1.0
"""The deceleration at which the brake lights come on, m/s²."""


class Shows(IntFlag):
    """What is shown of a vehicle at a step."""

    AGREED = 1
    GUARANTEED = 2
    EXPOSED = 4
    BRAKES = 8
    RADIO_OUT = 16
    TOO_CLOSE = 32
    ABSENT = 64
    """It is not drawn: the pair's front vehicle when nothing is ahead, or a member whose place is not known."""
    SEES_ANOTHER = 128
    """Its gap is to a stranger."""
    BREAKS_PROMISE = 256
    ASIDE = 512
    """It has left the lane."""


BODIES = (Shows.ASIDE, Shows.TOO_CLOSE, Shows.BREAKS_PROMISE, Shows.EXPOSED, Shows.GUARANTEED)
"""The first of these that holds gives a vehicle its colour."""


COLOURS = {
    "road": "#e9ebee",
    "marks": "#ffffff",
    "text": "#1c1c1c",
    "plain": "#7d8590",
    "guaranteed": "#1e7a3c",
    "exposed": "#e0a100",
    "too_close": "#b3261e",
    "breaks_promise": "#e0359b",
    "aside": "#b4bac2",
    "brakes": "#ff2a1a",
    "safe_gap": "#a9cdec",
    "agreed": "#1f6fb2",
    "radio_out": "#7a2fb5",
}
LEGEND = {
    Shows.GUARANTEED: "guaranteed",
    Shows.EXPOSED: "no guarantee",
    Shows.TOO_CLOSE: "too close",
    Shows.BREAKS_PROMISE: "breaks its promise",
    Shows.ASIDE: "left the lane",
    Shows.AGREED: "agreed",
    Shows.BRAKES: "brakes",
    Shows.RADIO_OUT: "radio out",
}
"""The legend's words for each flag. Its colour is under the flag's name in COLOURS."""


class DrawnCar(NamedTuple):
    """What is drawn of one vehicle, with a value for each of its steps. What is unknown is NaN."""

    name: str
    time: Array
    speed: Array
    gap: Array
    safe_gap: Array
    spacing: Array
    """The distance from its front to the rear of the car before it, m. That is its gap, unless it sees another."""
    shows: Array


class Convoy(NamedTuple):
    """The cars of one lane, from the first on. Each is `length` metres long."""

    title: str
    cars: Sequence[DrawnCar]
    length: float

    @property
    def span(self) -> float:
        """The length of road that the picture needs, m. A rare long gap may run out of it."""
        time, total = self.cars[-1].time, np.zeros(len(self.cars[-1].time))
        for car in (car for car in self.cars[1:] if np.isfinite(car.spacing).all()):
            total += np.interp(time, car.time, car.spacing)
        total = total.clip(0, min(3 * abs(float(np.median(total))) + self.length, 1000 * len(self.cars)))
        return float(total.max() + self.length * (len(self.cars) + 2))

    def driven(self) -> Array:
        """How far the last car has come at each of its steps."""
        car = self.cars[-1]
        return np.cumsum(np.nan_to_num(car.speed).clip(-100, 100) * np.diff(car.time, prepend=car.time[0]))


def convoys_of(lanes: Sequence[DriveGroup]) -> list[Convoy]:
    """A convoy for each lane, with all times counted from the first step of the first lane."""
    start = min(drive.start for drive in lanes[0].drives)
    return [
        Convoy(title, _cars(on_one_clock(drives, start)), LENGTH * drives[0].settings.size) for title, drives in lanes
    ]


def legend_of(convoys: Sequence[Convoy]) -> dict[str, str]:
    """The words for each colour that is used."""
    cars = [car for convoy in convoys for car in convoy.cars]
    used = np.bitwise_or.reduce([np.bitwise_or.reduce(car.shows.astype(int)) for car in cars])
    legend = {str(flag.name).lower(): words for flag, words in LEGEND.items() if used & flag}
    return legend | ({"safe_gap": "least safe gap"} if any(np.isfinite(car.safe_gap).any() for car in cars) else {})


def _cars(drives: Sequence[Drive]) -> list[DrawnCar]:
    cars = list[DrawnCar]()
    if len(drives) == 1:
        drive, nothing = drives[0], drives[0].time * np.nan
        flags = {Shows.ABSENT: drive.empty == 1, Shows.BRAKES: drive.front_accel < -BRAKING}
        shows = _shown(flags | {Shows.BREAKS_PROMISE: drive.breach == 1})
        cars.append(DrawnCar("front", drive.time, drive.front_speed, nothing, nothing, nothing, shows))
    placed, length = has_positions(drives), LENGTH * drives[0].settings.size
    for index, drive in enumerate(drives):
        time, engaged = drive.time, drive.mode != MODES.index(Mode.OFF)
        agreed = drive.agreed == 1 if drive.member else engaged & (drive.stranger == 0) & (drive.empty == 0)
        spacing, sees_another = drive.gap, np.zeros(len(time), bool)
        if placed:
            ahead = position_at(drives[index - 1], time) - drive.position - SIMULATED_LENGTH
            spacing, sees_another = ahead if index else spacing, ~next_ahead(drives, index)
        elif index and drive.has_steps:
            spacing = _spacing(time, drive, cars[-1], agreed, length)
            sees_another = spacing != drive.gap
        flags = {
            Shows.AGREED: agreed & (drive.aside == 0),
            Shows.GUARANTEED: drive.guaranteed == 1,
            Shows.EXPOSED: engaged & (drive.guaranteed == 0),
            Shows.BRAKES: drive.ego_accel < -BRAKING,
            Shows.RADIO_OUT: ~(drive.v2v_age <= drive.settings.inputs.timeout) & drive.has_v2v,
            Shows.TOO_CLOSE: drive.violation == 1,
            Shows.SEES_ANOTHER: np.isfinite(drive.gap) & sees_another,
            Shows.BREAKS_PROMISE: _breaking(drive, drives[index + 1 :]),
            Shows.ASIDE: drive.aside > 0,
            Shows.ABSENT: _passed_over(drive, drives[:index], drives[index + 1 :]) & (not placed),
        }
        spacing = np.where(flags[Shows.ABSENT], -length, _filled(spacing))
        gap = np.where(flags[Shows.ASIDE], np.nan, drive.gap)
        cars.append(DrawnCar(drive.name or "ego", time, drive.ego_speed, gap, drive.safe_gap, spacing, _shown(flags)))
    return cars


def _shown(flags: dict[Shows, Any]) -> Array:
    return np.asarray(np.sum([flag * held for flag, held in flags.items()], axis=0))


def _breaking(drive: Drive, behind: Sequence[Drive]) -> Any:
    """The rows in which a member says that it breaks its promise, or its follower finds so."""
    found = np.zeros(len(drive.time), bool)
    for mark in (mark for mark in drive.marks if mark.text.startswith((BREAKING, "leading "))):
        found[np.searchsorted(drive.time, mark.time - 1e-3) :] = mark.text.startswith(BREAKING)
    for other in behind:
        for times in (other.time[rows] for rows in runs(other.breach == 1)):
            if other.partner_at(times[0]) == drive.name:
                found |= (drive.time > times[0] - drive.settings.step) & (drive.time <= times[-1])
    return found


def _passed_over(drive: Drive, ahead: Sequence[Drive], behind: Sequence[Drive]) -> Any:
    """The rows since a member behind this one agreed with one before it, so that this one is not between them."""
    names = {AGREED_WITH + other.name for other in ahead}
    skipping = [other for other in behind if len(other.partners) > 1]
    return drive.time >= min((m.time for other in skipping for m in other.marks if m.text in names), default=np.inf)


def _spacing(time: Array, drive: Drive, ahead: DrawnCar, agreed: Array, length: float) -> Array:
    """The distance to the car `ahead`: the gap, or the integrated speed difference while the sensor sees another."""
    opening = np.nan_to_num(np.interp(time, ahead.time, ahead.speed) - drive.ego_speed)
    opened = np.cumsum(opening * np.diff(time, prepend=time[0]))
    offset, spacing = _filled(drive.gap - opened), drive.gap.copy()
    cut_ins = set(np.searchsorted(drive.time, [mark.time for mark in drive.marks if mark.kind == "cut-in"]).tolist())
    jumps = (np.flatnonzero(np.abs(np.diff(offset)) > length / 2) + 1).tolist()
    edges, known = sorted({0, *jumps, *cut_ins, len(time)}), offset[0]
    for rows in map(slice, edges, edges[1:]):
        if rows.start in cut_ins:
            spacing[rows] = np.fmax(known + opened[rows], drive.gap[rows] + 1.2 * length)
        elif abs(offset[rows.start] - known) <= length / 2 or agreed[rows].mean() > 0.5:
            known = offset[rows.stop - 1]
        else:
            spacing[rows] = known + opened[rows]
    return spacing


def _filled(values: Array) -> Array:
    """The values with each unknown one replaced by the last known one, or at the start by the first."""
    known = np.isfinite(values)
    return np.asarray(values[np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))])
