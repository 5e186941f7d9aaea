"""Whether a member that tracks a reference has kept its promise, by where it truly is."""

import math

from ...analysis.truth import TOLERANCE
from ...cacc.step import Step
from ...safety.gate.assumptions import Assumptions
from ...safety.tube.feedback import law_of
from .road import Road


class PromisedRear:
    """The furthest point that any of its steps has promised to stay ahead of. It moves on with the reference."""

    def __init__(self, assumed: Assumptions, speed_scale: float) -> None:
        assert assumed.tube is not None
        self._tube, self._scale, self._position = assumed.tube, speed_scale, -math.inf
        self._law = law_of(assumed)
        self._last: tuple[float, float] | None = None

    def is_broken(self, step: Step, road: Road, limit: float) -> bool:
        """After a step: whether the vehicle is behind that point, or its reference has braked beyond the limit."""
        reference, last, position = step.decision.reference, self._last, road.position * self._scale
        if reference is None:
            self._position, self._last = -math.inf, None
            return road.hardest_braking > limit + TOLERANCE
        if last:
            speed = (last[1] + reference.speed) / 2
            self._position += max(speed - self._tube.drift - self._law.slip_drifts(speed)[1], 0.0) * (
                road.time - last[0]
            )
        broken = position < self._position or reference.command < -limit - TOLERANCE
        promised = position - self._tube.behind - reference.error
        self._position = max(self._position, promised) if reference.in_tube else promised
        self._last = road.time, reference.speed
        return broken
