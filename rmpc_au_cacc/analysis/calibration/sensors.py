"""What a drive shows of each sensor: its rate, age, silences, noise and outliers. It cannot show a steady bias."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import integrate, ndimage

from ...arrays import Array
from .log import SENSORS, Log, LoggedSignal

WINDOW = 9
"""The readings in a moving median. Up to three wrong ones in a row are outliers, and more are a new level."""

FEWEST = 30
LONGEST_DROPOUT = 1.0
"""The maximum dropout, s. A longer silence is a pause in the recording, or an empty road."""


def scatter(channel: LoggedSignal, *, trending: bool = True) -> "Sensor":
    """Each reading's error against moving medians, which follow a ramp or a jump, such as a new radar target."""
    times, values = channel.times, channel.values
    slopes = trending * (values[3:] - values[:-3]) / (times[3:] - times[:-3])
    slopes = np.pad(ndimage.median_filter(slopes, WINDOW + 4, mode="mirror"), 1, mode="edge")
    flat = values - np.r_[0.0, np.cumsum(slopes * np.diff(times))]
    errors = flat - ndimage.median_filter(flat, WINDOW, mode="mirror")
    calm = ndimage.maximum_filter1d(np.abs(errors), 3)[1:-1] <= 4 * _deviation(errors)
    noise = max(_deviation(errors), _deviation(_bends(times, flat)[calm]) if calm.any() else 0.0)

    # Beside a jump only the readings on one side count, and a corner, as at a stop, is cut by the trend.
    levels = np.median(sliding_window_view(np.pad(flat, 5, mode="reflect"), 5), axis=1)
    for aside in (flat - levels[:-6], flat - levels[6:]):
        errors = np.where((np.abs(errors) > 4 * noise) & (np.abs(aside) <= 4 * noise), aside, errors)
    corners = ndimage.morphological_gradient(np.r_[slopes, slopes[-1]], 7) * channel.period / 2
    return Sensor(channel, np.where(np.abs(errors) < corners, 0.0, errors), noise)


def _bends(times: Array, values: Array) -> Array:
    """How far each value lies from the line between its neighbours, scaled to the size of one value's noise."""
    share = np.diff(times)[:-1] / (times[2:] - times[:-2])
    off = values[1:-1] - (1 - share) * values[:-2] - share * values[2:]
    return np.asarray(off / np.sqrt(1 + share**2 + (1 - share) ** 2))


def _deviation(errors: Array) -> float:
    """A robust standard deviation: the RMS of the errors within four times that RMS, found from below."""
    size = float(np.quantile(np.abs(errors), 0.68))
    for _ in range(4):
        size = float(np.sqrt(np.mean(errors[np.abs(errors) <= 4 * size] ** 2)))
    return size


@dataclass(frozen=True)
class Sensor:
    """One input's readings, each one's distance from its neighbours, and the standard deviation of the sound ones."""

    readings: LoggedSignal
    errors: Array
    noise: float

    @property
    def sound(self) -> LoggedSignal:
        """The readings without the outliers."""
        return self.readings.where(np.abs(self.errors) <= max(5 * self.noise, 0.02))

    @property
    def without_lone_outliers(self) -> LoggedSignal:
        """The sound readings, and those that are too low three or more in a row, as when a wheel slips."""
        bound = max(5 * self.noise, 0.02)
        slips = ndimage.binary_opening(self.errors < -bound, np.ones(3))
        return self.readings.where((np.abs(self.errors) <= bound) | slips)

    @property
    def age(self) -> float | None:
        """The 99th percentile of the readings' age on arrival, s. None if they have no stamps."""
        return None if self.readings.ages is None else float(np.quantile(self.readings.ages, 0.99))

    @property
    def dropout(self) -> float:
        """The longest silence, beyond the usual period."""
        steps = np.diff(self.readings.times)
        return max(float(steps[steps <= LONGEST_DROPOUT].max(initial=0.0)) - self.readings.period, 0.0)

    def expecting(self, values: Array) -> "Sensor":
        """The sensor with each error cut to how far the reading also strays from these predicted values."""
        other = scatter(LoggedSignal(self.readings.times, self.readings.values - values)).errors
        return Sensor(self.readings, np.where(np.abs(other) < np.abs(self.errors), other, self.errors), self.noise)

    def outliers(self, bound: float) -> int:
        """The maximum number of readings in any 10 that are wrong by more than the bound."""
        return int((self._error_windows > bound).sum(axis=1).max())

    def bound_with(self, outliers: int) -> float:
        """The smallest bound that no more than `outliers` readings in any 10 exceed."""
        return float(np.sort(self._error_windows)[:, -1 - outliers].max())

    @property
    def _error_windows(self) -> Array:
        """The sizes of the errors, ten in a row. The first and last readings have too few neighbours to judge by."""
        return sliding_window_view(np.abs(self.errors[3:-3]), 10)


def survey(log: Log, crawl: float) -> dict[str, Sensor]:
    """Each sensor that has enough readings. Many read exactly at rest, so noise is judged above the speed `crawl`."""
    sensors, speed = {}, log.channels["velocity"]
    for name in SENSORS:
        if (channel := log.channels.get(name)) and len(channel.times) >= FEWEST:
            moving = np.interp(channel.times, speed.times, speed.values) > crawl
            noise = scatter(channel.where(moving) if moving.sum() >= FEWEST else channel).noise
            sensors[name] = Sensor(channel, scatter(channel).errors, noise)
    return sensors


def jumps(level: LoggedSignal, rate: LoggedSignal | None, least: float) -> Array:
    """The times at which a level changes by at least this much more than its rate, or else its trend, explains."""
    steps, changes = np.diff(level.times), np.diff(level.values)
    trend = ndimage.median_filter(changes / steps, WINDOW, mode="mirror")
    slopes = np.interp(level.times[1:], rate.times, rate.values) if rate else trend
    times = level.times[1:][np.abs(changes - slopes * steps) > least]
    return np.asarray(times[np.diff(times, prepend=-np.inf) > 0.25])  # one jump may take two readings


def disagreement(level: LoggedSignal, rate: LoggedSignal, span: float, breaks: Array) -> Array:
    """How far a level strays from the integral of its rate in `span` seconds, away from `breaks` and from silences."""
    starts = np.r_[-np.inf, rate.times]
    silent = np.diff(starts, append=np.inf) > 3.5 * rate.period
    unknown = silent[np.searchsorted(rate.times, level.times)]
    breaks = np.r_[breaks, level.times[unknown], starts[silent]]
    gained = integrate.cumulative_trapezoid(rate.values, rate.times, initial=0)
    strayed = ndimage.median_filter(level.values - np.interp(level.times, rate.times, gained), 5, mode="nearest")
    later, breaks = level.last_at(level.times + span), np.sort(breaks)
    unbroken = np.searchsorted(breaks, level.times - 0.3) == np.searchsorted(breaks, level.times + span + 0.3)
    return np.asarray(np.abs(strayed[later] - strayed)[unbroken])
