"""Which of the gate's worst cases a step plans for: behind whom, and with what limit on the ego's own braking."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..safety.gate import Gate
from ..safety.intervals import Interval
from ..safety.lease import Envelope
from ..safety.worst_case import WorstCase
from .belief import Belief
from .modes import Mode
from .settings import HOLD_BRAKING, VehicleProfile
from .step import Decision
from .wishes import Wish

WEAK_BRAKES = 0.7
"""Brakes that were seen to be weak are counted on for only this share of what the profile says."""


class Outlook(NamedTuple):
    """The worst case, and what it allows."""

    worst: WorstCase
    safe_command: float | None
    """The wish if that is safe, else the greatest safe command, if there is one."""


class Outlooks:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._assumed = settings.assumptions
        least, most = self._assumed.gain
        self._weak = replace(self._assumed, gain=Interval(least * WEAK_BRAKES, most))

    def choose(self, gate: Gate, belief: Belief, wish: Wish) -> Outlook:
        """A harder worst case is planned for only once it asks for no more braking than the ego would use anyway."""

        def outlook(envelope: Envelope, limit: float) -> Outlook:
            worst = gate.check(envelope, limit)
            return Outlook(worst, worst.largest_command(wish.command))

        def easy(harder: Outlook) -> bool:
            return harder.safe_command is not None and harder.safe_command >= wish.recovery

        wished, limit = gate.braking_limits(belief.wished_limit)
        for envelope in gate.envelopes:
            if easy(present := outlook(envelope, limit)):
                break
        if present.safe_command is None and gate.held and gate.held.command is not None:  # the last plan runs on
            present = present._replace(safe_command=-limit)
        if belief.estimate.doubts.weak_brakes_at is not None and present.safe_command is not None:
            present = present._replace(safe_command=min(present.safe_command, self._if_weak(present.worst, wish)))
        elif wished < limit and wish.recovery >= -wished and belief.trust.since_breach > 0:
            present = gentler if easy(gentler := outlook(present.worst.envelope, wished)) else present
        return present

    def making_room(self, gate: Gate, belief: Belief, wish: Wish, asked: float) -> Wish:
        """The wish, or as much more braking as lets the partner have the limit that it asks for."""
        granted = gate.now.granted
        if (shortfall := asked - granted.standing) <= 0:
            return wish
        worst = gate.check(replace(granted, standing=asked), gate.braking_limits(belief.wished_limit)[-1])
        enough, most = worst.largest_command(wish.command), max(-asked - shortfall, self._assumed.commands.low)
        return wish.at_most(most if enough is None else max(enough, most))

    def behind_a_stranger(self, gate: Gate) -> WorstCase:
        """With all of the ego's brakes, as when the vehicle ahead has left its bound."""
        return gate.check(Envelope(gate.assumed.stranger_braking), self._assumed.brakes)

    def with_gaps(self, decision: Decision, gate: Gate, belief: Belief, worst: WorstCase) -> Decision:
        """The decision with the two gaps that people watch."""
        if not belief.track or belief.target.empty_road or decision.mode == Mode.STOP:
            return decision
        gap, least = belief.track.gap, math.nan
        if decision.command is not None:
            worst = self.behind_a_stranger(gate) if decision.mode == Mode.EMERGENCY else worst
            least = gap - worst.clearance_granting(decision.command, -decision.grant.lower)
        return replace(decision, gap=gap, least_safe_gap=least if math.isfinite(least) else None)

    def _if_weak(self, worst: WorstCase, wish: Wish) -> float:
        """The greatest command that would be safe with far weaker brakes, or else braking at the limit."""
        least, most = worst.bounds.actuator
        bounds = replace(worst.bounds, actuator=Interval(least, max(most, most * WEAK_BRAKES)))
        limit = worst.braking_limit
        if limit * self._weak.gain.low <= self._weak.road.pull + self._weak.unmodelled + HOLD_BRAKING / 2:
            return -limit
        safe = WorstCase(self._weak, worst.timing, bounds, worst.last_command, worst.envelope, limit).largest_command(
            wish.command
        )
        return -limit if safe is None else safe
