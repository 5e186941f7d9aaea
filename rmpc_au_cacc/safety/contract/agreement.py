"""The agreement between a follower and its leader, as two state machines with no clock and no side effects.

The follower states a `Claim` in every beacon, and the leader a `Promise`. Whoever gives up room does so first, and
tells afterwards. So at every moment the leader keeps to a limit that is no higher than the follower counts on.

Three things are asked of the caller: to pass on only beacons that are newer than the sender's last; to store a state
before a beacon tells of it; and, after starting from a stored state, to pass on no beacon that was sent before.

A limit does not expire, because a vehicle in the middle plans its whole stop on it, and a lease could lapse halfway.
"""

import math
from typing import NamedTuple


class Claim(NamedTuple):
    """The follower's request to follow `leader`, with the `limit` that it grants. Each grant has the next serial."""

    leader: str
    nonce: int
    serial: int = 0
    limit: float = 0.0


class Promise(NamedTuple):
    """The leader's word that it will brake no harder than `limit`, until it takes a grant with a higher serial."""

    follower: str
    nonce: int
    serial: int
    limit: float


class ClaimState(NamedTuple):
    """The follower's state machine."""

    claim: Claim
    counted: float = 0.0
    """The highest limit that the leader may be keeping to."""
    agreed: bool = False

    @property
    def granted(self) -> float:
        """The limit that the leader has been told it may have. Only a step that checks the gap may raise it."""
        return self.claim.limit if self.claim.serial else self.counted

    def heard(self, promise: Promise | None, own_name: str) -> "ClaimState":
        """The state after the leader's newest beacon. `counted` falls only once the newest grant is acknowledged."""
        if promise is None or (promise.follower, promise.nonce) != (own_name, self.claim.nonce):
            return ClaimState(self.claim, self.counted, agreed=False)
        newest = promise.serial == self.claim.serial
        return ClaimState(self.claim, promise.limit if newest else max(self.counted, promise.limit), agreed=True)

    def granting(self, limit: float) -> "ClaimState":
        """The state after a grant. A higher limit counts at once, since the leader may take it at any moment."""
        if not self.agreed or limit == self.granted:
            return self
        claim = self.claim._replace(serial=self.claim.serial + 1, limit=limit)
        return ClaimState(claim, max(self.counted, limit), agreed=True)


def answered(
    promise: Promise | None, sender: str, claim: Claim | None, clear: bool, offer: float | None
) -> Promise | None:
    """The leader's promise after a member's newest beacon. `claim` is None unless that member claims this leader.

    `offer` is the limit for a new follower, if one is taken. A higher limit is taken at once.
    """
    if claim is None or (offer is None and promise and promise.nonce != claim.nonce and clear):
        return released(promise, sender, clear)
    if promise is None:
        return None if offer is None else Promise(sender, claim.nonce, 0, offer)
    return taken(renewed(promise, claim), claim, least=math.inf) if promise.follower == sender else promise


def renewed(promise: Promise, claim: Claim) -> Promise:
    """The promise to a follower that has begun afresh. It may still be close behind, so the limit that it had stays."""
    return promise if promise.nonce == claim.nonce else promise._replace(nonce=claim.nonce, serial=0)


def taken(promise: Promise, claim: Claim, least: float) -> Promise:
    """The promise with the follower's newest grant, if that is at least the `least` that the leader can keep to."""
    if claim.nonce == promise.nonce and claim.serial > promise.serial and claim.limit >= min(least, promise.limit):
        return promise._replace(serial=claim.serial, limit=claim.limit)
    return promise


def released(promise: Promise | None, sender: str, clear: bool) -> Promise | None:
    """The promise after a beacon that no longer claims it. `clear` says that the sender needs no more than it claims.

    Only the follower can release a promise. Silence never does.
    """
    return None if promise and promise.follower == sender and clear else promise
