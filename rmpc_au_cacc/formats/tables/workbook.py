"""A sheet of a workbook as lines of tab-separated text, so that it is read as any other table."""

import csv
import io
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from ...errors import InputError, LimitError
from .headings import listed

BLOCK_ROWS, SAMPLE_ROWS = 500, 1000


def read_sheet(path: Path, name: str, limit: int) -> Iterator[str]:
    """The sheet of this name, or else the only one with a table, in blocks of whole lines."""
    try:
        if _unpacked_size(path) > limit:
            raise LimitError(f"{path} is larger, unpacked, than the limit of {limit // 1_000_000} MB")
        with path.open("rb") as file:
            rows, size = _chosen(CalamineWorkbook.from_filelike(file), path, name).iter_rows(), 0
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path} is a workbook that cannot be read: {error}") from None
    while block := list(islice(rows, BLOCK_ROWS)):
        csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n").writerows(map(_cells, block))
        if (size := size + text.tell()) > limit:
            raise LimitError(f"{path} is larger, as text, than the limit of {limit // 1_000_000} MB")
        yield text.getvalue()


def _unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


def _chosen(book: CalamineWorkbook, path: Path, wanted: str) -> CalamineSheet:
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted and wanted not in names:
        raise InputError(f"{path} has no sheet {wanted!r:.60}: give --sheet one of {listed(names)}")
    every = (book.get_sheet_by_name(name, load_merged_cells=False) for name in ([wanted] if wanted else names))
    sheets = [sheet for sheet in every if sheet.height]
    if not sheets:
        raise InputError(f"{path} has no rows")
    if len(tables := list(filter(_has_a_table, sheets)) or sheets) > 1:
        raise InputError(f"{path} has several tables: give --sheet one of {listed([one.name for one in tables])}")
    return tables[0]


def _has_a_table(sheet: CalamineSheet) -> bool:
    """Whether several of its first rows have two cells that are no text."""
    rows = islice(sheet.iter_rows(), SAMPLE_ROWS)
    return sum(sum(not isinstance(cell, str) for cell in row) >= 2 for row in rows) >= 2


def _cells(row: list[Any]) -> list[Any]:
    """Whole numbers are written as a spreadsheet shows them, since they may be names."""
    return [int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e20 else cell for cell in row]
