"""Finding the table in a text file: its separator, its header and its rows."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ..errors import InputError
from .files import read_text

MAX_BYTES = 200_000_000
SAMPLE_LINES = 300
SEPARATORS = ("\t", ";", "|", ",", " ")

TIME_NAME = re.compile(r"time|zeit|temps|tiempo|secs|second|stamp|date|^t\b|^t_", re.IGNORECASE)
SPEED_NAME = re.compile(
    r"speed|veloc|vel\b|vel_|geschw|vitesse|mps|kph|km/?h|mph|m/s(?![\^²2/])|^v\b|^v_", re.IGNORECASE
)
_VALUE = re.compile(r"[-+−]?[\d.,][\d.,'’\xa0\u202f]*(e[-+]?\d+)?|.*\d:\d\d.*", re.IGNORECASE)
_UNIT_CELL = re.compile(r"[\[(]?(|-|[mun]?s|secs?|min|h|k?m|m/s\S*|km/?h|kph|mph)[\])]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Column names, and the lines below them."""

    names: list[str]
    lines: list[str]
    first_line: int
    separator: str

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank or a comment, with its line number."""
        return _split(self.lines, self.separator, self.first_line)


def read_table(path: Path) -> Table:
    """The table in a file, below any title rows. Columns without a header are named 1, 2, ..."""
    lines = read_text(path, MAX_BYTES).split("\n")
    samples = {mark: list(islice(_split(lines, mark, 0, sampling=True), SAMPLE_LINES)) for mark in SEPARATORS}
    separator = max(SEPARATORS, key=lambda mark: _score(samples[mark]))
    rows = samples[separator]
    is_data = [_values(cells) >= 2 for _, cells in rows]
    start = next((i for i in range(len(rows)) if all(is_data[i : i + 3])), None)
    if start is None and any(is_data):
        start = is_data.index(True)
    if start is None:
        raise InputError(f"{path} has no rows with a time and a speed, separated by commas, semicolons or tabs")

    width = len(rows[start][1])
    wordy = [i for i in range(start) if not _values(rows[i][1])]
    named = [i for i in wordy if not all(_UNIT_CELL.fullmatch(cell) for cell in rows[i][1] if cell)]
    if not wordy:
        return Table([str(i + 1) for i in range(width)], lines, 0, separator)
    at = (named or wordy)[-1]
    number, names = rows[at]
    if width == 2 and len([name for name in names if name]) != 2:
        names = _two_names(lines[number - 1])
    if at + 1 in wordy:  # a row of units
        number, units = rows[at + 1]
        names = [f"{name} {unit}".strip() for name, unit in zip(names, units + [""] * len(names), strict=False)]
    return Table(names, lines, number, separator)


def _split(lines: list[str], separator: str, skip: int, sampling: bool = False) -> Iterator[tuple[int, list[str]]]:
    body = (line.strip() if separator == " " else line for line in islice(lines, skip, None))
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip().removeprefix("=").strip("\"'\u200b") for cell in row]
            if any(cells) and (sampling or not cells[0].startswith(("# ", "//"))):
                yield skip + reader.line_num, cells
    except csv.Error as error:
        if not sampling:  # while sampling, this only rules the separator out
            raise InputError(f"line {skip + reader.line_num}: {error}") from None


def _values(cells: list[str]) -> int:
    return sum(bool(_VALUE.fullmatch(cell)) for cell in cells if len(cell) < 60)


def _score(rows: list[tuple[int, list[str]]]) -> tuple[int, float]:
    """How many rows this separator makes into data, and how much of those rows."""
    data = [cells for _, cells in rows if _values(cells) >= 2]
    return len(data), round(sum(map(_values, data)) / max(1, sum(bool(cell) for cells in data for cell in cells)), 2)


def _two_names(header: str) -> list[str]:
    """Split a header that does not use the rows' separator, such as 'Test Time, secs Target Speed, mph'."""
    time, speed = TIME_NAME.search(header), SPEED_NAME.search(header)
    if not time or not speed:
        return ["1", "2"]
    cut = max(time.start(), speed.start())
    return [header[:cut].strip(), header[cut:].strip()]
