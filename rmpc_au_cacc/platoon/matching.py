"""A name is not a place. The gap sensor's target is the named vehicle only if the two move at the same moment.

A vehicle that follows the named one by sight copies its speed, but half a second late or more. So the two paths are
compared through a dip in speed, and the target's must be nearer to the named vehicle's than to a late copy of that.

A vehicle that copies the named one by radio would pass, and that one's own follower does. So the comparison begins only
once the named vehicle has accepted, when it has no other follower.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..cacc.profile.settings import VehicleProfile
from ..safety.contract.follower import Capabilities
from ..safety.observer.readings import Reading
from .signals import SpeedDip

LATE = 0.5
"""The minimum lag of a vehicle that follows by sight, in s. Every time and length here is at full size."""

BEFORE, AFTER, WINDOW = 0.6, 1.4, 6.0
"""The times, in s, for which the paths are compared: before a dip, after it, and where no dip was asked for."""

MATCHES, DIFFERS, SURENESS = 0.36, 0.9, 2.0
"""The paths' difference that is a match and the one that is none, as shares of a late copy's; and the margin on both,
in standard deviations of the noise."""

LEAST_DIP = 0.03
"""The RMS distance, in m, by which a late copy of a dip must be off for that dip to show anything."""

SIGNALS_SUMMED, LOOKS_RUNNING = 3, 4
"""Signals are summed, against the noise. A driver's dip must match in several windows running, since in any one of them
a late copy may happen to look like it."""

SPACING, LONGEST_SILENCE = 0.04, 0.65
"""The minimum time between two readings that are kept, and the silence that spoils a window, in s."""

NOISE_DEGREE = 9
"""The noise is told from the polynomials up to this degree, which are about as slow as a dip."""


class PathComparison(NamedTuple):
    """How far the two paths differ, in metres RMS: along the dip's path, and along its speed."""

    difference: Array
    if_late: Array
    noise: float


class _Series:
    """The last few seconds of one input."""

    def __init__(self, pace: float) -> None:
        self._pace = pace
        self._rows: deque[tuple[float, float]] = deque(maxlen=round(2 * WINDOW / SPACING))

    def add(self, reading: Reading) -> None:
        time, rows = reading.time + reading.spread / 2, self._rows
        if rows and time < rows[-1][0] - WINDOW:  # the clock has jumped back
            rows.clear()
        if not rows or time >= rows[-1][0] + SPACING / self._pace:
            rows.append((time, reading.value))

    def at(self, times: Array, error: float) -> Array | None:
        """The input at some times, without its outliers. None if it does not cover them."""
        longest = LONGEST_SILENCE / self._pace
        rows = [row for row in self._rows if times[0] - longest <= row[0] <= times[-1] + longest]
        if len(rows) < 5:
            return None
        marks, values = np.transpose(rows)
        if np.diff([times[0] - longest / 2, *marks, times[-1] + longest / 2]).max() > longest:
            return None
        medians = np.median(sliding_window_view(np.pad(values, 2, "reflect"), 5), axis=1)
        return np.interp(times, marks, np.where(np.abs(values - medians) > 2 * error, medians, values))


class Matcher:
    """Keeps the last few seconds of the named vehicle's speed, and of the ego's own readings."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._pace = settings, settings.pace
        self._series = {name: _Series(self._pace) for name in ("gap", "gap_rate", "velocity", "named")}
        self._signals: deque[PathComparison] = deque(maxlen=SIGNALS_SUMMED)
        self._looks: deque[bool | None] = deque(maxlen=LOOKS_RUNNING)

    def forget_target(self) -> None:
        """Drop the readings of the target, since another vehicle is ahead, or none."""
        self._series |= {name: _Series(self._pace) for name in ("gap", "gap_rate")}
        self._signals.clear()
        self._looks.clear()

    def take(self, name: str, reading: Reading) -> None:
        """Keep one of the ego's readings, or the `named` vehicle's speed."""
        if not reading.at_least:
            self._series[name].add(reading)

    def is_over(self, signal: SpeedDip, now: float) -> bool:
        """Whether the response to a signal has come in."""
        return not signal.start - WINDOW < now < signal.end + AFTER / self._pace

    def by_signal(self, signal: SpeedDip, can: Capabilities) -> bool | None:
        """True if the target is the named vehicle, False if it is not, and None if the paths cannot tell.

        Only the signal's own part of the motion counts, since a stranger may share all the rest.
        """
        times = self._times(signal.start - BEFORE / self._pace, signal.end + AFTER / self._pace)
        if (paths := self._paths(times, can)) is None:
            return None
        delay = can.lag + self._settings.delay.actuation
        asked = np.array([signal.speed(time - delay) for time in times.tolist()])
        difference, if_late, noise = self._compared(times, asked, *paths)
        most = LATE / self._pace * float(asked.std())  # any more is of the rest of its motion
        self._signals.append(PathComparison(difference, if_late * most / max(most, float(np.hypot(*if_late))), noise))
        differences, lates, noises = zip(*self._signals, strict=True)
        return self._verdict(
            PathComparison(np.mean(differences, 0), np.mean(lates, 0), np.linalg.norm(noises) / len(noises))
        )

    def by_any_dip(self, now: float, can: Capabilities) -> bool | None:
        """The verdict by whatever the named vehicle has done lately, for when a person drives it."""
        times = self._times(now - WINDOW / self._pace, now)
        paths = self._paths(times, can)
        self._looks.append(None if paths is None else self._verdict(self._compared(times, paths[0], *paths)))
        return self._looks[0] if self._looks.count(self._looks[0]) == LOOKS_RUNNING else None

    def speeds_differ(self, now: float, can: Capabilities) -> bool:
        """Whether the two mean speeds have lately differed by more than any errors explain."""
        times, errors = self._times(now - WINDOW / self._pace, now), self._settings.errors
        if (paths := self._paths(times, can)) is None:
            return False
        named, difference = paths
        bias = errors.gap_rate + errors.velocity + can.speed_error + LATE * float(np.ptp(named)) / WINDOW
        scales = (errors.velocity_scale + can.speed_scale) * float(named.mean())
        return bool(abs(np.polyfit(times - now, difference, 1)[0]) > bias + scales)

    def _times(self, start: float, end: float) -> Array:
        return np.arange(start, end, SPACING / self._pace)

    def _paths(self, times: Array, can: Capabilities) -> tuple[Array, Array] | None:
        """The named vehicle's speed, and the target's path less that vehicle's."""
        errors, series, dt = self._settings.errors, self._series, SPACING / self._pace
        named, own = series["named"].at(times, can.speed_error), series["velocity"].at(times, errors.velocity)
        gap, rate = series["gap"].at(times, errors.gap), series["gap_rate"].at(times, errors.gap_rate)
        if named is None or own is None or gap is None:
            return None
        if rate is not None:  # over a dip, the rate's error adds up to about as many metres as it is in m/s
            share = errors.gap**2 / max(errors.gap**2 + (errors.gap_rate / self._pace) ** 2, 1e-12)
            gap = gap + share * (_integral(rate, dt) - gap)
        return named, gap + _integral(own - named, dt)

    def _compared(self, times: Array, dip: Array, named: Array, difference: Array) -> PathComparison:
        """A constant, and a constant speed, are biases and count for nothing."""
        polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(times)), NOISE_DEGREE)
        along = np.column_stack([_integral(dip, SPACING / self._pace), dip])
        basis, scales = np.linalg.qr(np.column_stack([polynomials[:, :2], along, polynomials[:, 2:]]))
        basis = basis * np.sign(np.diag(scales)) / np.sqrt(len(times))
        parts = difference @ basis
        noise = float(np.sqrt(np.mean(parts[4:] ** 2)))
        return PathComparison(parts[2:4], -LATE / self._pace * named @ basis[:, 2:4], noise)

    def _verdict(self, comparison: PathComparison) -> bool | None:
        difference, if_late = float(np.hypot(*comparison.difference)), float(np.hypot(*comparison.if_late))
        if if_late < LEAST_DIP * self._settings.size:
            return None
        if difference + SURENESS * comparison.noise <= MATCHES * if_late:
            return True
        return False if difference - SURENESS * comparison.noise > DIFFERS * if_late else None


def _integral(values: Array, dt: float) -> Array:
    return np.asarray((np.cumsum(values) - values / 2) * dt)
