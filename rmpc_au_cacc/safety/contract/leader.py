"""Steps 6 to 9 of the proof, towards the rear: what a member promises, when it promises less, and when it warns."""

import math

from ..drive import PromisedMotion
from ..gate.assumptions import Assumptions
from ..gate.envelope import Onset
from ..gate.gate import has_a_plan
from ..gate.intervals import around
from ..guard import GuardState
from ..inputs import BEYOND, DISENGAGED, EXPOSED, LEFT_TUBE, UNLIKE, Anchor
from ..monitor.doubts import DISTRUST_TIME
from . import agreement
from .agreement import Claim
from .ledger import Ledger
from .promise import command_limit, least_limit, onset_of, stopping_limit, true_braking

ROUND_OFF = 1e-9


class LeaderSide:
    """A member's agreement with the vehicle behind. One that a person drives never promises less than `hardest`."""

    def __init__(self, assumed: Assumptions, ledger: Ledger, driven: bool) -> None:
        self._assumed, self._ledger, self._driven = assumed, ledger, driven
        self.promise, self.hardest = ledger.stored.behind, true_braking(assumed, assumed.brakes)
        self._claim: Claim | None = None
        self._timeout_braking = assumed.brakes
        self.unable = ""
        """Why it cannot vouch for its motion at present."""
        self.breaking = False
        """Its command is beyond its promise."""
        self.braking: float | None = None
        """The braking of its last command, while it cannot vouch for its motion."""
        self.onset: Onset | None = None
        self.reference_onset: Onset | None = None
        self.anchor: Anchor | None = None

    @property
    def limit(self) -> float:
        """The hardest that it may brake. A restart would bring back a stored promise, so that binds too."""
        return min(self.promise.limit if self.promise else math.inf, self._ledger.least_limit)

    @property
    def binding(self) -> bool:
        """Whether it has promised less than its brakes can reach."""
        return self.limit < self.hardest

    def command_limit(self) -> float | None:
        """The hardest braking that it may command, if it has promised anything. That is enough to stop it."""
        return None if self.limit == math.inf else stopping_limit(self._assumed, self.limit)

    def warning(self, engaged: bool, partners_excuse: str | None) -> str:
        """Why its follower must not rely on the promise. What exposes its own partner exposes it too."""
        if not engaged:
            return self._without_commands()
        return self.unable or (EXPOSED if partners_excuse and self.binding else "")

    def _without_commands(self) -> str:
        return "" if self._driven and not self.binding else DISENGAGED

    def hear(self, sender: str, claim: Claim | None, clear: bool, accepting: bool) -> None:
        """Take the newest beacon of its follower, or of a member that asks to be that."""
        # The first promise is of the hardest braking that it can reach, and so costs it nothing.
        offer = self.hardest if accepting and not self.unable else None
        self.promise = agreement.answered(self.promise, sender, claim, clear, offer)
        if self.promise is None or self.promise.follower == sender:
            self._claim = claim

    def release(self) -> None:
        """Forget the follower."""
        self.promise = self._claim = None

    def presume(self, now: float, speed: float) -> None:
        """Before the first step of a simulated drive, say that the vehicle is cruising on its reference."""
        if tube := self._assumed.tube:
            self.anchor = Anchor(now, tube.behind, max(speed - tube.drift, 0.0))
            self.onset = Onset(now, now, self.hardest, self._assumed.lag.low)
            self.reference_onset = Onset(now, now, 0.0, self._assumed.lag.middle)

    def after_step(self, state: GuardState) -> None:
        """See whether it keeps its promise, take a lower limit if it can, and say how its braking can begin."""
        assumed, known, command = self._assumed, state.estimate, state.command
        vehicle = PromisedMotion(assumed, known.bounds.actuator, known.command.hull(known.last_command))
        reference = known.drive.reference_motion(assumed)
        limit = (self.promise.limit if self.promise else self.hardest) + ROUND_OFF
        self.breaking = command is not None and true_braking(assumed, -command) > limit
        self.unable = self._why_unable(state, beyond=least_limit(*(reference or vehicle)) > limit)
        self._take_grant(state, reference or vehicle)

        self.onset = self.reference_onset = self.braking = None
        if command is not None and known.timing.periods == 1 and self.unable in ("", EXPOSED):
            self.onset = onset_of(known.timing, *vehicle)
            self.reference_onset = reference and onset_of(known.timing, *reference, reference.assumed.actuation)
        elif command is not None:
            self.braking = max(-max(command, known.command.high), 0.0)
        self.anchor = known.drive.anchor(assumed, known.timing.now)

    def _why_unable(self, state: GuardState, beyond: bool) -> str:
        """`beyond` says that its actuator, or a command that may yet act, is beyond the promise."""
        known, commitment = state.estimate, state.commitment
        if state.command is None:
            return self._without_commands()
        if self.binding and not known.drive.in_tube:
            return LEFT_TUBE
        if known.doubts.since_mismatch < DISTRUST_TIME:
            return UNLIKE
        if self.breaking or (beyond and self.unable not in ("", EXPOSED)):
            return BEYOND
        # The gate holds it to its promise only while its own gap is covered.
        covered = commitment and commitment.envelope.covers(known.allowed) and not known.doubts.broken
        return EXPOSED if self.binding and not covered else ""

    def _take_grant(self, state: GuardState, motion: PromisedMotion) -> None:
        """A lower limit is promised only once the plan, the actuator and the vehicle's time-out are all within it."""
        # The time-out may act on this step's braking limit, or still on the last one's.
        planned, self._timeout_braking = max(state.braking_limit, self._timeout_braking), state.braking_limit
        if self.unable or not (has_a_plan(state.commitment) and self.promise and self._claim):
            return
        if planned <= command_limit(self._assumed, self._claim.limit):
            least = least_limit(motion.assumed, motion.actuator, motion.commands.hull(around(-planned))) - ROUND_OFF
            self.promise = agreement.taken(
                self.promise, self._claim, least if state.estimate.drive.in_tube else math.inf
            )
