"""Machine-checked: the gate's induction and its fallback, for any proposal.

The worst case is an oracle here. It may give any clearance and its searches may return anything, so what is proved is
that nothing goes out that it did not pass. That a pass keeps the gap is steps 1 to 3, on paper.
"""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from cases import CAR
from symbolic import (
    Double,
    assert_refuted,
    assume,
    claim,
    every,
    greatest,
    implies,
    one_of,
    pick,
    prove,
    real,
    reals,
    some,
    truth,
    without_branching,
)

from rmpc_au_cacc.safety.gate import gate
from rmpc_au_cacc.safety.gate.fallback import Fallback
from rmpc_au_cacc.safety.gate.gate import Commitment, Gate, GateInputs, Proposal, within
from rmpc_au_cacc.safety.gate.intervals import Interval


def clamping():
    """On IEEE floats, so that the rest may take a proposal's numbers for reals."""
    value, least, most, otherwise = map(Double, ("value", "least", "most", "otherwise"))
    assume(least <= otherwise, otherwise <= most)
    result = within(value, least, most, otherwise)
    claim("any float comes out within the range", least <= result, result <= most)
    claim("one within it is unchanged", implies(every(least <= value, value <= most), result <= value, value <= result))


class Heights:
    """An envelope, by its braking at two moments: one that is soon, and one after every lease has ended.

    The gate only ever asks whether one envelope covers another, and adds a grant. `test_arithmetic` proves that for a
    real envelope these mean the same at every moment.
    """

    def __init__(self, soon, standing, is_promise):
        self.soon, self.standing, self.is_promise = soon, standing, is_promise

    def covers(self, other):
        return every(self.soon >= other.soon, self.standing >= other.standing)

    def with_grant(self, braking, *_):
        soon, standing = (pick(braking > height, braking, height) for height in (self.soon, self.standing))
        return Heights(soon, standing if self.is_promise else self.standing, self.is_promise)


def heights(name, is_promise=False):
    soon, standing = reals(f"{name}_soon {name}_standing")
    assume(soon >= standing)
    return Heights(soon, standing, is_promise)


class Oracle:
    def __init__(self):
        self.asked = []

    def __call__(self, envelope, limit):
        def clearance(command, checked=envelope):
            self.asked.append((checked, limit, command, answer := real(f"clearance {len(self.asked)}")))
            return answer

        return SimpleNamespace(
            clearance=clearance,
            clearance_granting=lambda command, braking: clearance(command, envelope.with_grant(braking)),
            largest_command=lambda wish: one_of("search", None, real("found")),
            widest_grant=lambda command, wish: real("widest"),
        )

    def passed(self, envelope, limit, command):
        """With this envelope or a wider, this limit or a gentler, and this command or a higher."""
        return some(
            *(every(e.covers(envelope), c <= limit, u >= command, answer >= 0) for e, c, u, answer in self.asked)
        )


def any_step(kind, **known):
    """`kind` is what is ahead. The proposal's numbers are any reals."""
    brakes, drive, gentlest, promised, stranger = reals("brakes drive gentlest promised stranger")
    assume(gentlest > 0, gentlest <= promised, promised <= brakes, drive > 0, CAR.widest_braking <= stranger)
    assumed = replace(CAR, commands=Interval(-brakes, drive), gentlest=gentlest, stranger_braking=stranger)
    granted, widest = heights("granted", is_promise=kind != "pair"), Heights(stranger, stranger, False)
    assume(widest.covers(granted), some(kind != "pair", granted.standing <= CAR.widest_braking))
    facts = {name: truth(name) for name in ("engaged", "same_target", "as_assumed", "gap_first")}
    uncovered, always = reals("uncovered always")
    assume(uncovered <= always)
    facts |= {"regardless": False, "fallback": Fallback(uncovered, always)} | known
    allowed, wanted = widest if kind == "stranger" else granted, widest if kind == "leaving" else None
    assume(allowed.covers(assured := heights("assured")))
    given = GateInputs(
        0.0,
        last_command=real("last"),
        allowed=allowed,
        granted=granted,
        assured=assured,
        wanted=wanted,
        promised=promised,
        doubt="",
        **facts,
    )
    held = Commitment(heights("held"), real("held limit"), one_of("plan", None, real("held command")))
    assume(held.braking_limit >= gentlest)
    return assumed, given, held


def decided(assumed, given, held):
    """The verdict, what the vehicle ahead may do once it has the grant, and the checks that were made."""
    verdict = Gate(assumed, given, oracle := Oracle(), held).decide(
        Proposal(*reals("command limit braking accel"), spare=real("spare"))
    )
    return verdict, given.allowed.with_grant(-verdict.grant.lower), oracle


def beginning(kind):
    """From any state at all, `guaranteed` is said only with a plan that covers what may happen."""
    assumed, given, held = any_step(kind)
    held = one_of("held", None, held)
    verdict, allowed, oracle = decided(assumed, given, held)
    if not verdict.guaranteed:
        return
    made = verdict.commitment
    runs_on = False
    if held and held.command is not None:
        still_holds = every(given.same_target, given.as_assumed, held.envelope.covers(allowed))
        runs_on = every(still_holds, verdict.command <= -held.braking_limit, made.braking_limit >= held.braking_limit)
    claim("it is engaged", given.engaged)
    claim("the commitment covers the grant", made.envelope.covers(allowed), made.braking_limit <= given.promised)
    claim(
        "it passed, or the last plan runs on",
        some(oracle.passed(allowed, made.braking_limit, verdict.command), runs_on),
    )


def induction(kind):
    """While the assumptions hold, a commitment that covers is followed by one that covers, and the promise is kept."""
    assumed, given, held = any_step(kind, engaged=True, same_target=True, gap_first=False)
    assume(held.envelope.covers(given.allowed), held.braking_limit <= given.promised)
    verdict, allowed, oracle = decided(assumed, given, held)
    made, command = verdict.commitment, verdict.command
    backup = every(
        held.envelope.covers(allowed), command <= -held.braking_limit, made.braking_limit >= held.braking_limit
    )
    claim("it passed, or it is the backup", some(oracle.passed(allowed, made.braking_limit, command), backup))
    claim(
        "it covers again",
        made.envelope.covers(allowed),
        assumed.gentlest <= made.braking_limit,
        made.braking_limit <= given.promised,
    )
    claim("the promise is kept", -given.promised <= command, command <= assumed.commands.high)
    claim("the time-out is the backup", verdict.braking_limit == made.braking_limit)
    claim(
        "the grant is in range",
        -verdict.grant.lower <= assumed.stranger_braking,
        verdict.grant.upper <= CAR.widest_accel,
    )
    claim("it stays guaranteed", implies(every(held.command is not None, given.as_assumed), verdict.guaranteed))


def ceiling(kind):
    """Once the envelope has grown, each command must still pass against the old one, and nothing more is granted."""
    assumed, given, held = any_step(kind, engaged=True, same_target=True)
    assume(~held.envelope.covers(given.allowed), held.braking_limit <= given.promised)
    verdict, _, oracle = decided(assumed, given, held)
    made, command = verdict.commitment, verdict.command
    passed = [oracle.passed(envelope, made.braking_limit, command) for envelope in (held.envelope, given.allowed)]
    claim("it passed, or it brakes at the limit", some(*passed, command <= -held.braking_limit))
    claim("the ceiling stays", some(made.envelope.covers(held.envelope), made.envelope.covers(given.allowed)))
    if held.envelope.covers(given.assured) and not given.gap_first:
        claim("the promise is still kept, and will be", command >= -given.promised, made.envelope.covers(given.assured))
    claim("no grant without a plan", some(verdict.guaranteed, -verdict.grant.lower == given.granted.standing))


def falling_back(kind):
    """From any state, and for any proposal. A promise outweighs the fallback until an assumption is seen broken."""
    assumed, given, held = any_step(kind, engaged=True)
    held = one_of("held", None, held)
    verdict, _, _ = decided(assumed, given, held)
    bound = held is not None and every(given.same_target, ~given.gap_first, held.envelope.covers(given.assured))
    least = pick(bound, -given.promised, assumed.commands.low)
    planned = verdict.commitment is not None and verdict.commitment.command is not None
    ceiling = given.fallback.always if planned else given.fallback.uncovered
    claim("no command exceeds the fallback", verdict.command <= greatest(ceiling, least))
    claim(
        "the promise yields by no more than it needs",
        some(verdict.command >= -given.promised, verdict.command >= given.fallback.uncovered),
    )


@pytest.fixture(autouse=True)
def _one_path(monkeypatch):
    """In the gate, `within` is replaced by what `clamping` proves of it. NaN is as good as proposing `otherwise`."""
    without_branching(monkeypatch, gate)
    monkeypatch.setattr(gate, "within", lambda value, least, most, _: gate.min(gate.max(value, least), most))


def test_any_float_is_clamped(monkeypatch):
    assert len(prove(clamping)) == 2
    monkeypatch.undo()
    assert_refuted(
        monkeypatch, (clamping,), gate, "least if value <= least else otherwise", "least if value <= least else value"
    )


@pytest.mark.parametrize("kind", ["pair", "member", "leaving", "stranger"])
@pytest.mark.parametrize(("proof", "claims"), [(beginning, 3), (induction, 6), (ceiling, 4), (falling_back, 2)])
def test_it_is_proved(proof, claims, kind):
    assert len(prove(proof, kind)) == claims


FAULTS = [
    (beginning, "member", "self.covered and given.as_assumed and", "given.as_assumed and"),
    (beginning, "member", "self.covered and given.as_assumed and", "self.covered and"),
    (beginning, "stranger", "checked if envelope.covers(self.given.allowed) else None", "checked"),
    (beginning, "pair", "given.engaged and given.same_target", "given.engaged"),
    (beginning, "member", " and held.braking_limit <= given.promised", ""),
    (induction, "pair", " and worst.clearance_granting(command, braking) >= 0", ""),
    (
        induction,
        "pair",
        "envelope=plan.envelope.with_grant(braking, self.given.start, assumed)",
        "envelope=plan.envelope",
    ),
    (induction, "member", "command if new else min(command, -limits.in_force)", "command"),
    (
        induction,
        "member",
        "if self.held and self.held.envelope.covers(given.assured) and not given.gap_first:",
        "if False:",
    ),
    (ceiling, "stranger", "self.held.envelope.covers(given.assured)", "self.covered"),
    (induction, "member", "(wished, max(wished, present))", "(wished, wished)"),
    (induction, "member", "clearance(checked) >= needed", "clearance(-limit) >= needed"),
    (ceiling, "stranger", "self.required = held.envelope if", "self.required = given.granted if"),
    (falling_back, "stranger", "command > self.ceiling(planned=False)", "False"),
    (falling_back, "member", ", self.ceiling(planned=True))", ", assumed.commands.high)"),
    (falling_back, "member", "not has_a_plan(new or self.held)", "not (new or self.held)"),
    (falling_back, "stranger", "if given.regardless:", "if True:"),
]


@pytest.mark.parametrize(("proof", "kind", "right", "wrong"), FAULTS, ids=[f"{row[2]} -> {row[3]}" for row in FAULTS])
def test_the_proof_fails_when_the_gate_is_broken(monkeypatch, proof, kind, right, wrong):
    assert_refuted(monkeypatch, (proof, kind), gate, right, wrong)
