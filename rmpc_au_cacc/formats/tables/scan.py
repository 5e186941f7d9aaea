"""One pass over a table's rows, which keeps some cells as text. Its memory does not grow with the file."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

from ...errors import InputError
from .cells import BLANK, cleaned, is_comment
from .headings import names_a_vehicle
from .table import Table

MAX_ROWS, MAX_CELLS = 400_000, 1_200_000
"""The maximum of cells kept from one column, and from all. A longer column keeps every second row, or fourth, etc."""

MAX_LABELS = 100_000

_DIGIT = re.compile(r"\d")
_WITHOUT_A_DIGIT = re.compile(r"\n[^\d\n]*\n")
_REMARK = re.compile(r"\n[#%/]")


class Cell(NamedTuple):
    """A value with its time. `fraction` is the part of a second, if that has a column of its own."""

    line: int
    time: str
    fraction: str
    value: str


@dataclass
class Kept:
    """An even share of a column's `count` cells, and its last."""

    most: int
    cells: list[Cell] = field(default_factory=list)
    count: int = 0
    stride: int = 1
    last: Cell | None = None

    def extend(self, rows: Sequence[int], cell_of: Callable[[int], Cell]) -> None:
        """Take the cells of these rows."""
        self.cells += map(cell_of, rows[-self.count % self.stride :: self.stride])
        self.count, self.last = self.count + len(rows), cell_of(rows[-1]) if rows else self.last
        while len(self.cells) > self.most:
            self.cells, self.stride = self.cells[::2], self.stride * 2

    def all(self) -> list[Cell]:
        """The kept cells and the last one, in the order of the file."""
        return [*self.cells, self.last] if self.last and self.cells[-1] != self.last else self.cells


class Scan:
    """The cells kept from a pass over a table. `where` is a column and the value that a row must have in it."""

    def __init__(
        self, table: Table, time_at: int, fraction: bool, wanted: Sequence[int], where: tuple[int, str] | None
    ) -> None:
        self._table, self._time_at, self._fraction, self._wanted, self._where = table, time_at, fraction, wanted, where
        named = [at for at, name in enumerate(table.names) if names_a_vehicle(name) and not where]
        self._labels = {at: Counter[str]() for at in named if at not in (time_at, *wanted)}
        self.kept = [Kept(min(MAX_ROWS, MAX_CELLS // len(wanted))) for _ in wanted]
        self.ends = list[Cell]()
        """The first and the last row that have a time."""
        self.count = 0
        """The number of rows, with values or not."""

    def take(self, lines: Sequence[int], rows: list[list[str]]) -> None:
        """Count some rows, and keep their cells. A clean batch is never gone through row by row, which is slow."""
        width = len(self._table.names)
        if set(map(len, rows)) - {width} or _REMARK.search(_joined(rows, 0)):
            lines, rows = self._regular(lines, rows)
        if self._where:
            labels, wanted = list(map(itemgetter(self._where[0]), rows)), (self._where[1], f"{self._where[1]}.0")
            lines, rows = _only(
                lines, rows, list(map({text for text in set(labels) if cleaned(text) in wanted}.__contains__, labels))
            )
        header, times = self._table.names[self._time_at], _joined(rows, self._time_at)
        if _WITHOUT_A_DIGIT.search(times) or (not header.isdigit() and f"\n{header}\n" in times):
            timed = [bool(_DIGIT.search(row[self._time_at])) and row[self._time_at] != header for row in rows]
            self.count += sum(any(map(str.strip, row)) for row, sound in zip(rows, timed, strict=True) if not sound)
            lines, rows = _only(lines, rows, timed)
        if not rows:
            return

        def cell_of(at: int, column: int) -> Cell:
            fraction = cleaned(rows[at][self._time_at + 1]) if self._fraction else ""
            return Cell(lines[at], cleaned(rows[at][self._time_at]), fraction, cleaned(rows[at][column]))

        self.count, self.ends = self.count + len(rows), [*(self.ends[:1] or [cell_of(0, 0)]), cell_of(-1, 0)]
        for column, kept in zip(self._wanted, self.kept, strict=True):
            filled: Sequence[int] = range(len(rows))
            if _WITHOUT_A_DIGIT.search(_joined(rows, column)):
                texts = list(map(itemgetter(column), rows))
                blank = {text for text in set(texts) if not text[-1:].isdigit() and cleaned(text).casefold() in BLANK}
                filled = [at for at, text in enumerate(texts) if text not in blank]
            kept.extend(filled, partial(cell_of, column=column))
        for column, counts in self._labels.items():
            counts.update(map(itemgetter(column), rows) if len(counts) < MAX_LABELS else ())

    def _regular(self, lines: Sequence[int], rows: list[list[str]]) -> tuple[list[int], list[list[str]]]:
        """The rows of data, each with a cell for every column. One whose cells cannot be told apart is only counted."""
        separator, width = self._table.separator, len(self._table.names)
        numbers, regular, blanks = [], [], [""] * width
        for line, row in zip(lines, rows, strict=True):
            if not row or (not row[0][:1].isdigit() and is_comment(row[0].lstrip())):
                self.count += len(row) > 1 and len(re.findall(r"\d+", " ".join(row))) > 1  # it may be a damaged row
            elif len(row) == width or not (separator == " " or any(map(str.strip, row[width:]))):
                numbers.append(line)
                regular.append(row if len(row) >= width else row + blanks[len(row) :])
            elif separator == "," and _DIGIT.search(row[0]):
                raise InputError(f"line {line} has more cells than the header: quote decimal commas, or use semicolons")
            else:
                self.count += 1
        return numbers, regular

    def vehicles(self) -> dict[int, list[str]]:
        """Each column that names several vehicles, with their names. One that only numbers the rows is left out."""
        labels = {at: list(filter(None, dict.fromkeys(map(cleaned, counts)))) for at, counts in self._labels.items()}
        return {at: names for at, names in labels.items() if 1 < len(names) <= self._labels[at].total() / 2}


def _joined(rows: list[list[str]], column: int) -> str:
    return "\n".join(["", *map(itemgetter(column), rows), ""]) if rows else ""


def _only(lines: Sequence[int], rows: list[list[str]], flags: list[bool]) -> tuple[list[int], list[list[str]]]:
    return list(compress(lines, flags)), list(compress(rows, flags))
