"""Steps 4 and 5 of the proof: the gate. Every command and grant passes through it, and it alone says `guaranteed`.

Its only state is the commitment. A proposal may hold any floats at all.
"""

from collections.abc import Callable
from typing import NamedTuple

from .assumptions import Assumptions
from .envelope import Envelope, Grant
from .fallback import Fallback
from .worst_case import WorstCase


class Commitment(NamedTuple):
    """A plan that ends at a standstill, and what it was checked against."""

    envelope: Envelope
    braking_limit: float
    command: float | None = None
    """The plan: this for one period, and then braking at the limit. There is one only while the envelope has covered
    all that could happen since the check. Without it the envelope is still a ceiling, which each command must pass."""


class GateInputs(NamedTuple):
    """What the estimate and the agreements tell the gate."""

    start: float
    """Of the period."""
    engaged: bool
    last_command: float
    allowed: Envelope
    """All that the vehicle ahead may now do."""
    granted: Envelope
    """What the partner has been given. That is `allowed`, unless another vehicle is ahead or the partner has failed."""
    assured: Envelope
    """What it keeps within unless an assumption is broken. `allowed` is more while it is in doubt."""
    wanted: Envelope | None
    """A wider envelope, which would free a member from its partner."""
    promised: float
    """The hardest braking that a promise lets the ego command, or else its brakes."""
    same_target: bool
    as_assumed: bool
    """Since the last step, no reading has contradicted an assumption and no step was missed."""
    gap_first: bool
    """An assumption is seen to be broken. The promise then yields, by as much as the fallback needs."""
    regardless: bool
    """The driver has ordered braking, so the promise yields altogether."""
    fallback: Fallback
    doubt: str
    """Why nothing can be guaranteed, in words."""

    @property
    def unbound(self) -> bool:
        """Whether the vehicle ahead may do more than was granted: it is a stranger, or a partner that has failed."""
        return self.allowed is not self.granted


class Proposal(NamedTuple):
    """From a planner. NaN means that it has none."""

    command: float
    braking_limit: float
    braking: float
    accel: float
    """These two are the grant."""
    doubt: str = ""
    """Anyone may withdraw the guarantee."""
    spare: float = 0.0
    """Metres by which the command must pass before more is committed to, so that the next noisy reading passes too."""


class Verdict(NamedTuple):
    """What goes out, and the gate's next state."""

    command: float | None
    grant: Grant
    braking_limit: float
    guaranteed: bool
    doubt: str
    commitment: Commitment | None
    checked: Envelope
    """What the command passed against, before the new grant; or else the last envelope that it failed against."""
    passed: bool
    """The command passed, or the last plan runs on."""


Check = Callable[[Envelope, float], WorstCase]
"""From an envelope and a braking limit to the worst case from the present intervals."""


class Gate:
    """For one step. A planner may ask it what would pass, and then `decide` has the last word."""

    def __init__(self, assumed: Assumptions, now: GateInputs, check: Check, held: Commitment | None) -> None:
        self.assumed, self.now, self.check = assumed, now, check
        held = held if now.engaged and now.same_target else None
        self.covered = held is not None and held.envelope.covers(now.allowed)
        if held and not (self.covered and now.as_assumed and held.braking_limit <= now.promised):
            held = Commitment(held.envelope, min(held.braking_limit, now.promised))
        self.held = held
        """What is left of the last step's commitment."""
        bound = held is not None and held.envelope.covers(now.assured) and not now.gap_first
        least = (
            -now.promised
            if bound
            else within(now.fallback.uncovered, assumed.commands.low, -now.promised, -now.promised)
        )
        self.least = assumed.commands.low if now.regardless else least
        """The lowest command that may go out."""
        self.envelopes: tuple[Envelope, ...] = (now.wanted, now.allowed) if now.wanted else (now.allowed,)
        """What a command is checked against, widest first. If there is a commitment, the last is its ceiling."""
        if held and not self.covered:
            self.envelopes += (held.envelope,)

    def braking_limits(self, wished: float) -> tuple[float, float]:
        """The limit that is wished for, and the one in force until a command passes with that."""
        present = self.held.braking_limit if self.held else self.now.promised
        wished = within(wished, self.assumed.gentlest, self.now.promised, present)
        return wished, max(wished, present)

    def ceiling(self, planned: bool) -> float:
        """The fallback: the greatest command, with or without a plan that covers the vehicle ahead."""
        return max(self.now.fallback.always if planned else self.now.fallback.uncovered, self.least)

    def decide(self, proposal: Proposal) -> Verdict:
        """Commit to the proposal if it passes, else to the greatest command that does, else run the commitment on.

        If that leaves no plan, the same is done once more, with a proposal that the fallback has lowered.
        """
        assumed, now, held = self.assumed, self.now, self.held
        last = within(now.last_command, self.least, assumed.commands.high, self.least)
        command = min(within(proposal.command, self.least, assumed.commands.high, last), self.ceiling(True))
        limits = self.braking_limits(proposal.braking_limit)
        limit, granted = limits[-1], now.granted.standing

        command, fresh = self._checked(command, limits, proposal.spare)
        if not has_a_plan(fresh or held) and command > self.ceiling(False):
            command, fresh = self._checked(self.ceiling(False), limits, proposal.spare)
        checked = fresh.envelope if fresh else self.envelopes[-1]
        if fresh and fresh.command is not None:
            fresh, granted = self._granting(fresh, fresh.command, proposal.braking)
        commitment = fresh or (held and held._replace(braking_limit=limit))

        planned = has_a_plan(commitment)
        doubt = now.doubt or proposal.doubt or ("" if planned else "outside the safe set")
        accel = within(proposal.accel, assumed.standing_accel, assumed.widest_accel, assumed.standing_accel)
        return Verdict(
            command if now.engaged else None,
            Grant(-granted, accel, now.start, now.start + assumed.lease),
            commitment.braking_limit if commitment else limit,
            guaranteed=not doubt,
            doubt=doubt,
            commitment=commitment,
            checked=checked,
            passed=planned or fresh is not None,
        )

    def _checked(self, command: float, limits: tuple[float, ...], spare: float) -> tuple[float, Commitment | None]:
        """The command, lowered as far as a commitment demands; and the new commitment, if it passes."""
        fresh = self._passing(command, self.envelopes, limits, spare) if self.now.engaged else None
        if fresh or not self.held:
            return command, fresh
        lowered = self.check(self.envelopes[-1], limits[-1]).largest_command(command)
        if lowered is not None:
            command = within(lowered, self.least, command, self.least)
            fresh = self._passing(command, self.envelopes[-1:], limits[-1:], 0.0)
        return command if fresh else min(command, -limits[-1]), fresh

    def _passing(
        self, command: float, envelopes: tuple[Envelope, ...], limits: tuple[float, ...], spare: float
    ) -> Commitment | None:
        """With the first envelope, and then the first limit, that this command passes with."""
        for envelope in envelopes:
            needed = spare if spare > 0 and not (self.held and envelope is self.envelopes[-1]) else 0.0
            for limit in limits:
                if self.check(envelope, limit).clearance(checked := max(command, -limit)) >= needed:
                    return Commitment(envelope, limit, checked if envelope.covers(self.now.allowed) else None)
        return None

    def _granting(self, fresh: Commitment, command: float, wished: float) -> tuple[Commitment, float]:
        """The commitment with as much of the wished grant as its command passes with, and that grant."""
        assumed, standing = self.assumed, self.now.granted.standing
        widest = assumed.widest_braking if self.now.granted.accel is None else assumed.stranger_braking
        worst, wished = self.check(fresh.envelope, fresh.braking_limit), within(wished, standing, widest, standing)
        if wished > standing:
            braking = within(worst.widest_grant(command, wished), standing, wished, standing)
            if braking > standing and worst.clearance_granting(command, braking) >= 0:
                return fresh._replace(envelope=fresh.envelope.with_grant(braking, self.now.start, assumed)), braking
        return fresh, standing


def has_a_plan(commitment: Commitment | None) -> bool:
    """Whether it is more than a ceiling."""
    return commitment is not None and commitment.command is not None


def within(value: float, least: float, most: float, otherwise: float) -> float:
    """The nearest number from `least` to `most`, or `otherwise` for NaN. If the two cross, it is `most`."""
    if value >= most or least >= most:
        return most
    return value if value > least else least if value <= least else otherwise
