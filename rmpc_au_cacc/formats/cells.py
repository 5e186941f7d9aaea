"""Columns of text as numbers and times, in the spellings that people and spreadsheets use."""

import re
import warnings
from datetime import datetime, timezone

import numpy as np
from dateutil import parser

from ..arrays import Array
from ..errors import InputError

Column = list[tuple[int, str]]
"""Line numbers and cells."""

_GROUPING = " \xa0\u202f'’"
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+)"
    return re.compile(rf"[-+−]?(?=[{point}]?\d){whole}(?:[{point}]\d*)?(?:[eE][-+]?\d+)?")


_SPELLINGS = [
    (_pattern(point, group), str.maketrans({point: ".", "−": "-"} | dict.fromkeys(group + _GROUPING)))
    for point, group in ((".", ","), (",", "."))
]


def readings_of(column: Column) -> list[Array]:
    """Each way to read the whole column as numbers: with a decimal point or a decimal comma. Smallest first."""
    found = [
        np.array([float(cell.translate(table)) for _, cell in column])
        for pattern, table in _SPELLINGS
        if all(pattern.fullmatch(cell) for _, cell in column)
    ]
    return sorted(found, key=lambda values: float(np.abs(values).max()))


def numbers(column: Column, what: str) -> Array:
    """A column of values that are far below a thousand, so that 1,234 and 1.234 are the same."""
    if found := readings_of(column):
        return found[0]
    misfits = [[entry for entry in column if not pattern.fullmatch(entry[1])] for pattern, _ in _SPELLINGS]
    line, cell = min(misfits, key=len)[0]
    raise InputError(f"line {line}: the {what} {cell!r:.40} is not a number, or is spelt unlike the others")


def text_times(column: Column) -> Array:
    """Seconds from clock times, durations or dates with times."""
    clocks = [_CLOCK.fullmatch(cell) for _, cell in column]
    if all(clocks):
        parts = [[float((part or "0").replace(",", ".")) for part in clock.groups()] for clock in clocks if clock]
        return _past_midnight(np.array(parts) @ np.array([3600.0, 60.0, 1.0]))
    month_first, day_first = (np.array([_date(*entry, order) for entry in column]) for order in (False, True))
    # Within one day the order of day and month makes no difference. Across midnight, the shorter drive is meant.
    return _past_midnight(min(month_first, day_first, key=np.ptp))


def _past_midnight(times: Array) -> Array:
    wraps = np.abs(np.diff(times, prepend=times[0]) + 86_400) < 3600
    return np.asarray(times + 86_400.0 * np.cumsum(wraps))


def _date(line: int, cell: str, day_first: bool) -> float:
    try:
        moment = datetime.fromisoformat(cell)
    except ValueError:
        try:
            if ":" not in cell:
                raise ValueError from None
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # an unknown zone name is the same on every row
                moment = parser.parse(cell, dayfirst=day_first)
        except (ValueError, OverflowError):
            raise InputError(f"line {line}: {cell!r:.40} is not a time; --time-column picks another column") from None
    return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
