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

from rmpc_au_cacc.safety.contract import agreement, leader, ledger, promise
from rmpc_au_cacc.safety.contract.agreement import Claim, Promise
from rmpc_au_cacc.safety.contract.ledger import Ledger, LedgerEntry
from rmpc_au_cacc.safety.gate import envelope
from rmpc_au_cacc.safety.gate.envelope import Envelope
from rmpc_au_cacc.safety.gate.gate import Commitment, Verdict
from rmpc_au_cacc.safety.gate.intervals import Interval
from rmpc_au_cacc.safety.guard import GuardState
from rmpc_au_cacc.safety.tube import drive, feedback
from rmpc_au_cacc.safety.tube.drive import TrackingDrive
from rmpc_au_cacc.safety.tube.feedback import Operations, Reference, TrackingLaw

LAW, (LOW, HIGH), TRACKED = (
    TrackingLaw(HIGHWAY, Operations(least, greatest, pick)),
    HIGHWAY.commands,
    HIGHWAY.tracking.braking,
)


def any_drive():
    speed, actuator, before, last, *real_vehicle = reals(
        "speed actuator before last error real_speed real_actuator push"
    )
    return TrackingDrive(Reference(speed, actuator, (before, last), *real_vehicle), None, real("since"), real("asked"))


def commanding():
    was, (command, limit) = any_drive(), reals("command limit")
    assume(command >= LOW, command <= HIGH, limit >= HIGHWAY.gentlest, was.reference.commands[1] >= LOW)
    commitment = Commitment(Envelope(3.0), limit, one_of("planned", command, None))
    now, actuation = was.commanded(HIGHWAY, Verdict(command, None, limit, True, "", commitment, None, True))
    planned, sent = now.reference.commands[1], actuation.command
    claim("the reference does no more than was checked", planned <= command)
    claim("it keeps a promise", implies((command >= -limit) & (was.reference.commands[1] >= -limit), planned >= -limit))
    claim("in the tube it is smooth", implies(now.in_tube, planned <= LAW.smooth(was.reference)))
    claim("the real command is one that the vehicle has", sent >= LOW, sent <= HIGH)
    claim("the estimate goes by the command that is sent", now.reference.sent[1] == sent)


def sending():
    """The reference's command may be lower than the one that was checked, and the real one is then no higher."""
    checked, planned, added = reals("checked planned feedback")
    assume(planned >= LOW, planned <= checked)
    claim("it is monotone", LAW.sent(planned, added) <= LAW.sent(checked, added))
    claim("full braking is just that", LAW.sent(LOW, added) == LOW)


def promising():
    limit = real("limit")
    most = promise.command_limit(HIGHWAY, limit)
    claim("a promise of less than its reach is tracked", implies(limit < HIGHWAY.tracking.reach, most <= TRACKED))
    claim("it is kept", promise.true_braking(HIGHWAY, most) <= limit)


def lowering():
    tracking, (new, command, limit) = any_drive(), reals("new command limit")
    was = HIGHWAY.tracking.reach
    assume(new > 0, new < was)
    side = leader.LeaderSide(HIGHWAY, Ledger(LedgerEntry(behind=Promise("b", 0, 0, was)), lambda _: True), driven=False)
    side.hear("b", Claim("a", 0, 1, new), clear=False, accepting=True)
    side._timeout_braking, anything = real("last limit"), Interval(LOW, HIGH)
    estimate = SimpleNamespace(
        command=anything,
        last_command=anything,
        bounds=SimpleNamespace(actuator=anything),
        doubts=SimpleNamespace(since_mismatch=99, broken=""),
        allowed=Envelope(3.0),
        timing=SimpleNamespace(periods=2, now=0.0, start=0.0),
        drive=tracking,
    )
    side.after_step(GuardState(estimate, Commitment(Envelope(3.0), limit, command), command, limit))
    if side.promise.serial:
        now, slack = tracking.reference, 2 * leader.ROUND_OFF
        claim("it is in its tube, and plans to stay", tracking.in_tube, limit <= TRACKED, limit <= new)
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
    "commanding": ((commanding,), 5),
    "sending": ((sending,), 2),
    "promising": ((promising,), 2),
    "lowering": ((lowering,), 2),
    "covering": ((covering,), 3),
}

FAULTS = [
    ("commanding", feedback, "now.speed > 0, -self._assumed.gentlest,", "now.speed > 0, -99.0,"),
    ("commanding", drive, "if after.commands[1] <= law.smooth(now) else", "if True else"),
    ("sending", feedback, "command + feedback * share", "command + feedback"),
    ("promising", promise, "min(limit, assumed.tracking.braking)", "limit"),
    ("lowering", leader, "least if state.estimate.drive.in_tube else math.inf", "least"),
    ("covering", envelope, "if other.true and not self.true:", "if False:"),
    ("covering", envelope, "self.true.standing >= other.true.standing", "True"),
]


@pytest.fixture(autouse=True)
def _one_path(monkeypatch):
    without_branching(monkeypatch, agreement, feedback, ledger, promise)
    monkeypatch.setattr(drive, "law_of", lambda _: LAW)
    for module in (drive, feedback):
        monkeypatch.setattr(module, "float", lambda value: value, raising=False)
    monkeypatch.setattr(leader, "onset_of", lambda *_: None)


@pytest.mark.parametrize("name", PROOFS)
def test_it_is_proved(name):
    proof, claims = PROOFS[name]
    assert len(prove(*proof)) == claims


@pytest.mark.parametrize(("name", "module", "right", "wrong"), FAULTS, ids=[f"{row[0]}: {row[2]}" for row in FAULTS])
def test_the_proof_fails_when_its_function_is_broken(monkeypatch, name, module, right, wrong):
    assert_refuted(monkeypatch, PROOFS[name][0], module, right, wrong)
