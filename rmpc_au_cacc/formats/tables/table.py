"""Finding the table in a text file: its header and its rows, which the `csv` module splits in one pass."""

import csv
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from ...errors import InputError, LimitError
from ..text import is_workbook, read_blocks
from .cells import BLANK, MOST_LINES_IN_A_CELL, SEPARATORS, cleaned, is_comment, split_lines
from .header import find_header, lined_up
from .headings import is_the_speed, is_the_time
from .times import FILE_STAMP
from .workbook import read_sheet

MAX_BYTES, MAX_COLUMNS = 200_000_000, 10_000
SAMPLE_LINES, SAMPLE_CHARACTERS, SAMPLE_CELLS = 1000, 5_000_000, 60

Row = tuple[int, list[str]]
"""A line's number, and its cells."""

Batch = tuple[range, list[list[str]]]
"""The line numbers of some rows, and their cells, which are not yet `cleaned`."""

_NUMBER = r"[-+−]?[\d.,][\d.,'’\xa0\u202f]*(e[-+]?\d+)?"
_DATE = r"\d{1,4}[-./]\w{1,3}[-./]\d{1,4}"
_CLOCK = r"\d\d?:\d\d(:\d\d)?([.,:]\d+)?"
_VALUE = re.compile(rf"{_NUMBER}|([\w./-]|,? )*{_CLOCK}[\w :+/()-]*|{FILE_STAMP.pattern}", re.IGNORECASE)
_ONE_VALUE = re.compile(r""""[^"\n]*"|\[[^\[\]\n]*\]|(?<![\d,.:])\d+,\d+(?![\d,.:])|["']""")
"""The text to hide from the sniffer: a quoted cell, a list, a number with a decimal comma, or a stray quote."""

_DATE_AND_TIME = re.compile(rf"(?<![\"\w])({_DATE} +{_CLOCK}\S*(?: [AP]M\b)?)", re.IGNORECASE)


@dataclass
class Table:
    """A table's column names and its rows, which can be read once. Columns without a name are called 1, 2, ..."""

    names: list[str]
    sample: list[Row]
    """The first rows of data."""
    separator: str
    doubt: str
    """The reason why the header was not used although there is one, or ""."""
    titles: list[list[str]]
    """The rows before the data, with the header."""
    batches: Iterator[Batch]
    """The rows below the header."""


def read_table(path: Path, sheet: str = "") -> Table:
    """The table in a text file or in a workbook's sheet, below any title rows."""
    blocks = map(_lines_of, _text_of(path, sheet))
    lines: list[str] = []
    while len(lines) < SAMPLE_LINES and sum(map(len, lines)) < SAMPLE_CHARACTERS and (block := next(blocks, None)):
        lines += block
        if any(_widest(line) > MAX_COLUMNS for line in block if len(line) >= MAX_COLUMNS):
            raise LimitError(f"{path} has more columns than the limit of {MAX_COLUMNS:,}")
    separator = _separator(lines[:SAMPLE_LINES])
    rows = _sample(lines[:SAMPLE_LINES], separator)
    is_data = [_is_data(cells) for _, cells in rows]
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
    below: Iterable[list[str]] = chain([lines[skip:]], blocks)
    if joins_dates:
        below = (list(map(_with_dates_joined, block)) for block in below)
    titles = [cells for _, cells in rows[:start]]
    return Table(names, data, separator, doubt, titles, _batches(below, separator, skip + 1))


def _text_of(path: Path, sheet: str) -> Iterator[str]:
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with path.open("rb") as file:
            if is_workbook(path, file.read(2000)):
                return read_sheet(path, sheet, MAX_BYTES)
    if sheet:
        raise InputError(f"--sheet is for a workbook, and {path} is none")
    return read_blocks(path, MAX_BYTES)


def _lines_of(block: str) -> list[str]:
    """The lines of a block. A last one that is unfinished and far too long is rubbish, and counts as a skipped row."""
    *lines, unfinished = block.split("\n")
    if unfinished and lines and len(unfinished) > 2 * max(map(len, lines)) + 200:
        unfinished = "?"
    return [*lines, unfinished] if unfinished else lines


def _batches(blocks: Iterable[list[str]], separator: str, number: int) -> Iterator[Batch]:
    """The rows of these blocks of lines, of which the first has this number. No batch ends inside a quoted cell."""
    held: list[str] = []
    for block in chain(blocks, [[]]):
        lines = held + block
        cut = _before_an_open_quote(lines) if block else len(lines)
        yield range(number, number + cut), split_lines(lines[:cut], separator)
        number, held = number + cut, lines[cut:]


def _widest(line: str) -> int:
    """The most cells that any separator gives."""
    return max(len(split_lines([line], mark)[0]) for mark in SEPARATORS)


def _before_an_open_quote(lines: list[str]) -> int:
    """The number of lines that can be split without the next block."""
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
    """Whether a row is data: it has two values, or one beside blanks."""
    values, filled = _values(cells), sum(cell.casefold() not in BLANK for cell in cells)
    return not is_comment(cells[0]) and (values >= 2 or values == filled == 1 < len(cells))


def _is_wordy(cells: list[str]) -> bool:
    return _values(cells) * 4 <= len(cells) and bool(re.search(r"[^\W\d_]", "".join(cells)))


def _separator(lines: list[str]) -> str:
    """The separator that `csv.Sniffer` finds in the rows of data, among those that give a time and a speed column."""
    samples = {mark: _sample(lines, mark) for mark in SEPARATORS}
    data = {mark: [row for row in rows if _is_data(row[1])] for mark, rows in samples.items()}
    most = max(data.values(), key=len)
    fitting = [mark for mark in SEPARATORS if _has_header(samples[mark], data[mark][:20])]
    sniffer = csv.Sniffer()
    sniffer.preferred = fitting or [mark for mark in SEPARATORS if len(data[mark]) == len(most)]
    text = _ONE_VALUE.sub("0", "\n".join(lines[number - 1] for number, _ in most[:20]))
    try:
        return sniffer.sniff(text, "".join(sniffer.preferred)).delimiter
    except csv.Error:  # no mark is equally frequent in all rows
        return sniffer.preferred[0]


def _has_header(rows: list[Row], data: list[Row]) -> bool:
    """Whether one of the last rows above the data names its time and its speed."""
    return len(data) > 2 and any(_fits(names, data) for _, names in rows[: rows.index(data[0])][-5:])


def _fits(names: list[str], data: list[Row]) -> bool:
    """Whether a row has a cell for each of these names, with values under those of a time and of a speed."""
    columns = [[at for at, name in enumerate(names) if is_it(name)] for is_it in (is_the_time, is_the_speed)]
    whole = [cells for _, cells in data if len(cells) == len(names)]
    return any(all(_values([cells[at] for at in found]) for found in columns) for cells in whole)
