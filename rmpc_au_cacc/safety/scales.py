"""A3: speeds that read high or low by a share.

The ego's speed reads E = ke ve and the front vehicle's F = kf vf, so the closing speed is (E - F / r) / ke, where
r = kf / ke. Scale errors of 2 % leave that uncertain by 1 m/s at 25 m/s. But r hardly changes, so the radar can pin it
down while it works, and V2V can then stand in for the radar.
"""

import math
from collections.abc import Sequence

from .assumptions import Assumptions
from .intervals import Interval
from .readings import Reading
from .state import Period

RATIO_DRIFT = 1e-4
"""The most by which r changes in a second."""


def greatest_ratio(
    assumed: Assumptions, own: Sequence[Reading], v2v: Sequence[Reading], rates: Sequence[Reading], meanwhile: Period
) -> float:
    """A bound on r from these readings, or infinity. `meanwhile` covers them all.

    At the moment of a sound rate, r <= F / (E + ke rate). Rates are paired with V2V speeds in order. With k outliers in
    each, one of 2k + 1 pairs is sound, so the greatest of their bounds holds.
    """
    errors, count = assumed.errors, 2 * assumed.errors.outliers + 1
    if min(len(v2v), len(rates)) < count or len(own) <= errors.outliers:
        return math.inf
    most_own, most_front = 1 + errors.velocity_scale, 1 + errors.front_velocity_scale
    ego_change = most_own * max(-meanwhile.ego_accel.low, meanwhile.ego_accel.high)
    front_change = most_front * max(-meanwhile.front_accel.low, meanwhile.front_accel.high)
    ratio, impulse, front_impulse = 0.0, assumed.drivetrain.impulse, assumed.drivetrain.front_impulse
    for rate, heard in zip(rates[:count], v2v, strict=False):
        moment, vagueness = rate.time + rate.spread / 2, rate.spread / 2
        slowest = [
            r.value - r.doubt - ego_change * (abs(r.time + r.spread / 2 - moment) + r.spread / 2 + vagueness)
            for r in own
        ]
        least_rate = rate.value - errors.gap_rate
        front_as_own = sorted(slowest)[-1 - errors.outliers] - errors.velocity - most_own * impulse
        front_as_own += least_rate - errors.velocity_scale * abs(least_rate)
        if front_as_own <= 0:
            return math.inf
        apart = abs(heard.time + heard.spread / 2 - moment) + heard.spread / 2 + vagueness
        fastest = heard.value + errors.front_velocity + front_change * apart + heard.doubt + most_front * front_impulse
        ratio = max(ratio, fastest / front_as_own)
    return ratio or math.inf


def greatest_closing(assumed: Assumptions, own: Interval, front: Interval, ratio: float) -> float:
    """(E - F / r) / ke at its greatest, for E and F as they would read now."""
    as_own = own.high - front.low / ratio
    return as_own / (1 - math.copysign(assumed.errors.velocity_scale, as_own))
