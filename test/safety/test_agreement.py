"""Every state of a bounded model of the agreement, around the state machines that the members run.

The radio loses, delays, repeats and reorders. Either side restarts from what it has stored, and the follower also from
nothing. `room` is the hardest braking that the true gap can bear.
"""

from itertools import product
from typing import NamedTuple

import pytest

from rmpc_au_cacc.safety.contract import agreement
from rmpc_au_cacc.safety.contract.agreement import Claim, ClaimState, Promise

LIMITS, HARDEST = (1, 2, 3), 3
IN_FLIGHT = 2


class Bounds(NamedTuple):
    nonces: int
    serials: int
    limits: tuple = LIMITS


class State(NamedTuple):
    room: int = HARDEST
    nonces: int = 0
    ahead: ClaimState | None = None
    clear: bool = False
    follower_stored: tuple = (None, False)
    promise: Promise | None = None
    last_claim: Claim | None = None
    leader_stored: Promise | None = None
    to_leader: tuple = ()
    to_follower: tuple = ()
    first_heard: tuple = ()


def sending(channel, beacon):
    """A full channel loses one of its beacons."""
    if channel[-1:] == (beacon,):
        return [channel]
    lost = range(IN_FLIGHT) if len(channel) == IN_FLIGHT else [IN_FLIGHT]
    return [(*channel[:index], *channel[index + 1 :], beacon) for index in lost]


def arriving(channel, without):
    """Any one, and what can still be heard after it."""
    return [(beacon, channel if without == "only newer" else channel[at + 1 :]) for at, beacon in enumerate(channel)]


def follower_moves(s, bounds, without):
    ahead, independent = s.ahead, s.room == HARDEST
    yield s._replace(room=HARDEST, clear=True)
    if ahead is None and s.nonces < bounds.nonces:
        yield s._replace(ahead=ClaimState(Claim("a", s.nonces)), nonces=s.nonces + 1)
    if independent or without == "open the gap before leaving":
        yield s._replace(ahead=None)
    if ahead and ahead.agreed:
        yield from (s._replace(room=room) for room in bounds.limits if room >= min(ahead.counted, s.room))
        most = max(s.room, ahead.counted if without == "raise only if checked" else ahead.granted)
        grants = [ahead.granting(limit) for limit in bounds.limits if limit <= most]
        yield from (s._replace(ahead=new) for new in grants if new.claim.serial <= bounds.serials)
    stored = s.follower_stored if without == "follower stores first" else (ahead, s.clear)
    yield s._replace(follower_stored=(ahead, s.clear))
    for channel in sending(s.to_leader, (ahead and ahead.claim, s.clear)):
        yield s._replace(follower_stored=stored, to_leader=channel)
    for promise, rest in arriving(s.to_follower, without):
        yield s._replace(ahead=ahead and ahead.heard(promise, "b"), to_follower=rest)
    for stored in (s.follower_stored, (None, False)):
        yield s._replace(ahead=stored[0], clear=stored[1], follower_stored=stored, to_follower=())


def leader_moves(s, without):
    stored = s.leader_stored if without == "leader stores first" else s.promise
    for channel in sending(s.to_follower, s.promise):
        yield s._replace(leader_stored=stored, to_follower=channel)
    for ((claim, clear), rest), offer in product(arriving(s.to_leader, without), (HARDEST, None)):
        promise = agreement.answered(s.promise, "b", claim, clear, offer)
        last = (claim or s.last_claim) if promise else None
        first = s.first_heard or ((claim, clear),) * (without == "hear nothing from before a restart")
        yield s._replace(promise=promise, last_claim=last, to_leader=rest, first_heard=first)
    if s.promise and s.last_claim:
        yield s._replace(promise=agreement.taken(s.promise, s.last_claim, least=0))
    yield s._replace(promise=s.leader_stored, last_claim=None, to_leader=s.first_heard)


def search(bounds, without=None):
    """A state in which the follower counts on more than the leader keeps to, or None; and all states seen."""
    queue = [State()]
    seen = set(queue)
    for state in queue:
        keeps = state.promise.limit if state.promise else HARDEST
        if keeps > state.room or (state.ahead and state.ahead.agreed and keeps > state.ahead.counted):
            return state, seen
        for after in (*follower_moves(state, bounds, without), *leader_moves(state, without)):
            if after not in seen:
                seen.add(after)
                queue.append(after)
    return None, seen


@pytest.mark.parametrize("bounds", [Bounds(nonces=1, serials=3), Bounds(nonces=2, serials=1)], ids=["grants", "joins"])
def test_the_follower_never_counts_on_more_than_the_leader_keeps_to(bounds):
    fault, seen = search(bounds)
    assert fault is None
    assert any(state.room == 1 and state.promise.serial == bounds.serials for state in seen)


@pytest.mark.parametrize(
    "rule",
    [
        "only newer",
        "open the gap before leaving",
        "raise only if checked",
        "follower stores first",
        "leader stores first",
        "hear nothing from before a restart",
    ],
)
def test_without_a_rule_of_the_members_it_does(rule):
    assert search(Bounds(nonces=1, serials=3, limits=(1, HARDEST)), without=rule)[0]


BROKEN = {
    "a lower limit counts before it is acknowledged": (
        ClaimState,
        "heard",
        lambda self, promise, _: ClaimState(self.claim, promise.limit, True) if promise else ClaimState(self.claim),
    ),
    "a higher limit counts only once it is acknowledged": (
        ClaimState,
        "granting",
        lambda self, limit: self._replace(claim=self.claim._replace(serial=self.claim.serial + 1, limit=limit)),
    ),
    "a follower that begins afresh is a new one": (
        agreement,
        "renewed",
        lambda promise, claim: promise if promise.nonce == claim.nonce else Promise("b", claim.nonce, 0, HARDEST),
    ),
    "any beacon without a claim releases": (agreement, "released", lambda *_: None),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_with_a_state_machine_broken_it_does(monkeypatch, fault):
    monkeypatch.setattr(*BROKEN[fault])
    assert search(Bounds(nonces=2, serials=2))[0]
