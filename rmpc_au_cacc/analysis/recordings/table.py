"""A table as a recording of one follower, or of each vehicle of a platoon."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...errors import InputError, LimitError
from ...formats.account import Account
from ...formats.signals import Signal
from ...formats.tables import headings
from ...formats.tables.columns import Series, TableOptions
from ...formats.tables.table import read_table
from ...formats.wire import is_no_target
from . import lineup
from .lineup import Columns
from .recording import NEEDED, Recording
from .shapes import OF_FOLLOWERS, ShapeOptions, vehicles_in

MAX_VEHICLE_HOURS = 200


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


def recordings_in_table(
    path: Path, chosen: Mapping[str, str], options: TableOptions, shape: ShapeOptions
) -> list[Recording]:
    """A recording for each vehicle. `chosen` names the columns of some SIGNALS, and of the position."""
    table, file = read_table(path, options.sheet), Account(path)
    try:
        vehicles, order, notes = vehicles_in(table, chosen, options, shape)
        if several := len(vehicles) > 1:
            _complete(vehicles, shape.lengths)
        for at, own in enumerate(vehicles.values()):
            _check(file, own, several and not at)
    except InputError as error:
        hint = ". Or name them all as a platoon, by a pattern such as 'Speed*'" * ("velocity columns" in str(error))
        raise type(error)(f"{path}: {error}{hint}") from None
    file.notes += [f"read {f'{len(vehicles)} vehicles, the last with ' * several}{notes[0]}", *notes[1:]]
    file.notes += [f"the order is by {order}, from the head on: {headings.listed(list(vehicles))}"] * bool(order)
    return [TableRecording(file, own, name * several) for name, own in vehicles.items()]


def _complete(vehicles: dict[str, Columns], lengths: Sequence[float]) -> None:
    """Give each follower its gap and the speed ahead, and the head neither unless it follows something."""
    head, *rest = each = list(vehicles.values())
    if (hours := sum(np.ptp(own["velocity"].seconds) for own in each) / 3600) > MAX_VEHICLE_HOURS:
        raise LimitError(f"its vehicles drive for {hours:,.0f} hours in all, over the limit of {MAX_VEHICLE_HOURS}")
    if lengths or "gap" not in rest[-1]:
        if "position" not in head:
            raise InputError("--length is for gaps that come from positions: see --position-topic")
        if not lengths:
            raise InputError("for gaps from positions, give the vehicles' --length in m; or else give --gap-topic")
        for own, gap in zip(rest, lineup.gaps_between(vehicles, lengths), strict=True):
            own["gap"] = gap
        head.pop("gap", None)
    for signal in () if lineup.has_a_gap(head) else OF_FOLLOWERS:
        head.pop(signal, None)
    for ahead, behind in pairwise(each):
        if "front_velocity" not in behind or np.isnan(behind["front_velocity"].values).all():
            behind["front_velocity"] = ahead["velocity"]


def _check(file: Account, own: Columns, of_the_head: bool) -> None:
    """Tell of what is missing, and drop the columns that hold no signal."""
    for signal, series in list(own.items()):
        blank = np.isnan(series.values).all()
        if blank and signal in NEEDED and not of_the_head:
            raise InputError(f"{series.name!r} is blank")
        if series.stride > 1:
            file.report(f"only one row in {series.stride} was read, as there are so many: split the table")
        if signal == "velocity" and series.skipped:
            file.note(f"{series.skipped} rows have no time or no {series.name!r}")
        if blank or signal == "position":
            del own[signal]
