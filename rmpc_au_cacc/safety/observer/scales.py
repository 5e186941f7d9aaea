"""A3: speeds that read high or low by a share.

The ego's speed reads E = ke ve and the front vehicle's F = kf vf, so the closing speed is (E - F / r) / ke, where
r = kf / ke. Scale errors of 2 % leave that uncertain by 1 m/s at 25 m/s. But r hardly changes, so the radar can pin it
down while it works, and V2V can then stand in for the radar.
"""

import math
from collections.abc import Sequence

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval
from .readings import Reading
from .state import PeriodBounds

RATIO_DRIFT = 1e-4
"""The most by which r changes in a second."""


def radar_speeds(
    assumed: Assumptions,
    own: Sequence[Reading],
    rates: Sequence[Reading],
    meanwhile: PeriodBounds,
    earlier: Sequence[Reading],
) -> tuple[Reading, ...]:
    """For each gap rate, the minimum of E + ke rate at its moment, if it is sound. `meanwhile` covers the readings.

    A speed over V2V is older than the radar's newest, so some `earlier` ones are kept. All are among 10 that were sent.
    """
    errors, speeds = assumed.errors, []
    if not rates or len(own) <= errors.outliers:
        return ()
    most_own = 1 + errors.velocity_scale
    ego_change = most_own * max(-meanwhile.ego_accel.low, meanwhile.ego_accel.high)
    for rate in rates:
        slowest = sorted(one.value - one.doubt - ego_change * _apart(one, rate) for one in own)
        least_own = slowest[-1 - errors.outliers] - errors.velocity - most_own * assumed.drivetrain.impulse
        least_rate = rate.value - errors.gap_rate
        speeds.append(Reading(least_own + least_rate - errors.velocity_scale * abs(least_rate), rate.time, rate.spread))
    if not (earlier and earlier[0].time >= rates[-1].time):  # any number may have been sent between the two
        return tuple(speeds)
    ten_sent = rates[0].time + rates[0].spread - 9.5 * assumed.reading_period
    return *speeds, *(one for one in earlier if ten_sent <= one.time < rates[-1].time)


def greatest_ratio(
    assumed: Assumptions, radar: Sequence[Reading], v2v: Sequence[Reading], meanwhile: PeriodBounds
) -> float:
    """A bound on r from the `radar_speeds` and those over V2V, or infinity. `meanwhile` covers them all.

    At the moment of a sound rate, r <= F / (E + ke rate). Speeds are paired in order, from two that are close in time.
    With k outliers in each, one of 2k + 1 pairs is sound, so the greatest of their bounds holds.
    """
    errors, count = assumed.errors, 2 * assumed.errors.outliers + 1
    if min(len(v2v), len(radar)) < count:
        return math.inf
    most_front = 1 + errors.front_velocity_scale
    front_change = most_front * max(-meanwhile.front_accel.low, meanwhile.front_accel.high)
    first, ratio = min(range(len(radar) - count + 1), key=lambda at: _apart(radar[at], v2v[0])), 0.0
    for seen, heard in zip(radar[first : first + count], v2v, strict=False):
        if seen.value <= 0:
            return math.inf
        error = errors.front_velocity + heard.doubt + most_front * assumed.drivetrain.front_impulse
        ratio = max(ratio, (heard.value + error + front_change * _apart(heard, seen)) / seen.value)
    return ratio or math.inf


def _apart(one: Reading, other: Reading) -> float:
    """The longest time that can lie between the two."""
    return max(one.time + one.spread - other.time, other.time + other.spread - one.time)


def greatest_closing(assumed: Assumptions, own: Interval, front: Interval, ratio: float) -> float:
    """The maximum closing speed (E - F / r) / ke, for E and F as they would read now."""
    as_own = own.high - front.low / ratio
    return as_own / (1 - math.copysign(assumed.errors.velocity_scale, as_own))
