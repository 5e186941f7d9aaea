"""Step 1 of the proof: the intervals narrowed by the readings.

`sensors` says what one sound reading implies about the state now, and `weigh` allows for outliers. Readings that miss
their interval show that an assumption is broken, and the interval then gives way to them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.intervals import SLACK, Interval
from ..gate.timing import RESOLUTION
from .readings import Evidence, Reading, Readings, median, weigh, witnesses
from .scales import greatest_closing, greatest_ratio, radar_speeds
from .sensors import SensorModel
from .state import ANY_CLOSING, ANY_SPEED, PeriodBounds, StateBounds


class Contradictions(NamedTuple):
    """Which assumptions the readings contradict."""

    model_mismatch: float = 0.0
    """A1: the ego is faster than its profile allows if positive, and slower if negative."""
    sensors_disagree: bool = False
    """A3: V2V, the gap and the gap rate cannot all be right."""
    new_vehicle: bool = False
    braking_breach: bool = False
    accel_breach: bool = False


class Correction(NamedTuple):
    """The intervals after a step's readings, and what those showed."""

    bounds: StateBounds
    found: Contradictions
    outliers: tuple[str, ...]
    """The inputs whose newest reading was outvoted."""
    set_aside: str = ""
    """An input that was left out altogether."""


@dataclass(slots=True)
class _Own:
    """What the readings say of the ego and its road."""

    speed: Interval
    speed_as_read: Evidence
    pull: Interval
    push: Interval
    actuator: Evidence
    mismatch: float


@dataclass(slots=True)
class _Ahead:
    """What the readings say of the vehicle ahead."""

    speed: Interval
    closing: Interval
    gap: Evidence
    rate: Evidence
    speed_as_read: Evidence
    scale_ratio: float | None
    radar_speeds: tuple[Reading, ...]
    past_gaps: tuple[Reading, ...]
    too_slow: bool
    too_fast: bool
    disagree: bool


def _has_jumped(assumed: Assumptions, prior: Interval, gap: Evidence) -> bool:
    """Whether the gap is another vehicle's. The jump is between the middles, or near the end of a wide interval."""
    halves = (min((high - low) / 2, 2 * assumed.errors.gap) for low, high in (prior, gap.bounds))
    return abs(gap.excess) + sum(halves) > assumed.jump


def _repeats(assumed: Assumptions, readings: Readings, last_gap: float | None) -> bool:
    gap = readings.typical("gap")
    return gap is not None and last_gap is not None and abs(gap - last_gap) <= assumed.errors.gap + SLACK


def correct(
    assumed: Assumptions,
    prior: StateBounds,
    now: float,
    readings: Readings,
    use_v2v: bool,
    last_gap: float | None = None,
) -> Correction:
    """Narrow the predicted intervals by a step's readings.

    A stamped V2V speed is checked against the ego's own sensors, but narrows the intervals only if `use_v2v`. A gap
    that misses its prediction but still reads `last_gap` is no new vehicle: the sensor may have frozen.
    """
    sensors = SensorModel(assumed, prior, now)
    own = _own(sensors, readings)
    if own.mismatch:  # the closing speed was predicted by the same model
        sensors = SensorModel(assumed, prior := prior.with_ahead(closing=ANY_CLOSING), now)
    ahead = _ahead(sensors, own, readings, readings.stamped_v2v, use_v2v)
    jumped = ahead.gap.excess and _has_jumped(assumed, prior.ahead.gap, ahead.gap)
    if jumped and not _repeats(assumed, readings, last_gap):
        # Only the readings that showed the change are of the new vehicle.
        prior = prior.behind_another(assumed, readings.recent("gap")[witnesses(assumed.errors.outliers) - 1].time)
        ahead = _ahead(SensorModel(assumed, prior, now), own, readings, (), use_v2v=False)
        found = Contradictions(own.mismatch, new_vehicle=True)
    elif own.mismatch:  # which explains what else looks wrong
        found = Contradictions(own.mismatch, ahead.disagree and not ahead.gap.excess)
    else:
        found = Contradictions(0.0, ahead.disagree, False, ahead.too_slow, ahead.too_fast)
    learnt = prior.ahead._replace(
        gap=ahead.gap.bounds,
        speed=ahead.speed,
        closing=ahead.closing,
        scale_ratio=ahead.scale_ratio,
        radar_speeds=ahead.radar_speeds,
        past_gaps=ahead.past_gaps,
    )
    actuator = own.actuator.bounds.within(assumed.actuator)
    bounds = StateBounds(actuator, own.speed, learnt, own.pull, own.push, prior.past, own.speed_as_read.bounds)
    weighed = own.speed_as_read, own.actuator, ahead.gap, ahead.rate, ahead.speed_as_read
    names = "velocity", "acceleration", "gap", "gap_rate", "front_velocity"
    return Correction(bounds, found, tuple(compress(names, [evidence.outlier for evidence in weighed])))


def _own(sensors: SensorModel, readings: Readings) -> _Own:
    prior, road, errors = sensors.prior, sensors.assumed.road, sensors.assumed.errors
    read = weigh(
        _as_read(prior.ego_speed, errors.velocity_scale),
        readings.recent("velocity"),
        sensors.own_speed,
        errors.outliers,
    )
    speed = _as_true(read.bounds, errors.velocity_scale, prior.ego_speed)
    accelerations, pull, push, mismatch = readings.recent("acceleration"), prior.pull, prior.push, read.excess
    if sensors.assumed.drivetrain.impulse:  # which may have any acceleration
        accelerations = ()
    if road.pull or road.drag:
        told = weigh(pull, readings.recent("slope"), sensors.pull, errors.outliers)
        pull = told.bounds
        push = push.within(Interval(pull.low - road.drag, pull.high))
        felt = weigh(push, accelerations, lambda reading: sensors.push(reading, speed), errors.outliers)
        mismatch = mismatch or felt.excess or told.excess
        pull, push = (Interval(-road.pull, road.pull), road.push) if mismatch else (pull, felt.bounds)
        pull = pull.within(Interval(push.low, push.high + road.drag))
    actuator = weigh(prior.actuator, accelerations, lambda r: sensors.actuator(r, speed, push), errors.outliers)
    return _Own(speed, read, pull, push, actuator, mismatch or actuator.excess)


def radar_since(readings: Readings, since: float | None) -> tuple[tuple[Reading, ...], tuple[Reading, ...]]:
    """The gaps and the rates, without those that are of an earlier vehicle."""
    gaps, rates = readings.recent("gap"), readings.recent("gap_rate")
    if since is not None:
        gaps, rates = (tuple(r for r in rs if r.time + r.spread >= since - RESOLUTION) for rs in (gaps, rates))
    return gaps, rates


def _ahead(sensors: SensorModel, own: _Own, readings: Readings, v2v: Sequence[Reading], use_v2v: bool) -> _Ahead:
    prior, errors = sensors.prior.ahead, sensors.assumed.errors
    gaps, rates = radar_since(readings, prior.since)
    if rates:
        past_gaps, rate = tuple[Reading, ...](), weigh(prior.closing, rates, sensors.closing, errors.outliers)
    else:
        rate = sensors.closing_by(past_gaps := _with_this_gap(sensors, gaps))
    read = weigh(_as_read(prior.speed, errors.front_velocity_scale), v2v, sensors.front_speed, errors.outliers)
    use_v2v = use_v2v and read.seen is not None
    seen, disagree = _speed_by_readings(own, rate, read, errors.front_velocity_scale, use_v2v)
    too_slow, too_fast = _breaches(sensors, own, seen, rate, rates, v2v if use_v2v else ())

    ratio, radar = prior.scale_ratio, tuple[Reading, ...]()
    if disagree and use_v2v:  # the prior rests on V2V too, so it shows no breach
        speed, closing, ratio, too_slow, too_fast = seen, rate.seen or ANY_CLOSING, None, False, False
    elif too_slow or too_fast:
        speed, closing, ratio = seen, rate.seen or ANY_CLOSING, None
    else:
        speed, closing = seen.intersect(prior.speed), rate.bounds
        if use_v2v and errors.has_scales:
            radar, ratio = _scale_ratio(sensors, readings.recent("velocity"), rates, v2v)
            greatest = greatest_closing(sensors.assumed, own.speed_as_read.bounds, read.bounds, ratio)
            if disagree := greatest + SLACK < closing.low:
                ratio = None
            else:
                closing = closing.intersect(Interval(closing.low, greatest))
    closing = closing.intersect(own.speed.minus(speed))
    gap = weigh(prior.gap, gaps, lambda reading: sensors.gap(reading, closing), errors.outliers)
    disagree |= bool(gap.excess) and not (too_slow or too_fast)
    return _Ahead(speed, closing, gap, rate, read, ratio, radar, past_gaps, too_slow, too_fast, disagree)


def _speed_by_readings(own: _Own, rate: Evidence, read: Evidence, scale: float, use_v2v: bool) -> tuple[Interval, bool]:
    """The speed ahead by this step's readings alone, and whether the radar and V2V disagree about it."""
    by_radar = own.speed.minus(rate.seen).within(ANY_SPEED) if rate.seen else ANY_SPEED
    if read.seen and _as_true(read.seen, scale, ANY_SPEED).misses(by_radar):
        return by_radar, True
    return by_radar.intersect(_as_true(read.bounds, scale, ANY_SPEED)) if use_v2v else by_radar, False


def _breaches(
    sensors: SensorModel, own: _Own, seen: Interval, rate: Evidence, rates: Sequence[Reading], v2v: Sequence[Reading]
) -> tuple[bool, bool]:
    """Whether the vehicle ahead is slower than its envelope allows, and whether it is faster."""
    least, most = sensors.prior.ahead.speed
    too_slow = rate.excess > 0 or seen.high + SLACK < least or sensors.too_slow(own.speed, rates, v2v)
    return too_slow, rate.excess < 0 or seen.low - SLACK > most


def _scale_ratio(
    sensors: SensorModel, speeds: Sequence[Reading], rates: Sequence[Reading], v2v: Sequence[Reading]
) -> tuple[tuple[Reading, ...], float]:
    """The recent speeds ahead by the radar, and the tightest bound so far on the ratio of the two speeds' scales."""
    assumed, prior = sensors.assumed, sensors.prior.ahead
    radar = radar_speeds(assumed, speeds, rates, _over(sensors, speeds, rates), prior.radar_speeds)
    stated = (1 + assumed.errors.front_velocity_scale) / (1 - assumed.errors.velocity_scale)
    measured = greatest_ratio(assumed, radar, v2v, _over(sensors, radar, v2v))
    return radar, min(measured, prior.scale_ratio or math.inf, stated)


def _over(sensors: SensorModel, *inputs: Sequence[Reading]) -> PeriodBounds:
    """The ranges since the oldest of these readings."""
    return sensors.during(
        sensors.now - min((readings[-1].time for readings in inputs if readings), default=sensors.now)
    )


def _as_read(speed: Interval, scale: float) -> Interval:
    return Interval(speed.low * (1 - scale), speed.high * (1 + scale)) if scale else speed


def _as_true(read: Interval, scale: float, prior: Interval) -> Interval:
    if not scale:
        return read
    speed = Interval(read.low / (1 + scale), read.high / (1 - scale))
    return speed if speed.misses(prior) else speed.intersect(prior)


def _with_this_gap(sensors: SensorModel, gaps: Sequence[Reading]) -> tuple[Reading, ...]:
    """A sound gap for this step, and those of enough steps before. A median is vague in time, and needs more."""
    prior, outliers = sensors.prior, sensors.assumed.errors.outliers
    if not gaps or any(reading.at_least for reading in gaps):
        return ()
    earlier = prior.ahead.past_gaps
    if not outliers:
        evidence = weigh(prior.ahead.gap, gaps, lambda reading: sensors.gap(reading, prior.ahead.closing), 0)
        return () if evidence.outlier and not evidence.excess else (gaps[0], *earlier[:1])
    return (median(gaps), *earlier[: len(prior.past)]) if len(gaps) == 2 * outliers + 1 else earlier
