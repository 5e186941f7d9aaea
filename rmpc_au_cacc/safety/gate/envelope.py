"""A4 and A5: the bound is a lease. `BoundLimiter` is the front vehicle's half, and `Envelope` is the ego's."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import InputError
from ..contract.promise import Onset
from .assumptions import Assumptions

ONSET_PIECES = (0.0, 0.35, 0.8, 1.5, 2.6, 4.5)
"""An onset is followed in pieces that end this many lags after it begins to rise. More would buy a few centimetres."""


@dataclass(frozen=True)
class Grant:
    """The front vehicle may keep its acceleration within [lower, upper], in m/s², from `issued` until `expiry`."""

    lower: float
    upper: float
    issued: float
    expiry: float

    @property
    def braking(self) -> float:
        """The paper's y_t: how hard the front vehicle may brake."""
        return abs(self.lower)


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
    onsets: tuple[Onset, ...] = ()
    """What a member has said of its last few steps, oldest first. It has no leases: `standing` is its limit."""
    accel: float | None = None
    """The greatest acceleration of which a member is capable. None for any other vehicle."""
    true: "Envelope | None" = None
    """If the rest is about the rear of a member's tube: the wider envelope that the vehicle itself keeps within."""

    def at(self, time: float) -> float:
        """b just after `time`. It never rises."""
        for lease in self.leases:
            if lease.until > time:
                return lease.braking
        return self.standing

    def covers(self, other: "Envelope") -> bool:
        """Whether a vehicle that keeps within the other keeps within this one. Onsets hold only while a member does."""
        if other.true and not self.true:
            return self.covers(other.true)
        if self.true and not (other.true and self.true.standing >= other.true.standing):
            return False
        if self.standing < other.standing or (self.onsets and other.accel is None):
            return False
        return all(
            lease.braking <= self.standing
            or any(own.braking >= lease.braking and own.until >= lease.until for own in self.leases)
            for lease in other.leases
        )

    def hardest(self, start: float, end: float) -> float:
        """The hardest braking between two times."""
        hardest = 0.0 if self.onsets else self.at(start)
        for until in (*(onset.since for onset in self.onsets if start < onset.since < end), end) if self.onsets else ():
            known = [onset.at(until, self.standing) for onset in self.onsets if onset.since <= start]
            hardest, start = max(hardest, min(known, default=self.standing)), until
        return hardest

    def pieces(self, start: float) -> Iterator[tuple[float, float]]:
        """Even brakings, each with its end, under which a vehicle is at no time faster than it can really be."""
        if self.onsets:
            newest = self.onsets[-1]
            for end in (newest.since, *(newest.until + lags * newest.lag for lags in ONSET_PIECES)):
                if end > start + 1e-4:
                    known = [onset.mean(start, end, self.standing) for onset in self.onsets if onset.since <= start]
                    yield min(known, default=self.standing), end
                    start = end
        yield from self.leases
        yield self.standing, math.inf

    def with_onset(self, new: Onset | None) -> "Envelope":
        """The envelope within this one and a newer onset."""
        if new is None or (self.onsets and new.since <= self.onsets[-1].since):
            return self
        return replace(self, onsets=(*self.onsets[-1:], new))

    def with_grant(self, braking: float, issued: float, assumed: Assumptions) -> "Envelope":
        """The envelope around this one and a new grant. One to a member does not expire."""
        if self.accel is None:
            return self.with_lease(lease_of(braking, issued, assumed))
        widened = self.true if self.true and braking >= self.true.standing else self
        return widened if braking <= widened.standing else replace(widened, standing=braking)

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
