"""How the gap has likely changed, by the speeds alone. It shows a gap sensor that has frozen, and places a partner that
is out of sight. These are estimates and not bounds."""

import math
from itertools import pairwise
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from .readings import Readings

LEARNING = 50.0, 750.0
"""The speeds' scales are learnt over at least the first, and at most the second, of these metres at full size."""

LEARNT = 0.25
"""The share of the scale errors that is allowed for even after that."""

COARSE = 0.2
"""A gap sensor reports in coarse steps if they exceed this share of its error."""


class Odometry(NamedTuple):
    """After a step."""

    scale: float = 0.0
    """The share by which the speed over V2V reads higher than the ego's would."""
    learnt_over: float = 0.0
    last_gap: float | None = None
    """As read at this very step."""
    stands_at: float | None = None
    """The gap has read about this since some step,"""
    change: float = 0.0
    """and this is by how much the speeds say that it has grown since, beyond their errors."""
    frozen: bool = False
    """They say that it has shrunk, by more than its errors and its age explain. If they say that it has grown, the
    sensor has the worse account, and is not to be set aside."""
    resolution: float | None = None
    """The least by which two readings of the gap have been seen to differ."""

    def opening(self, assumed: Assumptions, readings: Readings, accel: float) -> float | None:
        """The speed over V2V less the ego's at the same moment. `accel` is the ego's."""
        front, ego = (readings.sound(name, assumed.errors.outliers) for name in ("front_velocity", "velocity"))
        if not (front and ego):
            return None
        later = front.time + front.spread / 2 - ego.time - ego.spread / 2
        return front.value - max(ego.value + accel * later, 0.0) * (1 + self.scale)

    def error(self, assumed: Assumptions, speed: float) -> float:
        """By how many m/s that may be wrong at a steady speed."""
        errors, least = assumed.errors, LEARNING[0] * assumed.size
        share = min(LEARNT + least / max(self.learnt_over, least), 1.0)
        return (
            errors.velocity
            + errors.front_velocity
            + (errors.velocity_scale + errors.front_velocity_scale) * speed * share
        )

    def stands(self, assumed: Assumptions, gap: float) -> bool:
        """Whether a gap reading is still where it was, but for its errors."""
        return self.stands_at is not None and abs(gap - self.stands_at) <= 2 * assumed.errors.gap

    def after(self, assumed: Assumptions, now: float, elapsed: float, readings: Readings, accel: float) -> "Odometry":
        """With a step's readings. Without V2V it goes by the gap's rate."""
        errors = assumed.errors
        seen, own, rate = (readings.sound(name, errors.outliers) for name in ("gap", "velocity", "gap_rate"))
        if not (seen and own):
            return self._replace(last_gap=None)
        gap, speed, last_gap, scale, learnt_over = seen.value, own.value, self.last_gap, self.scale, self.learnt_over
        opening, heard = self.opening(assumed, readings, accel), readings.front_velocity
        values, resolution = [reading.value for reading in readings.recent("gap")], self._resolution(readings)
        # On the move, only a sensor that reports in coarse steps repeats itself. A speed of unknown age is held only
        # against one that should not.
        coarse = resolution is None or resolution > COARSE * errors.gap
        repeats = speed > errors.velocity and not coarse and all(value == last_gap for value in values)
        heard = None if readings.v2v_unstamped and not repeats else heard
        if opening is None or not heard or heard.time < own.time - assumed.period / 2:
            opening, error = rate.value if rate else 0.0, errors.gap_rate
        else:
            error = self.error(assumed, speed) + abs(accel) * (assumed.clock_skew + assumed.period / 4)
            error += own.doubt + heard.doubt
            if last_gap is not None and (coarse or gap != last_gap):
                learnt_over = min(learnt_over + max(speed, 0.0) * elapsed, LEARNING[1] * assumed.size)
                most = (1 + errors.front_velocity_scale) / (1 - errors.velocity_scale) - 1
                scale += (opening * elapsed - gap + last_gap) / max(learnt_over, LEARNING[0] * assumed.size)
                scale = min(max(scale, -most), most)
        if self.stands_at is None or not self.stands(assumed, gap):
            return Odometry(scale, learnt_over, gap, gap, resolution=resolution)
        if repeats and not (heard and readings.v2v_unstamped):
            error = 0.0
        change = self.change + opening * elapsed
        change = math.copysign(max(abs(change) - error * elapsed, 0.0), change)
        explained = 2 * errors.gap + assumed.min_gap / 8 + abs(opening) * (now - seen.time)
        frozen = gap - self.stands_at - change > explained
        return Odometry(scale, learnt_over, gap, self.stands_at, min(change, explained), frozen, resolution)

    def _resolution(self, readings: Readings) -> float | None:
        steps = [abs(new.value - old.value) for new, old in pairwise(readings.recent("gap")) if new.value != old.value]
        return min(steps if self.resolution is None else [self.resolution, *steps], default=None)
