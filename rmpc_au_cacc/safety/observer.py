"""Step 1 of the proof: intervals that hold the true state.

`predict` carries the last intervals forward under every behaviour that the assumptions allow, and `correct` narrows
them with each reading. So the worst corner is never worse than the last step planned for, which is step 5. A reading
that misses its interval shows that an assumption is broken.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from .assumptions import Assumptions
from .intervals import SLACK, Interval, Reading, around
from .lease import Envelope
from .motion import Ego, FrontPath, Phase, ego_after
from .timing import RESOLUTION

ANY_GAP = Interval(0.0, 10_000.0)
ANY_SPEED = Interval(0.0, 100.0)

JUMP = 0.5
"""A gap that misses its interval by this many metres belongs to another vehicle."""


@dataclass(frozen=True)
class Period:
    """The ranges within which things stayed between two past steps."""

    duration: float
    command: Interval
    ego_accel: Interval
    """a + w, which is the ego's acceleration unless it stood."""
    front_accel: Interval


@dataclass(frozen=True)
class StateBounds:
    """Intervals that hold the true state at a step, if the assumptions hold."""

    actuator: Interval
    gap: Interval = ANY_GAP
    front_speed: Interval = ANY_SPEED
    ego_speed: Interval = ANY_SPEED
    past: tuple[Period, ...] = ()
    """Newest first, as far back as a reading can reach."""
    last_gap: Reading | None = None


@dataclass(frozen=True)
class Readings:
    """The newest reading of each input, or None."""

    front_velocity: Reading | None = None
    gap: Reading | None = None
    velocity: Reading | None = None
    gap_rate: Reading | None = None
    acceleration: Reading | None = None

    @property
    def newest(self) -> float:
        """The latest moment at which any of them can have been measured."""
        readings = self.front_velocity, self.gap, self.velocity, self.gap_rate, self.acceleration
        return max((reading.time + reading.spread for reading in readings if reading), default=-math.inf)


@dataclass(frozen=True)
class Findings:
    """Which assumptions the readings contradict."""

    model_mismatch: bool = False
    """A1: the ego does not move as its profile says."""
    sensors_disagree: bool = False
    """A3: V2V, the gap and the gap rate cannot all be right."""
    new_vehicle: bool = False
    braking_breach: bool = False
    accel_breach: bool = False


class _FrontSpeed(NamedTuple):
    """The front vehicle's mean speed over some past time, the mean age of that time, and its greatest age."""

    mean: Interval
    age: Interval
    oldest: float


class Observer:
    """Keeps no state: `StateBounds` go in and come out."""

    def __init__(self, assumed: Assumptions) -> None:
        self._assumed, self._disturbance = assumed, around(0.0, assumed.disturbance)
        self._stranger_accel = around(0.0, max(assumed.stranger_braking, assumed.widest_accel))
        partner_accel = Interval(-assumed.widest_braking, assumed.widest_accel)
        self._before_memory = Period(
            math.inf, assumed.commands, assumed.commands.plus(self._disturbance), partner_accel
        )
        self._depth = math.ceil(assumed.timeout / assumed.period) + 1

    def predict(
        self, bounds: StateBounds, old: Interval, new: Interval, envelope: Envelope, span: Interval, acts_by: float
    ) -> StateBounds:
        """From the start of `span` to its end. The command goes from `old` to `new` at any moment until `acts_by`.

        By step 2 the motion is monotone, so each end of an interval follows one extreme trajectory.
        """
        assumed, either, duration = self._assumed, old.hull(new), span.high - span.low
        delay = min(max(acts_by - span.low, 0.0), duration)

        def drive(speed: float, actuator: float, first: float, then: float, disturbance: float) -> tuple[float, Ego]:
            """The actuator when the command changes, and the ego at the end."""
            *_, actuator = between = ego_after((0.0, speed, actuator), first, disturbance, assumed.lag, delay)
            return actuator, ego_after(between, then, disturbance, assumed.lag, duration - delay)

        speed, actuator, disturbance = bounds.ego_speed, bounds.actuator, self._disturbance
        low, (least_travel, slowest, least) = drive(speed.low, actuator.low, either.low, new.low, disturbance.low)
        high, (most_travel, fastest, most) = drive(speed.high, actuator.high, either.high, new.high, disturbance.high)
        actuator_meanwhile = Interval(min(actuator.low, low, least), max(actuator.high, high, most))

        braking = envelope.at(span.low)
        accel = self._stranger_accel.high if envelope.standing > assumed.standing_braking else assumed.widest_accel
        nearest = FrontPath(span.low, bounds.gap.low, bounds.front_speed.low, envelope).at(span.high)
        furthest = Phase(span.low, bounds.gap.high, bounds.front_speed.high, -accel).after(span.high)
        period = Period(duration, either, actuator_meanwhile.plus(disturbance), Interval(-braking, accel))
        return StateBounds(
            actuator=Interval(least, most),
            gap=Interval(nearest.position - most_travel, min(furthest.position - least_travel, ANY_GAP.high)),
            front_speed=Interval(nearest.speed, min(furthest.speed, ANY_SPEED.high)),
            ego_speed=Interval(slowest, fastest),
            past=(period, *bounds.past)[: self._depth],
            last_gap=bounds.last_gap,
        )

    def correct(
        self, prior: StateBounds, now: float, readings: Readings, use_v2v: bool
    ) -> tuple[StateBounds, Findings]:
        """Narrow the intervals with the readings. An interval that a reading contradicts gives way to the reading."""
        ego_speed, speed_mismatch = self._ego_speed(prior, now, readings.velocity)
        actuator, actuator_mismatch = self._actuator(prior, ego_speed, now, readings.acceleration)
        bounds, mismatch = replace(prior, ego_speed=ego_speed, actuator=actuator), speed_mismatch or actuator_mismatch

        gap, rate = readings.gap, readings.gap_rate
        new_vehicle = gap is not None and self._gap(bounds, now, gap).misses(bounds.gap, JUMP)
        if gap and new_vehicle:
            past = tuple(replace(period, front_accel=self._stranger_accel) for period in bounds.past)
            bounds, use_v2v = StateBounds(actuator, ego_speed=ego_speed, past=past), False
            rate = rate if rate and rate.time + rate.spread >= gap.time else None  # or it may be the last vehicle's
        sensed = self._sensed_speeds(bounds, now, gap, rate)
        front_speed, found = self._front_speed(bounds, now, sensed, readings.front_velocity, use_v2v)
        bounds = replace(bounds, front_speed=front_speed, last_gap=gap)

        # An ego that is not as modelled explains what else looks wrong, and so does a breach.
        braking_breach, accel_breach = found.braking_breach and not mismatch, found.accel_breach and not mismatch
        disagree = found.sensors_disagree
        if gap:
            seen = self._gap(bounds, now, gap)
            missed = seen.misses(bounds.gap)
            bounds = replace(bounds, gap=seen if missed else seen.intersect(bounds.gap))
            disagree |= missed and not (mismatch or braking_breach or accel_breach)
        return bounds, Findings(mismatch, disagree, new_vehicle, braking_breach, accel_breach)

    def _during(self, bounds: StateBounds, age: float) -> Period:
        """The ranges over the last `age` seconds."""
        periods = iter(bounds.past)
        total = next(periods, self._before_memory)
        while total.duration < age - RESOLUTION:
            earlier = next(periods, self._before_memory)
            total = Period(
                total.duration + earlier.duration,
                total.command.hull(earlier.command),
                total.ego_accel.hull(earlier.ego_accel),
                total.front_accel.hull(earlier.front_accel),
            )
        return total

    def _ego_accel(self, bounds: StateBounds, age: float) -> Interval:
        """The ego's true acceleration over the last `age` seconds, which is zero while it stands."""
        accel = self._during(bounds, age).ego_accel
        may_have_stood = bounds.ego_speed.low <= max(accel.high, 0.0) * age
        return accel.hull(around(0.0)) if may_have_stood else accel

    def _ego_speed(self, prior: StateBounds, now: float, reading: Reading | None) -> tuple[Interval, bool]:
        """v(now) = reading ± error + acceleration × age; and whether that contradicts the prior."""
        if not reading:
            return prior.ego_speed, False
        age = reading.age(now)
        change = self._during(prior, age.high).ego_accel.times(age)
        seen = around(reading.value, self._assumed.errors.velocity).plus(change).within(ANY_SPEED)
        return (seen, True) if seen.misses(prior.ego_speed) else (seen.intersect(prior.ego_speed), False)

    def _actuator(
        self, prior: StateBounds, speed: Interval, now: float, reading: Reading | None
    ) -> tuple[Interval, bool]:
        """a(now) = u + (reading ± error - w - u) exp(-age / lag); and whether that contradicts the prior."""
        if not reading:
            return prior.actuator, False
        assumed, age = self._assumed, reading.age(now)
        period = self._during(prior, age.high)
        low, high = around(reading.value, assumed.errors.acceleration).minus(self._disturbance)
        if speed.low <= max(period.ego_accel.high, 0.0) * age.high:  # at rest, the brakes do not show
            low = assumed.commands.low
        decay = Interval(math.exp(-age.high / assumed.lag), math.exp(-age.low / assumed.lag))
        command = period.command
        least, most = around(low - command.low).times(decay).low, around(high - command.high).times(decay).high
        actuator = command.plus(Interval(least, most))
        missed = actuator.misses(prior.actuator)
        return (actuator if missed else actuator.intersect(prior.actuator)).within(assumed.commands), missed

    def _sensed_speeds(
        self, bounds: StateBounds, now: float, gap: Reading | None, rate: Reading | None
    ) -> list[_FrontSpeed]:
        """The front vehicle's speed by the ego's own sensors: the ego's speed plus the rate, or Δgap / Δt."""
        errors = self._assumed.errors

        def front_speed(rate: Interval, age: Interval, oldest: float) -> _FrontSpeed:
            ego_speed_then = bounds.ego_speed.minus(self._ego_accel(bounds, oldest).times(age))
            return _FrontSpeed(ego_speed_then.plus(rate), age, oldest)

        speeds = []
        if rate:
            age = rate.age(now)
            speeds.append(front_speed(around(rate.value, errors.gap_rate), age, age.high))
        if gap and bounds.last_gap:
            new, old = gap.age(now), bounds.last_gap.age(now)
            if (between := old.minus(new)).low > 0.01:
                change = around(gap.value - bounds.last_gap.value, 2 * errors.gap)
                mean_rate = change.times(Interval(1 / between.high, 1 / between.low))
                speeds.append(front_speed(mean_rate, new.plus(old).times(around(0.5)), old.high))
        return speeds

    def _front_speed(
        self, bounds: StateBounds, now: float, sensed: list[_FrontSpeed], v2v: Reading | None, use_v2v: bool
    ) -> tuple[Interval, Findings]:
        """The front vehicle's speed now. V2V is always checked against the sensors, but used only if `use_v2v`."""
        seen, disagree, prior = ANY_SPEED, False, bounds.front_speed
        for speed in (self._by_now(bounds, measured) for measured in sensed):
            disagree |= speed.misses(seen)
            seen = speed.hull(seen) if speed.misses(seen) else speed.intersect(seen)
        if v2v:
            age = v2v.age(now)
            heard = _FrontSpeed(around(v2v.value, self._assumed.errors.front_velocity), age, age.high)
            speed = self._by_now(bounds, heard)
            disagree |= speed.misses(seen)
            if use_v2v and not speed.misses(seen):
                sensed, seen = [*sensed, heard], speed.intersect(seen)
        if disagree and use_v2v:  # the prior rests on V2V too
            return seen, Findings(sensors_disagree=True)
        too_slow = any(self._too_slow(bounds, measured) for measured in sensed)
        found = Findings(sensors_disagree=disagree, braking_breach=too_slow, accel_breach=seen.low > prior.high + SLACK)
        return seen if too_slow or seen.misses(prior) else seen.intersect(prior), found

    def _by_now(self, bounds: StateBounds, measured: _FrontSpeed) -> Interval:
        """v(now) = v(then) + acceleration × age."""
        change = self._during(bounds, measured.oldest).front_accel.times(measured.age)
        return measured.mean.plus(change).within(ANY_SPEED)

    def _too_slow(self, bounds: StateBounds, measured: _FrontSpeed) -> bool:
        """Whether a speed is below the hardest braking allowed. One from the last period is judged at its own time."""
        slowest = bounds.front_speed.low
        if bounds.past and measured.oldest <= bounds.past[0].duration and slowest > 0:
            return measured.mean.high + SLACK < slowest + self._assumed.standing_braking * measured.age.low
        return self._by_now(bounds, measured).high + SLACK < slowest

    def _gap(self, bounds: StateBounds, now: float, reading: Reading) -> Interval:
        """gap(now) = reading ± error + age × (Δv(now) - Δa × age / 2). Δ is the front vehicle's less the ego's."""
        age = reading.age(now)
        relative_accel = self._during(bounds, age.high).front_accel.minus(self._ego_accel(bounds, age.high))
        mean_rate = bounds.front_speed.minus(bounds.ego_speed).minus(relative_accel.times(Interval(0.0, age.high / 2)))
        return around(reading.value, self._assumed.errors.gap).plus(mean_rate.times(age))
