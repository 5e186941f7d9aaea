"""A name is not a place. Whether the gap sensor's target is the named vehicle is told by how the two speeds vary."""

from collections import deque
from statistics import fmean, median

import numpy as np

from ..cacc.inputs import Inputs
from ..cacc.memory import Track
from ..cacc.settings import VehicleProfile
from .beacon import Make

WINDOW, LEAST_SPAN = 6.0, 3.5
"""The speeds are compared over this many seconds, of which this many must be known; at full size."""

LEAST_VARIATION = 0.1
"""The standard deviation, in m/s at full size, below which a speed counts as steady and shows nothing."""

MATCHES, DIFFERS = 0.5, 0.85
"""The two speeds match if their difference varies by less than this share of the named vehicle's; they differ above."""

BLUR = 0.2
"""Seconds by which the two may be out of step. One that follows the named vehicle by sight is later than this."""

LONGEST_SILENCE = 0.65
"""The named vehicle's speed is not known between two steps that are further apart than this many seconds."""

SIGNAL_ACCEL, SIGNAL_TIME, SIGNAL_PERIOD = 0.4, 1.6, 8.0
"""On a steady road a leader shows itself by a dip: it slows at this m/s² for this long, and makes that up again."""

SMOOTHING = 0.6
"""Both speeds are averaged over this many seconds, against the sensor's noise."""

SLOPE_TIME = 0.8
"""Without a gap rate, the target's speed is told from gaps this many seconds apart."""


def signal(settings: VehicleProfile, elapsed: float) -> float:
    """What a leader adds to its command, this long after it began to signal."""
    phase = round(elapsed * settings.pace / SIGNAL_TIME, 6)
    accel = max(SIGNAL_ACCEL * settings.size, settings.errors.gap_rate)  # it must stand out from a sensor's errors
    return (-1 if phase < 1 else 1 if phase < 2 else 0) * accel * settings.pace


class Matcher:
    """Keeps the last few seconds of both speeds."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, steps = settings, round(WINDOW / settings.pace / settings.step)
        self._named: deque[tuple[float, float]] = deque(maxlen=10 * steps)
        self._seen: deque[tuple[float, float]] = deque(maxlen=steps)
        self._gaps: deque[tuple[float, float, float]] = deque(
            maxlen=round(SLOPE_TIME / settings.pace / settings.step) + 1
        )
        self._own: float | None = None

    def forget_target(self) -> None:
        """Another vehicle is ahead, or none."""
        self._seen.clear()
        self._gaps.clear()
        self._own = None

    def hear(self, time: float, speed: float) -> None:
        """Take the named vehicle's speed at one of its steps."""
        if self._named and time < self._named[-1][0]:
            self._named.clear()
        if not self._named or time > self._named[-1][0]:
            self._named.append((time, speed))
        while self._named[0][0] < time - 2 * WINDOW / self._settings.pace:
            self._named.popleft()

    def see(self, inputs: Inputs, track: Track) -> None:
        """Take the target's speed, by the ego's own sensors alone."""
        before, self._own = self._own, track.ego_speed
        # Not by the actuator, which brakes on at a standstill.
        accel = 0.0 if before is None else (track.ego_speed - before) / self._settings.step
        if rates := inputs.recent("gap_rate"):
            speeds = [rate.value + track.ego_speed + accel * (rate.time - inputs.time) for rate in rates]
            self._seen.append((fmean(rate.time + rate.spread / 2 for rate in rates), median(speeds)))
        elif gaps := [gap for gap in inputs.recent("gap") if not gap.at_least]:
            time = fmean(gap.time + gap.spread / 2 for gap in gaps)
            self._gaps.append((time, median(gap.value for gap in gaps), track.ego_speed + accel * (time - inputs.time)))
            (then, before, _), gap = self._gaps[0], self._gaps[-1][1]
            if len(self._gaps) == self._gaps.maxlen and time > then:
                own = fmean(speed for _, _, speed in self._gaps)
                self._seen.append(((time + then) / 2, (gap - before) / (time - then) + own))

    def verdict(self, make: Make, matched: bool) -> bool | None:
        """True if the target is the named vehicle, False if it is not, and None if the speeds cannot tell.

        Once it is `matched`, only a difference that no errors explain counts against it.
        """
        settings, errors = self._settings, self._settings.errors
        if len(self._named) < 2 or not self._seen:
            return None
        (times, seen), (marks, speeds) = np.transpose(self._seen), np.transpose(self._named)
        after = np.searchsorted(marks, times).clip(1, len(marks) - 1)
        known = (times >= marks[0]) & (times <= marks[-1]) & (marks[after] - marks[after - 1] <= LONGEST_SILENCE)
        if known.sum() * settings.step * settings.pace < LEAST_SPAN:
            return None
        named = np.interp(times[known], marks, speeds)
        difference, variation = seen[known] - named, named.std()
        accel = (np.diff(speeds) / np.diff(marks))[after[known] - 1]
        blur = BLUR / settings.pace * np.sqrt(np.mean(accel**2))
        bias = errors.gap_rate + errors.velocity + make.speed_error
        scales = (errors.velocity_scale + make.speed_scale) * named.mean()
        if abs(difference.mean()) > bias + scales + blur:
            return False
        if matched or variation < LEAST_VARIATION * settings.size:
            return None
        width = max(round(SMOOTHING / settings.pace / settings.step), 1)
        scatter, variation = (np.convolve(x, np.ones(width) / width, "valid").std() for x in (difference, named))
        allowed = errors.gap_rate / 2 + (errors.velocity_scale + make.speed_scale) * variation + blur
        if scatter <= min(MATCHES * variation, allowed):
            return True
        noise = np.diff(difference).std() / np.sqrt(2 * width)
        return False if scatter > max(DIFFERS * variation, 2 * noise) else None
