"""Which worst case a step plans for: behind whom, and with what limit on the ego's own braking."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..safety.intervals import Interval
from ..safety.lease import Envelope
from ..safety.worst_case import WorstCase
from .belief import Belief
from .link import Link
from .memory import Memory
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
    safe_from_stranger: bool
    committed: bool
    """The ego has been in the safe set behind this vehicle, so leaving it calls for full braking."""


class Outlooks:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._assumed, self._gentle = settings.assumptions, settings.comfort.acceleration
        least, most = self._assumed.gain
        self._weak = replace(self._assumed, gain=Interval(least * WEAK_BRAKES, most))
        self.standing, self.unbound = (
            Envelope(settings.bound.standing_braking),
            Envelope(settings.bound.emergency_braking),
        )

    def worst_case(self, belief: Belief, envelope: Envelope, limit: float) -> WorstCase:
        """From what is believed."""
        return WorstCase(self._assumed, belief.timing, belief.bounds, belief.last_command.high, envelope, limit)

    def choose(self, memory: Memory, belief: Belief, wish: Wish, link: Link | None) -> Outlook:
        """A harder worst case is taken on only once it asks for no more braking than the ego would use anyway."""

        def outlook(envelope: Envelope, limit: float, as_planned: bool = False) -> Outlook:
            worst = self.worst_case(belief, envelope, limit)
            safe = worst.largest_command(wish.command, belief.on_plan and as_planned)
            return Outlook(worst, safe, envelope is self.unbound, memory.committed)

        def allows(harder: Outlook, command: float) -> bool:
            return harder.safe_command is not None and harder.safe_command >= command

        limit = max(memory.braking_limit, belief.wished_limit)
        if belief.trust.stranger or (link and link.partner and link.partner.leaving):
            present = outlook(self.unbound, limit, memory.safe_from_stranger)
            if not (memory.safe_from_stranger or belief.empty_road or allows(present, wish.recovery)):
                # While the gap opens, count on the partner; or allow for a stranger's ordinary braking.
                present = outlook(belief.envelope, limit, as_planned=not belief.trust.stranger)
        else:
            present = outlook(belief.envelope, limit, as_planned=True)

        if belief.trust.weak_brakes_at is not None and present.safe_command is not None:
            present = present._replace(safe_command=min(present.safe_command, self._if_weak(present.worst, wish)))

        # Behind a vehicle that has vanished, the promise is kept only if V2V tells of it or keeping it is gentle.
        # Otherwise every cut-out would be met with full braking.
        if belief.lost_target and belief.trust.since_unheard == 0 and not allows(present, wish.recovery - self._gentle):
            return Outlook(present.worst, None, safe_from_stranger=False, committed=False)
        if belief.wished_limit < limit and wish.recovery >= -belief.wished_limit and belief.trust.since_breach > 0:
            gentler = outlook(present.worst.envelope, belief.wished_limit)
            return gentler if allows(gentler, wish.recovery) else present
        return present

    def making_room(self, memory: Memory, belief: Belief, wish: Wish, asked: float) -> Wish:
        """The wish, or as much more braking as lets the partner have the limit that it asks for."""
        shortfall, limit = asked - belief.envelope.standing, max(memory.braking_limit, belief.wished_limit)
        if shortfall <= 0:
            return wish
        roomy = replace(belief.envelope, standing=asked)
        enough = self.worst_case(belief, roomy, limit).largest_command(wish.command)
        most = max(-asked - shortfall, self._assumed.commands.low)
        command = min(wish.command, most if enough is None else max(enough, most))
        return replace(wish, command=command, recovery=min(wish.recovery, command))

    def with_gaps(self, decision: Decision, belief: Belief, outlook: Outlook) -> Decision:
        """The decision with the two gaps that people watch. A vehicle that has left its bound may brake fully."""
        if not belief.track or belief.empty_road or decision.mode == Mode.STOP:
            return decision
        gap, worst, granted, front = belief.track.gap, outlook.worst, -decision.grant.lower, None
        if decision.mode == Mode.EMERGENCY:
            worst = self.worst_case(belief, self.unbound, -self._assumed.commands.low)
        elif granted > worst.envelope.standing:
            front = worst.front_path(worst.envelope.with_grant(granted, worst.timing.start, self._assumed))
        least = math.nan if decision.command is None else gap - worst.clearance(decision.command, front)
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
