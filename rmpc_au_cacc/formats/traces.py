"""A recorded speed as the front vehicle's wish, with an account of how it was read."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .tables import headings
from .tables.columns import Series, TableOptions, named_column, read_columns, time_column
from .tables.scan import MAX_ROWS
from .tables.table import Table, read_table
from .tables.times import CHOICES
from .tables.units import Unit, unit_by_factor, unit_in, unit_named, words_of

UNITS = "m/s|km/h|mph|cm/s|mm/s|ft/s|knots"
MAX_SPEED, MAX_UNSTATED_SPEED, MAX_REVERSING = 90.0, 60.0, 20.0
MAX_ACCELERATION, MAX_GRADE = 12.0, 0.35
MAX_SECONDS = 100 * 3600.0

JUMP, HOLE = 5.0, 10.0
"""The smallest impossible change of speed, in m/s, and the shortest time without a speed, in s, that are reported."""


class TraceOptions(TableOptions):
    """The options that settle a trace's ambiguities."""

    column: str = ""
    unit: str = ""
    slope_column: str = ""
    msg: str = ""


@dataclass(frozen=True)
class Trace:
    """A speed trace, in seconds from the start and m/s."""

    times: Array
    speeds: Array
    source: str
    """The columns or the topic, and the units."""
    changes: list[str] = field(default_factory=list)
    """Notes on what was skipped, clipped or moved."""
    jumps: list[str] = field(default_factory=list)
    """Notes on jumps in the speed or the time, which are used as they are."""
    warnings: list[str] = field(default_factory=list)
    """Notes on what was assumed."""
    problems: list[str] = field(default_factory=list)
    """The reasons why some of the recording is or may be missing."""
    grades: Array | None = None

    @property
    def account(self) -> str:
        """A one-line summary of what was read and changed."""
        figures = f"{self.times[-1]:g} s, top speed {self.speeds.max():.1f} m/s"
        return "; ".join([self.source, figures, *(self.changes or ["nothing skipped or clipped"])])


def read_trace(path: Path, options: TraceOptions) -> Trace:
    """The speed in a text file. Whatever is ambiguous is an error that names the option to settle it."""
    table = read_table(path, options.sheet)
    try:
        time_at = time_column(table, options.time_column)
        column, factor = headings.with_factor(table.names, options.column, "--column")
        wanted = [_speed_column(table, column, time_at)]
        wanted += [named_column(table, options.slope_column, "--slope-column")] if options.slope_column else []
        unit = unit_by_factor(factor, "speed") if factor else speed_unit(table.names[wanted[0]], options.unit)
        columns = read_columns(table, time_at, wanted, options)
        speed, *slopes = columns.series
        trace = checked_trace(speed.seconds, speed.values, speed.name, unit)
        rows = speed.skipped + len(speed.values) * speed.stride
        changes = [f"{speed.skipped} of {rows} rows skipped"] if speed.skipped else []
        if (lost := columns.span - np.ptp(speed.seconds)) > 1e-6 and changes:
            changes[0] += f", which leaves out {lost:g} s of {columns.span:g}"
        changes += [f"one row in {speed.stride} used, as there are so many"] * (speed.stride > 1)
        grades = np.interp(trace.times + speed.seconds[0], slopes[0].seconds, grades_of(slopes[0])) if slopes else None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    source = f"time {columns.time}, {trace.source}" + "".join(f", slope {one.name!r}" for one in slopes)
    source += f", where {options.where}" * bool(options.where)
    return replace(
        trace, source=source, changes=changes + trace.changes, warnings=columns.warnings + trace.warnings, grades=grades
    )


def _speed_column(table: Table, wanted: str, time_at: int) -> int:
    names = table.names
    if wanted or table.doubt:
        return named_column(table, wanted, "--column")
    found = [at for at, name in enumerate(names) if at != time_at and headings.is_the_speed(name)]
    if not found and len(names) == 2 and headings.may_be_the_speed(names[1 - time_at]):
        found = [1 - time_at]
    return headings.the_one(names, found, "speed", "--column")


def speed_unit(name: str, chosen: str) -> Unit | None:
    """The unit of a speed: the user's choice, or else the one that its name states."""
    unit = unit_named(chosen, of_a_speed=True) if chosen else unit_in(name, of_a_speed=True)
    if chosen and not (unit and unit.kind == "speed"):
        raise InputError(f"--unit takes {UNITS}, not {chosen!r:.40}")
    if unit and unit.kind != "speed":
        raise InputError(
            f"{name!r} is in {unit.text!r}, which is not a known unit of speed: pick another column with --column, "
            f"or pass --unit {UNITS}"
        )
    return unit


def grades_of(slope: Series) -> Array:
    """A slope column as grades. Its values are fractions, unless its name states another unit."""
    grades, words = slope.values, words_of(slope.name)
    if "%" in slope.name or {"percent", "pct"} & set(words):
        grades = grades / 100
    elif "°" in slope.name or any(re.fullmatch("deg(rees?)?|rad(ians?)?", word) for word in words):
        grades = np.tan(grades if any(word.startswith("rad") for word in words) else np.radians(grades))
    if not np.abs(grades).max() <= MAX_GRADE:
        raise InputError(
            f"{slope.name!r} reaches a grade of {np.abs(grades).max():.0%}. If it is not a fraction, put its unit "
            "in its name: %, deg or rad"
        )
    return grades


def checked_trace(times: Array, values: Array, name: str, unit: Unit | None) -> Trace:
    """A trace from finite times in order and their speeds, if a road vehicle could have driven it."""
    if not 1e-6 <= np.ptp(times) <= MAX_SECONDS:
        why = (
            f"span {np.ptp(times) / 3600:.3g} hours, over the limit of 100" if np.ptp(times) > 1 else "are all the same"
        )
        raise InputError(f"the times {why}: see --time-column, or pass --time-unit {CHOICES}")
    times, speeds, changes = _one_at_each_time((times - times[0]).round(6), values * (unit.size if unit else 1.0))
    if (stride := -(-len(times) // (MAX_ROWS + 1))) > 1:
        times, speeds = times[::stride], speeds[::stride]
        changes.append(f"one value in {stride} used, as there are so many")
    _refuse_implausible(times, speeds, name, unit)
    warnings = [] if unit else [f"{name!r} states no unit, so it is read as m/s (see --unit)"]
    if backwards := int((speeds < 0).sum()):
        changes.append(
            f"{backwards} negative speed{'s' * (backwards > 1)}, down to {speeds.min():.3g} m/s, clipped to 0"
        )
    speeds, steps, jumps = speeds.clip(min=0), np.diff(times), []
    if (sudden := np.abs(np.diff(speeds)) > np.maximum(JUMP, 3 * MAX_ACCELERATION * steps)).any():
        jumps.append(f"the speed jumps as no vehicle's can, first at {times[sudden.argmax()]:g} s")
    usual = float(np.median(steps))
    regular = len(steps) > 20 and np.isclose(steps, usual, rtol=0.01).mean() > 0.9
    if steps.max() > (1.9 * usual if regular else max(HOLE, 10 * usual)):
        jumps.append(f"a straight line bridges {steps.max():g} s without a speed, from {times[steps.argmax()]:g} s")
    return Trace(times, speeds, f"speed {name!r} ({unit.text if unit else 'm/s, assumed'})", changes, jumps, warnings)


def _one_at_each_time(times: Array, speeds: Array) -> tuple[Array, Array, list[str]]:
    """One speed for each time. A few repeats are dropped; many mean a coarse clock, and are spread over its tick."""
    ticks, first, counts = np.unique(times, return_index=True, return_counts=True)
    if not (repeats := len(times) - len(ticks)):
        return times, speeds, []
    if (speeds != np.repeat(speeds[first], counts)).mean() <= 0.1:
        return ticks, speeds[first], [f"{repeats} rows that repeat a time skipped"]
    tick = np.median(np.diff(ticks))
    lasts = np.repeat(np.diff(ticks, append=np.inf).clip(max=tick) / counts, counts)
    spread = times + (np.arange(len(times)) - np.repeat(first, counts)) * lasts
    distinct = np.diff(spread, prepend=-1) > 0
    return spread[distinct], speeds[distinct], [f"{repeats} rows that repeat a time spread evenly over its {tick:g} s"]


def _refuse_implausible(times: Array, speeds: Array, name: str, unit: Unit | None) -> None:
    seconds = np.interp(np.linspace(0, times[-1], int(times[-1]) + 2), times, speeds)
    harshest = np.quantile(np.abs(np.diff(seconds)), 0.9) * (len(seconds) - 1) / times[-1]
    changes = np.diff(speeds)
    abrupt = np.abs(changes) > np.maximum(1.0, MAX_ACCELERATION * np.diff(times))
    if len(changes) > 3 and abrupt.mean() > 0.3 and np.abs(changes).sum() > 3 * np.ptp(speeds):
        raise InputError(
            f"{name!r} jumps to and fro, by {np.median(np.abs(changes[abrupt])):.3g} m/s from row to row. If "
            "the rows are of several vehicles, pick one with --where COLUMN=VALUE; else see --column and --time-unit"
        )
    if speeds.max() > (MAX_SPEED if unit else MAX_UNSTATED_SPEED) or (harshest > MAX_ACCELERATION and not unit):
        raise InputError(
            f"{name!r} {f'in {unit.text}' if unit else 'states no unit, and in m/s'} is implausible, at up to "
            f"{speeds.max():.3g} m/s and {harshest:.3g} m/s²: pass --unit {UNITS}"
        )
    if speeds.min() < -MAX_REVERSING or (speeds.min() < -1 and speeds.max() <= 0):
        raise InputError(
            f"{name!r} falls to {speeds.min():.3g} m/s, and the front vehicle cannot drive backwards: see --column"
        )
