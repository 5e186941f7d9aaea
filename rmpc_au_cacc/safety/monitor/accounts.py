"""Two estimates, or accounts, of the predecessor for when a sensor fails: by the gap sensor, and by the speeds.

While the assumptions hold they agree, and `correct` draws on both. The guarantee needs only this of what follows: that
each account holds the truth for as long as its own sensors do.
"""

from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval
from ..observer.correction import Correction, correct
from ..observer.readings import Readings, weigh
from ..observer.sensors import SensorModel
from ..observer.state import StateBounds
from .doubts import DISTRUST_TIME


class DeadReckoning(NamedTuple):
    """The second account: the gap by dead reckoning, from when it and the gap sensor last agreed."""

    bounds: StateBounds
    agreed_for: float
    """The time for which the two accounts have agreed, in s."""
    began_at: float | None
    """The gap that was read when the dispute began. Until the sensor has left it, it may have frozen."""


def without_jumps(
    assumed: Assumptions, prior: StateBounds, now: float, readings: Readings, use_v2v: bool, last_gap: float | None
) -> tuple[Correction, Readings]:
    """`correct`, and the readings that it used.

    A speed that jumps further than any vehicle's can is set aside, if all else is then as predicted.
    """
    whole = correct(assumed, prior, now, readings, use_v2v, last_gap)
    if not any(whole.found) or not prior.past:
        return whole, readings
    sensors, period = SensorModel(assumed, prior, now), prior.past[0]
    possible = (1.5 * assumed.stranger_braking + period.front_accel.low) * period.duration
    for name, expected, implied in (
        ("gap_rate", prior.ahead.closing, sensors.closing),
        ("front_velocity", prior.ahead.speed, sensors.front_speed),
    ):
        if abs(weigh(expected, readings.recent(name), implied, assumed.errors.outliers).excess) > possible:
            rest = readings.replacing(**{name: ()})
            if not any((calm := correct(assumed, prior, now, rest, use_v2v, last_gap)).found):
                return calm._replace(found=calm.found._replace(sensors_disagree=True), set_aside=name), rest
    return whole, readings


def reckon(
    assumed: Assumptions, prior: DeadReckoning, now: float, readings: Readings, seen: StateBounds, disputed: bool
) -> DeadReckoning | None:
    """The second account after this step, or None once the two have long agreed, or if no speed tells of the vehicle.

    It goes by V2V, or without that by the gap's rate. `seen` is the gap sensor's account.
    """
    heard = bool(readings.stamped_v2v)
    if not (heard or readings.gap_rate):
        return None
    speeds = readings.replacing(gap=(), gap_rate=()) if heard else readings.replacing(gap=())
    bounds = correct(assumed, prior.bounds, now, speeds, use_v2v=True).bounds
    gap = readings.typical("gap")
    unmoved = gap is None or (prior.began_at is not None and abs(gap - prior.began_at) <= 2 * assumed.errors.gap)
    agreed_for = (
        0.0
        if disputed or unmoved or bounds.ahead.gap.high < seen.ahead.gap.low
        else prior.agreed_for + bounds.past[0].duration
    )
    if bounds.ahead.gap.middle > seen.ahead.gap.high:  # it has nothing worse to tell, and need not grow any vaguer
        bounds = bounds.with_ahead(gap=seen.ahead.gap)
    return DeadReckoning(bounds, agreed_for, prior.began_at) if agreed_for < DISTRUST_TIME else None


def as_likely(
    assumed: Assumptions, was: StateBounds, bounds: StateBounds, readings: Readings, accel: float
) -> StateBounds:
    """The intervals for a vehicle that has long been lost, with the minimum gap by the usual errors.

    A3 or A4 has failed by then. The worst case has the vehicle brake unseen in every period, which would have the ego
    fall back at several m/s.
    """
    gap, odometry = bounds.ahead.gap, bounds.ahead.odometry
    heard, own, opening = readings.front_velocity, readings.velocity, odometry.opening(assumed, readings, accel)
    if not (heard and own) or opening is None or own.time - heard.time > assumed.period:
        return bounds
    least = was.ahead.gap.low + (opening - odometry.error(assumed, own.value)) * bounds.past[0].duration
    return bounds.with_ahead(gap=Interval(min(max(least, gap.low), gap.high), gap.high))
