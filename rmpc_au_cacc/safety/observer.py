"""Intervals around the true state.

Each step carries the last intervals forward under every behaviour that is allowed, and narrows them with each reading.
So the worst corner is never worse than the last step planned for, which is what makes the plan recursively feasible.
A reading that misses its interval shows that an assumption is broken.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate

from ..cacc.inputs import Inputs, Reading
from ..cacc.memory import ANY_GAP, ANY_SPEED, Bounds, Interval, Period
from ..cacc.settings import VehicleProfile
from .motion import ego_motion, front_motion

SLACK = 0.005
"""Intervals that miss each other by no more than this still agree."""

JUMP = 0.5
"""A gap that misses its interval by this many metres belongs to another vehicle."""


@dataclass
class Findings:
    """Which assumptions the readings contradict."""

    mismatch: bool = False
    """The ego does not move as its profile says."""
    odds: bool = False
    """V2V, the gap and the gap rate disagree."""
    jump: bool = False
    braking_breach: bool = False
    accel_breach: bool = False


@dataclass(frozen=True)
class _Sample:
    """The front vehicle's mean speed over some past time, the range of that time's mean age, and its greatest age."""

    speed: Interval
    age: Interval
    reach: float


def hull(*intervals: Interval) -> Interval:
    """The least interval around them all."""
    lows, highs = zip(*intervals, strict=True)
    return min(lows), max(highs)


def _apart(a: Interval, b: Interval, slack: float = SLACK) -> bool:
    return a[0] > b[1] + slack or b[0] > a[1] + slack


def _meet(a: Interval, b: Interval) -> Interval:
    low, high = max(a[0], b[0]), min(a[1], b[1])
    return min(low, high), max(low, high)


def _around(value: float, error: float) -> Interval:
    return value - error, value + error


def _carried(value: Interval, rate: Interval, age: Interval) -> Interval:
    """What a quantity can have become, changing at `rate` for `age`."""
    return value[0] + min(rate[0] * age[0], rate[0] * age[1]), value[1] + max(rate[1] * age[0], rate[1] * age[1])


def _forward(speed: Interval) -> Interval:
    return max(speed[0], 0.0), max(speed[1], 0.0)


def _age(reading: Reading, now: float) -> Interval:
    """`now` is never before a reading, except by round-off."""
    return max(now - reading.time - reading.spread, 0.0), max(now - reading.time, 0.0)


class Observer:
    """Keeps no state: `Bounds` go in and come out."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings = settings
        limits, drift = settings.limits, settings.errors.unmodelled
        self.any_command = limits.min_command, limits.max_command
        any_accel = limits.min_command - drift, limits.max_command + drift
        self._unknown = Period(self.any_command, any_accel, settings.terminal.bound_cap)
        self._depth = math.ceil(settings.inputs.timeout / settings.step) + 1

    def predict(self, bounds: Bounds, old: Interval, new: Interval, braking: float, step: float, late: float) -> Bounds:
        """`step` seconds on. The command changes from `old` to `new` within what is left of the actuation delay."""
        settings = self._settings
        lag, delay, drift = settings.delay.lag, min(settings.delay.actuation - late, step), settings.errors.unmodelled
        either, ends = hull(old, new), []
        for side, push in enumerate((-drift, drift)):
            start = bounds.actuator[side]
            first, speed, between = ego_motion(bounds.ego[side], start, either[side], push, lag, delay)
            second, speed, actuator = ego_motion(speed, between, new[side], push, lag, step - delay)
            ends.append((first + second, speed, actuator, (min, max)[side](start, between, actuator) + push))
        travel, ego, actuators, ego_accel = zip(*ends, strict=True)
        least, slowest = front_motion(bounds.front[0], -braking, step)
        most, fastest = front_motion(bounds.front[1], settings.bound.widest_accel, step)
        return Bounds(
            actuator=actuators,
            gap=(bounds.gap[0] + least - travel[1], min(bounds.gap[1] + most - travel[0], ANY_GAP[1])),
            front=(slowest, min(fastest, ANY_SPEED[1])),
            ego=ego,
            past=(Period(either, ego_accel, braking, step), *bounds.past)[: self._depth],
            last_gap=bounds.last_gap,
        )

    def correct(self, prior: Bounds, inputs: Inputs, trust_v2v: bool) -> tuple[Bounds, Findings]:
        """Narrow the intervals with this step's readings. An interval that a reading contradicts is dropped."""
        found, now = Findings(), inputs.time
        bounds = self._own_motion(prior, inputs, found)
        if inputs.gap and _apart(self._gap(bounds, inputs.gap, now), bounds.gap, JUMP):
            found.jump, trust_v2v = True, False
            bounds = replace(bounds, gap=ANY_GAP, front=ANY_SPEED, last_gap=None)
        bounds = self._front_speed(bounds, inputs, trust_v2v, found)
        if not inputs.gap:
            return replace(bounds, last_gap=None), found
        gap = self._gap(bounds, inputs.gap, now)
        if not _apart(gap, bounds.gap):
            gap = _meet(gap, bounds.gap)
        elif not (found.mismatch or found.braking_breach or found.accel_breach):
            found.odds = True
        return replace(bounds, gap=gap, last_gap=inputs.gap), found

    def _during(self, bounds: Bounds, age: float) -> Period:
        """The ranges over the last `age` seconds."""
        ends = accumulate(period.duration or self._settings.step for period in bounds.past)
        count = 1 + sum(end < age - 1e-6 for end in ends)
        if count == 1 and bounds.past:
            return bounds.past[0]
        periods = (*bounds.past, self._unknown)[:count]
        commands, accelerations = hull(*(p.command for p in periods)), hull(*(p.ego_accel for p in periods))
        return Period(commands, accelerations, max(p.braking for p in periods))

    def _own_motion(self, bounds: Bounds, inputs: Inputs, found: Findings) -> Bounds:
        errors, ego, actuator = self._settings.errors, bounds.ego, bounds.actuator
        if reading := inputs.velocity:
            age = _age(reading, inputs.time)
            seen = _forward(
                _carried(_around(reading.value, errors.velocity), self._during(bounds, age[1]).ego_accel, age)
            )
            found.mismatch = _apart(seen, ego)
            ego = seen if found.mismatch else _meet(seen, ego)
        if reading := inputs.acceleration:
            age = _age(reading, inputs.time)
            period = self._during(bounds, age[1])
            low, high = _around(reading.value, errors.acceleration + errors.unmodelled)
            if ego[0] - max(period.ego_accel[1], 0.0) * age[1] <= 0:  # at rest, the brakes do not show
                low = self.any_command[0]
            decays = [math.exp(-end / self._settings.delay.lag) for end in age]
            (least, most) = period.command
            seen = hull(*((least + (low - least) * decay, most + (high - most) * decay) for decay in decays))
            contradicted = _apart(seen, actuator)
            actuator = _meet(seen, self.any_command if contradicted else actuator)
            actuator = max(actuator[0], self.any_command[0]), min(actuator[1], self.any_command[1])
            found.mismatch |= contradicted
        return replace(bounds, ego=ego, actuator=actuator)

    def _front_speed(self, bounds: Bounds, inputs: Inputs, trust_v2v: bool, found: Findings) -> Bounds:
        samples = self._sensed(bounds, inputs)
        seen = ANY_SPEED
        for sample in samples:
            speed = self._by_now(bounds, sample)
            found.odds |= _apart(speed, seen)
            seen = hull(speed, seen) if _apart(speed, seen) else _meet(speed, seen)
        if reading := inputs.front_velocity:
            age = _age(reading, inputs.time)
            heard = _Sample(_around(reading.value, self._settings.errors.front_velocity), age, age[1])
            speed = self._by_now(bounds, heard)
            if _apart(speed, seen):
                found.odds = True
            elif trust_v2v:
                samples, seen = [*samples, heard], _meet(speed, seen)
        if not found.odds or not trust_v2v:
            found.braking_breach = any(self._too_slow(bounds, sample) for sample in samples) and not found.mismatch
            found.accel_breach = seen[0] > bounds.front[1] + SLACK and not found.mismatch
        contradicted = found.braking_breach or _apart(seen, bounds.front) or (found.odds and trust_v2v)
        return replace(bounds, front=seen if contradicted else _meet(seen, bounds.front))

    def _sensed(self, bounds: Bounds, inputs: Inputs) -> list[_Sample]:
        """The front vehicle's speed by the ego's own sensors: from the gap rate, and from the change of the gap."""
        errors, now, rates = self._settings.errors, inputs.time, []
        if reading := inputs.gap_rate:
            age = _age(reading, now)
            rates.append(_Sample(_around(reading.value, errors.gap_rate), age, age[1]))
        if inputs.gap and bounds.last_gap:
            new, old = _age(inputs.gap, now), _age(bounds.last_gap, now)
            if old[0] - new[1] > 0.01:
                low, high = _around(inputs.gap.value - bounds.last_gap.value, 2 * errors.gap)
                rate = hull(*((low / time, high / time) for time in (old[0] - new[1], old[1] - new[0])))
                rates.append(_Sample(rate, ((new[0] + old[0]) / 2, (new[1] + old[1]) / 2), old[1]))
        samples = []
        for sample in rates:
            low, high = self._ego_accel(bounds, sample.reach)
            ego = _carried(bounds.ego, (-high, -low), sample.age)
            samples.append(replace(sample, speed=(ego[0] + sample.speed[0], ego[1] + sample.speed[1])))
        return samples

    def _ego_accel(self, bounds: Bounds, age: float) -> Interval:
        """The ego's true acceleration over the last `age` seconds, which is zero if it was held at rest."""
        low, high = self._during(bounds, age).ego_accel
        return low, high if bounds.ego[0] > 0 else max(high, 0.0)

    def _by_now(self, bounds: Bounds, sample: _Sample) -> Interval:
        rate = -self._during(bounds, sample.reach).braking, self._settings.bound.widest_accel
        return _forward(_carried(sample.speed, rate, sample.age))

    def _too_slow(self, bounds: Bounds, sample: _Sample) -> bool:
        """Whether a sample is below the hardest braking allowed. One from the last period is judged at its own time."""
        if bounds.past and sample.reach <= (bounds.past[0].duration or self._settings.step) and bounds.front[0] > 0:
            return sample.speed[1] + SLACK < bounds.front[0] + bounds.past[0].braking * sample.age[0]
        return self._by_now(bounds, sample)[1] + SLACK < bounds.front[0]

    def _gap(self, bounds: Bounds, reading: Reading, now: float) -> Interval:
        """The gap now. Over the reading's age, the speed difference is bounded backwards from its present range."""
        age = _age(reading, now)
        (low, high), half = self._ego_accel(bounds, age[1]), age[1] / 2
        rate = (
            bounds.front[0] - bounds.ego[1] - max(self._settings.bound.widest_accel - low, 0.0) * half,
            bounds.front[1] - bounds.ego[0] + max(self._during(bounds, age[1]).braking + high, 0.0) * half,
        )
        return _carried(_around(reading.value, self._settings.errors.gap), rate, age)
