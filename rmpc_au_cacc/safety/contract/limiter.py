"""A4 and A5 in the pair's front vehicle: it keeps to the grants that it receives."""

import math

from ...errors import InputError
from ..gate.envelope import Grant


class BoundLimiter:
    """Keeps a front vehicle to the newest grant it holds, and to the standing bound when that has expired.

    Grants may be lost, late, repeated or out of order. The limiter needs nothing from before a restart.
    Times are in seconds on the front vehicle's clock, which must be within `clock_skew` of the ego's.
    """

    def __init__(self, standing_lower: float, standing_upper: float, clock_skew: float = 0.0) -> None:
        if not -math.inf < standing_lower <= 0 <= standing_upper < math.inf:
            raise InputError(f"the standing bound must hold zero, not be [{standing_lower}, {standing_upper}]")
        self._standing = standing_lower, standing_upper
        self._skew = clock_skew
        self._grant: Grant | None = None
        self._received = 0.0

    def receive(self, grant: Grant, now: float) -> bool:
        """Take a grant, unless it is malformed, expired, from the future, or no newer than the one in force."""
        sound = math.isfinite(grant.lower + grant.upper + grant.issued + grant.expiry) and grant.lower <= grant.upper
        held = self._in_force(now)
        if not sound or not grant.issued - self._skew <= now < grant.expiry or (held and grant.issued <= held.issued):
            return False
        self._grant, self._received = grant, now
        return True

    def bound(self, now: float) -> tuple[float, float]:
        """The least and the greatest acceleration allowed now."""
        grant, (lower, upper) = self._in_force(now), self._standing
        return (min(lower, grant.lower), max(upper, grant.upper)) if grant else self._standing

    def limit(self, wish: float, now: float) -> float:
        """The allowed acceleration nearest to `wish`, or 0 for NaN."""
        lower, upper = self.bound(now)
        return 0.0 if math.isnan(wish) else min(max(wish, lower), upper)

    def _in_force(self, now: float) -> Grant | None:
        if self._grant and not self._received <= now < self._grant.expiry:  # a clock that steps back voids it too
            self._grant = None
        return self._grant
