"""How the gap has likely changed, by the speeds alone. These are estimates and not bounds.

They show a gap sensor that has frozen, and place a partner that is out of sight.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from .readings import Readings

LEAST_LEARNING, MOST_LEARNING = 50.0, 750.0
"""The range of the distance over which the speeds' scales are learnt, in m at full size."""

LEARNT = 0.25
"""The share of the scale errors that is still allowed for once they are learnt."""

COARSE = 0.2
"""A gap sensor reports in coarse steps if they exceed this share of its error."""


class Odometry(NamedTuple):
    """The speeds' account of the gap, after a step."""

    scale: float = 0.0
    """The share by which the speed over V2V reads higher than the ego's would."""
    learnt_over: float = 0.0
    last_gap: float | None = None
    """The gap that this very step read, if it read one."""
    stuck_at: float | None = None
    """The value near which the gap's reading has stayed since some step."""
    change: float = 0.0
    """By how much the speeds say that the gap has grown since that step, beyond their errors."""
    frozen: bool = False
    """The speeds say that the gap has shrunk by more than its errors and its age explain. A gap that has grown is no
    such sign: the sensor then has the worse account, and is not to be set aside."""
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
        """The error of `opening` at a steady speed, in m/s."""
        errors, least = assumed.errors, LEAST_LEARNING * assumed.size
        share = min(LEARNT + least / max(self.learnt_over, least), 1.0)
        return (
            errors.velocity
            + errors.front_velocity
            + (errors.velocity_scale + errors.front_velocity_scale) * speed * share
        )

    def is_stuck(self, assumed: Assumptions, gap: float) -> bool:
        """Whether a gap reading is still where it was, but for its errors."""
        return self.stuck_at is not None and abs(gap - self.stuck_at) <= 2 * assumed.errors.gap

    def after(self, assumed: Assumptions, now: float, elapsed: float, readings: Readings, accel: float) -> "Odometry":
        """The odometry after a step's readings. Without V2V it goes by the gap's rate."""
        errors = assumed.errors
        seen, own, rate = (readings.sound(name, errors.outliers) for name in ("gap", "velocity", "gap_rate"))
        if not (seen and own):
            return self._replace(last_gap=None)
        gap, resolution = seen.value, self._resolution(readings)
        coarse = resolution is None or resolution > COARSE * errors.gap
        repeats = self._repeats(readings, own.value > errors.velocity, coarse)
        # A speed of unknown age is held only against a sensor that repeats itself.
        heard = readings.front_velocity if repeats or not readings.v2v_unstamped else None
        opening, learnt = self.opening(assumed, readings, accel), self
        if opening is None or not heard or heard.time < own.time - assumed.period / 2:
            opening, error = rate.value if rate else 0.0, errors.gap_rate
        else:
            error = self.error(assumed, own.value) + abs(accel) * (assumed.clock_skew + assumed.period / 4)
            error += own.doubt + heard.doubt
            learnt = self._learning(assumed, gap, opening * elapsed, max(own.value, 0.0) * elapsed, coarse)
        learnt = Odometry(learnt.scale, learnt.learnt_over, gap, gap, resolution=resolution)
        if not self.is_stuck(assumed, gap):
            return learnt
        error = 0.0 if repeats and not (heard and readings.v2v_unstamped) else error
        return self._while_stuck(assumed, learnt, opening * elapsed, error * elapsed, abs(opening) * (now - seen.time))

    def _repeats(self, readings: Readings, moving: bool, coarse: bool) -> bool:
        """Whether the gap reads exactly as before. On the move, a sound sensor does that only in coarse steps."""
        return moving and not coarse and all(reading.value == self.last_gap for reading in readings.recent("gap"))

    def _learning(self, assumed: Assumptions, gap: float, opened: float, travel: float, coarse: bool) -> "Odometry":
        """Move the scale towards the one under which the speeds would have explained the gap's last change."""
        if self.last_gap is None or (gap == self.last_gap and not coarse):
            return self
        learnt_over = min(self.learnt_over + travel, MOST_LEARNING * assumed.size)
        most = (1 + assumed.errors.front_velocity_scale) / (1 - assumed.errors.velocity_scale) - 1
        scale = self.scale + (opened - gap + self.last_gap) / max(learnt_over, LEAST_LEARNING * assumed.size)
        return Odometry(min(max(scale, -most), most), learnt_over)

    def _while_stuck(
        self, assumed: Assumptions, now: "Odometry", opened: float, error: float, aged: float
    ) -> "Odometry":
        """Add up by how much the speeds say that the gap has changed, while its reading has not. All are in m."""
        assert now.last_gap is not None
        assert self.stuck_at is not None
        change = self.change + opened
        change = math.copysign(max(abs(change) - error, 0.0), change)
        explained = 2 * assumed.errors.gap + assumed.min_gap / 8 + aged
        frozen = now.last_gap - self.stuck_at - change > explained
        return now._replace(stuck_at=self.stuck_at, change=min(change, explained), frozen=frozen)

    def _resolution(self, readings: Readings) -> float | None:
        steps = [abs(new.value - old.value) for new, old in pairwise(readings.recent("gap")) if new.value != old.value]
        return min(steps if self.resolution is None else [self.resolution, *steps], default=None)
