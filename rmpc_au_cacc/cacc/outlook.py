"""Which worst case a step plans for: behind whom, and with what limit on the ego's own braking."""

from typing import NamedTuple

from ..safety.lease import Envelope
from ..safety.worst_case import WorstCase
from .belief import Belief
from .memory import Memory
from .settings import VehicleProfile
from .wishes import Wish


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
        self.standing, self.unbound = (
            Envelope(settings.bound.standing_braking),
            Envelope(settings.bound.emergency_braking),
        )

    def worst_case(self, belief: Belief, envelope: Envelope, limit: float) -> WorstCase:
        """From what is believed."""
        return WorstCase(self._assumed, belief.timing, belief.bounds, belief.last_command.high, envelope, limit)

    def choose(self, memory: Memory, belief: Belief, wish: Wish) -> Outlook:
        """A harder worst case is taken on only once it asks for no more braking than the ego would use anyway."""

        def outlook(envelope: Envelope, limit: float, as_planned: bool = False) -> Outlook:
            worst = self.worst_case(belief, envelope, limit)
            safe = worst.largest_command(wish.command, belief.on_plan and as_planned)
            return Outlook(worst, safe, envelope is self.unbound, memory.committed)

        def allows(harder: Outlook, command: float) -> bool:
            return harder.safe_command is not None and harder.safe_command >= command

        limit = max(memory.braking_limit, belief.wished_limit)
        if belief.trust.stranger:
            present = outlook(self.unbound, limit, memory.safe_from_stranger)
            if not (memory.safe_from_stranger or belief.empty_road or allows(present, wish.recovery)):
                present = outlook(self.standing, limit)  # while the gap opens, allow for ordinary braking
        else:
            present = outlook(memory.envelope, limit, as_planned=True)

        # Behind a vehicle that has vanished, the promise is kept only if V2V tells of it or keeping it is gentle.
        # Otherwise every cut-out would be met with full braking.
        if belief.lost_target and belief.trust.since_unheard == 0 and not allows(present, wish.recovery - self._gentle):
            return Outlook(present.worst, None, safe_from_stranger=False, committed=False)
        if belief.wished_limit < limit and wish.recovery >= -belief.wished_limit and belief.trust.since_breach > 0:
            gentler = outlook(present.worst.envelope, belief.wished_limit)
            return gentler if allows(gentler, wish.recovery) else present
        return present
