"""Step 10 of the proof, in a vehicle: the reference from step to step, and whether the vehicle is in its tube.

The tube's lengths are as the vehicle's own speed reads them, since it knows its position only by its odometer. The
tail, and the pair's follower, plan with their full brakes, so their own gap needs no tube of their own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..drive import Actuation, DirectDrive, PromisedMotion, ReferenceStatus
from ..gate.assumptions import Assumptions
from ..gate.gate import Verdict, has_a_plan
from ..gate.intervals import Interval, around
from ..gate.timing import LONG_AGO, RESOLUTION, Timing, since
from ..inputs import Anchor, GuardInputs
from ..monitor.doubts import DISTRUST_TIME
from ..observer.readings import Reading
from ..observer.state import StateBounds
from .feedback import Reference, law_of

FADING = 0.6
"""Extra braking command for each m/s² that is wanted beyond the tracked braking, where the feedback fades out."""


@dataclass(slots=True)
class TrackingDrive(DirectDrive):
    """The gate's command drives a reference, and feedback keeps the vehicle near that."""

    reference: Reference
    heard_at: float | None = None
    """When the newest speed was measured that came with enough others to outvote the outliers."""
    since_left: float = 0.0
    """Seconds since the reference last began afresh or was not smooth, or the speed was missing for too long."""
    asked: float = 0.0
    """The gate's last command."""
    spread: float = 0.0
    """The uncertainty of the time at which a speed is measured. It is zero if the speeds are stamped."""

    @property
    def in_tube(self) -> bool:
        """Whether the tube may be relied on."""
        return self.since_left >= DISTRUST_TIME

    def drift(self, assumed: Assumptions) -> float:
        """The tube's drift in m/s, with more for speeds whose time is uncertain."""
        law = law_of(assumed)
        return law.tube.drift + self.spread / 2 * law.limits.braking

    def advanced(self, assumed: Assumptions, before: Timing, timing: Timing, inputs: GuardInputs) -> "TrackingDrive":
        """The drive at the next step. The reference is reset to the vehicle if the two have parted."""
        law, elapsed, speeds = law_of(assumed), timing.now - before.now, inputs.recent("velocity")
        acts_in = min(max(before.start + law.limits.dead_time - before.now, 0.0), elapsed)
        predicted, _ = law.advanced(self.reference, elapsed, acts_in)
        ages = [(one.value, timing.now - one.time - one.spread / 2) for one in speeds[: law.readings]]
        now = law.corrected(predicted, [law.surprise(predicted, value, age) for value, age in ages])

        heard_at, spread, missing, first = self._hearing(assumed, timing, speeds)
        untracked = not inputs.engaged or timing.periods > 1 or self.asked < -law.limits.braking
        if afresh := first or untracked or not -law.tube.behind <= now.error <= law.tube.ahead:
            now = _where_it_is(assumed, now._replace(push=predicted.push) if first else now, inputs)
        vouched_for = self.heard_at is None and inputs.engaged and inputs.steady
        since_left = LONG_AGO if vouched_for else since(self.since_left, elapsed, afresh or missing)
        return TrackingDrive(now, heard_at, since_left, self.asked if inputs.engaged else 0.0, spread)

    def _hearing(
        self, assumed: Assumptions, timing: Timing, speeds: Sequence[Reading]
    ) -> tuple[float | None, float, bool, bool]:
        """The new `heard_at` and `spread`; whether A10 is broken; and whether these are the first speeds in a while."""
        law, spread = law_of(assumed), speeds[0].spread if speeds else self.spread
        newest, outvoted = speeds[0].time + spread if speeds else None, law.limits.silence + law.limits.outvoting
        heard_at = newest if len(speeds) >= law.readings else self.heard_at

        def is_within(time: float | None, seconds: float) -> bool:
            return time is not None and timing.start - time <= seconds + spread + RESOLUTION

        missing = not (is_within(newest, law.limits.silence) and is_within(heard_at, outvoted))
        back_again = heard_at != self.heard_at and not is_within(self.heard_at, outvoted + assumed.timeout)
        return heard_at, spread, missing, self.heard_at is None or back_again

    def ceiling(self, assumed: Assumptions, limit: float, planned: bool) -> float:
        """The reference's maximum command. Only a plan with less than the full brakes needs it to be smooth.

        With no plan and no tube to lose, the brakes may let go at once.
        """
        law = law_of(assumed)
        untracked = min(self.asked, self.reference.commands[1]) < -law.limits.braking  # as a driver's may be
        free = limit >= assumed.brakes or untracked or not (planned or self.in_tube)
        return math.inf if free else float(law.smooth(self.reference))

    def commanded(self, assumed: Assumptions, verdict: Verdict) -> tuple["TrackingDrive", Actuation]:
        """The drive after the verdict, and what is sent. While disengaged, the acceleration is taken as constant."""
        now, law, command, limit = self.reference, law_of(assumed), verdict.command, verdict.braking_limit
        if command is None:
            lasting = now._replace(commands=(now.actuator,) * 2, sent=(now.actuator,) * 2)
            return replace(self, reference=lasting), Actuation(None, limit)
        ceiling = self.ceiling(assumed, limit, has_a_plan(verdict.commitment))
        after = law.commanded(now, min(command, ceiling), command <= -assumed.holding)
        since_left = self.since_left if after.commands[1] <= law.smooth(now) else 0.0
        drive = TrackingDrive(after, self.heard_at, since_left, command, self.spread)
        timeout = law.timeout(after, limit) if limit < assumed.brakes else limit
        status = ReferenceStatus(command, limit, after.speed, after.error, drive.in_tube)
        return drive, Actuation(after.sent[1], timeout, status)

    def obeying(self, sent: float, asked: float) -> "TrackingDrive":
        now = self.reference
        reference = now._replace(commands=(now.commands[0], asked), sent=(now.sent[0], sent))
        return replace(self, reference=reference, asked=asked)

    def last_command(self, acting: Interval) -> float:
        return self.asked

    def speed(self, bounds: StateBounds) -> float:
        return float(self.reference.real_speed)

    def accel(self, bounds: StateBounds) -> float:
        return float(self.reference.real_actuator + self.reference.push)

    def command_for(self, assumed: Assumptions, accel: float) -> float:
        beyond = -accel - law_of(assumed).limits.braking
        return accel if beyond <= 0 else accel - max(float(self.reference.push), 0.0) - FADING * beyond

    def reference_motion(self, assumed: Assumptions) -> PromisedMotion:
        now = self.reference
        return PromisedMotion(law_of(assumed).of_reference, around(now.actuator), Interval(*sorted(now.commands)))

    def anchor(self, assumed: Assumptions, time: float) -> Anchor | None:
        law, now = law_of(assumed), self.reference
        speed = max(now.speed - self.drift(assumed) - law.slip_drifts(now.speed)[1], 0.0)
        return None if self.heard_at is None else Anchor(time, law.tube.behind + now.error, speed)


def _where_it_is(assumed: Assumptions, now: Reference, inputs: GuardInputs) -> Reference:
    """The reference, reset to the vehicle's state. While a person drives, the push cannot be told from the pedals."""
    (low, high), felt = assumed.actuator, None if inputs.engaged else inputs.typical("acceleration")
    accel = min(max(now.real_actuator + now.push if felt is None else felt, low), high)
    now = now._replace(speed=now.real_speed, actuator=accel, error=0.0)
    return now if inputs.engaged else now._replace(commands=(accel, accel), real_actuator=accel, push=0.0)
