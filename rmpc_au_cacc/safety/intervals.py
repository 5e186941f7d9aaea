"""Closed intervals, and the readings that give rise to them."""

from dataclasses import dataclass
from typing import NamedTuple

SLACK = 0.005
"""Intervals that miss each other by no more than this still agree."""


class Interval(NamedTuple):
    """Every number from `low` to `high`."""

    low: float
    high: float

    def plus(self, other: "Interval") -> "Interval":
        """Every x + y."""
        return Interval(self.low + other.low, self.high + other.high)

    def minus(self, other: "Interval") -> "Interval":
        """Every x - y."""
        return Interval(self.low - other.high, self.high - other.low)

    def times(self, other: "Interval") -> "Interval":
        """Every x y."""
        products = self.low * other.low, self.low * other.high, self.high * other.low, self.high * other.high
        return Interval(min(products), max(products))

    def hull(self, other: "Interval") -> "Interval":
        """The least interval around both."""
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def intersect(self, other: "Interval") -> "Interval":
        """What is in both. If they just miss each other, it is the space between them."""
        low, high = max(self.low, other.low), min(self.high, other.high)
        return Interval(low, high) if low <= high else Interval(high, low)

    def misses(self, other: "Interval", by: float = SLACK) -> bool:
        """Whether they are further apart than `by`."""
        return self.low > other.high + by or other.low > self.high + by

    def within(self, limits: "Interval") -> "Interval":
        """Each end moved into the limits."""
        return Interval(min(max(self.low, limits.low), limits.high), min(max(self.high, limits.low), limits.high))

    @property
    def middle(self) -> float:
        """Halfway."""
        return (self.low + self.high) / 2


def around(value: float, error: float = 0.0) -> Interval:
    """value ± error."""
    return Interval(value - error, value + error)


@dataclass(frozen=True)
class Reading:
    """A value that was measured at some moment from `time` to `time + spread`, on the ego's clock."""

    value: float
    time: float
    spread: float = 0.0

    def age(self, now: float) -> Interval:
        """How old it can be. `now` is never before a reading (see `timing`), except by round-off."""
        return Interval(max(now - self.time - self.spread, 0.0), max(now - self.time, 0.0))


def reading_of(value: float, arrival: float, stamp: float | None, latency: float, clock_skew: float) -> Reading:
    """A3, A5: a message was measured within `clock_skew` of its stamp, or else within `latency` before its arrival."""
    earliest, latest = (arrival - latency, arrival) if stamp is None else (stamp - clock_skew, stamp + clock_skew)
    return Reading(value, min(earliest, arrival), min(latest, arrival) - min(earliest, arrival))
