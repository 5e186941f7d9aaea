"""A3: what one sound reading of each input implies about the state now, as its minimum and maximum."""

import math
from collections.abc import Sequence

from ..gate.assumptions import GRAVITY, Assumptions
from ..gate.intervals import SLACK, Interval, around
from ..gate.timing import RESOLUTION
from .readings import Evidence, Reading, witnesses
from .state import ANY_GAP, PeriodBounds, StateBounds

Ends = tuple[float, float]
"""An interval as a plain pair. These methods run for every reading, and a pair is several times quicker to make."""


class SensorModel:
    """The sensors at one step. A reading is carried from its moment to `now` at the rates that the prior allowed."""

    def __init__(self, assumed: Assumptions, prior: StateBounds, now: float) -> None:
        self.assumed, self.prior, self.now, self._errors = assumed, prior, now, assumed.errors
        self._impulses = assumed.drivetrain.impulse + assumed.drivetrain.front_impulse
        self._so_far = list(prior.past[:1])
        """The ranges over the last period, the last two, and so on, as far as they have been needed."""

    def during(self, age: float) -> PeriodBounds:
        """The ranges over the last `age` seconds. Before the intervals began, anything may have happened."""
        for period in self._so_far:
            if age <= period.duration + RESOLUTION:
                return period
        assumed, past, count = self.assumed, self.prior.past, len(self._so_far)
        if count < len(past):
            period = past[count]
        else:
            period = PeriodBounds(
                math.inf, assumed.actuator, assumed.actuator, assumed.ego_accel, assumed.stranger_accel
            )
        self._so_far.append(self._so_far[-1].joined(period) if count else period)
        return self.during(age)

    def own_speed(self, reading: Reading) -> Ends:
        """The ego's speed as it would read now: reading ± error + scale × acceleration × age."""
        accel, drivetrain = self.during(self.now - reading.time).ego_accel, self.assumed.drivetrain
        return self._speed(reading, self._errors.velocity, accel, self._errors.velocity_scale, drivetrain.impulse)

    def front_speed(self, reading: Reading) -> Ends:
        """The speed ahead as it would read now over V2V, in the same way."""
        accel, impulse = self.during(self.now - reading.time).front_accel, self.assumed.drivetrain.front_impulse
        return self._speed(reading, self._errors.front_velocity, accel, self._errors.front_velocity_scale, impulse)

    def _speed(self, reading: Reading, error: float, accel: Interval, scale: float, impulse: float) -> Ends:
        """A speed carried to now. The interval holds the whole band of the impulses, whose edges obey A1 and A4."""
        least, most = accel
        if scale:
            least, most = least - scale * abs(least), most + scale * abs(most)
        low, high = self._carried(reading, error + impulse * (1 + scale), least, most)
        if reading.slack:
            low, high = low + reading.slack.low, high + reading.slack.high
        return low if low > 0 else 0.0, high if high > 0 else 0.0

    def closing(self, reading: Reading) -> Ends:
        """The closing speed: -(gap rate ± error + (acceleration ahead - the ego's) × age)."""
        _, _, _, ego, front = self.during(self.now - reading.time)
        error = self._errors.gap_rate + self._impulses
        low, high = self._carried(reading, error, front.low - ego.high, front.high - ego.low)
        return -high, -low

    def gap(self, reading: Reading, closing: Interval) -> Ends:
        """The gap: reading ± error - age × (closing speed now - its acceleration × age / 2)."""
        _, _, _, ego, front = self.during(age := self.now - reading.time)
        least, most = ego.low - front.high, ego.high - front.low
        slowest = (least * age / 2 if least < 0 else 0.0) - closing.high
        fastest = (most * age / 2 if most > 0 else 0.0) - closing.low
        low, high = self._carried(reading, self._errors.gap, slowest, fastest)
        return low, ANY_GAP.high if reading.at_least else high

    def _carried(self, reading: Reading, error: float, least_rate: float, most_rate: float) -> Ends:
        """reading ± error + rate × age. `now` is never before a reading (see `timing`), except by round-off."""
        oldest = self.now - reading.time
        newest = oldest - reading.spread
        return (
            reading.value - error + least_rate * (oldest if least_rate < 0 else newest),
            reading.value + error + most_rate * (oldest if most_rate > 0 else newest),
        )

    def pull(self, reading: Reading) -> Ends:
        """The pull of gravity: -g (grade ± error), give or take what the road can have changed since."""
        age = self.now - reading.time
        return around(-GRAVITY * reading.value, GRAVITY * self._errors.slope + self._road_change(age, self.during(age)))

    def push(self, reading: Reading, speed: Interval) -> Ends:
        """The road's push p. A moving ego reads a + p + e ± error, and one at rest may read more."""
        period = self.during(age := self.now - reading.time)
        error = self._errors.acceleration + self.assumed.any_error + self._road_change(age, period)
        low = reading.value - error - period.actuator.high if _moved(speed, period, age) else -math.inf
        return low, reading.value + error - period.actuator.low

    def actuator(self, reading: Reading, speed: Interval, push: Interval) -> Ends:
        """The actuator: a = reading - p - e ± error, and since then a - gain u has faded by exp(-age / lag)."""
        assumed, period = self.assumed, self.during(age := self.now - reading.time)
        error = self._errors.acceleration + assumed.any_error + self._road_change(age, period)
        low = reading.value - error - push.high if _moved(speed, period, age) else assumed.actuator.low
        high, (least, most) = reading.value + error - push.low, period.demand
        if assumed.drivetrain.may_fall_short:  # the drive that was felt may be less than a, and may be cut by now
            low, high = min(low, 0.0), high if high < 0 else assumed.actuator.high
        faded, kept = math.exp(-age / assumed.lag.low), math.exp((reading.spread - age) / assumed.lag.high)
        return (
            least + (low - least) * (faded if low > least else kept),
            most + (high - most) * (kept if high > most else faded),
        )

    def _road_change(self, age: float, period: PeriodBounds) -> float:
        road = self.assumed.road
        if not (road.pull or road.drag):
            return 0.0
        least, most = period.ego_accel
        change = (most if most > -least else -least) * age
        return road.pull_per_metre * (self.prior.ego_speed.high + change) * age + road.drag_per_speed * change

    def closing_by(self, gaps: Sequence[Reading]) -> Evidence:
        """The closing speed from two gaps: (old - new ± 2 errors) / the time between + its acceleration × their age."""
        prior = self.prior.ahead.closing
        if len(gaps) < 2:
            return Evidence(prior)
        new, old = (Interval(self.now - r.time - r.spread, self.now - r.time) for r in (gaps[0], gaps[-1]))
        if (between := old.minus(new)).low < self.assumed.period / 20:
            return Evidence(prior)
        period, closed = self.during(old.high), around(gaps[-1].value - gaps[0].value, 2 * self._errors.gap)
        since = period.ego_accel.minus(period.front_accel).times(new.plus(old).times(around(0.5)))
        seen = closed.times(Interval(1 / between.high, 1 / between.low)).plus(since).plus(around(0.0, self._impulses))
        if seen.misses(prior):
            return Evidence(seen, seen, seen.middle - prior.middle)
        return Evidence(seen.intersect(prior), seen)

    def too_slow(self, ego_speed: Interval, rates: Sequence[Reading], v2v: Sequence[Reading]) -> bool:
        """Whether enough speeds from the last period are below the hardest braking allowed, each at its own moment.

        That shows a breach sooner than carrying them to now, which must allow for speeding up again.
        """
        prior, errors, needed = self.prior, self._errors, witnesses(self._errors.outliers)
        if not prior.past or prior.ahead.speed.low <= 0:
            return False
        period, braking = prior.past[0], 0.0 if prior.ahead.gently_slowed else self.assumed.standing_braking
        own = ego_speed.high + errors.gap_rate, 1.0, -min(period.ego_accel.low, 0.0)
        heard = errors.front_velocity / (1 - errors.front_velocity_scale), 1 / (1 - errors.front_velocity_scale), 0.0
        for readings, (offset, factor, per_age) in ((rates, own), (v2v, heard)):
            for reading in readings[:needed]:
                age = self.now - reading.time
                fastest = offset + factor * (reading.value + reading.doubt) + per_age * age
                if age > period.duration or fastest + SLACK >= prior.ahead.speed.low + braking * (age - reading.spread):
                    break
            else:
                if len(readings) >= needed:
                    return True
        return False


def _moved(speed: Interval, period: PeriodBounds, age: float) -> bool:
    """Whether the ego has surely been moving throughout the last `age` seconds."""
    return speed.low > 0 and speed.low > period.ego_accel.high * age
