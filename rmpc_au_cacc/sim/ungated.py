"""A follower without its gate, to show what a controller does alone. No vehicle's node can import this."""

from ..cacc.control import VehicleControl
from ..cacc.follower import Follower
from ..cacc.inputs import Inputs
from ..cacc.memory import Memory
from ..cacc.planners.interface import VehicleSituation
from ..errors import InputError
from ..safety.gate.envelope import Grant
from ..safety.gate.gate import Commitment, Gate, Proposal, Verdict, within
from ..safety.guard import GuardedStep

NO_GATE = "there is no gate"


class _OpenGate(Gate):
    """It lets out any command and any grant, and guarantees nothing."""

    def decide(self, proposal: Proposal) -> Verdict:
        assumed, given, standing = self.assumed, self.given, self.given.granted.standing
        command = within(proposal.command, *assumed.commands, given.last_command)
        braking = within(proposal.braking, standing, assumed.stranger_braking, standing)
        accel = within(proposal.accel, assumed.standing_accel, assumed.widest_accel, assumed.standing_accel)
        envelope = (given.wanted or given.allowed).with_grant(braking, given.start, assumed)
        return Verdict(
            command=command if given.engaged else None,
            grant=Grant(-braking, accel, given.start, given.start + assumed.lease),
            braking_limit=given.promised,
            guaranteed=False,
            doubt=NO_GATE,
            commitment=Commitment(envelope, given.promised, command) if given.engaged else None,
            checked=given.allowed,
            passed=True,
        )


class _OpenStep(GuardedStep):
    """It has no rule for a crawl on a hill."""

    crawls = False


class _UngatedControl(VehicleControl):
    gated = False

    def __init__(self, control: VehicleControl) -> None:
        vars(self).update(vars(control))

    def observe(self, inputs: Inputs, memory: Memory | None) -> VehicleSituation:
        situation = super().observe(inputs, memory)
        estimate, news, gate = situation.guarded
        situation.guarded = _OpenStep(estimate, news, _OpenGate(gate.assumed, gate.given, gate.check, gate.held))
        return situation


def ungated(follower: Follower) -> Follower:
    """A twin whose proposals all go out. As a member it asks for no promise, so the vehicle ahead may brake fully."""
    if not isinstance(follower.control, VehicleControl):
        raise InputError("the paper profile has no gate to remove")
    twin = follower.twin()
    twin.control = _UngatedControl(follower.control).under(follower.law)
    return twin
