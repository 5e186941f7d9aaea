"""A vehicle's signals in a table: which column is which, and their values in SI units."""

import math
import re
import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..traces import speed_unit
from . import headings
from .cells import BLANK, cleaned
from .columns import Columns, TableOptions, named_column, read_vehicles
from .scan import Grouping
from .table import Batch, Table
from .units import Kind, Unit, unit_by_factor, unit_in, without_brackets, words_of

_SPEED, _AHEAD = "speed|velocity|vel|spd|v", "front|lead|leader|ahead|preceding"
_ASKED = "command|commanded|cmd|demand|request|requested|req|desired|des"
_OTHER = "ref|reference|set|setpoint|target|true|truth|time|stamp|age|valid|lat|lateral|y|z|steer|steering|yaw"
_OF_A_SWITCH = "engaged|enabled|active|on|state|status|mode|pedal|setting|gap|level|flag"
_NAMES = {
    "command": ([_ASKED], f"{_AHEAD}|speed|velocity|vel|throttle|brake|pedal|torque|gear"),
    "velocity": ([], f"{_ASKED}|{_AHEAD}|gap|range|rate"),
    "acceleration": (
        ["acc|accel|acceleration|ax"],
        f"{_ASKED}|{_AHEAD}|{_OF_A_SWITCH}",
    ),
    "gap": (["gap|range|spacing"], f"{_ASKED}|{_SPEED}|rate|min|max|least|safe|error"),
    "gap_rate": (["gap|range|rel|relative", f"rate|{_SPEED}"], _ASKED),
    "front_velocity": ([_AHEAD, _SPEED], f"{_ASKED}|rel|relative"),
    "slope": (["slope|grade|gradient"], _ASKED),
    "engaged": (["engaged|enabled|active"], "not|brake"),
}
"""For each channel, the words of which a column's name must have one each, and those of which it must have none."""

_SI = {"speed": "m/s", "acceleration": "m/s²", "length": "m"}
_KINDS: dict[str, Kind] = {
    "command": "acceleration",
    "acceleration": "acceleration",
    "gap": "length",
    "position": "length",
}

_BESIDE_SI = {
    ("speed", False): (1.0, 1 / 3.6, 1852 / 3600),
    ("speed", True): (1.0, 1 / 3.6, 1852 / 3600, 0.44704),
    ("length", False): (1.0, 0.1, 0.01, 0.001),
}
"""The sizes of the units of speed and length that are usual beside an SI column; and beside an SI acceleration."""
_COORDINATE = re.compile(r"(delta|δ|d|diff|rel|relative|frenet|dist|distance|range|pos|position) [sd]")
"""The names that end in a coordinate, such as `delta_s`. In others, such as `gap_s`, that letter is a unit of time."""
_NOT_FINITE = {"1e30": np.inf, "-1e30": -np.inf, "1e31": np.nan}
"""The placeholders for infinity and NaN in the table's reader, which takes only finite numbers."""

_AS_NUMBERS = (
    dict.fromkeys(("true", "yes", "on"), "1")
    | dict.fromkeys(("false", "no", "off"), "0")
    | dict.fromkeys(("inf", "+inf", "infinity", ".inf", "∞"), "1e30")
    | dict.fromkeys(("-inf", "-infinity", "-.inf"), "-1e30")
    | dict.fromkeys(BLANK, "1e31")
)


class Place(NamedTuple):
    """A column, and the signal that is in it."""

    signal: str
    at: int
    factor: float | None = None
    """The factor to SI units, if the user has given one."""


def option_for(signal: str) -> str:
    """The option that names a signal's topic or column."""
    return f"--{signal.replace('_', '-')}-topic"


def find_places(
    table: Table, time_at: int, chosen: Mapping[str, str], signals: Sequence[str], needed: Collection[str]
) -> list[Place]:
    """The columns of `signals`, in that order. Those that the user has not `chosen` are found by their names."""
    split = {name: headings.with_factor(table.names, text, option_for(name)) for name, text in chosen.items()}
    places = {name: named_column(table, wanted, option_for(name)) for name, (wanted, _) in split.items()}
    for name in (name for name in signals if name not in chosen):
        free = [at for at in range(len(table.names)) if at not in (time_at, *places.values())]
        exact = [at for at in free if words_of(without_brackets(table.names[at])) == words_of(name)]
        found = exact or [at for at in free if _suggests(table.names[at], name) and not _is_the_switch(table, at)]
        if found or name in needed:
            places[name] = headings.the_one(table.names, found, name.replace("_", " "), option_for(name))
    return [Place(name, places[name], split[name][1] if name in split else None) for name in signals if name in places]


def _is_the_switch(table: Table, at: int) -> bool:
    """Whether a column is the cruise control's switch: it is named ACC, and holds no fraction."""
    cells = (cells[at] for _, cells in table.sample if at < len(cells))
    return words_of(table.names[at]) == ["acc"] and not any(re.search(r"[.,]\d*[1-9]|-\d", cell) for cell in cells)


def _suggests(heading: str, name: str) -> bool:
    def says(choices: str) -> bool:
        return any(re.fullmatch(choices, word) for word in words_of(without_brackets(heading)))

    needed, barred = _NAMES[name]
    fits = headings.is_the_speed(heading) if name == "velocity" else all(map(says, needed))
    return fits and not says(f"{barred}|{_OTHER}")


def read_places(
    table: Table,
    time_at: int,
    places: Sequence[Place],
    options: TableOptions,
    unit_of_speeds: str = "",
    grouping: Grouping | None = None,
) -> tuple[dict[str, Columns], list[Unit]]:
    """For each vehicle, a series in SI units for each place; and the unit that each place had.

    A blank in any but a command or speed is NaN.
    """
    if len({time_at, *(place.at for place in places)}) <= len(places):
        raise InputError("one column is named for two signals")
    units = _units(table, places, unit_of_speeds)
    optional = tuple(at for signal, at, _ in places if signal not in ("command", "velocity"))
    table = replace(table, batches=_words_as_numbers(table.batches, optional))
    vehicles = read_vehicles(table, time_at, [place.at for place in places], options, grouping or Grouping())
    for series, unit in (pair for columns in vehicles.values() for pair in zip(columns.series, units, strict=True)):
        for number, meant in _NOT_FINITE.items():
            series.values[series.values == float(number)] = meant
        series.values[:] *= unit.size
    return vehicles, units


def _words_as_numbers(batches: Iterator[Batch], columns: Sequence[int]) -> Iterator[Batch]:
    """The batches with numbers in these columns, where a flag may be a word and "no target" `inf` or a blank."""
    for lines, rows in batches:
        for row in rows:
            for at in columns:
                if at < len(row) and not row[at][-1:].isdigit():
                    row[at] = _AS_NUMBERS.get(cleaned(row[at]).casefold(), row[at])
        yield lines, rows


def _units(table: Table, places: Sequence[Place], of_speeds: str) -> list[Unit]:
    """The unit of each place. One that is not stated is SI, unless another column shows that the table is not."""
    stated = [_stated_unit(place, table.names[place.at], of_speeds) for place in places]
    for (signal, at, _), unit in zip(places, stated, strict=True):
        kind = _KINDS.get(signal, "speed")
        if unit is None and (foreign := next((one for one in stated if one and _casts_doubt(one, kind)), None)):
            name, si = table.names[at], _SI[kind]
            raise InputError(
                f"{name!r} states no unit, and another column is not in SI units ({foreign.text}). "
                f"Give its factor to {si}, as in {option_for(signal)} {shlex.quote(f'{name}*0.3048')} for feet, "
                f"or {shlex.quote(f'{name}*1')} for {si}"
            )
    return [
        unit or Unit(f"{_SI[_KINDS.get(place.signal, 'speed')]}, assumed", "unknown")
        for place, unit in zip(places, stated, strict=True)
    ]


def _casts_doubt(unit: Unit, kind: str) -> bool:
    """Whether a table with this unit may well have another than SI for this kind of quantity."""
    harmless = _BESIDE_SI.get((unit.kind, kind == "acceleration"))
    return harmless is not None and not any(math.isclose(abs(unit.size), size, rel_tol=0.01) for size in harmless)


def _stated_unit(place: Place, heading: str, of_speeds: str) -> Unit | None:
    signal, kind = place.signal, _KINDS.get(place.signal, "speed")
    if place.factor is not None:
        return unit_by_factor(place.factor, "other" if signal in ("engaged", "slope") else kind)
    if signal in ("engaged", "slope"):
        return Unit("", "other")
    is_a_coordinate = heading == without_brackets(heading) and _COORDINATE.fullmatch(" ".join(words_of(heading)[-2:]))
    unit = None if is_a_coordinate else unit_in(heading, kind != "length")
    if kind == "speed" and of_speeds and (signal == "velocity" or not (unit and unit.kind == kind)):
        unit = speed_unit("", of_speeds)
    elif kind == "acceleration" and words_of(heading)[-1:] == ["g"]:
        unit = Unit("g", "acceleration", 9.80665)
    if unit and unit.kind != kind:
        raise InputError(
            f"{heading!r} is in {unit.text!r}, which is not a known unit of {kind}: give its factor to {_SI[kind]}, as "
            f"in {option_for(signal)} {shlex.quote(f'{heading}*1')}, or pick another column"
        )
    return unit


def describe(columns: Columns, places: Sequence[Place], units: Sequence[Unit]) -> str:
    """Which columns have values, and how they were read, in one line."""
    taken = [
        f"{place.signal} {series.name!r}" + f" ({unit.text})" * bool(unit.text)
        for place, series, unit in zip(places, columns.series, units, strict=True)
        if np.isfinite(series.values).any()
    ]
    return ", ".join([f"time {columns.time}", *taken])
