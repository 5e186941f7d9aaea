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
"""The time by which the estimated acceleration is behind the true one, in s."""

LEAST_ERROR = 0.02
"""The minimum error that a reading is given, in m and in m/s at full size."""


class Trend(NamedTuple):
    """The likely gap, and the speed and acceleration ahead, at a step. Speeds are on the scale of the ego's own."""

    gap: float
    speed: float
    accel: float
    ego_speed: float
    time: float
    covariance: Covariance
    told: tuple[float, ...] = ()
    """The brakings that the vehicle ahead has announced, at this step and the few before."""

    @property
    def braking(self) -> float:
        """The measured braking ahead, less what the vehicle says that it has let go of since."""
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
    """The share by which the speed over V2V reads higher than the ego's would."""
    told: float | None
    """The braking that the vehicle says that it commands."""


def trend_after(
    assumed: Assumptions, last: Trend | None, now: float, seen: TrendInputs, disputed: bool
) -> Trend | None:
    """The trend after a step's readings. While the gap and a speed are `disputed`, only a worse speed counts."""
    if last and not 0 <= last.covariance[0] < kalman.UNSURE[0]:  # after a long outage
        last = None
    if not (last or seen.gaps):
        return None
    state, covariance = _predicted(last, now, seen.ego_speed)
    measurements: list[tuple[Vector, float, float]] = []
    if seen.gaps:
        gap, age = _middle(seen.gaps, now)
        expected = state[0] + (seen.ego_speed - state[1]) * age
        if not last or abs(gap - expected) > assumed.jump + 3 * math.sqrt(abs(covariance[0])):  # another vehicle
            state, covariance, disputed = (gap, seen.ego_speed, 0.0), kalman.UNSURE, False
        travel = (seen.ego_speed - seen.ego_accel * age / 2) * age
        measurements.append(((1.0, -age, age * age / 2), gap - travel, assumed.errors.gap))
    if seen.rates or seen.v2v:
        speed, age, error = _speed_ahead(assumed, seen, now)
        if not (disputed and speed > state[1] - state[2] * age):
            measurements.append(((0.0, 1.0, -age), speed, error + max(age - assumed.period, 0.0)))
    for row, value, error in measurements:
        state, covariance = kalman.corrected(state, covariance, row, value, max(error, LEAST_ERROR * assumed.size))
    (gap, speed, accel), told = state, _told(assumed, last, seen.told)
    return Trend(gap, max(speed, 0.0), accel if speed > 0 else 0.0, seen.ego_speed, now, covariance, told)


def _predicted(last: Trend | None, now: float, ego_speed: float) -> tuple[Vector, Covariance]:
    if last is None:
        return (0.0, ego_speed, 0.0), kalman.UNSURE
    state, travel = (last.gap, last.speed, last.accel), (last.ego_speed + ego_speed) / 2 * (now - last.time)
    return kalman.predicted(state, last.covariance, travel, round(now - last.time, 4), JERK)


def _told(assumed: Assumptions, last: Trend | None, braking: float | None) -> tuple[float, ...]:
    """The announced brakings that may not yet show in the measured one."""
    steps = math.ceil((assumed.lag.high + DELAY) / assumed.period)
    return () if braking is None else (braking, *(last.told if last else ()))[:steps]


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
