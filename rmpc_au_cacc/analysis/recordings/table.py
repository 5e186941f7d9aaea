"""A table as a recording of one follower, or of each vehicle of a platoon."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.account import Account
from ...formats.signals import Signal
from ...formats.tables import headings
from ...formats.tables.channels import Place, describe, find_places, option_for, read_places
from ...formats.tables.columns import Series, TableOptions, time_column
from ...formats.tables.table import Table, read_table
from ...formats.tables.units import Unit, words_of
from ...formats.traces import MAX_UNSTATED_SPEED, UNITS, grades_of
from ...formats.wire import is_no_target
from .recording import NEEDED, SIGNALS, Recording

OF_FOLLOWERS = ("gap", "gap_rate", "front_velocity")
"""The signals that the head of a platoon need not have."""
MAX_VEHICLES, MAX_VEHICLE_HOURS = 1000, 200


class TableRecording(Recording):
    """One vehicle's columns of a table. Each value was measured at its row's time."""

    kind, has_radio, has_blanks = "a table", False, True

    def __init__(self, file: Account, columns: Mapping[str, Series], name: str = "") -> None:
        super().__init__(file, {signal: repr(series.name) for signal, series in columns.items()})
        self._columns, self.name, self.leads = columns, name, "gap" not in columns

    def signals(self, wanted: Collection[str], no_target: float | None) -> dict[str, Signal]:
        """The `wanted` signals, from the cells that are not blank."""
        found = {}
        for name, series in self._columns.items():
            times, values = (column[~np.isnan(series.values)] for column in (series.seconds, series.values))
            if name == "gap":
                values[[is_no_target(gap, no_target) for gap in values]] = np.inf
            if name in wanted and len(times):
                found[name] = Signal(times, times, values)
        return found


def recordings_in_table(path: Path, chosen: Mapping[str, str], options: TableOptions, unit: str) -> list[Recording]:
    """A recording for each vehicle. `chosen` names the columns of some SIGNALS; a pattern for speed means a platoon."""
    table, file = read_table(path), Account(path)
    try:
        time_at = time_column(table, options.time_column)
        if several := _matching(table, _pattern_of(table, chosen, "velocity")[0]):
            vehicles = _platoon(table, chosen, len(several))
        else:
            vehicles = [find_places(table, time_at, chosen, list(dict.fromkeys(["velocity", *SIGNALS])), NEEDED)]
        places = [place for own in vehicles for place in own]
        columns, units = read_places(table, time_at, places, options, unit)
        if (hours := len(vehicles) * columns.span / 3600) > MAX_VEHICLE_HOURS and several:
            raise InputError(f"its vehicles drive for {hours:,.0f} hours in all, over the limit of {MAX_VEHICLE_HOURS}")
        read = {
            place: _checked(file, place.signal, series, own, bool(several) and place in vehicles[0])
            for place, series, own in zip(places, columns.series, units, strict=True)
        }
    except InputError as error:
        hint = ". Or name them all as a platoon, by a pattern such as 'Speed*'" * ("velocity columns" in str(error))
        raise InputError(f"{path}: {error}{hint}") from None
    tail = len(vehicles[-1])
    taken = describe(columns._replace(series=columns.series[-tail:]), places[-tail:], units[-tail:])
    file.notes += [f"read {f'{len(several)} vehicles, the last with ' * bool(several)}{taken}", *columns.warnings]
    each = [{place.signal: read[place] for place in own if not np.isnan(read[place].values).all()} for own in vehicles]
    for ahead, behind in zip(each, each[1:], strict=False):
        behind.setdefault("front_velocity", ahead["velocity"])
    names = _names(table, [own["velocity"].name for own in each]) if several else [""]
    return [TableRecording(file, own, name) for own, name in zip(each, names, strict=True)]


def _checked(file: Account, signal: str, series: Series, unit: Unit, of_the_head: bool) -> Series:
    if signal in NEEDED and np.isnan(series.values).all() and not of_the_head:
        raise InputError(f"{series.name!r} is blank")
    if signal.endswith("velocity") and unit.kind == "unknown" and (series.values > MAX_UNSTATED_SPEED).mean() > 0.5:
        raise InputError(f"{series.name!r} states no unit, and in m/s is implausible: pass --unit {UNITS}")
    if series.stride > 1:
        file.report(f"only one row in {series.stride} was read, as there are so many: split the table")
    if signal == "velocity" and series.skipped:
        file.note(f"{series.skipped} rows have no time or no {series.name!r}")
    if signal == "slope" and not unit.text and (known := np.isfinite(series.values)).any():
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
    if count < 2 or "gap" not in chosen:
        raise InputError("a platoon needs a pattern for two speeds or more, and one for its gaps: see --gap-topic")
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
