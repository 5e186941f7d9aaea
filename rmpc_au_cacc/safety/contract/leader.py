"""Steps 6 to 9 of the proof, towards the rear: what a member promises, when it promises less, and when it warns."""

import math

from ..estimation import StateEstimate
from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval, around
from ..guard import GuardState
from ..inputs import DISENGAGED, EXPOSED, UNLIKE, Leader
from ..monitor.doubts import DISTRUST_TIME
from ..observer.readings import Reading
from ..observer.sensors import SensorModel
from ..observer.slip import unslipped
from ..tube.drive import law_of
from . import agreement
from .agreement import Claim
from .ledger import Ledger
from .promise import Anchor, Onset, command_limit, least_limit, onset_of, stopping_limit, true_braking

ROUND_OFF = 1e-9
BEYOND, LEFT_TUBE = "has braked beyond its promise", "may be outside its tube"


class LeaderSide:
    """`promise` is the limit that the member keeps to. One that a person drives never promises less than `hardest`."""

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
        """That of its last command, while it cannot vouch for its motion."""
        self.onset: Onset | None = None
        self.reference_onset: Onset | None = None
        self.anchor: Anchor | None = None
        """These two only if it tracks a reference."""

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

    def warning(self, engaged: bool, partner: Leader | None) -> str:
        """Why its follower must not rely on the promise. What exposes its own partner exposes it too."""
        if not engaged:
            return self._without_commands()
        return self.unable or (EXPOSED if self.binding and partner and partner.unable else "")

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

    def told_speed(self, reading: Reading, estimate: StateEstimate | None) -> Reading:
        """Its own, for a beacon: with the slip of any actuator that it can have had since shortly before its step."""
        assumed, actuator = self._assumed, self._assumed.actuator
        if not (assumed.drivetrain.slip or assumed.drivetrain.spin):
            return reading
        if estimate and reading.time + reading.spread <= estimate.timing.start + assumed.period + assumed.actuation:
            now = estimate.timing.now
            before = SensorModel(assumed, estimate.bounds, now).during(now - reading.time).actuator
            # The next step's command may act from its own start on, but by then that step has made a new estimate.
            actuator = estimate.bounds.actuator.hull(assumed.demand(estimate.command.hull(estimate.last_command)))
            actuator = actuator.hull(before) if reading.time < now else actuator
        return unslipped(assumed, reading, actuator, assumed.errors.velocity)

    def presume(self, now: float, speed: float) -> None:
        """Before the first step of a simulated drive: say that it is cruising on its reference."""
        if tube := self._assumed.tube:
            self.anchor = Anchor(now, tube.behind, max(speed - tube.drift, 0.0))
            self.onset = Onset(now, now, self.hardest, self._assumed.lag.low)
            self.reference_onset = Onset(now, now, 0.0, self._assumed.lag.middle)

    def after_step(self, state: GuardState, command: float | None, braking_limit: float) -> None:
        """See whether it keeps its promise, take a lower limit if it can, and say how its braking can begin.

        `command` and `braking_limit` are the gate's.
        """
        assumed, (estimate, commitment) = self._assumed, state
        vehicle = assumed, estimate.bounds.actuator, estimate.command.hull(estimate.last_command)
        promised_of, actuator, commands = vehicle
        if own := estimate.tracked:
            promised_of, actuator = assumed.of_reference, around(own.reference.actuator)
            commands = Interval(*sorted(own.reference.commands))
        limit = self.promise.limit if self.promise else self.hardest
        self.breaking = command is not None and true_braking(assumed, -command) > limit + ROUND_OFF
        beyond = least_limit(promised_of, actuator, commands) > limit + ROUND_OFF
        if command is None:
            self.unable = self._without_commands()
        elif own and not own.in_tube and self.binding:
            self.unable = LEFT_TUBE
        elif estimate.doubts.since_mismatch < DISTRUST_TIME:
            self.unable = UNLIKE
        elif self.breaking or (beyond and self.unable not in ("", EXPOSED)):
            self.unable = BEYOND
        else:  # the gate holds it to its promise only while its own gap is covered
            covered = commitment and commitment.envelope.covers(estimate.allowed) and not estimate.doubts.broken
            self.unable = EXPOSED if self.binding and not covered else ""

        # The vehicle's time-out may act on this step's braking limit, or still on the last one's.
        planned, self._timeout_braking = max(braking_limit, self._timeout_braking), braking_limit
        steady = not self.unable and commitment is not None and commitment.command is not None
        if steady and self.promise and self._claim and planned <= command_limit(assumed, self._claim.limit):
            least = least_limit(promised_of, actuator, commands.hull(around(-planned))) - ROUND_OFF
            self.promise = agreement.taken(self.promise, self._claim, least if not own or own.in_tube else math.inf)
        knows = command is not None and estimate.timing.periods == 1 and self.unable in ("", EXPOSED)
        self.onset = onset_of(assumed, estimate.timing, *vehicle[1:]) if knows else None
        self.braking = None if knows or command is None else max(-max(command, estimate.command.high), 0.0)
        if own and assumed.tube:
            onset = onset_of(promised_of, estimate.timing, actuator, commands, promised_of.actuation)
            self.reference_onset, reference = onset if knows else None, own.reference
            speed = max(reference.speed - own.drift(assumed) - law_of(assumed).slip_drifts(reference.speed)[1], 0.0)
            self.anchor = Anchor(estimate.timing.now, assumed.tube.behind + reference.error, speed)
            self.anchor = None if own.heard_at is None else self.anchor
