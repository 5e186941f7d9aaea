"""How the vehicle ahead is measured to move. The fallback rests on this estimate, and the guarantee does not.

The planner's filter is tuned for a smooth ride, and is not trusted. This one is tuned to notice braking soon.
"""

import math
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from . import kalman
from .kalman import Covariance, Vector
from .readings import Reading, median

JERK = 12.0
"""Spectral density of the jerk ahead, in m²/s⁵. More notices braking sooner, and takes more noise for braking."""

DELAY = 0.4
"""The estimate of the acceleration is behind the true one by about so many seconds."""

LEAST_ERROR = 0.02
"""In m and in m/s at full size. No reading is taken for better than this."""


class Trend(NamedTuple):
    """At a step. Speeds are as the ego's own speed would read them."""

    gap: float
    speed: float
    accel: float
    ego_speed: float
    time: float
    covariance: Covariance
    told: tuple[float, ...] = ()
    """The brakings that it has told of, at this step and the few before."""

    @property
    def braking(self) -> float:
        """As it is measured, less what the vehicle says that it has let go of since."""
        released = max(self.told) - self.told[0] if self.told else 0.0
        return max(-self.accel - released, 0.0)


class TrendInputs(NamedTuple):
    """The ego's likely motion, and a step's readings of the vehicle ahead."""

    ego_speed: float
    ego_accel: float
    gaps: tuple[Reading, ...]
    rates: tuple[Reading, ...]
    v2v: tuple[Reading, ...]
    v2v_scale: float
    """As in `Odometry`."""
    told: float | None
    """The braking that the vehicle says that it commands."""


def trend_after(
    assumed: Assumptions, last: Trend | None, now: float, seen: TrendInputs, disputed: bool
) -> Trend | None:
    """One step on. While the gap and a speed are `disputed`, that speed counts only if it tells of worse."""
    last = last if last and 0 <= last.covariance[0] < kalman.UNSURE[0] else None  # after a long outage
    if not (last or seen.gaps):
        return None
    state, covariance = (0.0, seen.ego_speed, 0.0), kalman.UNSURE
    if last:
        travel = (last.ego_speed + seen.ego_speed) / 2 * (now - last.time)
        state, covariance = kalman.predicted(last[:3], last.covariance, travel, round(now - last.time, 4), JERK)

    sights: list[tuple[Vector, float, float]] = []
    if seen.gaps:
        gap, age = _middle(seen.gaps, now)
        expected = state[0] + (seen.ego_speed - state[1]) * age
        if not last or abs(gap - expected) > assumed.jump + 3 * math.sqrt(abs(covariance[0])):  # another vehicle
            state, covariance, disputed = (gap, seen.ego_speed, 0.0), kalman.UNSURE, False
        travel = (seen.ego_speed - seen.ego_accel * age / 2) * age
        sights.append(((1.0, -age, age * age / 2), gap - travel, assumed.errors.gap))
    if seen.rates or seen.v2v:
        speed, age, error = _speed_ahead(assumed, seen, now)
        if not (disputed and speed > state[1] - state[2] * age):
            sights.append(((0.0, 1.0, -age), speed, error + max(age - assumed.period, 0.0)))
    for row, value, error in sights:
        state, covariance = kalman.corrected(state, covariance, row, value, max(error, LEAST_ERROR * assumed.size))
    gap, speed, accel = state
    steps = math.ceil((assumed.lag.high + DELAY) / assumed.period)
    told = () if seen.told is None else (seen.told, *(last.told if last else ()))[:steps]
    return Trend(gap, max(speed, 0.0), accel if speed > 0 else 0.0, seen.ego_speed, now, covariance, told)


def _speed_ahead(assumed: Assumptions, seen: TrendInputs, now: float) -> tuple[float, float, float]:
    """By the gap's rate, or else over V2V: the speed, its age and its error."""
    if seen.rates:
        rate, age = _middle(seen.rates, now)
        return rate + max(seen.ego_speed - seen.ego_accel * age, 0.0), age, assumed.errors.gap_rate
    speed, age = _middle(seen.v2v, now)
    return speed / (1 + seen.v2v_scale), age, assumed.errors.velocity + assumed.errors.front_velocity


def _middle(readings: tuple[Reading, ...], now: float) -> tuple[float, float]:
    """The value that outliers cannot move far, and its age."""
    middle = median(readings)
    return middle.value, now - middle.time - middle.spread / 2
