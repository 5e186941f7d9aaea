"""A table's header: which line it is, and which name belongs to which cell of the data."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import chain, repeat
from typing import NamedTuple

from .cells import SEPARATORS, cleaned, is_comment, split_lines
from .headings import is_the_speed, is_the_time
from .units import unit_named

_BRACKETED = re.compile(r"[\[(].*[\])]")
_A_TIME = re.compile(r"\d[\d.,:_/ TZ+-]*")
_COMMENT_MARK = re.compile(r"\s*(?:#+|//+|%+(?=\s))(?![,;|\t])\s*")
_ROW_NAME = re.compile(r'\s*"[^"]*"\W+[^"\s,;]|\s*"\d+"|\s*"?[^\W\d]')


class Header(NamedTuple):
    """A header's possible splits into names, the likeliest first, and its last line, which is 0 if there is none."""

    spellings: list[list[str]]
    last_line: int
    sure: bool = False
    """Whether the header names a time or a speed, and so is no mere title."""


def find_header(above: dict[int, str], separator: str) -> Header:
    """The header among the lines of words `above` the data, by number. They may also be titles, remarks and units."""
    if not (numbers := list(above)):
        return Header([], 0)
    cells = {number: _cells(_uncommented(line), separator) for number, line in above.items()}
    plain = [number for number in numbers if not is_comment(above[number].lstrip())]
    named = [number for number in numbers if not _are_units(cells[number])]
    timed = [number for number in named[-5:] if len(cells[number]) > 1 and any(map(is_the_time, cells[number]))]
    at = ([number for number in timed if number in plain] or timed or named or numbers)[-1]
    spellings = _spellings(above[at], separator)
    sure = any(is_the_time(name) or is_the_speed(name) for names in spellings for name in names)

    # Below the header, a row with a time is data, however many words it has.
    times = [index for index, name in enumerate(cells[at]) if is_the_time(name)][:1]
    timed = [n for n in numbers if n > at and any(_A_TIME.fullmatch("".join(cells[n][i : i + 1])) for i in times)]
    numbers = [number for number in numbers if not timed or number < timed[0]]

    # A row of units is told by some that are known, or by having a cell for each name.
    later = [number for number in numbers if number > at and len(cells[number]) > 1]
    units = [number for number in later if number not in named]
    units += [number for number in later if number in plain and len(cells[number]) == len(cells[at])]
    if units:
        fitting = [names for names in spellings if separator != " " or len(names) == len(cells[units[0]])]
        spellings = [list(map(_with_unit, names, chain(cells[units[0]], repeat("")))) for names in fitting]
    return Header(spellings, numbers[-1], sure)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} {unit}" if _BRACKETED.fullmatch(unit) else f"{name} ({unit})" if unit.strip("-") else name


def lined_up(header: Header, rows: list[list[str]], lines: list[str], separator: str) -> tuple[list[str], str]:
    """A name for each cell of these rows, with numbers for those that have none; and why the header is of no use."""
    width = _commonest(map(len, rows))
    filled = _commonest(max(at for at, cell in enumerate(row) if cell) + 1 for row in rows)
    fitting = [names for names in header.spellings if len(names) in (width, filled)]
    if all(map(_ROW_NAME.match, lines)):  # R writes no name above its row names
        shifted = [["", *names] for names in header.spellings if len(names) == filled - 1]
        fitting = shifted + fitting if lines[0].lstrip().startswith('"') else fitting + shifted
    if separator != " ":  # a row may leave out its last cells, or end in blank ones
        fitting += [names for names in header.spellings[:1] if len(names) >= filled]
    names, doubt = fitting[0] if fitting else [""] * width, ""
    if header.sure and not fitting:
        doubt = f"the header does not line up with the rows, which have {width} cells"
        doubt += ". Decimal commas need quotes, or semicolons between the cells" * (separator == ",")
    return [name or str(at + 1) for at, name in enumerate(names)], doubt


def _commonest(counts: Iterable[int]) -> int:
    return max(Counter(counts).items(), key=lambda pair: pair[::-1])[0]


def _uncommented(line: str) -> str:
    mark = _COMMENT_MARK.match(line)
    return line[mark.end() :] if mark else line


def _cells(line: str, separator: str) -> list[str]:
    return [cleaned(cell) for cell in split_lines([line], separator)[0]]


def _is_unit(cell: str) -> bool:
    return bool(_BRACKETED.fullmatch(cell) or unit_named(cell))


def _are_units(cells: list[str]) -> bool:
    """Whether a row is one of units. It may hold unknown ones, but names neither the time nor the speed."""
    others = [cell for cell in cells if cell.strip("-") and not _is_unit(cell)]
    known = sum(map(_is_unit, cells))
    return bool(known and len(others) <= 3 * known and not any(is_the_time(c) or is_the_speed(c) for c in others))


def _spellings(line: str, separator: str) -> list[list[str]]:
    text = _uncommented(line)
    cells = _cells(text, separator)
    if not any(cells[1:]) and _names_both(cells[0]):  # a spreadsheet has put the whole header in its first cell
        text = cells[0]
    elif separator != " " and len(cells) > 1:
        return [cells]
    words = _cells(text.replace("\xa0", " "), " ")
    bracketed = _joined(words, lambda word: word.startswith(("(", "[")))
    wide = [cleaned(cell) for cell in re.split(r"\s{2,}|\t", text.strip())]
    others = [_cells(text, mark) for mark in SEPARATORS if mark != " "]
    spellings = [bracketed, _joined(bracketed, _is_unit), wide, _time_and_speed(words), *others]
    if any(map(_is_unit, bracketed[1:])) and "/" in text:  # a unit such as km/h is no column
        spellings = spellings[1:]
    if line.split()[0] == "#":  # it may name a column, and not begin a comment
        spellings.append(["#", *bracketed])
    return [names for names in spellings if names]


def _names_both(cell: str) -> bool:
    """Whether one cell has the name of a time and that of a speed."""
    words = re.split(r"[\s,;|]+", cell[:500])
    return any(map(is_the_time, words)) and any(map(is_the_speed, words))


def _joined(words: list[str], is_unit: Callable[[str], bool]) -> list[str]:
    """The words as names, with each unit joined to the name before it."""
    names: list[str] = []
    for word in words:
        if names and (is_unit(word) or re.search(r"[\[(][^\])]*$", names[-1])):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _time_and_speed(words: list[str]) -> list[str]:
    """Split a header of two names that has no separator, such as 'Test Time, secs Target Speed, mph'."""
    words = _joined(words, lambda word: _is_unit(word) or word.startswith(("(", "[")))
    for cut in range(1, min(len(words), 10)):
        first, second = " ".join(words[:cut]), " ".join(words[cut:])
        if (is_the_time(first) and is_the_speed(second)) or (is_the_speed(first) and is_the_time(second)):
            return [first, second]
    return []
