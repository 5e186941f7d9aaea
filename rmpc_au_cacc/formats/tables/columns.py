"""Chosen columns of a table against its time, read in one pass and in bounded memory."""

import re
import shlex
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..documents import Section
from . import headings
from .cells import numbers
from .scan import Cell, Grouping, Scan
from .table import Table
from .times import Times, read_times
from .units import unit_in, words_of


class TableOptions(Section):
    """The options that settle a table's ambiguities."""

    time_column: str = ""
    time_unit: str = ""
    where: str = ""
    sheet: str = ""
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
    ahead: Collection[str] = ()
    """All that these rows name as the vehicle ahead."""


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
    return read_vehicles(table, time_at, wanted, options, Grouping())[""]


def read_vehicles(
    table: Table, time_at: int, wanted: Sequence[int], options: TableOptions, grouping: Grouping
) -> dict[str, Columns]:
    """The same for each vehicle, by its name, and on one clock. Without a column for that, its name is ""."""
    fraction = 0.0 if time_at + 1 in wanted else _fraction_after(table, time_at)
    scan = Scan(table, time_at, bool(fraction), wanted, _where(table, options.where), grouping)
    for batch in table.batches:
        scan.take(*batch)
    for at, labels in scan.vehicles().items():
        ask_which(table.names[at], labels)
    kept = {name: [one.all() for one in group.kept] for name, group in scan.groups.items()}
    for name, columns in (kept or {"": [[]]}).items():
        if few := [at for at, cells in zip(wanted, columns, strict=False) if len(cells) < 2]:
            where = f" for {name!r:.40}" * (len(kept) > 1) + f" where {options.where}" * bool(options.where)
            raise InputError(f"{table.names[few[0]]!r} has fewer than two values{where}")

    every = (cell for columns in ([scan.ends], *kept.values()) for cells in columns for cell in cells)
    timed = sorted({cell.line: cell for cell in every}.values())
    times = _times(timed, table.names[time_at], fraction, options)
    lines, found = np.array([cell.line for cell in timed]), dict[str, Columns]()
    time = " and ".join(map(repr, table.names[time_at : time_at + 1 + bool(fraction)]))
    shared = f"{time} ({times.unit})", float(np.ptp(times.seconds)), [times.warning] if times.warning else []
    for name, group in scan.groups.items():
        series, count = list[Series](), group.count + scan.strays
        for at, cells, own in zip(wanted, kept[name], group.kept, strict=True):
            numbered = [cell.line for cell in cells]
            seconds = times.seconds[np.searchsorted(lines, numbered)]
            values = numbers(numbered, [cell.value for cell in cells], f"value of {table.names[at]!r:.40}")
            if not series:
                _refuse_disorder(table, time_at, cells, seconds, options)
            order = np.argsort(seconds, kind="stable")
            series.append(Series(table.names[at], seconds[order], values[order], count - own.count, own.stride))
        found[name] = Columns(series, *shared, group.ahead)
    return found


def vehicle_column(table: Table, time_at: int, wanted: str) -> int | None:
    """The column that tells vehicles apart: by the user's word, by its name, or by what it holds."""
    if wanted:
        return named_column(table, wanted, "--vehicle-column")
    names = [(at, name) for at, name in enumerate(table.names) if at != time_at and "trip" not in words_of(name)]
    counts = {at: len(set(_sampled(table, at))) for at, name in names if headings.names_a_vehicle(name)}
    repeating = {at: count for at, count in counts.items() if count <= len(table.sample) * 0.9}
    named = max(repeating, key=repeating.__getitem__, default=None)
    times = _sampled(table, time_at)
    if (named is None or counts[named] == 1) and len(set(times)) < 0.9 * len(times):
        found = _separating(table, time_at)
        return found if found in dict(names) else named
    return named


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
        ask_which(table.names[at], list(dict.fromkeys(_sampled(table, at))))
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


def ask_which(name: str, labels: list[str]) -> None:
    """Refuse a table whose column of this name has these labels."""
    listed = ", ".join(f"{label!r:.30}" for label in labels[:10]) + ", …" * (len(labels) > 10)
    example = shlex.quote(f"{name}={labels[0]}")
    raise InputError(
        f"the rows are of several vehicles, which {name!r} tells apart ({listed}): pick one, as in --where {example}"
    )
