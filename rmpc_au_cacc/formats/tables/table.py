"""Finding the table in a text file: its separator, its header and its rows.

The standard `csv` module reads it. The work is in finding the header and the units, which no table library does, and
one pass keeps the memory small.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ...errors import InputError, LimitError
from ..text import read_lines
from .cells import BLANK, MOST_LINES_IN_A_CELL, SEPARATORS, cleaned, is_comment, split_lines
from .header import find_header, lined_up
from .headings import is_the_speed, is_the_time
from .times import FILE_STAMP

MAX_BYTES, MAX_COLUMNS = 200_000_000, 10_000
SAMPLE_LINES, SAMPLE_CELLS = 1000, 60

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

_NUMBER = r"[-+−]?[\d.,][\d.,'’\xa0\u202f]*(e[-+]?\d+)?"
_DATE = r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}"
_CLOCK = r"\d\d?:\d\d(:\d\d)?([.,:]\d+)?"
_VALUE = re.compile(rf"{_NUMBER}|([\w./-]|,? )*{_CLOCK}[\w :+/()-]*|{FILE_STAMP.pattern}", re.IGNORECASE)
_OPENS_A_LIST = re.compile(r'[^"\[{]*[,;|\t] ?["\[]|\[[^\]]*$')
"""A cell with another separator before its first quote or bracket, or with a bracket that it does not close."""

_DATE_AND_TIME = re.compile(rf"(?<![\"\w])({_DATE} +{_CLOCK}\S*(?: [AP]M\b)?)", re.IGNORECASE)


@dataclass
class Table:
    """It can be read once. Columns without a name are called 1, 2, ..."""

    names: list[str]
    sample: list[Row]
    """The first rows of data."""
    separator: str
    doubt: str
    """Why the header was not used although there is one, or nothing."""
    joins_dates: bool
    titles: list[list[str]]
    """The rows before the data, with the header."""
    _lines: Iterator[list[str]]
    _first_line: int
    _longest: int

    def batches(self) -> Iterator[tuple[range, list[list[str]]]]:
        """The rows below the header with their line numbers, a block at a time. Cells are not yet `cleaned`."""
        number, held = self._first_line, list[str]()
        for block in chain(self._lines, [None]):
            lines = held + (block or [])
            cut = len(lines) if block is None else _before_an_open_quote(lines)
            lines, held = lines[:cut], lines[cut:]
            if len(lines) == 1 and len(lines[0]) > 2 * self._longest + 200:  # the file ends in rubbish
                lines = ["?"]
            if self.joins_dates:
                lines = list(map(_with_dates_joined, lines))
            yield range(number + 1, number + 1 + len(lines)), split_lines(lines, self.separator)
            number += len(lines)


def read_table(path: Path) -> Table:
    """The table in a file, below any title rows."""
    batches, read = read_lines(path, MAX_BYTES), list[list[str]]()
    while sum(map(len, read)) < SAMPLE_LINES and (batch := next(batches, None)) is not None:
        read.append(batch)
        if any(_widest(line) > MAX_COLUMNS for line in batch if len(line) >= MAX_COLUMNS):
            raise LimitError(f"{path} has more columns than the limit of {MAX_COLUMNS:,}")
    lines = list(islice(chain(*read), SAMPLE_LINES))
    samples = {mark: _sample(lines, mark) for mark in SEPARATORS}
    separator = max(SEPARATORS, key=lambda mark: _score(samples[mark]))
    rows, is_data = samples[separator], [_is_data(cells) for _, cells in samples[separator]]
    if not any(is_data):
        raise InputError(f"{path} has no rows with a time and a value, separated by commas, semicolons, tabs or spaces")
    start = next((i for i in range(len(rows)) if all(is_data[i : i + 3])), is_data.index(True))
    header = find_header({n: lines[n - 1] for n, cells in rows[:start] if _is_wordy(cells)}, separator)
    data = [row for row in rows[start:] if _is_data(row[1])]

    # Between spaces, a date and its time of day are one cell unless the header names both.
    first = lines[data[0][0] - 1]
    date = _DATE_AND_TIME.search(first) if separator == " " else None
    at, fitting = (
        len(first[: date.start()].split()) if date else 0,
        (n for n in header.spellings if len(n) == len(data[0][1])),
    )
    if joins_dates := bool(date) and not any(all(map(is_the_time, names[at : at + 2])) for names in fitting):
        data = [(n, split_lines([_with_dates_joined(lines[n - 1])], " ")[0]) for n, _ in data]
    names, doubt = lined_up(header, [cells for _, cells in data], [lines[n - 1] for n, _ in data], separator)
    skip = header.last_line or data[0][0] - 1
    below = [list(chain(*read[:-1]))[skip:], read[-1][max(skip - sum(map(len, read[:-1])), 0) :]]
    return Table(
        names,
        data,
        separator,
        doubt,
        joins_dates,
        [cells for _, cells in rows[:start]],
        chain(below, batches),
        skip,
        max(len(lines[n - 1]) for n, _ in data[:-1] or data),
    )


def _widest(line: str) -> int:
    """The most cells that any separator gives."""
    return max(len(split_lines([line], mark)[0]) for mark in SEPARATORS)


def _before_an_open_quote(lines: list[str]) -> int:
    """How many of the lines can be split without the next block."""
    odd = [at for at in range(len(lines))[-MOST_LINES_IN_A_CELL:] if lines[at].count('"') % 2]
    return odd[-1] if odd and "".join(lines).count('"') % 2 else len(lines)


def _with_dates_joined(line: str) -> str:
    return _DATE_AND_TIME.sub(r'"\1"', line)


def _sample(lines: list[str], separator: str) -> list[Row]:
    rows = ([cleaned(cell) for cell in row] for row in split_lines(lines, separator))
    return [(number, cells) for number, cells in enumerate(rows, start=1) if any(cells)]


def _values(cells: list[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in cells[:SAMPLE_CELLS] if len(cell) < 60)


def _is_data(cells: list[str]) -> bool:
    """It has two values, or one beside blanks."""
    values, filled = _values(cells), sum(cell.casefold() not in BLANK for cell in cells)
    return not is_comment(cells[0]) and (values >= 2 or values == filled == 1 < len(cells))


def _is_wordy(cells: list[str]) -> bool:
    return _values(cells) * 4 <= len(cells) and bool(re.search(r"[^\W\d_]", "".join(cells)))


def _score(rows: list[Row]) -> tuple[bool, int, int, float]:
    """Whether this separator gives a header that fits; how many rows it makes into data; and how much of those rows.

    A list in one cell has many numbers, so counting alone would favour the separator that cuts it up.
    """
    first = next((at for at, (_, cells) in enumerate(rows) if _is_data(cells)), 0)
    data = [cells for _, cells in rows if _is_data(cells)]
    fits = len(data) > 2 and any(_fits(names, data[:20]) for _, names in rows[:first][-5:])
    filled = sum(bool(cell) for cells in data for cell in cells[:SAMPLE_CELLS])
    uncut = sum(not any(map(_OPENS_A_LIST.match, cells[:SAMPLE_CELLS])) for cells in data)
    return fits, uncut, len(data), round(sum(map(_values, data)) / max(1, filled), 2)


def _fits(names: list[str], data: list[list[str]]) -> bool:
    """Whether a row has a cell for each of these names, with values under those of a time and of a speed."""
    columns = [[at for at, name in enumerate(names) if is_it(name)] for is_it in (is_the_time, is_the_speed)]
    return any(
        len(cells) == len(names) and all(_values([cells[at] for at in found]) for found in columns) for cells in data
    )
