"""Closed intervals."""

from typing import NamedTuple

SLACK = 0.005
"""The distance, in their own unit, by which two intervals may miss and still agree. It absorbs round-off."""


_new = tuple.__new__  # a step makes a hundred intervals, and this is twice as quick as the constructor


class Interval(NamedTuple):
    """Every number from `low` to `high`."""

    low: float
    high: float

    def plus(self, other: "Interval") -> "Interval":
        """Every x + y."""
        return _new(Interval, (self.low + other.low, self.high + other.high))

    def minus(self, other: "Interval") -> "Interval":
        """Every x - y."""
        return _new(Interval, (self.low - other.high, self.high - other.low))

    def times(self, other: "Interval") -> "Interval":
        """Every x y."""
        (a, b), (c, d) = self, other
        low, _, _, high = sorted((a * c, a * d, b * c, b * d))
        return _new(Interval, (low, high))

    def hull(self, other: "Interval") -> "Interval":
        """The smallest interval that holds both."""
        (a, b), (c, d) = self, other
        return _new(Interval, (a if a < c else c, b if b > d else d))

    def intersect(self, other: "Interval") -> "Interval":
        """The intersection; or if that is empty, the space between the two."""
        (a, b), (c, d) = self, other
        low, high = a if a > c else c, b if b < d else d
        return _new(Interval, (low, high) if low <= high else (high, low))

    def misses(self, other: "Interval") -> bool:
        """Whether they are further apart than SLACK."""
        return self.low > other.high + SLACK or other.low > self.high + SLACK

    def within(self, limits: "Interval") -> "Interval":
        """Each end moved into the limits."""
        (low, high), (least, most) = self, limits
        if least <= low and high <= most:
            return self
        return _new(Interval, (min(max(low, least), most), min(max(high, least), most)))

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


def around(value: float, error: float = 0.0) -> Interval:
    """value ± error."""
    return _new(Interval, (value - error, value + error))
