"""One pass over a table's rows, which keeps some cells as text. Its memory does not grow with the file."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import compress
from operator import itemgetter
from typing import NamedTuple

from ...errors import InputError, LimitError
from .cells import BLANK, cleaned, is_comment
from .headings import names_a_vehicle
from .table import Table

MAX_ROWS, MAX_CELLS = 400_000, 1_200_000
"""The maximum of cells kept from one column, and from all. A longer column keeps every second row, or fourth, etc."""

MAX_LABELS, MAX_VEHICLES = 100_000, 1000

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


@dataclass
class KeptVehicle:
    """What is kept of one vehicle's `count` rows: each wanted column, and all that they name as being ahead."""

    kept: list[Kept]
    ahead: set[str] = field(default_factory=set)
    count: int = 0


class Grouping(NamedTuple):
    """The column that tells a table's vehicles apart, and the one that names the vehicle ahead."""

    vehicle: int | None = None
    ahead: int | None = None


class Scan:
    """The cells kept from a pass over a table. `where` is a column and the value that a row must have in it."""

    def __init__(
        self,
        table: Table,
        time_at: int,
        fraction: bool,
        wanted: Sequence[int],
        where: tuple[int, str] | None,
        grouping: Grouping,
    ) -> None:
        self._table, self._time_at, self._fraction, self._wanted, self._where = table, time_at, fraction, wanted, where
        named = [at for at, name in enumerate(table.names) if names_a_vehicle(name) and not where]
        self._labels = {at: Counter[str]() for at in named if at not in (time_at, *wanted, *grouping)}
        self._grouping, self.groups = grouping, dict[str, KeptVehicle]()
        self.ends = list[Cell]()
        """The first and the last row that have a time."""
        self.strays = 0
        """The number of rows that are damaged, or have no time."""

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
            self.strays += sum(any(map(str.strip, row)) for row, sound in zip(rows, timed, strict=True) if not sound)
            lines, rows = _only(lines, rows, timed)
        if not rows:
            return

        def cell_of(at: int, column: int) -> Cell:
            fraction = cleaned(rows[at][self._time_at + 1]) if self._fraction else ""
            return Cell(lines[at], cleaned(rows[at][self._time_at]), fraction, cleaned(rows[at][column]))

        self.ends = [*(self.ends[:1] or [cell_of(0, 0)]), cell_of(-1, 0)]
        blanks = [_blanks_in(rows, column) for column in self._wanted]
        for name, own in self._rows_by_vehicle(rows).items():
            group, ahead = self.groups.get(name) or self._new_group(name), self._grouping.ahead
            group.count += len(own)
            group.ahead.update(() if ahead is None or len(group.ahead) > 99 else (_name(rows[at][ahead]) for at in own))
            for column, kept, blank in zip(self._wanted, group.kept, blanks, strict=True):
                filled = [at for at in own if rows[at][column] not in blank] if blank else own
                kept.extend(filled, partial(cell_of, column=column))
        for column, counts in self._labels.items():
            counts.update(map(itemgetter(column), rows) if len(counts) < MAX_LABELS else ())

    def _rows_by_vehicle(self, rows: list[list[str]]) -> Mapping[str, Sequence[int]]:
        if self._grouping.vehicle is None:
            return {"": range(len(rows))}
        found: dict[str, list[int]] = {}
        for at, row in enumerate(rows):
            found.setdefault(_name(row[self._grouping.vehicle]), []).append(at)
        return found

    def _new_group(self, name: str) -> KeptVehicle:
        if len(self.groups) == MAX_VEHICLES:
            raise LimitError(f"it has more vehicles than the limit of {MAX_VEHICLES:,}: pick some with --where")
        self.groups[name] = KeptVehicle([Kept(0) for _ in self._wanted])
        for kept in (kept for group in self.groups.values() for kept in group.kept):
            kept.most = min(MAX_ROWS, MAX_CELLS // len(self._wanted) // len(self.groups))
        return self.groups[name]

    def _regular(self, lines: Sequence[int], rows: list[list[str]]) -> tuple[list[int], list[list[str]]]:
        """The rows of data, each with a cell for every column. One whose cells cannot be told apart is only counted."""
        separator, width = self._table.separator, len(self._table.names)
        numbers, regular, blanks = [], [], [""] * width
        for line, row in zip(lines, rows, strict=True):
            if not row or (not row[0][:1].isdigit() and is_comment(row[0].lstrip())):
                self.strays += len(row) > 1 and len(re.findall(r"\d+", " ".join(row))) > 1  # it may be a damaged row
            elif len(row) == width or not (separator == " " or any(map(str.strip, row[width:]))):
                numbers.append(line)
                regular.append(row if len(row) >= width else row + blanks[len(row) :])
            elif separator == "," and _DIGIT.search(row[0]):
                raise InputError(f"line {line} has more cells than the header: quote decimal commas, or use semicolons")
            else:
                self.strays += 1
        return numbers, regular

    def vehicles(self) -> dict[int, list[str]]:
        """Each column that names several vehicles, with their names. One that only numbers the rows is left out."""
        labels = {at: list(filter(None, dict.fromkeys(map(cleaned, counts)))) for at, counts in self._labels.items()}
        return {at: names for at, names in labels.items() if 1 < len(names) <= self._labels[at].total() / 2}


@lru_cache(maxsize=2 * MAX_VEHICLES)
def _name(cell: str) -> str:
    """A vehicle's name. Some programs write 3.0 for 3, in a column that has blanks."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", cleaned(cell))


def _blanks_in(rows: list[list[str]], column: int) -> set[str]:
    if not _WITHOUT_A_DIGIT.search(_joined(rows, column)):
        return set()
    texts = set(map(itemgetter(column), rows))
    return {text for text in texts if not text[-1:].isdigit() and cleaned(text).casefold() in BLANK}


def _joined(rows: list[list[str]], column: int) -> str:
    return "\n".join(["", *map(itemgetter(column), rows), ""]) if rows else ""


def _only(lines: Sequence[int], rows: list[list[str]], flags: list[bool]) -> tuple[list[int], list[list[str]]]:
    return list(compress(lines, flags)), list(compress(rows, flags))
