"""A column of times as seconds: counts in any unit, clock times and dates."""

import re
import warnings
from collections.abc import Sequence
from datetime import datetime, timezone
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from dateutil import parser

from ...arrays import Array
from ...errors import InputError
from .cells import numbers, readings_of
from .units import CLOCK_FORMAT, unit_in, unit_named

CHOICES = "s|ms|us|ns|min|h|d|hhmmss"
DAY = 86_400.0
SPARSE = 2.0
"""The step between rows, in seconds, above which a time without a unit may well be in another."""

_CLOCK = re.compile(r"(?:(\d{1,5}) days?,? )?(?:(\d{1,9}):)?(\d{1,9}):(\d\d(?:[.,]\d+)?)")
_IN_A_DATE = re.compile(r"(.*?\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)(.*)")
FILE_STAMP = re.compile(
    r"(?:(?P<day>\d{4}[-_.]\d\d?[-_.]\d\d?|\d\d?[-_.]\d\d?[-_.]\d{4}|(?:19|20)\d{6})[-_.T ]|(?=\d\d[-_:]))"
    r"(?P<hour>[01]\d|2[0-3])(?P<mark>[-_.:]?)(?P<minute>[0-5]\d)(?P=mark)(?P<second>[0-5]\d)"
    r"(?:[-_.,:](?P<fraction>\d{1,9}))?Z?"
)
"""A time as programs put it in a file's name, such as 2025_03_04_09_15_55_100, 20250304T091555.1 or 09-15-55."""

_EPOCHS = ((1e17, "ns"), (1e14, "us"), (1e11, "ms"), (1e8, "s"))


class Times(NamedTuple):
    """A column's times in seconds from the first row. `unit` is how they were read, in words."""

    seconds: Array
    unit: str
    warning: str = ""


def read_times(lines: Sequence[int], cells: Sequence[str], name: str, unit: str = "") -> Times:
    """A column's cells as times. `unit` is the user's choice, which overrides what the column's `name` states."""
    usual = readings_of(cells[:1]) or (cells[0].count(":") == 2 and "_" not in cells[0])
    if not usual and FILE_STAMP.fullmatch(cells[0]):
        cells = _with_colons(lines, cells)
    if ":" in cells[0]:
        seconds = _of_text(lines, cells, in_hours=bool(re.search(r"hh?:mm(?!:)", name, re.IGNORECASE)))
        return Times(seconds - seconds[0], "clock times")
    numbers(lines, cells, "time")
    readings = readings_of(cells)
    counts = next((values for values in readings if (np.diff(values) >= 0).all()), readings[0])
    if unit == "hhmmss" or (not unit and CLOCK_FORMAT.search(name)):
        return _of_hhmmss(lines, counts)
    stated = unit_named(unit) if unit else unit_in(name)
    if unit and not (stated and stated.kind == "time"):
        raise InputError(f"--time-unit takes {CHOICES}, not {unit!r:.40}")
    if stated and stated.kind != "time":
        raise InputError(
            f"{name!r} is in {stated.text!r}, which is not a known unit of time: pick another column with "
            f"--time-column, or pass --time-unit {CHOICES}"
        )
    if stated:
        return Times((counts - counts[0]) * stated.size, stated.text)
    return _without_a_unit(lines, counts, name)


def _without_a_unit(lines: Sequence[int], counts: Array, name: str) -> Times:
    steps, typical = np.diff(np.unique(counts)), float(np.median(counts))
    step = float(np.median(steps)) if len(steps) else 0.0
    if _looks_like_hhmmss(counts, step):
        return _of_hhmmss(lines, counts)
    epoch = next((unit for least, unit in _EPOCHS if typical > least), "")
    if name == "%time":  # as `rostopic echo -p` writes it
        epoch = "ns"
    if epoch and (size := unit_named(epoch)) and (name == "%time" or step * size.size < 3600):
        return Times((counts - counts[0]) * size.size, f"{epoch}, by its {'name' if name == '%time' else 'size'}")
    if 20_000 < typical < 80_000 and step < 5e-4:
        return Times(((counts - counts[0]) * DAY).round(3), "a spreadsheet's days, by its size")
    warning = f"{name!r} states no unit, and its rows are {step:g} apart: unless in seconds, pass --time-unit {CHOICES}"
    return Times(counts - counts[0], "s, assumed", warning * (step > SPARSE))


def _looks_like_hhmmss(counts: Array, step: float) -> bool:
    """Whether counts are clock times: no second or minute is above 59, and each new minute jumps by 40."""
    with_date = (counts > 1.9e13).all() and (counts < 2.2e13).all()
    clock = counts % 1e6 if with_date else counts
    if not (step < 20 and _is_hhmmss(clock).all()):
        return False
    jumps = np.abs(np.diff(_seconds_of_day(clock)))[np.diff(clock // 100) != 0] % (DAY - 3 * step)
    return bool(with_date or (len(jumps) and np.median(jumps) <= 3 * step))


def _is_hhmmss(clock: Array) -> Array:
    return np.asarray((clock >= 0) & (clock < 240_000) & (clock % 100 < 60.5) & (clock % 10_000 < 6000))


def _seconds_of_day(clock: Array) -> Array:
    return np.asarray(clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100)


def _of_hhmmss(lines: Sequence[int], counts: Array) -> Times:
    clock = np.where(counts > 1e11, counts % 1e6, counts)  # a date may come first
    if not (sound := _is_hhmmss(clock)).all():
        at = int(sound.argmin())
        raise InputError(f"line {lines[at]}: {counts[at]:.15g} is not hhmmss: see --time-unit")
    seconds = _past_midnight(_seconds_of_day(clock))
    return Times((seconds - seconds[0]).round(6), "hhmmss")


def _with_colons(lines: Sequence[int], cells: Sequence[str]) -> list[str]:
    """Each `FILE_STAMP` as a usual date and clock time."""
    stamps = []
    for line, cell in zip(lines, cells, strict=True):
        if not (stamp := FILE_STAMP.fullmatch(cell)):
            raise InputError(f"line {line}: the time {cell!r:.40} is spelt unlike the first, {cells[0]!r:.40}")
        stamps.append(stamp.groupdict(""))
    # Fractions of several widths have either lost the zeros at their end, or are counts with none at their start.
    fractions = {stamp["fraction"] for stamp in stamps} - {"", "0"}
    counted = any(part.endswith("0") for part in fractions) and not any(part.startswith("0") for part in fractions)
    width = max(map(len, fractions)) if counted else 1
    return [
        f"{re.sub('[_.]', '-', s['day'])} {s['hour']}:{s['minute']}:{s['second']}.{s['fraction']:0>{width}}".lstrip()
        for s in stamps
    ]


def _of_text(lines: Sequence[int], cells: Sequence[str], in_hours: bool) -> Array:
    clocks = [_CLOCK.fullmatch(cell) for cell in cells]
    if all(clocks):
        parts = [[float((part or "0").replace(",", ".")) for part in clock.groups()] for clock in clocks if clock]
        return _past_midnight(np.array(parts) @ np.array([DAY, 3600.0, 60.0, 1.0]) * (60 if in_hours else 1))
    month_first, day_first = (
        np.array([_date(line, cell, order) for line, cell in zip(lines, cells, strict=True)]) for order in (False, True)
    )
    # Within one day the order of day and month makes no difference. Across midnight, the shorter drive is meant.
    return _past_midnight(min(month_first, day_first, key=np.ptp))


def _past_midnight(times: Array) -> Array:
    wraps = np.abs(np.diff(times, prepend=times[0]) + DAY) < 3600
    return np.asarray(times + DAY * np.cumsum(wraps))


def _date(line: int, cell: str, day_first: bool) -> float:
    """A date and time as Unix time. Only each new hour is parsed in full, since that is slow."""
    parts = _IN_A_DATE.fullmatch(cell) if len(cell) < 100 else None
    if parts and int(parts[2]) < 60 and (hour := _moment(f"{parts[1]}:00:00{parts[4]}", day_first)) is not None:
        return hour + int(parts[2]) * 60 + float(parts[3].replace(",", "."))
    if ":" not in cell or len(cell) >= 100 or (moment := _moment(cell, day_first)) is None:
        raise InputError(f"line {line}: {cell!r:.40} is not a time; --time-column picks another column")
    return moment


@lru_cache(maxsize=64)
def _moment(text: str, day_first: bool) -> float | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an unknown zone name is the same on every row
            moment = parser.parse(
                text, default=datetime(2000, 1, 1), dayfirst=day_first and not re.match(r"\d{4}", text)
            )
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, ArithmeticError):
        return None
