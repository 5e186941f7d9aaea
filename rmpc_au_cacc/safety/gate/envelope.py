"""A4: the envelope b(t), which is the hardest that the vehicle ahead may brake at each time.

A stranger's is a constant. The pair's partner has a standing (permanent) bound, and wider grants that expire. A platoon
member has promised a limit, which its braking can only approach through its lag (step 7).
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

from .assumptions import Assumptions

ONSET_PIECES = (0.0, 0.35, 0.8, 1.5, 2.6, 4.5)
"""The ends of the constant pieces that bound an onset, in lags after `until`. More would save centimetres of gap."""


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


class Lease(NamedTuple):
    """A grant as the ego must count it: the maximum `braking`, and the time on the ego's clock when it surely ends."""

    braking: float
    until: float


def lease_of(braking: float, issued: float, assumed: Assumptions) -> Lease:
    """The lease of a grant. It outlasts the expiry by the clocks' skew, and by the time to reach a narrower bound."""
    return Lease(braking, issued + assumed.lease + assumed.clock_skew + assumed.settling)


class Onset(NamedTuple):
    """A bound on how fast a member's braking can rise. From `since` to `until` it is at most `braking`.

    After that it nears the limit L no faster than the lag allows: L - (L - braking) exp(-(t - until) / lag).
    """

    since: float
    until: float
    braking: float
    lag: float

    def at(self, time: float, limit: float) -> float:
        """The hardest braking at any moment from `since` to this time."""
        return limit - max(limit - self.braking, 0.0) * math.exp(min(self.until - time, 0.0) / self.lag)

    def mean(self, start: float, end: float, limit: float) -> float:
        """The mean of `at` between two times. As `at` only rises, braking at the mean never leaves a higher speed."""
        _, until, braking, lag = self
        if braking >= limit or end <= until:
            return min(braking, limit)
        rises_from = until if until > start else start
        fading = math.exp((until - rises_from) / lag) - math.exp((until - end) / lag)
        return limit - (limit - braking) * (rises_from - start + lag * fading) / (end - start)

    def on_the_ego_clock(self, clock_skew: float) -> "Onset":
        """The onset as far as it surely holds on another clock (A5): it may begin later, and end sooner."""
        return Onset(self.since + clock_skew, self.until - clock_skew, self.braking, self.lag)


@dataclass(slots=True)
class Envelope:
    """b(t): the hardest that the vehicle ahead may brake. The ego cannot know which grants arrived, so all count."""

    standing: float
    """The braking that is allowed for ever."""
    leases: tuple[Lease, ...] = ()
    """The pair's grants, by rising end and falling braking. All are wider than `standing`."""
    onsets: tuple[Onset, ...] = ()
    """A member's last few onsets, oldest first. Its promised limit is `standing`."""
    accel: float | None = None
    """The maximum acceleration of a member. None for any other vehicle."""
    true: "Envelope | None" = None
    """The real vehicle's envelope, if this one is about the reference that a member tracks. Otherwise None."""

    @property
    def is_promise(self) -> bool:
        """Whether it is a member's promise, which never expires."""
        return self.accel is not None

    def at(self, time: float) -> float:
        """b just after `time`, leaving out the onsets. It never rises."""
        for lease in self.leases:
            if lease.until > time:
                return lease.braking
        return self.standing

    @property
    def of_vehicle(self) -> "Envelope":
        """The envelope of the vehicle's true motion."""
        return self.true or self

    def covers(self, other: "Envelope") -> bool:
        """Whether a vehicle that keeps within the other envelope keeps within this one."""
        if other.true and not self.true:
            return self.covers(other.true)
        if self.true and not (other.true and self.true.standing >= other.true.standing):
            return False
        if self.onsets and not other.is_promise:  # onsets hold only while a member does
            return False
        return self.standing >= other.standing and all(map(self._covers_lease, other.leases))

    def _covers_lease(self, lease: Lease) -> bool:
        if lease.braking <= self.standing:
            return True
        return any(own.braking >= lease.braking and own.until >= lease.until for own in self.leases)

    def hardest(self, start: float, end: float) -> float:
        """The maximum of b between two times."""
        if not self.onsets:
            return self.at(start)
        hardest = 0.0
        for until in (*(onset.since for onset in self.onsets if start < onset.since < end), end):
            known = [onset.at(until, self.standing) for onset in self.onsets if onset.since <= start]
            hardest, start = max(hardest, min(known, default=self.standing)), until
        return hardest

    def pieces(self, start: float) -> list[tuple[float, float]]:
        """b from `start` on, as pairs of a constant braking and its end. They give a lower bound on the speed."""
        rising = _rising(self.onsets, self.standing, start) if self.onsets else ()
        return [*rising, *self.leases, (self.standing, math.inf)]

    def with_onset(self, new: Onset | None) -> "Envelope":
        """This envelope, narrowed by a newer onset."""
        if new is None or (self.onsets and new.since <= self.onsets[-1].since):
            return self
        return replace(self, onsets=(*self.onsets[-1:], new))

    def with_grant(self, braking: float, issued: float, assumed: Assumptions) -> "Envelope":
        """This envelope, widened by a new grant. A grant to a member does not expire."""
        if not self.is_promise:
            return self.with_lease(lease_of(braking, issued, assumed))
        widened = self.true if self.true and braking >= self.true.standing else self
        return widened if braking <= widened.standing else replace(widened, standing=braking)

    def with_lease(self, new: Lease) -> "Envelope":
        """This envelope, widened by a new lease."""
        if new.braking <= self.at(new.until):
            return self
        earlier = [lease for lease in self.leases if lease.braking > new.braking]
        later = [lease for lease in self.leases if lease.until > new.until]
        return Envelope(self.standing, (*earlier, new, *later))

    def since(self, time: float) -> "Envelope":
        """This envelope without the leases that have ended by `time`."""
        if not self.leases or self.leases[0].until > time:
            return self
        return Envelope(self.standing, tuple(lease for lease in self.leases if lease.until > time))


@lru_cache(maxsize=1024)
def _rising(onsets: tuple[Onset, ...], limit: float, start: float) -> list[tuple[float, float]]:
    """The pieces in which some onsets bound the braking. A step asks for the same ones several times."""
    newest, pieces = onsets[-1], []
    for end in (newest.since, *[newest.until + lags * newest.lag for lags in ONSET_PIECES]):
        if end > start + 1e-4:
            braking = limit
            for onset in onsets:
                if onset.since <= start and (mean := onset.mean(start, end, limit)) < braking:
                    braking = mean
            pieces.append((braking, end))
            start = end
    return pieces
