"""Recorded speed traces, as people save them."""

import logging
import re
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from . import cells
from .table import SPEED_NAME, TIME_NAME, Table, read_table

UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "mph": 0.44704}
MAX_SPEED = 90.0
MAX_UNSTATED_SPEED = 60.0
MAX_ACCELERATION = 12.0
MAX_GRADE = 0.35

Trace = tuple[tuple[float, float], ...]
"""(seconds from the start, m/s) pairs."""

_UNIT_IN_NAME = {"km/h": r"km\W?(per)?\W?h|kph|kmph|km_h", "mph": r"mph|mi/h|miles", "m/s": r"mps|m/s|m_s|m s-1"}
_SECONDS_IN_NAME = {
    r"ms|millis\w*|msec": 1e-3,
    r"[uµ]s|micros\w*": 1e-6,
    r"ns|nanos\w*": 1e-9,
    r"min\w*": 60.0,
    r"h|hours?": 3600.0,
}
_BLANK = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}


def read_trace(path: Path, column: str = "", time_column: str = "", unit: str = "", sort_time: bool = False) -> Trace:
    """The speed trace in a text file. Whatever is ambiguous is an error that names the option to settle it."""
    table = read_table(path)
    try:
        time_at = _pick(table, time_column, TIME_NAME, "time", "--time-column", None)
        speed_at = _pick(table, column, SPEED_NAME, "speed", "--column", time_at)
        time_cells, speed_cells = _columns(table, time_at, speed_at)
        times, speeds = _seconds(time_cells, table.names[time_at]), cells.numbers(speed_cells, "speed")
        if sort_time:
            order = np.argsort(times, kind="stable")
            times, speeds = times[order], speeds[order]
        elif len(back := np.flatnonzero(np.diff(times) < 0)):
            line, cell = time_cells[back[0] + 1]
            raise InputError(
                f"line {line}: time runs backwards, to {cell}. If the rows are only out of order, pass --sort-time; "
                "if this is not the time, pass --time-column"
            )
        name = table.names[speed_at]
        unit = unit or next((u for u, pattern in _UNIT_IN_NAME.items() if re.search(pattern, name, re.IGNORECASE)), "")
        return checked_trace(times, speeds, unit, name)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_grades(path: Path, column: str, time_column: str = "", speed_column: str = "") -> tuple[Array, Array]:
    """Seconds from the trace's start, and the grade at each. It is a fraction, unless its name states another unit."""
    table = read_table(path)
    try:
        time_at = _pick(table, time_column, TIME_NAME, "time", "--time-column", None)
        at = _pick(table, column, SPEED_NAME, "slope", "--slope-column", time_at)
        speed_at = _pick(table, speed_column, SPEED_NAME, "speed", "--column", time_at)
        (time_cells, slope_cells), name = _columns(table, time_at, at), table.names[at]
        with_speed = _columns(table, time_at, speed_at)[0]
        seconds = _seconds(sorted({*time_cells, *with_speed}), table.names[time_at])
        by_line = dict(zip(sorted({line for line, _ in (*time_cells, *with_speed)}), seconds, strict=True))
        times = np.array([by_line[line] for line, _ in time_cells]) - min(by_line[line] for line, _ in with_speed)
        grades = cells.numbers(slope_cells, "slope")
        if re.search(r"%|percent|pct", name, re.IGNORECASE):
            grades = grades / 100
        elif angle := re.search(r"°|(?<![a-z])(deg|rad)", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()):
            grades = np.tan(grades if angle[0] == "rad" else np.radians(grades))
        if not np.abs(grades).max() <= MAX_GRADE:
            raise InputError(
                f"{name!r} reaches a grade of {np.abs(grades).max():.0%}. If it is not a fraction, put its unit in its "
                "name: %, deg or rad"
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    order = np.argsort(times, kind="stable")
    return times[order], grades[order]


def checked_trace(times: Array, speeds: Array, unit: str, name: str) -> Trace:
    """A trace from times in order and speeds in `unit`, if a road vehicle could have driven it."""
    if not (np.isfinite(times).all() and np.isfinite(speeds).all()):
        raise InputError("a time or a speed is not finite")
    times = (times - times[0]).round(6)
    first = np.diff(times, prepend=-1) > 0
    if first.sum() < 2 or (~first[1:] & (np.diff(speeds) != 0)).mean() > 0.1:
        raise InputError("the times repeat, or there is only one: pass --time-column to pick a finer time")
    times, speeds = times[first], speeds[first] * UNITS[unit or "m/s"]
    seconds = np.interp(np.linspace(0, times[-1], int(min(times[-1], 1e6)) + 2), times, speeds)
    harshest = np.quantile(np.abs(np.diff(seconds)), 0.9) * (len(seconds) - 1) / times[-1]
    if speeds.max() > (MAX_SPEED if unit else MAX_UNSTATED_SPEED) or (harshest > MAX_ACCELERATION and not unit):
        raise InputError(
            f"{name!r} {f'in {unit}' if unit else 'states no unit, and in m/s'} is implausible, at up to "
            f"{speeds.max():.0f} m/s and {harshest:.1f} m/s²: pass --unit {'|'.join(UNITS)}"
        )
    if speeds.min() < -0.5:
        raise InputError(
            f"{name!r} falls to {speeds.min():.3g} m/s, but the front vehicle never reverses: see --column"
        )
    if not unit:
        logging.getLogger(__name__).warning("%r states no unit, so it is read as m/s (see --unit)", name)
    return tuple(zip(times.tolist(), speeds.clip(min=0).tolist(), strict=True))


def _pick(table: Table, wanted: str, usual: re.Pattern[str], what: str, option: str, taken: int | None) -> int:
    names = table.names
    if wanted:
        key = wanted.strip().casefold()
        found = [i for i, name in enumerate(names) if name == wanted]
        found = found or [
            i for i, name in enumerate(names) if key in (name.casefold(), re.split(r" [\[(]", name)[0].casefold())
        ]
        found = found or [i for i in range(len(names)) if str(i + 1) == key]
    else:
        found = [
            i for i, name in enumerate(names) if i != taken and usual.search(name) and not re.match("rel", name, re.I)
        ]
        if taken is None:
            found = [i for i in found if names[i].casefold() == "time"] or found
        if not found and len(names) == 2:
            found = [1 - taken if taken is not None else int(bool(SPEED_NAME.search(names[0])))]
    if len(found) == 1:
        return found[0]
    listed = ", ".join(repr(names[i]) for i in (found or range(len(names)))[:40])
    if found:
        raise InputError(
            f"there are {len(found)} {what} columns ({listed}): choose one by name or number with {option}"
        )
    raise InputError(f"no column is named {repr(wanted) if wanted else f'as a {what}'}: give {option} one of {listed}")


def _columns(table: Table, time_at: int, speed_at: int) -> tuple[cells.Column, cells.Column]:
    """The two columns, less blank cells, repeated headers and a footer."""
    rows = []
    for line, row in table.rows():
        if any(row[len(table.names) :]) and table.separator == ",":
            raise InputError(f"line {line} has more cells than the header: quote decimal commas, or use semicolons")
        time, speed = (row[at] if at < len(row) else "" for at in (time_at, speed_at))
        repeated_header = time == table.names[time_at] and not time.isdigit()
        if not ({time.casefold(), speed.casefold()} & _BLANK or repeated_header):
            rows.append((line, time, speed))
    while rows and not re.search(r"\d", rows[-1][1]):
        rows.pop()
    if len(rows) < 2:
        raise InputError(f"{table.names[speed_at]!r} has fewer than two values")
    return [(line, time) for line, time, _ in rows], [(line, speed) for line, _, speed in rows]


def _seconds(column: cells.Column, name: str) -> Array:
    readings = cells.readings_of(column)
    if not readings:
        return cells.text_times(column) if ":" in column[0][1] else cells.numbers(column, "time")
    times = next((values for values in readings if (np.diff(values) >= 0).all()), readings[0])
    words = re.findall(r"[a-zµ]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    stated = [scale for pattern, scale in _SECONDS_IN_NAME.items() if any(re.fullmatch(pattern, w) for w in words)]
    by_size = [scale for least, scale in ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3)) if times[0] > least]  # epoch times
    if not stated and 20_000 < times[0] < 80_000 and np.median(np.abs(np.diff(times))) < 5e-4:  # a spreadsheet's days
        return np.asarray((times - times[0]) * 86_400).round(3)
    return np.asarray((times - times[0]) * [*stated, *by_size, 1.0][0])
