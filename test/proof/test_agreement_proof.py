"""Machine-checked: a follower never counts on less braking than its leader allows itself.

It is an inductive invariant, around the members' own state machines and ledgers. Each side has three states: the one
that it tells, the one on its disk, and the one in memory. A store may succeed, fail, or fail after it has written.

The invariant speaks of at most two beacons at a time, so two that are in flight stand for any number. A beacon may be
lost or stay in flight for ever. `test_sides` proves that those taken come in order, none from before a restart.

A follower's *epoch* counts its claims and the pauses between them, and serves as the nonce: no nonce is drawn twice.
"""

from dataclasses import dataclass, replace
from itertools import combinations, product

import pytest
from symbolic import (
    assert_refuted,
    assume,
    claim,
    every,
    implies,
    integer,
    one_of,
    prove,
    real,
    some,
    truth,
    without_branching,
)
from views import View

from rmpc_au_cacc.safety.contract import agreement, ledger
from rmpc_au_cacc.safety.contract.agreement import Claim, ClaimState
from rmpc_au_cacc.safety.contract.ledger import Ledger, LedgerEntry


@dataclass
class World:
    follower: list
    leader: list
    """Each as told, on the disk, and in memory."""
    claims: list
    promises: list
    """In flight, oldest first."""
    last_claim: View

    @classmethod
    def any(cls):
        def views(name, count, optional=False):
            return [View.any(f"{name} {at}", truth(f"{name} {at} there") if optional else True) for at in range(count)]

        return cls(
            views("follower", 3),
            views("leader", 3),
            views("claim", 2, True),
            views("promise", 2, True),
            *views("last", 1, True),
        )


def no_later(one, other):
    """Of two states of the same grant, or of two grants in turn."""
    return every(one.serial <= other.serial, implies(one.serial == other.serial, one.limit == other.limit))


def invariant(world):
    (told, _, now), leader = world.follower, world.leader
    claims, promises = [world.last_claim, *world.claims, *world.follower], [*world.promises, *leader]
    for one, later in combinations(claims, 2):
        same = implies(
            one.epoch == later.epoch, every(one.has) == every(later.has), implies(one.has, no_later(one, later))
        )
        yield implies(every(one.there, later.there), one.epoch <= later.epoch, same)
    for one, later in combinations(promises, 2):
        kept = implies(
            every(one.has, one.nonce == later.epoch), later.has, later.nonce == one.nonce, no_later(one, later)
        )
        yield implies(every(one.there, later.there), one.epoch <= later.epoch, kept)
    yield from (implies(one.there, leader[-1].epoch <= one.epoch) for one in (*world.claims, told))
    yield implies(world.last_claim.there, world.last_claim.epoch <= leader[-1].epoch)
    yield from (implies(every(one.there, one.has), one.nonce <= one.epoch, one.serial >= 0) for one in promises)
    for one, said in product(promises, claims):
        yield implies(every(one.there, said.there, one.has, one.nonce == said.epoch), said.has)
    for at, own in enumerate(world.follower):
        yield implies(own.has, own.serial >= 0, implies(own.serial > 0, own.agreed))
        for one in promises:
            granted = implies(every(one.serial == own.serial, one.serial > 0), one.limit == own.limit)
            yield implies(every(one.there, one.has, own.has, one.nonce == own.epoch), one.serial <= own.serial, granted)
        # This is the point: whatever the leader keeps to, or may yet take or restart with, is counted on.
        kept = [
            implies(one.there, one.has, one.nonce == own.epoch, one.limit <= own.counted)
            for one in (promises if own is now else leader)
        ]
        untaken = [
            implies(every(one.there, one.epoch == own.epoch, one.serial > leader[0].serial), one.limit <= own.counted)
            for one in claims[: len(claims) - 2 + at]
        ]
        yield implies(every(own.has, own.agreed), own.epoch == told.epoch, *kept, *untaken)


def stored_and_told(side, entry_of):
    """Through a real ledger. It gives the side's new states, and the one that its beacon tells."""
    told, disk, now = side
    entries, outcome = (
        [entry_of(told, "told"), entry_of(now, "now")],
        one_of("store", "kept", "failed", "failed after writing"),
    )
    tried = []
    book = Ledger(entries[0], lambda entry: tried.append(entry) or outcome == "kept")
    book._sure = disk is told or truth("sure")  # whether its last store succeeded, so that the disk is as told
    assume(
        implies(book._sure, *(getattr(disk, name) == value for name, value in vars(told).items() if name != "there"))
    )
    said = now if book.told(entries[1]) is entries[1] else told
    return [said, now if tried and outcome != "failed" else disk, now], said


def follower_moves(world):
    told, disk, now = world.follower
    move = one_of("move", "hear", "grant", "claim", "drop", "tell", "restart", "restart with nothing")
    if move == "hear":
        heard, *rest = world.promises
        assume(heard.there, now.has)
        after = now.following(now.ahead.heard(heard.promise("heard"), "b"))
        claim(
            "once agreed, it stays so and counts on no more",
            implies(now.agreed, after.agreed, after.counted <= now.counted),
        )
        return replace(world, follower=[told, disk, after], promises=rest)
    if move == "grant":
        assume(now.has)
        return replace(world, follower=[told, disk, now.following(now.ahead.granting(real("asked")))])
    if move in ("claim", "drop"):
        new = replace(now, epoch=now.epoch + 1, has=move == "claim").following(ClaimState(Claim("a", now.epoch + 1)))
        return replace(world, follower=[told, disk, new])
    if move == "tell":
        follower, said = stored_and_told(world.follower, lambda view, _: LedgerEntry(ahead=view.ahead))
        return replace(world, follower=follower, claims=[*world.claims, said])
    found = disk if move == "restart" else replace(now, epoch=now.epoch + 1, has=False)
    return replace(world, follower=[replace(found) for _ in range(3)], promises=[])


def leader_moves(world):
    told, disk, now = world.leader
    move, offer = (
        one_of("move", "hear", "hear another", "take", "tell", "restart"),
        one_of("offer", None, real("offer")),
    )
    if move == "hear":
        heard, *rest = world.claims
        assume(heard.there)
        after = now.leading(agreement.answered(now.promise("now"), "b", heard.claim, truth("clear"), offer))
        claim("only a follower that is clear ends a promise", implies(now.has, some(after.has, truth("clear"))))
        granted = every(heard.has, after.limit == heard.limit)
        claim("only a grant changes it", implies(every(now.has, after.has), some(after.limit == now.limit, granted)))
        return replace(world, leader=[told, disk, replace(after, epoch=heard.epoch)], claims=rest, last_claim=heard)
    if move == "hear another":
        theirs = one_of(
            "theirs", None, Claim("a", integer("their nonce"), integer("their serial"), real("their limit"))
        )
        after = now.leading(agreement.answered(now.promise("now"), "c", theirs, truth("clear"), offer))
        return replace(world, leader=[told, disk, after])
    if move == "take":
        assume(now.has, world.last_claim.there, world.last_claim.has)
        after = now.leading(agreement.taken(now.promise("now"), world.last_claim.claim, real("least")))
        return replace(world, leader=[told, disk, after])
    if move == "tell":
        leader, said = stored_and_told(world.leader, lambda view, name: LedgerEntry(behind=view.promise(name)))
        return replace(world, leader=leader, promises=[*world.promises, said])
    return replace(world, leader=[disk] * 3, claims=[], last_claim=replace(world.last_claim, there=False))


def induction(moves):
    assume(*invariant(world := World.any()))
    claim("the invariant holds again", *invariant(moves(world)))


def start_and_consequence():
    world, nothing = World.any(), replace(View.any("start"), has=False)
    fresh = World([replace(nothing) for _ in range(3)], [nothing] * 3, [], [], replace(nothing, there=False))
    claim("it holds at the start", *invariant(fresh))
    assume(*invariant(world), (now := world.follower[-1]).has, now.agreed)
    claim(
        "the leader keeps within what is counted on",
        *(every(one.has, one.limit <= now.counted) for one in world.leader),
    )


PROOFS = {
    "the follower's moves": ((induction, follower_moves), 2),
    "the leader's moves": ((induction, leader_moves), 3),
    "the start": ((start_and_consequence,), 2),
}

FAULTS = [
    (
        "the follower's moves",
        agreement,
        "promise.limit if newest else max(self.counted, promise.limit)",
        "promise.limit",
    ),
    ("the follower's moves", agreement, "ClaimState(claim, max(self.counted, limit)", "ClaimState(claim, self.counted"),
    ("the follower's moves", agreement, "serial=self.claim.serial + 1", "serial=self.claim.serial"),
    ("the follower's moves", agreement, "(own_name, self.claim.nonce)", "(own_name, promise.nonce)"),
    ("the follower's moves", ledger, "return self.stored\n", "return entry\n"),
    ("the leader's moves", ledger, "return self.stored\n", "return entry\n"),
    ("the leader's moves", agreement, "claim.serial > promise.serial and ", ""),
    ("the leader's moves", agreement, "if claim.nonce == promise.nonce and claim.serial", "if claim.serial"),
    ("the leader's moves", agreement, "promise.follower == sender and clear else", "promise.follower == sender else"),
    ("the leader's moves", agreement, "promise.follower == sender and clear else", "clear else"),
    ("the leader's moves", agreement, "nonce=claim.nonce, serial=0)", "nonce=claim.nonce)"),
]


@pytest.fixture(autouse=True)
def _one_path(monkeypatch):
    without_branching(monkeypatch, agreement, ledger)


@pytest.mark.parametrize("name", PROOFS)
def test_it_is_proved(name):
    proof, claims = PROOFS[name]
    assert len(prove(*proof)) == claims


@pytest.mark.parametrize(("name", "module", "right", "wrong"), FAULTS, ids=[f"{row[0]}: {row[3]}" for row in FAULTS])
def test_the_proof_fails_when_its_function_is_broken(monkeypatch, name, module, right, wrong):
    assert_refuted(monkeypatch, PROOFS[name][0], module, right, wrong)
