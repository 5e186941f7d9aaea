"""Lines as cells, and cells as numbers, in the spellings that people and spreadsheets use."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...arrays import Array
from ...errors import InputError

SEPARATORS = ("\t", ";", "|", ",", " ")
MOST_LINES_IN_A_CELL = 20

BLANK = frozenset({"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "-nan", "null", "none"})
"""The cells that stand for a missing value, in lower case."""

NO_MEASURE = 1e30
"""The magnitude from which a number is a placeholder, and no measurement."""

_GROUPING = " \xa0\u202f'’"


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}{_GROUPING}]\d{{3}})+)"
    return re.compile(rf"[-+−]?(?=[{point}]?\d){whole}(?:[{point}]\d*)?(?:[eE][-+]?\d+)?")


_SPELLINGS = [
    (_pattern(point, group), str.maketrans({point: ".", "−": "-"} | dict.fromkeys(group + _GROUPING)))
    for point, group in ((".", ","), (",", "."))
]


def split_lines(lines: list[str], separator: str) -> list[list[str]]:
    """One row for each line. A quoted cell that spans lines is followed by empty rows, and a lone quote is no quote."""
    lines = [line.replace("\t", " ").strip() for line in lines] if separator == " " else lines
    with suppress(csv.Error):
        if len(rows := list(csv.reader(lines, delimiter=separator, skipinitialspace=True))) == len(lines):
            return rows
    rows = []
    while (at := len(rows)) < len(lines):
        reader = csv.reader(
            lines[at : at + MOST_LINES_IN_A_CELL], delimiter=separator, skipinitialspace=True, strict=True
        )
        try:
            rows += [next(reader), *([] for _ in range(reader.line_num - 1))]
        except csv.Error:
            rows.append(lines[at].replace('"', "").split(separator.strip(" ") or None))
    return rows


def cleaned(cell: str) -> str:
    """A cell without the spaces, quotes and marks that spreadsheets put around a value."""
    return cell.strip().removeprefix("=").strip("\"'\u200b\ufeff")


def is_comment(cell: str) -> bool:
    """Whether a row that begins with this cell is a comment. `#12` and `#N/A` are values."""
    return cell.startswith(("#", "//", "%")) and not re.fullmatch(r"#\d+|#[A-Z/0]+[!?]?", cell)


def readings_of(cells: Sequence[str]) -> list[Array]:
    """Each way to read the whole column as numbers: with a decimal point or a decimal comma. Smallest first."""
    found = [
        np.array([float(cell.translate(table)) for cell in cells])
        for pattern, table in _SPELLINGS
        if all(map(pattern.fullmatch, cells))
    ]
    return sorted(found, key=lambda values: float(np.abs(values).max(initial=0, where=np.abs(values) < NO_MEASURE)))


def numbers(lines: Sequence[int], cells: Sequence[str], what: str) -> Array:
    """A column's cells as numbers. They are taken to be far below a thousand, so 1,234 and 1.234 are the same."""
    if found := readings_of(cells):
        if not (finite := np.isfinite(found[0])).all():
            raise InputError(f"line {lines[int(finite.argmin())]}: the {what} is not finite")
        return found[0]
    misfits = [[at for at, cell in enumerate(cells) if not pattern.fullmatch(cell)] for pattern, _ in _SPELLINGS]
    at = min(misfits, key=len)[0]
    raise InputError(f"line {lines[at]}: the {what} {cells[at]!r:.40} is not a number, or is spelt unlike the others")
