"""Reading a calibration log from a table."""

from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.clocks import usual_step
from ...formats.tables.channels import describe, find_places, read_places
from ...formats.tables.columns import Series, TableOptions, time_column
from ...formats.tables.table import read_table
from .log import CHANNELS, NEEDED, SENSORS, Log, LoggedSignal


def log_of_table(path: Path, chosen: Mapping[str, str], options: TableOptions, without: Collection[str] = ()) -> Log:
    """Read a log. `chosen` names the columns of some channels. The others are found by name, unless in `without`."""
    table = read_table(path, options.sheet)
    try:
        time_at = time_column(table, options.time_column)
        places = find_places(table, time_at, chosen, [name for name in CHANNELS if name not in without], NEEDED)
        vehicles, units = read_places(table, time_at, places, options)
        columns = vehicles[""]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    channels = {name: _channel(name, series) for (name, *_), series in zip(places, columns.series, strict=True)}
    channels = {name: channel for name, channel in channels.items() if len(channel.times)}
    return Log(channels, describe(columns, places, units), columns.warnings, command_blur=_blur(*columns.series[:2]))


def _blur(command: Series, speed: Series) -> float:
    """How much older a command may be than its time, s: a row if it is sampled with the speed, 0 in rows of its own."""
    is_sampled = np.isin(command.seconds, speed.seconds).mean() > 0.5
    return usual_step(np.r_[command.seconds, speed.seconds]) if is_sampled else 0.0


def _channel(name: str, series: Series) -> LoggedSignal:
    channel = LoggedSignal.of(series.seconds, series.values)
    return _without_repeats(channel) if name in SENSORS else channel


def _without_repeats(channel: LoggedSignal) -> LoggedSignal:
    """The signal without the repeats with which a slow sensor fills the rows between its readings.

    A coarse sensor repeats itself too, but it then mostly moves by its least step.
    """
    steps = np.abs(np.diff(channel.values))
    if not steps.any():
        return channel
    repeats, least_steps = (steps == 0).mean(), ((steps > 0) & (steps < 1.5 * steps[steps > 0].min())).mean()
    is_held = repeats > max(0.1, 2 * least_steps) and least_steps < (1 - repeats) / 2
    return channel.where(np.r_[True, steps > 0]) if is_held else channel
