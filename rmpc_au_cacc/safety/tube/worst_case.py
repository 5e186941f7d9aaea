"""Step 11 of the proof: the worst case with the tubes in the vehicles' places."""

from ..drive import DirectDrive
from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope
from ..gate.motion import FrontPath
from ..gate.timing import Timing
from ..gate.worst_case import EgoPath, WorstCase, fastest_path
from ..observer.state import StateBounds, TubeRear
from .drive import TrackingDrive
from .feedback import law_of
from .rear import ratio_in_a_stop, true_speed


class TubeWorstCase(WorstCase):
    """The worst case if the ego tracks a reference, or its partner does.

    If the ego's braking limit is less than its brakes, the front of its tube takes its place. The rear of the partner's
    tube may take the partner's. The limit, and each command that is checked, are without the feedback.
    """

    def __init__(
        self,
        assumed: Assumptions,
        timing: Timing,
        bounds: StateBounds,
        last_command: float,
        envelope: Envelope,
        braking_limit: float,
        drive: DirectDrive,
    ) -> None:
        own = drive if isinstance(drive, TrackingDrive) else None
        self._bounds, self._feedback = bounds, law_of(assumed).feedback(own.reference) if own else None
        self._in_tube = own if braking_limit < assumed.brakes else None
        super().__init__(assumed, timing, bounds.extremes, last_command, envelope, braking_limit)

    def front_path(self, envelope: Envelope) -> FrontPath:
        """The predecessor's path. Its own worst path and its tube's rear are both lower bounds: the better counts."""
        true = self._as_read(envelope.of_vehicle) if self._in_tube else super().front_path(envelope)
        if not (envelope.true and (rear := self._bounds.ahead.rear)):
            return true
        paths = self._rear_path(rear, envelope), true
        return max(paths, key=lambda path: min(self.gaps(-self.braking_limit, path)))

    def _as_read(self, envelope: Envelope) -> FrontPath:
        """The path of the vehicle ahead, as the ego's own odometer would measure it."""
        start, scale = self.start, self.assumed.errors.velocity_scale
        closing = start.max_closing + scale * abs(start.max_closing)
        speed = max(start.min_front_speed * (1 - scale), self._bounds.speed_as_read.low - closing)
        return FrontPath(self.timing.now, self._room(start.min_gap), speed, envelope, 1 + scale)

    def _rear_path(self, rear: TubeRear, envelope: Envelope) -> FrontPath:
        # The rear is no faster than the partner is seen to be. The proof does not need that, but it answers a breach.
        assumed, bounds = self.assumed, self._bounds
        rear = rear._replace(speed=min(rear.speed, bounds.ahead.speed.high * (1 + rear.scale)))
        if self._in_tube:
            factor = 1 / ratio_in_a_stop(assumed, bounds, rear)
            speed = rear.speed * factor
        else:
            factor, speed = 1 / (1 - rear.scale), true_speed(assumed, bounds, rear, paired=not self.may_stop)
        return FrontPath(self.timing.now, self._room(rear.gap), speed, envelope, factor)

    def _room(self, gap: float) -> float:
        """What is left of a gap before the front of the ego's tube."""
        if not self._in_tube:
            return gap
        scaled = self.assumed.errors.velocity_scale * abs(gap - self.limit)
        return gap - scaled - max(law_of(self.assumed).tube.ahead - float(self._in_tube.reference.error), 0.0)

    def ego_path(self, command: float) -> EgoPath:
        """The path of the reference, as fast as the tube drifts; or else of the real vehicle, with the feedback."""
        if not (own := self._in_tube):
            return super().ego_path(self._sent(command))
        law, reference = law_of(self.assumed), own.reference
        slipping, _ = law.slip_drifts(reference.speed + law.limits.accel * (self.assumed.period + 1))
        speed = reference.speed + own.drift(self.assumed) + slipping
        start = self.start._replace(max_speed=speed, max_actuator=reference.actuator, max_pull=0.0, max_push=0.0)
        limit = min(self.braking_limit, law.limits.braking)
        return fastest_path(law.of_reference, self.timing, start, reference.commands[1], max(command, -limit), limit)

    def rises(self, command: float) -> bool:
        """Whether the command of the ego whose path is followed is above its last one."""
        if self._in_tube:
            return bool(command > self._in_tube.reference.commands[1])
        return super().rises(self._sent(command))

    def _sent(self, command: float) -> float:
        return command if self._feedback is None else law_of(self.assumed).sent(command, self._feedback)
