"""Steps 4 and 5 of the proof: the safety filter on every command and grant. It alone says `guaranteed`.

A planner makes a `Proposal`, which may hold any floats at all. The gate lowers the command until its worst case keeps
the gap, and commits to the plan of giving it and then braking. If no command passes, the last plan's braking follows.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from .assumptions import Assumptions
from .envelope import Envelope, Grant
from .fallback import Fallback
from .worst_case import WorstCase

OUTSIDE = "outside the safe set"


class Commitment(NamedTuple):
    """The gate's only state: one command, then braking at a limit to a stop, as checked against an envelope."""

    envelope: Envelope
    braking_limit: float
    command: float | None = None
    """The checked command, which makes this a *plan*; or None, once something may have happened that the check left
    out. It is then a *ceiling*: it guarantees nothing, but each command must still pass against its envelope."""


def has_a_plan(commitment: Commitment | None) -> bool:
    """Whether a commitment is more than a ceiling."""
    return commitment is not None and commitment.command is not None


class GateInputs(NamedTuple):
    """What the observer, the monitor and the contracts tell the gate at one step."""

    start: float
    """The start of the period."""
    engaged: bool
    last_command: float
    granted: Envelope
    """The envelope of all that the partner has been granted so far."""
    allowed: Envelope
    """The envelope that `guaranteed` needs: `granted`, or a stranger's if the predecessor is one or is in doubt."""
    assured: Envelope
    """The envelope by the assumptions alone, whatever the doubts. While it is covered, the ego's own promise binds."""
    wanted: Envelope | None
    """A wider envelope that a member would like to be safe against, so that it can leave its partner."""
    promised: float
    """The hardest braking that the promise to the vehicle behind lets the ego command, or else its brakes."""
    same_target: bool
    """The vehicle ahead is that of the last step."""
    as_assumed: bool
    """Since the last step, no reading has contradicted an assumption and no step was missed."""
    gap_first: bool
    """An assumption is seen to be broken, so the ego may break its promise as far as the fallback needs."""
    regardless: bool
    """The driver has ordered braking, so the ego's promise does not limit the command."""
    fallback: Fallback
    doubt: str
    """Why nothing can be guaranteed, in words; or empty."""

    @property
    def unbound(self) -> bool:
        """Whether the vehicle ahead may do more than was granted: it is a stranger, or a partner that has failed."""
        return self.allowed is not self.granted


class Proposal(NamedTuple):
    """What a planner would like to send. NaN means that it has no wish for that number."""

    command: float
    braking_limit: float
    braking: float
    accel: float
    """`braking` and `accel` are the bound to grant to the predecessor."""
    doubt: str = ""
    """A planner's own reason to withdraw the guarantee."""
    spare: float = 0.0
    """Extra clearance, in m, needed to commit to a first or a wider envelope, so that the next step passes too."""


class Verdict(NamedTuple):
    """What the gate lets out, and its next state."""

    command: float | None
    """None while disengaged."""
    grant: Grant
    braking_limit: float
    guaranteed: bool
    doubt: str
    commitment: Commitment | None
    checked: Envelope
    """The envelope that the command passed against, before the new grant; or else the last that it failed against."""
    passed: bool
    """The command passed, or the last plan runs on."""


class BrakingLimits(NamedTuple):
    """The braking limit that is wished for, and the one in force until a command passes with that."""

    wished: float
    in_force: float


Check = Callable[[Envelope, float], WorstCase]
"""A function from an envelope and a braking limit to the worst case from the present state."""


class Gate:
    """The gate at one step. A planner may ask it what would pass, and then `decide` has the last word."""

    def __init__(self, assumed: Assumptions, given: GateInputs, check: Check, last: Commitment | None) -> None:
        self.assumed, self.given, self.check = assumed, given, check
        held = last if given.engaged and given.same_target else None
        self.covered = held is not None and held.envelope.covers(given.allowed)
        """Whether the last commitment covers all that the vehicle ahead may now do."""
        if held and not (self.covered and given.as_assumed and held.braking_limit <= given.promised):
            held = Commitment(held.envelope, min(held.braking_limit, given.promised))  # the plan becomes a ceiling
        self.held = held
        """The last commitment, if it still applies. A plan that no longer holds has become a ceiling."""
        self.floor = self._floor()
        """The minimum command that may go out."""
        self.required = held.envelope if held and not self.covered else given.allowed
        """The envelope that each command must pass against, if there is a commitment."""
        self.hoped_for = [wider for wider in (given.wanted, given.allowed) if wider and wider is not self.required]
        """The wider envelopes, widest first. The gate commits to one as soon as a command passes against it."""

    def _floor(self) -> float:
        """The minimum command. The promise to the follower sets it while the ego's own gap is assured (step 9)."""
        given, full_braking = self.given, self.assumed.commands.low
        if given.regardless:
            return full_braking
        if self.held and self.held.envelope.covers(given.assured) and not given.gap_first:
            return -given.promised
        return within(given.fallback.uncovered, full_braking, -given.promised, -given.promised)

    def ceiling(self, planned: bool) -> float:
        """The fallback's maximum command, with or without a plan. It is never below `floor`."""
        return max(self.given.fallback.always if planned else self.given.fallback.uncovered, self.floor)

    def braking_limits(self, wished: float) -> BrakingLimits:
        """The limits to try, if the planner wishes for this one."""
        present = self.held.braking_limit if self.held else self.given.promised
        wished = within(wished, self.assumed.gentlest, self.given.promised, present)
        return BrakingLimits(wished, max(wished, present))

    def decide(self, proposal: Proposal) -> Verdict:
        """Let out the proposal if it passes, else the maximum command that does, else the last plan's braking."""
        assumed, given, limits = self.assumed, self.given, self.braking_limits(proposal.braking_limit)
        last = within(given.last_command, self.floor, assumed.commands.high, self.floor)
        command = min(within(proposal.command, self.floor, assumed.commands.high, last), self.ceiling(planned=True))

        command, new = self._lowered(command, limits, proposal.spare)
        if not has_a_plan(new or self.held) and command > self.ceiling(planned=False):  # the fallback applies
            command, new = self._lowered(self.ceiling(planned=False), limits, proposal.spare)
        checked, braking = new.envelope if new else self.required, given.granted.standing
        if new and new.command is not None:  # only a fresh plan can grant more
            new, braking = self._granting(new, new.command, proposal.braking)
        accel = within(proposal.accel, assumed.standing_accel, assumed.widest_accel, assumed.standing_accel)

        commitment = new or (self.held and self.held._replace(braking_limit=limits.in_force))
        doubt = given.doubt or proposal.doubt or ("" if has_a_plan(commitment) else OUTSIDE)
        return Verdict(
            command=command if given.engaged else None,
            grant=Grant(-braking, accel, given.start, given.start + assumed.lease),
            braking_limit=new.braking_limit if new else limits.in_force,
            guaranteed=not doubt,
            doubt=doubt,
            commitment=commitment,
            checked=checked,
            passed=has_a_plan(commitment) or new is not None,
        )

    def _lowered(self, command: float, limits: BrakingLimits, spare: float) -> tuple[float, Commitment | None]:
        """The command, lowered as far as the last commitment demands; and the new commitment, if it passes."""
        new = self._passing(command, [*self.hoped_for, self.required], limits, spare) if self.given.engaged else None
        if new or not self.held:
            return command, new
        found = self.check(self.required, limits.in_force).largest_command(command)
        if found is not None:  # the search is not trusted, so its result is checked like any other command
            command = within(found, self.floor, command, self.floor)
            new = self._passing(command, [self.required], [limits.in_force], 0.0)
        return command if new else min(command, -limits.in_force), new

    def _passing(
        self, command: float, envelopes: Sequence[Envelope], limits: Sequence[float], spare: float
    ) -> Commitment | None:
        """A commitment to the first envelope, and then the first braking limit, that a command passes with."""
        for envelope in envelopes:
            committed_already = self.held and envelope is self.required
            needed = spare if spare > 0 and not committed_already else 0.0
            for limit in limits:
                checked = max(command, -limit)  # a command below the limit is only safer
                if self.check(envelope, limit).clearance(checked) >= needed:
                    return Commitment(envelope, limit, checked if envelope.covers(self.given.allowed) else None)
        return None

    def _granting(self, plan: Commitment, command: float, wished: float) -> tuple[Commitment, float]:
        """The plan with as much of the wished grant as its command still passes with, and the braking so granted."""
        assumed, granted = self.assumed, self.given.granted
        widest = assumed.stranger_braking if granted.is_promise else assumed.widest_braking
        worst, standing = self.check(plan.envelope, plan.braking_limit), granted.standing
        if (wished := within(wished, standing, widest, standing)) > standing:
            braking = within(worst.widest_grant(command, wished), standing, wished, standing)
            if braking > standing and worst.clearance_granting(command, braking) >= 0:
                return plan._replace(envelope=plan.envelope.with_grant(braking, self.given.start, assumed)), braking
        return plan, standing


def within(value: float, least: float, most: float, otherwise: float) -> float:
    """The nearest number to `value` from `least` to `most`, or `otherwise` for NaN. If the two cross, it is `most`."""
    if value >= most or least >= most:
        return most
    return value if value > least else least if value <= least else otherwise
