"""Machine-checked: what each side of an agreement may do by itself, which the invariant takes as given."""

import math
from types import SimpleNamespace

import pytest
from cases import CAR
from symbolic import assert_refuted, assume, claim, implies, one_of, prove, real, reals, some, truth, without_branching
from views import View

from rmpc_au_cacc.safety.contract import agreement, follower, freshness, leader, ledger
from rmpc_au_cacc.safety.contract.agreement import Claim, Promise
from rmpc_au_cacc.safety.contract.ledger import Ledger, LedgerEntry
from rmpc_au_cacc.safety.drive import DirectDrive
from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.intervals import Interval
from rmpc_au_cacc.safety.guard import GuardState
from rmpc_au_cacc.safety.observer.inbox import Delivery, ReadingBuffer


def restart_finds_no_less():
    """Whichever of the entries that it has tried to store a restart finds, the member has allowed for it."""
    entries = [
        LedgerEntry(
            behind=Promise("b", 0, at, real(f"limit {at}")),
            matched=truth(f"matched {at}"),
            stranger_braking=real(f"braking {at}"),
        )
        for at in range(3)
    ]
    assume(*(entry.stranger_braking >= 0 for entry in entries))
    possible = entries[:1]

    def store(entry):
        kept = bool(truth(f"kept {entry.behind.serial}"))
        possible[:] = [entry] if kept else [*possible, entry]
        return kept

    side = leader.LeaderSide(CAR, book := Ledger(entries[0], store), driven=False)
    for entry in entries[1:]:
        side.promise = entry.behind
        claim("it tells only what is surely stored", book.told(entry) is possible[0])
        claim("it keeps to each", *(side.limit <= one.behind.limit for one in (*possible, entry)))
        claim(
            "it knows the least ceiling",
            *(book.least_braking <= (0 if one.matched else one.stranger_braking) for one in possible),
        )


def any_commitment():
    standing, planned = real("standing"), one_of("plan", None, real("planned command"))
    return one_of("commitment", None, SimpleNamespace(envelope=Envelope(standing), command=planned))


def granting_and_leaving():
    """While it is engaged, only a plan lets a follower grant more, say that it is clear, or drop its claim."""
    before, stranger = View.any("follower"), real("stranger")
    assume(before.has, before.limit <= before.counted, stranger >= CAR.stranger_braking)
    book = Ledger(
        LedgerEntry(one_of("wanted", "a", None), before.ahead, matched=True, stranger_braking=stranger), lambda _: True
    )
    side, commitment = (
        follower.FollowerSide(CAR, "b", book, ReadingBuffer(Delivery(0, 0, 1)), freshness.Freshness(0.0)),
        any_commitment(),
    )
    estimate = SimpleNamespace(
        bounds=SimpleNamespace(ahead=SimpleNamespace(since=None)),
        reckoning=None,
        target=SimpleNamespace(empty_road=False, frozen=False),
    )
    side.after_step(GuardState(estimate, commitment), True, real("asked"))
    side.match(one_of("verdict", None, False))
    room = commitment.envelope.standing if commitment and commitment.command is not None else -math.inf
    if side.ahead and side.matched and not side.clear:
        claim("it grants only what is covered", some(side.ahead.counted <= before.counted, side.ahead.counted <= room))
    else:
        claim("it lets go only once a stranger is covered", stranger <= room)


def relying():
    """A follower counts on a partner only if a restart would, and on no less than the agreement says."""
    stored, now, matched = View.any("stored"), View.any("now"), truth("matched")
    book = Ledger(LedgerEntry("a", stored.ahead, matched=matched), lambda _: False)
    side = follower.FollowerSide(CAR, "b", book, ReadingBuffer(Delivery(0, 0, 1)), freshness.Freshness(0.0))
    side.ahead, side.matched = now.ahead, True
    if partner := side.partner():
        claim("it is stored", matched, stored.has, stored.epoch == now.epoch)
        claim("it is what is counted", partner.limit == now.counted, implies(partner.bound, now.agreed))


def lowering():
    """A leader lowers its promise only with a plan whose limit, and its last, are within the new one."""
    was, new, last_limit, limit = reals("was new last_limit limit")
    assume(new > 0, new < was, was <= CAR.brakes)
    side = leader.LeaderSide(CAR, Ledger(LedgerEntry(behind=Promise("b", 0, 0, was)), lambda _: True), driven=False)
    side.hear("b", Claim("a", 0, 1, new), clear=False, accepting=True)
    side._timeout_braking, commitment, (command, before, actuator) = (
        last_limit,
        any_commitment(),
        reals("command before actuator"),
    )
    estimate = SimpleNamespace(
        command=Interval(command, command),
        last_command=Interval(before, before),
        bounds=SimpleNamespace(actuator=Interval(actuator, actuator)),
        doubts=SimpleNamespace(since_mismatch=99, broken=""),
        allowed=Envelope(3.0),
        timing=SimpleNamespace(periods=2, now=0.0),
        drive=DirectDrive(),
    )
    side.after_step(GuardState(estimate, commitment, command, limit))
    if side.promise.serial:
        most, slack = side.command_limit(), 2 * leader.ROUND_OFF
        claim("it has a plan", commitment is not None and commitment.command is not None)
        claim(
            "all that may act is within it",
            limit <= most,
            last_limit <= most,
            -command <= most + slack,
            -before <= most + slack,
            -actuator <= most + slack,
        )


def in_order():
    """The receiver's clock does not jump back."""
    started, first, second, now, later = reals("started first second now later")
    assume(started <= now, now <= later)
    fresh = freshness.Freshness(CAR.clock_skew, restarted=True)
    fresh.note_time(started)
    if not fresh.fault("a", first, now):
        claim("none is from before the restart", first - CAR.clock_skew >= started)
        if not fresh.fault("a", second, later):
            claim("each is newer than the last", second > first)


PROOFS = {
    "the ledger": ((restart_finds_no_less,), 3),
    "granting": ((granting_and_leaving,), 2),
    "relying": ((relying,), 2),
    "lowering": ((lowering,), 2),
    "freshness": ((in_order,), 2),
}

FAULTS = [
    ("the ledger", ledger, "min(self.least_limit, _limit(entry))", "self.least_limit"),
    ("the ledger", ledger, "0.0 if entry.matched else entry.stranger_braking", "entry.stranger_braking"),
    ("the ledger", leader, "else math.inf, self._ledger.least_limit)", "else math.inf, math.inf)"),
    ("granting", follower, "granting(min(asked, room))", "granting(asked)"),
    ("granting", follower, "if self.leaving and self.free:", "if self.leaving:"),
    ("granting", follower, "if commitment and commitment.command is not None", "if commitment"),
    ("lowering", leader, "max(state.braking_limit, self._timeout_braking)", "state.braking_limit"),
    ("relying", follower, " and self._ledger.backs(self.ahead)", ""),
    ("relying", ledger, " and stored.claim.nonce == ahead.claim.nonce", ""),
    ("lowering", leader, "known.command.hull(known.last_command)", "known.command"),
    ("lowering", leader, "has_a_plan(state.commitment)", "state.commitment"),
    (
        "freshness",
        freshness,
        "stamp <= self._newest.get(sender, -math.inf) <=",
        "stamp < self._newest.get(sender, -math.inf) <=",
    ),
    ("freshness", freshness, "self._not_before = now + self._skew", "self._not_before = now"),
]


@pytest.fixture(autouse=True)
def _one_path(monkeypatch):
    without_branching(monkeypatch, agreement, leader, ledger)


@pytest.mark.parametrize("name", PROOFS)
def test_it_is_proved(name):
    proof, claims = PROOFS[name]
    assert len(prove(*proof)) == claims


@pytest.mark.parametrize(("name", "module", "right", "wrong"), FAULTS, ids=[f"{row[0]}: {row[3]}" for row in FAULTS])
def test_the_proof_fails_when_its_function_is_broken(monkeypatch, name, module, right, wrong):
    assert_refuted(monkeypatch, PROOFS[name][0], module, right, wrong)
