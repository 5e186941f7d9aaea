"""Steps 4 and 5 of the proof: the gate. Every command and grant passes through it, and it alone says `guaranteed`.

Its only state is the commitment. A proposal may hold any floats at all.
"""

from collections.abc import Callable
from typing import NamedTuple

from .assumptions import Assumptions
from .lease import Envelope, Grant
from .worst_case import WorstCase


class Commitment(NamedTuple):
    """A plan that ends at a standstill, and what it was checked against."""

    envelope: Envelope
    braking_limit: float
    command: float | None = None
    """The plan: this for one period, and then braking at the limit. There is one only while the envelope has covered
    all that could happen since the check. Without it the envelope is still a ceiling, which each command must pass."""


class Situation(NamedTuple):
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
    """An assumption is seen to be broken, or the driver has given an order. The promise then yields to the gap."""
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


Check = Callable[[Envelope, float], WorstCase]
"""From an envelope and a braking limit to the worst case from the present intervals."""


class Gate:
    """For one step. A planner may ask it what would pass, and then `decide` has the last word."""

    def __init__(self, assumed: Assumptions, now: Situation, check: Check, held: Commitment | None) -> None:
        self.assumed, self.now, self.check = assumed, now, check
        held = held if now.engaged and now.same_target else None
        self.covered = held is not None and held.envelope.covers(now.allowed)
        if held and not (self.covered and now.as_assumed and held.braking_limit <= now.promised):
            held = Commitment(held.envelope, min(held.braking_limit, now.promised))
        self.held = held
        """What is left of the last step's commitment."""
        self.envelopes: tuple[Envelope, ...] = (now.wanted, now.allowed) if now.wanted else (now.allowed,)
        """What a command is checked against, widest first. If there is a commitment, the last is its ceiling."""
        if held and not self.covered:
            self.envelopes += (held.envelope,)
        elif not held and now.unbound:  # a stranger's ordinary braking, while the gap opens
            self.envelopes += (now.granted,)

    def braking_limits(self, wished: float) -> tuple[float, float]:
        """The limit that is wished for, and the one in force until a command passes with that."""
        present = self.held.braking_limit if self.held else self.now.promised
        wished = within(wished, self.assumed.gentlest, self.now.promised, present)
        return wished, max(wished, present)

    def decide(self, proposal: Proposal) -> Verdict:
        """Commit to the proposal if it passes, else to the greatest command that does, else run the commitment on."""
        assumed, now, held = self.assumed, self.now, self.held
        bound = held is not None and held.envelope.covers(now.assured) and not now.gap_first
        least = -now.promised if bound else assumed.commands.low
        last = within(now.last_command, least, assumed.commands.high, least)
        command = within(proposal.command, least, assumed.commands.high, last)
        limits = self.braking_limits(proposal.braking_limit)
        limit, granted = limits[-1], now.granted.standing

        fresh = self._passing(command, self.envelopes, limits, proposal.spare) if now.engaged else None
        if held and not fresh:
            lowered = self.check(self.envelopes[-1], limit).largest_command(command)
            if lowered is not None:
                command = within(lowered, least, command, least)
                fresh = self._passing(command, self.envelopes[-1:], limits[-1:], 0.0)
            command = command if fresh else min(command, -limit)
        if fresh and fresh.command is not None:
            fresh, granted = self._granting(fresh, fresh.command, proposal.braking)
        commitment = fresh or (held and held._replace(braking_limit=limit))

        planned = commitment is not None and commitment.command is not None
        doubt = now.doubt or proposal.doubt or ("" if planned else "outside the safe set")
        accel = within(proposal.accel, assumed.standing_accel, assumed.widest_accel, assumed.standing_accel)
        return Verdict(
            command if now.engaged else None,
            Grant(-granted, accel, now.start, now.start + assumed.lease),
            commitment.braking_limit if commitment else limit,
            guaranteed=not doubt,
            doubt=doubt,
            commitment=commitment,
        )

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


def within(value: float, least: float, most: float, otherwise: float) -> float:
    """The nearest number from `least` to `most`, or `otherwise` for NaN. If the two cross, it is `most`."""
    if value >= most or least >= most:
        return most
    return value if value > least else least if value <= least else otherwise
