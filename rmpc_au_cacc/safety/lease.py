"""A4 and A5: the bound is a lease. `BoundLimiter` is the front vehicle's half, and `Envelope` is the ego's."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import InputError
from .assumptions import Assumptions


@dataclass(frozen=True)
class Grant:
    """The front vehicle may keep its acceleration within [lower, upper], in m/s², from `issued` until `expiry`."""

    lower: float
    upper: float
    issued: float
    expiry: float

    @property
    def magnitude(self) -> float:
        """The widest symmetric bound inside this one."""
        return min(abs(self.lower), self.upper)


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


class Lease(NamedTuple):
    """The front vehicle may be braking this hard until this time on the ego's clock."""

    braking: float
    until: float


def lease_of(braking: float, issued: float, assumed: Assumptions) -> Lease:
    """A grant outlasts its expiry by the skew of the other clock, and by the time to come within a narrower bound."""
    return Lease(braking, issued + assumed.lease + assumed.clock_skew + assumed.settling)


@dataclass(slots=True)
class Envelope:
    """b(t): the hardest that the vehicle ahead may brake. The ego cannot know which grants arrived, so all count."""

    standing: float
    """What it may do for ever."""
    leases: tuple[Lease, ...] = ()
    """Each ends later than the one before, and is narrower; but all are wider than `standing`."""

    def at(self, time: float) -> float:
        """b just after `time`. It never rises."""
        for lease in self.leases:
            if lease.until > time:
                return lease.braking
        return self.standing

    def with_lease(self, new: Lease) -> "Envelope":
        """The envelope around this one and a new lease."""
        if new.braking <= self.at(new.until):
            return self
        earlier = [lease for lease in self.leases if lease.braking > new.braking]
        later = [lease for lease in self.leases if lease.until > new.until]
        return Envelope(self.standing, (*earlier, new, *later))

    def since(self, time: float) -> "Envelope":
        """The same from `time` on, without the leases that have ended."""
        if not self.leases or self.leases[0].until > time:
            return self
        return Envelope(self.standing, tuple(lease for lease in self.leases if lease.until > time))
