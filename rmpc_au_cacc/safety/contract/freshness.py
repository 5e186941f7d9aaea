"""Which genuine beacons a member may take: only those newer than their sender's last, and than its own restart."""

import math

MAX_AGE = 2.0
"""The distance of a beacon's stamp from the clock, in s, beyond which it is dropped."""

MAX_SENDERS = 1000

STALE, REPLAYED = "stale", "replayed"


class Freshness:
    """The stamps of one member, sent and taken."""

    def __init__(self, clock_skew: float, restarted: bool = False) -> None:
        self._skew, self._sent = clock_skew, -math.inf
        self._not_before = math.inf if restarted else -math.inf
        self._newest: dict[str, float] = {}
        self._early: dict[str, float] = {}

    @property
    def senders(self) -> list[str]:
        """The members whose beacons have been taken."""
        return list(self._newest)

    def note_time(self, now: float) -> None:
        """Take the time. The first after a restart marks that, since an earlier beacon may be older than the store."""
        if now + self._skew < self._not_before:
            self._not_before = now + self._skew
        if self._early:
            self._early = {name: at for name, at in self._early.items() if abs(now - at) <= MAX_AGE}

    def is_ahead(self, sender: str) -> bool:
        """Whether a stamp from the future has lately shown that A5 fails for this member."""
        return sender in self._early

    def hear_all(self) -> None:
        """Take beacons from before its start too, since no earlier run has taken newer ones."""
        self._not_before = -math.inf

    def stamp(self, now: float) -> float:
        """The stamp for the member's next beacon. It is later than the last, unless the clock has jumped back."""
        self._sent = now if not now <= self._sent <= now + MAX_AGE else math.nextafter(self._sent, math.inf)
        return self._sent

    def fault(self, sender: str, stamp: float, now: float) -> str:
        """Why a beacon must be dropped; or nothing, in which case it is now its sender's newest."""
        if stamp > now + self._skew + 1e-3:  # it would shut out the genuine ones until that time
            self._early |= {sender: now} if len(self._early) < MAX_SENDERS else {}
            return STALE
        if not stamp >= now - MAX_AGE or stamp < self._not_before:
            return STALE
        if stamp <= self._newest.get(sender, -math.inf) <= now + MAX_AGE:
            return REPLAYED
        if len(self._newest) >= MAX_SENDERS:
            self._newest = {name: last for name, last in self._newest.items() if last >= now - MAX_AGE}
        self._newest[sender] = stamp
        return ""
