"""The vehicles in a table, which has columns for each of them, or rows for each."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...formats.tables import headings
from ...formats.tables.channels import Place, describe, find_places, option_for, read_places
from ...formats.tables.columns import Series, TableOptions, ask_which, named_column, time_column, vehicle_column
from ...formats.tables.scan import MAX_VEHICLES, Grouping
from ...formats.tables.table import Table
from ...formats.tables.units import Unit, words_of
from ...formats.traces import MAX_UNSTATED_SPEED, UNITS, grades_of
from . import lineup
from .lineup import Columns
from .recording import NEEDED, SIGNALS

OF_FOLLOWERS = ("gap", "gap_rate", "front_velocity")
"""The signals that the head of a platoon need not have."""


class ShapeOptions(NamedTuple):
    """The options that say how a table holds its vehicles."""

    unit: str = ""
    vehicle_column: str = ""
    ahead_column: str = ""
    lengths: Sequence[float] = ()


class Lineup(NamedTuple):
    """What a table holds."""

    vehicles: dict[str, Columns]
    """By name, from the head on."""
    order: str
    """What ordered them, in words."""
    notes: list[str]


def vehicles_in(table: Table, chosen: Mapping[str, str], options: TableOptions, shape: ShapeOptions) -> Lineup:
    """A pattern for the speed means that each vehicle has its own columns."""
    read = _by_columns if _matching(table, _pattern_of(table, chosen, "velocity")[0]) else _by_rows
    return read(table, time_column(table, options.time_column), chosen, options, shape)


def _by_columns(
    table: Table, time_at: int, chosen: Mapping[str, str], options: TableOptions, shape: ShapeOptions
) -> Lineup:
    each = _platoon(table, chosen, len(_matching(table, _pattern_of(table, chosen, "velocity")[0])))
    places, tail = [place for own in each for place in own], len(each[-1])
    read, units = read_places(table, time_at, places, options, shape.unit)
    columns = read[""]
    series = dict(zip(places, map(_plausible, places, columns.series, units), strict=True))
    names = _names(table, [series[own[0]].name for own in each])
    vehicles = {name: {place.signal: series[place] for place in own} for name, own in zip(names, each, strict=True)}
    taken = describe(columns._replace(series=columns.series[-tail:]), places[-tail:], units[-tail:])
    if "position" not in chosen:
        return Lineup(vehicles, "", [taken, *columns.warnings])
    order, why = _order(vehicles, None, needs_positions=True)
    return Lineup({name: vehicles[name] for name in order}, why, [taken, *columns.warnings])


def _by_rows(
    table: Table, time_at: int, chosen: Mapping[str, str], options: TableOptions, shape: ShapeOptions
) -> Lineup:
    grouping = _grouping(table, time_at, shape)
    signals = list(dict.fromkeys(["velocity", *SIGNALS]))
    if grouping.vehicle is not None:
        signals.append("position")
        if position := next(filter(headings.is_the_position, table.names), None):
            chosen = {"position": position, **chosen}
    needed = ("velocity",) if "position" in chosen and "position" in signals else NEEDED
    places = find_places(table, time_at, chosen, [one for one in signals if one in SIGNALS or one in chosen], needed)
    read, units = read_places(table, time_at, places, options, shape.unit, grouping)
    signals = [place.signal for place in places]
    vehicles = {
        name: dict(zip(signals, map(_plausible, places, own.series, units), strict=True)) for name, own in read.items()
    }
    order, why, has_gaps = list(vehicles), "", "gap" in signals
    if len(order) == 1 and not has_gaps:
        raise InputError(f"one vehicle's positions give no gap: give --gap-topic one of {headings.listed(table.names)}")
    if len(order) > 1 and grouping.vehicle is not None:
        if not _at_the_same_time([own["velocity"].seconds for own in vehicles.values()]):
            ask_which(table.names[grouping.vehicle], order)
        links = {name: own.ahead for name, own in read.items()}
        named = grouping.ahead is not None and any(name in ahead for ahead in links.values() for name in links)
        by_links = (links, table.names[grouping.ahead or 0]) if named else None
        order, why = _order(vehicles, by_links, needs_positions=bool(shape.lengths) or not has_gaps)
    last = read[order[-1]]
    return Lineup({name: vehicles[name] for name in order}, why, [describe(last, places, units), *last.warnings])


def _grouping(table: Table, time_at: int, shape: ShapeOptions) -> Grouping:
    vehicle = vehicle_column(table, time_at, shape.vehicle_column)
    if shape.ahead_column:
        return Grouping(vehicle, named_column(table, shape.ahead_column, "--ahead-column"))
    found = [at for at, name in enumerate(table.names) if at != vehicle and headings.names_the_one_ahead(name)]
    return Grouping(vehicle, found[0] if vehicle is not None and len(found) == 1 else None)


def _at_the_same_time(times: list[Array]) -> bool:
    """Whether each vehicle's rows begin before those of all the earlier ones have ended."""
    begins, ends = np.array(sorted((own[0], own[-1]) for own in times)).T
    return bool((begins[1:] < np.maximum.accumulate(ends)[:-1]).all())


def _order(
    vehicles: dict[str, Columns], links: tuple[Mapping[str, Collection[str]], str] | None, needs_positions: bool
) -> tuple[list[str], str]:
    """The names from the head on, and what ordered them."""
    position = next(iter(vehicles.values())).get("position")
    doubt = lineup.misfit(vehicles) if position else "no column is named as a position"
    if doubt and needs_positions:
        raise InputError(f"{doubt}: give --position-topic the distance along the road, as COLUMN or COLUMN*FACTOR")
    if links:
        return lineup.by_links(*links), f"the column {links[1]!r}"
    if position and not doubt:
        return lineup.by_position(vehicles), "position"
    return lineup.by_name(vehicles), "name"


def _plausible(place: Place, series: Series, unit: Unit) -> Series:
    too_fast = place.signal.endswith("velocity") and (series.values > MAX_UNSTATED_SPEED).mean() > 0.5
    if too_fast and unit.kind == "unknown":
        raise InputError(f"{series.name!r} states no unit, and in m/s is implausible: pass --unit {UNITS}")
    if place.signal == "slope" and not unit.text and (known := np.isfinite(series.values)).any():
        series.values[known] = grades_of(series._replace(values=series.values[known]))
    return series


def _pattern_of(table: Table, chosen: Mapping[str, str], signal: str) -> tuple[str, float | None]:
    return headings.with_factor(table.names, chosen.get(signal, ""), option_for(signal))


def _matching(table: Table, pattern: str) -> list[int]:
    """The columns that match a pattern with *, in order of their number if only that differs, else left to right."""
    if "*" not in pattern or pattern in table.names:
        return []
    if table.doubt or pattern.count("*") > 2:
        raise InputError(table.doubt or f"a pattern has one * or two, and {pattern!r:.60} has more")
    wanted = re.compile("(.*?)".join(map(re.escape, pattern.strip().split("*"))), re.IGNORECASE)
    found = {at: match[1] for at, name in enumerate(table.names) if (match := wanted.fullmatch(name[:200]))}
    if not found:
        raise InputError(f"no column matches {pattern!r}. There are {headings.listed(table.names)}")
    if len({table.names[at] for at in found}) < len(found):
        raise InputError(f"two of the columns that match {pattern!r} have the same name")
    numbered = {at: re.fullmatch(r"(\D*)(\d{1,6})(\D*)", text) for at, text in found.items()}
    if all(numbered.values()) and len({match.group(1, 3) for match in numbered.values() if match}) == 1:
        return [at for _, at in sorted((int(match[2]), at) for at, match in numbered.items() if match)]
    return list(found)


def _platoon(table: Table, chosen: Mapping[str, str], count: int) -> list[list[Place]]:
    if count < 2 or not chosen.keys() & {"gap", "position"}:
        raise InputError(
            "a platoon needs a pattern for two speeds or more, and one for its gaps: --gap-topic, or --position-topic"
        )
    if count > MAX_VEHICLES:
        raise InputError(f"it has {count:,} vehicles, over the limit of {MAX_VEHICLES:,}")
    vehicles = [list[Place]() for _ in range(count)]
    for signal in sorted(chosen, key=lambda signal: signal != "velocity"):
        pattern, factor = _pattern_of(table, chosen, signal)
        found = _matching(table, pattern) or [headings.column_named(table.names, pattern, option_for(signal))]
        if len(found) not in (count, count - (signal in OF_FOLLOWERS)):
            listed = headings.listed([table.names[at] for at in found])
            raise InputError(
                f"{option_for(signal)} names {listed}, and there are {count} speeds: it needs a column for each vehicle"
                + ", or for each but the head" * (signal in OF_FOLLOWERS)
            )
        for own, at in zip(vehicles[count - len(found) :], found, strict=True):
            own.append(Place(signal, at, factor))
    return vehicles


def _names(table: Table, speeds: list[str]) -> list[str]:
    """The vehicles' names, from a row above the header such as `Vehicle_order,A,B,C`, or else their speed columns'."""
    for first, *rest in table.titles:
        names = list(filter(None, rest))
        if {"vehicle", "vehicles"} & set(words_of(first)) and len(set(names)) == len(names) == len(speeds):
            return names
    return speeds
