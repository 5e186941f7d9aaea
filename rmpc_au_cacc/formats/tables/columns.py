"""Chosen columns of a table against its time, read in one pass and in bounded memory."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..documents import Section
from . import headings
from .cells import numbers
from .scan import Cell, Scan
from .table import Table
from .times import Times, read_times
from .units import unit_in, words_of


class TableOptions(Section):
    """The options that settle a table's ambiguities."""

    time_column: str = ""
    time_unit: str = ""
    where: str = ""
    sort_time: bool = False


class Series(NamedTuple):
    """One column against time. `seconds` are in order, and count from the first row of the table."""

    name: str
    seconds: Array
    values: Array
    skipped: int
    """The number of rows that have no time or no value."""
    stride: int
    """The step between the rows that were kept: 1 for all, 2 for every second."""


class Columns(NamedTuple):
    """The columns that were read from a table."""

    series: list[Series]
    time: str
    """The time's column and unit, in words."""
    span: float
    """Seconds from the table's first row to its last, with values or not."""
    warnings: list[str]


def named_column(table: Table, wanted: str, option: str) -> int:
    """The column that an option names. If the header does not fit the rows, only a number will do."""
    if table.doubt and not wanted.strip().isdigit():
        first = ", ".join(f"{cell:.20}" for cell in table.sample[0][1][:12])
        raise InputError(f"{table.doubt}. The first row is {first}: give --time-column and --column by number")
    return headings.column_named(table.names, wanted, option)


def time_column(table: Table, wanted: str) -> int:
    """The column of the time, by the user's word or by its name."""
    names = table.names
    if wanted or table.doubt:
        return named_column(table, wanted, "--time-column")
    found = [index for index, name in enumerate(names) if headings.is_the_time(name)]
    found = [index for index in found if index - 1 not in found or not _fraction_after(table, index - 1)]
    days = [index for index in found if re.fullmatch(r"\w+[-./]\w+[-./]\w+", _sampled(table, index)[0])]
    found = [index for index in found if index not in days] or found
    found = [index for index in found if words_of(names[index]) == ["time"]] or found
    if not found and len(names) == 2:
        found = [at for at in [int(headings.is_the_speed(names[0]))] if headings.may_be_the_time(names[at])]
    return headings.the_one(names, found, "time", "--time-column")


def _sampled(table: Table, index: int) -> list[str]:
    return [cells[index] for _, cells in table.sample if index < len(cells) and cells[index]] or [""]


def _fraction_after(table: Table, index: int) -> float:
    """The next column's unit in seconds, if it holds the fraction of this one's whole seconds. Else 0."""
    if index + 1 >= len(table.names) or not all(
        cell.isdecimal() for at in (0, 1) for cell in _sampled(table, index + at)
    ):
        return 0.0
    (whole, part), most = table.names[index : index + 2], max(map(float, _sampled(table, index + 1)))
    if part == str(index + 2):  # no header, as from `ros2 topic echo --csv`
        return 1e-9 * (1e6 <= most < 1e9)
    own, unit, akin = unit_in(whole), unit_in(part), set(words_of(part)[:-1]) <= set(words_of(whole))
    if akin and (not own or own.size == 1) and unit and unit.kind == "time" and max(most, 1) * unit.size < 1:
        return unit.size
    return 0.0


def read_columns(table: Table, time_at: int, wanted: Sequence[int], options: TableOptions) -> Columns:
    """The `wanted` columns, of which the first is the one that matters most. A blank cell is skipped."""
    fraction = 0.0 if time_at + 1 in wanted else _fraction_after(table, time_at)
    scan = Scan(table, time_at, bool(fraction), wanted, _where(table, options.where))
    for batch in table.batches:
        scan.take(*batch)
    for at, labels in scan.vehicles().items():
        _ask_which(table.names[at], labels)
    columns = [kept.all() for kept in scan.kept]
    for at, cells in zip(wanted, columns, strict=True):
        if len(cells) < 2:
            where = f" where {options.where}" if options.where else ""
            raise InputError(f"{table.names[at]!r} has fewer than two values{where}")

    timed = sorted({cell.line: cell for cells in (scan.ends, *columns) for cell in cells}.values())
    times = _times(timed, table.names[time_at], fraction, options)
    lines, series = np.array([cell.line for cell in timed]), list[Series]()
    for at, cells, kept in zip(wanted, columns, scan.kept, strict=True):
        numbered = [cell.line for cell in cells]
        seconds = times.seconds[np.searchsorted(lines, numbered)]
        values = numbers(numbered, [cell.value for cell in cells], f"value of {table.names[at]!r:.40}")
        if not series:
            _refuse_disorder(table, time_at, cells, seconds, options)
        order = np.argsort(seconds, kind="stable")
        series.append(Series(table.names[at], seconds[order], values[order], scan.count - kept.count, kept.stride))
    time = " and ".join(map(repr, table.names[time_at : time_at + 1 + bool(fraction)]))
    warnings = [times.warning] if times.warning else []
    return Columns(series, f"{time} ({times.unit})", float(np.ptp(times.seconds)), warnings)


def _where(table: Table, where: str) -> tuple[int, str] | None:
    name, equals, label = where.partition("=")
    if where and not equals:
        raise InputError(f"--where takes COLUMN=VALUE, not {where!r:.60}")
    return (named_column(table, name, "--where"), label.strip()) if where else None


def _times(cells: list[Cell], name: str, fraction: float, options: TableOptions) -> Times:
    lines, texts = [cell.line for cell in cells], [cell.time for cell in cells]
    if not fraction:
        return read_times(lines, texts, name, options.time_unit)
    parts = numbers(lines, [cell.fraction for cell in cells], "fraction of a second") * fraction
    whole = read_times(lines, texts, name, options.time_unit or "s")
    return Times(whole.seconds + parts - parts[0], "seconds and their fraction")


def _refuse_disorder(table: Table, time_at: int, cells: list[Cell], seconds: Array, options: TableOptions) -> None:
    steps = np.diff(seconds)
    if not options.where and (steps <= 0).mean() > 0.1 and (at := _separating(table, time_at)) is not None:
        _ask_which(table.names[at], list(dict.fromkeys(_sampled(table, at))))
    if not options.sort_time and len(back := np.flatnonzero(steps < 0)):
        line, time, *_ = cells[back[0] + 1]
        raise InputError(
            f"line {line}: time runs backwards, to {time}. If the rows are only out of order, pass --sort-time; "
            "if this is not the time, pass --time-column; if they are of several vehicles, pass --where COLUMN=VALUE"
        )


def _separating(table: Table, time_at: int) -> int | None:
    """A column of labels, under each of which the first rows have many times and none twice."""
    for at in range(min(len(table.names), 100)):
        pairs = [(cells[at], cells[time_at]) for _, cells in table.sample if max(at, time_at) < len(cells)]
        labels = Counter(label for label, _ in pairs)
        measured = headings.is_the_speed(table.names[at]) or headings.is_the_time(table.names[at])
        measured |= any(re.fullmatch(r"-?\d*[.,]\d+|\d{7,}", label) for label in labels)
        if len(set(pairs)) == len(pairs) >= 3 * len(labels) > 3 and not measured:
            return at
    return None


def _ask_which(name: str, labels: list[str]) -> None:
    listed = ", ".join(f"{label!r:.30}" for label in labels[:10]) + ", …" * (len(labels) > 10)
    example = shlex.quote(f"{name}={labels[0]}")
    raise InputError(
        f"the rows are of several vehicles, which {name!r} tells apart ({listed}): pick one, as in --where {example}"
    )
