"""Machine-checked: what step 11 needs of the tracking law, of a tracking member's promise, and of its envelope."""

from types import SimpleNamespace

import pytest
from cases import HIGHWAY
from symbolic import (
    assert_refuted,
    assume,
    claim,
    greatest,
    implies,
    least,
    one_of,
    pick,
    prove,
    real,
    reals,
    without_branching,
)

from rmpc_au_cacc.safety.contract import agreement, ledger, promise
from rmpc_au_cacc.safety.contract import leader as duty
from rmpc_au_cacc.safety.contract.agreement import Claim, Promise
from rmpc_au_cacc.safety.contract.ledger import Ledger, LedgerEntry
from rmpc_au_cacc.safety.gate import envelope as lease
from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.intervals import Interval
from rmpc_au_cacc.safety.guard import GuardState
from rmpc_au_cacc.safety.tube import drive as tube
from rmpc_au_cacc.safety.tube import feedback as tracking
from rmpc_au_cacc.safety.tube.drive import TrackingDrive
from rmpc_au_cacc.safety.tube.feedback import Operations, Reference, TrackingLaw

LAW, (LOW, HIGH), TRACKED = (
    TrackingLaw(HIGHWAY, Operations(least, greatest, pick)),
    HIGHWAY.commands,
    HIGHWAY.tracking.braking,
)


def any_tracked():
    speed, actuator, before, last, *real_vehicle = reals(
        "speed actuator before last error real_speed real_actuator push"
    )
    return TrackingDrive(Reference(speed, actuator, (before, last), *real_vehicle), None, real("since"), real("asked"))


def commanding():
    was, (command, limit) = any_tracked(), reals("command limit")
    assume(command >= LOW, command <= HIGH, limit >= HIGHWAY.gentlest, was.reference.commands[1] >= LOW)
    now = was.commanded(HIGHWAY, command, limit, one_of("planned", True, False))
    planned, sent = now.reference.commands[1], now.reference.sent[1]
    claim("the reference does no more than was checked", planned <= command)
    claim("it keeps a promise", implies((command >= -limit) & (was.reference.commands[1] >= -limit), planned >= -limit))
    claim("in the tube it is smooth", implies(now.in_tube, planned <= LAW.smooth(was.reference)))
    claim("the real command is one that the vehicle has", sent >= LOW, sent <= HIGH)


def sending():
    """The reference's command may be lower than the one that was checked, and the real one is then no higher."""
    checked, planned, feedback = reals("checked planned feedback")
    assume(planned >= LOW, planned <= checked)
    claim("it is monotone", LAW.sent(planned, feedback) <= LAW.sent(checked, feedback))
    claim("full braking is just that", LAW.sent(LOW, feedback) == LOW)


def promising():
    limit = real("limit")
    most = promise.command_limit(HIGHWAY, limit)
    claim("a promise of less than its reach is tracked", implies(limit < HIGHWAY.tracking.reach, most <= TRACKED))
    claim("it is kept", promise.true_braking(HIGHWAY, most) <= limit)


def lowering():
    tracked, (new, command, limit) = any_tracked(), reals("new command limit")
    was = HIGHWAY.tracking.reach
    assume(new > 0, new < was)
    own = duty.LeaderSide(HIGHWAY, Ledger(LedgerEntry(behind=Promise("b", 0, 0, was)), lambda _: True), driven=False)
    own.hear("b", Claim("a", 0, 1, new), clear=False, accepting=True)
    own._timeout_braking, anything = real("last limit"), Interval(LOW, HIGH)
    estimate = SimpleNamespace(
        command=anything,
        last_command=anything,
        bounds=SimpleNamespace(actuator=anything),
        doubts=SimpleNamespace(since_mismatch=99, broken=""),
        allowed=Envelope(3.0),
        timing=SimpleNamespace(periods=2, now=0.0, start=0.0),
        tracked=tracked,
    )
    own.after_step(GuardState(estimate, SimpleNamespace(envelope=Envelope(3.0), command=command)), command, limit)
    if own.promise.serial:
        now, slack = tracked.reference, 2 * duty.ROUND_OFF
        claim("it is in its tube, and plans to stay", tracked.in_tube, limit <= TRACKED, limit <= new)
        claim("its reference is within it", *(one >= -new - slack for one in (now.actuator, *now.commands)))


def covering():
    def any_envelope(name):
        limit, reach = reals(f"{name}_limit {name}_reach")
        assume(limit < reach)
        return Envelope(limit, accel=1.0, true=one_of(name, None, Envelope(reach, accel=1.0)))

    wide, narrow = any_envelope("wide"), any_envelope("narrow")
    if wide.covers(narrow):
        claim("it covers the real braking", (wide.true or wide).standing >= (narrow.true or narrow).standing)
        claim("it counts on a tube only if there is one", not wide.true or narrow.true is not None)
        claim("it covers the reference's", wide.standing >= narrow.standing)


PROOFS = {
    "commanding": ((commanding,), 4),
    "sending": ((sending,), 2),
    "promising": ((promising,), 2),
    "lowering": ((lowering,), 2),
    "covering": ((covering,), 3),
}

FAULTS = [
    ("commanding", tracking, "now.speed > 0, -self._assumed.gentlest,", "now.speed > 0, -99.0,"),
    ("commanding", tube, "if after.commands[1] <= law.smooth(now) else", "if True else"),
    ("sending", tracking, "command + feedback * share", "command + feedback"),
    ("promising", promise, "min(limit, assumed.tracking.braking)", "limit"),
    ("lowering", duty, "least if not own or own.in_tube else math.inf", "least"),
    ("covering", lease, "if other.true and not self.true:", "if False:"),
    ("covering", lease, "self.true.standing >= other.true.standing", "True"),
]


@pytest.fixture(autouse=True)
def _one_path(monkeypatch):
    without_branching(monkeypatch, agreement, ledger, promise)
    monkeypatch.setattr(tube, "law_of", lambda _: LAW)
    monkeypatch.setattr(tube, "float", lambda value: value, raising=False)
    monkeypatch.setattr(duty, "onset_of", lambda *_: None)


@pytest.mark.parametrize("name", PROOFS)
def test_it_is_proved(name):
    proof, claims = PROOFS[name]
    assert len(prove(*proof)) == claims


@pytest.mark.parametrize(("name", "module", "right", "wrong"), FAULTS, ids=[f"{row[0]}: {row[2]}" for row in FAULTS])
def test_the_proof_fails_when_its_function_is_broken(monkeypatch, name, module, right, wrong):
    assert_refuted(monkeypatch, PROOFS[name][0], module, right, wrong)
