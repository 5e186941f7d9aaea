"""A3: what a message says, and what several say together if some of them may be outliers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from ..gate.intervals import SLACK, Interval

Some = TypeVar("Some", bound="Readings")


@dataclass(slots=True)
class Reading:
    """A value that was measured at some moment from `time` to `time + spread`, on the ego's clock."""

    value: float
    time: float
    spread: float = 0.0
    at_least: bool = False
    """Only in a gap: nothing is ahead as far as the sensor reaches, and the value is that range."""
    slack: Interval | None = None
    """Only in a wheel speed: what its slip may add to the value."""

    @property
    def doubt(self) -> float:
        """The most by which slip moves the value, either way."""
        return max(-self.slack.low, self.slack.high) if self.slack else 0.0


def reading_of(value: float, arrival: float, stamp: float | None, latency: float, clock_skew: float) -> Reading:
    """The reading in a message. It was made within `clock_skew` of its stamp, or else `latency` of its arrival."""
    earliest, latest = (arrival - latency, arrival) if stamp is None else (stamp - clock_skew, stamp + clock_skew)
    earliest, latest = earliest if earliest < arrival else arrival, latest if latest < arrival else arrival
    return Reading(value, earliest, latest - earliest)


@dataclass
class Readings:
    """The newest reading of each input, or None."""

    front_velocity: Reading | None = None
    gap: Reading | None = None
    velocity: Reading | None = None
    gap_rate: Reading | None = None
    acceleration: Reading | None = None
    slope: Reading | None = None
    earlier: dict[str, tuple[Reading, ...]] = field(default_factory=dict)
    """By input, the few readings before the newest, newest first. All are among 10 that were sent in a row."""
    v2v_unstamped: bool = False
    """The speeds over V2V do not tell their age, so their times are only the usual ones."""

    @property
    def stamped_v2v(self) -> tuple[Reading, ...]:
        """The speeds over V2V that the guarantee may rest on. One of unknown age can only raise a doubt."""
        return () if self.v2v_unstamped else self.recent("front_velocity")

    def recent(self, name: str) -> tuple[Reading, ...]:
        """All of an input's readings, newest first."""
        newest = getattr(self, name)
        return (newest, *self.earlier.get(name, ())) if newest else ()

    def typical(self, name: str) -> float | None:
        """The middle one of an input's recent values, which no outlier can move far."""
        return median(recent).value if (recent := self.recent(name)) else None

    def sound(self, name: str, outliers: int) -> Reading | None:
        """The `median` of an input's recent readings, if they are enough for that."""
        recent = self.recent(name)
        return median(recent) if len(recent) > 2 * outliers else None

    def replacing(self: Some, **recent: tuple[Reading, ...]) -> Some:
        """A copy with other recent readings for some inputs."""
        newest: dict[str, Any] = {name: readings[0] if readings else None for name, readings in recent.items()}
        newest["earlier"] = self.earlier | {name: readings[1:] for name, readings in recent.items()}
        return replace(self, **newest)

    @property
    def newest(self) -> float:
        """The latest moment at which any reading can have been made."""
        readings = self.front_velocity, self.gap, self.velocity, self.gap_rate, self.acceleration, self.slope
        return max([reading.time + reading.spread for reading in readings if reading], default=-math.inf)


def witnesses(outliers: int) -> int:
    """How many readings it takes to contradict what was known. It is never one, even if no outlier is assumed."""
    return outliers + 1 if outliers else 2


def median(readings: Sequence[Reading]) -> Reading:
    """The middle one of some readings, with the span of them all as its time.

    Of 2k + 1 readings with at most k outliers, it lies between two sound ones. So at some moment within that span, the
    true value was within one error of it.
    """
    value = sorted([reading.value for reading in readings])[len(readings) // 2]
    spread = readings[0].time + readings[0].spread - readings[-1].time
    return Reading(value, readings[-1].time, spread, slack=readings[-1].slack)


@dataclass(slots=True)
class Evidence:
    """What the readings of one input say about one quantity."""

    bounds: Interval
    """The prior, narrowed by the readings; or the readings alone if they contradict it."""
    seen: Interval | None = None
    """The interval by the readings alone."""
    excess: float = 0.0
    """By how much `seen` lies above the prior, or below it if negative."""
    outlier: bool = False
    """The newest reading does not fit, and was outvoted."""


Implied = Callable[[Reading], tuple[float, float]]
"""A function from a sound reading to the minimum and the maximum that the quantity can be now."""


def weigh(prior: Interval, readings: Sequence[Reading], implied: Implied, outliers: int) -> Evidence:
    """Narrow an interval by readings of which k may be wrong. At each end, the (k + 1)th tightest bound holds."""
    if not readings:
        return Evidence(prior)
    newest = implied(readings[0])
    if not outliers:  # one reading will do, if it fits the one before and the prior
        before = implied(readings[1]) if len(readings) > 1 else newest
        seen = Interval(max(before[0], newest[0]), min(before[1], newest[1]))
        if seen.low <= seen.high + SLACK and not seen.misses(prior):
            return Evidence(seen.intersect(prior), seen)
    wrong = witnesses(outliers) - 1
    if len(readings) <= wrong:
        return Evidence(prior, outlier=Interval(*newest).misses(prior))
    intervals = [newest, *map(implied, readings[1 : 2 * wrong + 1])]
    seen = _outvoting(intervals, wrong)
    if seen.misses(prior):
        return Evidence(seen, seen, seen.low - prior.high if seen.low > prior.high else seen.high - prior.low)
    least, most = bounds = seen.intersect(prior)
    # Each reading that misses even these bounds is one of the k, so fewer of the rest can be wrong.
    fitting = [(low, high) for low, high in intervals if low <= most + SLACK and high >= least - SLACK]
    if len(fitting) < len(intervals) <= len(fitting) + outliers:
        tighter = _outvoting(fitting, outliers - len(intervals) + len(fitting))
        bounds = bounds if tighter.misses(bounds) else tighter.intersect(bounds)
    return Evidence(bounds, seen, outlier=not outliers or newest not in fitting)


def _outvoting(intervals: list[tuple[float, float]], wrong: int) -> Interval:
    lows, highs = zip(*intervals, strict=True)
    low, high = sorted(lows)[-1 - wrong], sorted(highs)[wrong]
    return Interval(low, high) if low <= high else Interval(high, low)
