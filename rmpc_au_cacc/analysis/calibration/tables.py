"""A log from a table: which column is which, and in what unit."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats import headings
from ...formats.cells import BLANK, cleaned
from ...formats.clocks import usual_step
from ...formats.columns import Series, TableOptions, named_column, read_columns, time_column
from ...formats.table import Table, read_table
from ...formats.units import Unit, unit_in, without_brackets, words_of
from .log import CHANNELS, NEEDED, SENSORS, Channel, Log, option_for

_SPEED, _AHEAD = "speed|velocity|vel|spd|v", "front|lead|leader|ahead|preceding"
_ASKED = "command|commanded|cmd|demand|request|requested|req|desired|des"
_OTHER = "ref|reference|set|setpoint|target|true|truth|time|stamp|age|valid|lat|lateral|y|z|steer|steering|yaw"
_NAMES = {
    "command": ([_ASKED], f"{_AHEAD}|speed|velocity|vel|throttle|brake|pedal|torque|gear"),
    "velocity": ([], f"{_ASKED}|{_AHEAD}|gap|range|rate"),
    "acceleration": (["acc|accel|acceleration|ax"], f"{_ASKED}|{_AHEAD}|engaged|enabled|active|on|state|mode|pedal"),
    "gap": (["gap|range|spacing"], f"{_ASKED}|{_SPEED}|rate|min|max|least|safe|error"),
    "gap_rate": (["gap|range|rel|relative", f"rate|{_SPEED}"], _ASKED),
    "front_velocity": ([_AHEAD, _SPEED], f"{_ASKED}|rel|relative"),
    "engaged": (["engaged|enabled|active"], "not|brake"),
}
"""For each channel, the words of which a column's name must have one each, and those of which it must have none."""

_SI = {"speed": "m/s", "acceleration": "m/s²", "length": "m"}
_KINDS = {"command": "acceleration", "acceleration": "acceleration", "gap": "length"}

NO_VALUE = "1e30"
_AS_NUMBERS = (
    dict.fromkeys(("true", "yes", "on"), "1")
    | dict.fromkeys(("false", "no", "off"), "0")
    | dict.fromkeys((*BLANK, "inf", "+inf", "-inf", "infinity", ".inf"), NO_VALUE)
)


@dataclass
class _WithWords(Table):
    """In the `optional` columns, a flag may be a word, and a sensor that sees nothing may say `inf` or nothing."""

    optional: tuple[int, ...] = ()

    def batches(self) -> Iterator[tuple[range, list[list[str]]]]:
        for lines, rows in super().batches():
            for row in rows:
                for at in self.optional:
                    if at < len(row) and not row[at][-1:].isdigit():
                        row[at] = _AS_NUMBERS.get(cleaned(row[at]).casefold(), row[at])
            yield lines, rows


def log_of_table(path: Path, chosen: Mapping[str, str], options: TableOptions, without: Collection[str] = ()) -> Log:
    """`chosen` gives the columns of some channels. The others are found by their names, unless left out."""
    table = read_table(path)
    try:
        time_at = time_column(table, options.time_column)
        places = _columns(table, chosen, time_at, without)
        units = {name: _unit(name, table.names[at]) for name, at in places.items()}
        optional = tuple(at for name, at in places.items() if name not in NEEDED)
        columns = read_columns(_WithWords(**vars(table), optional=optional), time_at, list(places.values()), options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    channels = {name: _channel(name, series, units[name]) for name, series in zip(places, columns.series, strict=True)}
    channels = {name: channel for name, channel in channels.items() if len(channel.times)}
    taken = [f"time {columns.time}"]
    taken += [
        f"{name} {table.names[places[name]]!r}" + f" ({units[name].text})" * (name != "engaged") for name in channels
    ]
    return Log(channels, ", ".join(taken), columns.warnings, command_blur=_blur(*columns.series[:2]))


def _blur(command: Series, speed: Series) -> float:
    """A command in rows of its own was logged when it was sent. One beside the speed was only sampled."""
    is_sampled = np.isin(command.seconds, speed.seconds).mean() > 0.5
    return usual_step(np.r_[command.seconds, speed.seconds]) if is_sampled else 0.0


def _columns(table: Table, chosen: Mapping[str, str], time_at: int, without: Collection[str]) -> dict[str, int]:
    places = {name: named_column(table, wanted, option_for(name)) for name, wanted in chosen.items()}
    if len({time_at, *places.values()}) <= len(places):
        raise InputError("one column is named for two signals")
    for name in (name for name in CHANNELS if name not in (*chosen, *without)):
        free = [at for at in range(len(table.names)) if at not in (time_at, *places.values())]
        exact = [at for at in free if words_of(without_brackets(table.names[at])) == words_of(name)]
        found = exact or [at for at in free if _suggests(table.names[at], name)]
        if found or name in NEEDED:
            places[name] = headings.the_one(table.names, found, name.replace("_", " "), option_for(name))
    return {name: places[name] for name in CHANNELS if name in places}


def _suggests(heading: str, name: str) -> bool:
    def says(choices: str) -> bool:
        return any(re.fullmatch(choices, word) for word in words_of(without_brackets(heading)))

    needed, barred = _NAMES[name]
    fits = headings.is_the_speed(heading) if name == "velocity" else all(map(says, needed))
    return fits and not says(f"{barred}|{_OTHER}")


def _unit(name: str, heading: str) -> Unit:
    kind = _KINDS.get(name, "speed")
    unit = None if name == "engaged" else unit_in(heading, of_a_speed=kind != "length")
    if unit and unit.kind != kind:
        raise InputError(
            f"{heading!r} is in {unit.text!r}, which is not a known unit of {kind}: convert it to {_SI[kind]}, or "
            f"pick another column with {option_for(name)}"
        )
    return unit or Unit(f"{_SI[kind]}, assumed", "unknown")


def _channel(name: str, series: Series, unit: Unit) -> Channel:
    channel = Channel.of(series.seconds, np.where(series.values == float(NO_VALUE), np.nan, series.values * unit.size))
    return _without_repeats(channel) if name in SENSORS else channel


def _without_repeats(channel: Channel) -> Channel:
    """A sensor that is slower than the table fills the rows between its readings with the last one.

    A coarse sensor repeats itself too, but it then mostly moves by its least step.
    """
    steps = np.abs(np.diff(channel.values))
    if not steps.any():
        return channel
    repeats, least_steps = (steps == 0).mean(), ((steps > 0) & (steps < 1.5 * steps[steps > 0].min())).mean()
    is_held = repeats > max(0.1, 2 * least_steps) and least_steps < (1 - repeats) / 2
    return channel.where(np.r_[True, steps > 0]) if is_held else channel
