"""Step 10 of the proof, in a vehicle: the reference from step to step, and whether the vehicle is in its tube.

The tube's lengths are as the vehicle's own speed reads them, since it knows its position only by its odometer. The
tail, and the pair's follower, plan with their full brakes, so their own gap needs no tube of their own.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.timing import LONG_AGO, RESOLUTION, Timing, since
from ..inputs import GuardInputs
from ..monitor.doubts import DISTRUST_TIME
from .feedback import Reference, TrackingLaw

law_of = lru_cache(maxsize=16)(TrackingLaw)


class TrackingDrive(NamedTuple):
    """At a step of a profile that tracks."""

    reference: Reference = Reference()
    heard_at: float | None = None
    """When the newest speed was measured that came with enough others to outvote the outliers."""
    since_left: float = 0.0
    """Seconds since the reference last began afresh or was not smooth, or the speed was missing for too long."""
    asked: float = 0.0
    """The gate's last command."""
    spread: float = 0.0
    """Of the time at which a speed is measured. It is zero if the speeds are stamped."""

    @property
    def in_tube(self) -> bool:
        """Whether the tube may be relied on."""
        return self.since_left >= DISTRUST_TIME

    def drift(self, assumed: Assumptions) -> float:
        """The tube's, and more for speeds whose time is vague."""
        assert assumed.tube is not None
        assert assumed.tracking is not None
        return assumed.tube.drift + self.spread / 2 * assumed.tracking.braking

    def ceiling(self, assumed: Assumptions, limit: float, planned: bool) -> float:
        """On the command. Only a plan with less than the full brakes needs the tube, and so a smooth reference.

        With no plan and no tube to lose, the brakes may let go at once.
        """
        assert assumed.tracking is not None
        untracked = min(self.asked, self.reference.commands[1]) < -assumed.tracking.braking  # as a driver's may be
        free = limit >= assumed.brakes or untracked or not (planned or self.in_tube)
        return math.inf if free else float(law_of(assumed).smooth(self.reference))

    def commanded(self, assumed: Assumptions, command: float | None, limit: float, planned: bool) -> "TrackingDrive":
        """With the gate's command and braking limit. While a person drives, the acceleration is taken to last."""
        now, law = self.reference, law_of(assumed)
        if command is None:
            return self._replace(reference=now._replace(commands=(now.actuator,) * 2, sent=(now.actuator,) * 2))
        after = law.commanded(now, min(command, self.ceiling(assumed, limit, planned)), command <= -assumed.holding)
        since_left = self.since_left if after.commands[1] <= law.smooth(now) else 0.0
        return self._replace(reference=after, since_left=since_left, asked=command)


def tracked(
    assumed: Assumptions, last: TrackingDrive | None, before: Timing, timing: Timing, facts: GuardInputs
) -> TrackingDrive:
    """The next step's, before its command. The reference begins afresh where the vehicle is, if that has left its tube,
    has missed a step, or has braked harder than is tracked."""
    tube, tracking, law, speeds = assumed.tube, assumed.tracking, law_of(assumed), facts.recent("velocity")
    assert tube is not None
    assert tracking is not None
    last, elapsed = last or TrackingDrive(), timing.now - before.now
    acts_in = min(max(before.start + tracking.dead_time - before.now, 0.0), elapsed)
    now, _ = law.advanced(last.reference, elapsed, acts_in)
    surprises = [law.surprise(now, one.value, timing.now - one.time - one.spread / 2) for one in speeds[: law.readings]]
    heard_at = speeds[0].time + speeds[0].spread if len(speeds) >= law.readings else last.heard_at
    corrected, spread = law.corrected(now, surprises), speeds[0].spread if speeds else last.spread

    def within(time: float | None, seconds: float) -> bool:
        return time is not None and timing.start - time <= seconds + spread + RESOLUTION

    newest = speeds[0].time + spread if speeds else None
    missing = not (within(newest, tracking.silence) and within(heard_at, tracking.silence + tracking.outvoting))
    long_unheard = not within(last.heard_at, tracking.silence + tracking.outvoting + assumed.timeout)
    first = last.heard_at is None or (long_unheard and heard_at != last.heard_at)  # meanwhile it goes by the model
    untracked = not facts.engaged or timing.periods > 1 or last.asked < -tracking.braking
    afresh = first or untracked or not -tube.behind <= corrected.error <= tube.ahead
    if afresh:
        push = now.push if first else corrected.push
        corrected = _where_it_is(assumed, corrected._replace(push=push), facts)
    vouched = last.heard_at is None and facts.engaged and facts.link is not None and facts.link.steady
    since_left = LONG_AGO if vouched else since(last.since_left, elapsed, afresh or missing)
    return TrackingDrive(corrected, heard_at, since_left, last.asked if facts.engaged else 0.0, spread)


def _where_it_is(assumed: Assumptions, now: Reference, facts: GuardInputs) -> Reference:
    """Without commands, the push cannot be told from the pedals, and a reading shows their sum sooner."""
    (low, high), felt = assumed.actuator, None if facts.engaged else facts.typical("acceleration")
    accel = min(max(now.real_actuator + now.push if felt is None else felt, low), high)
    now = now._replace(speed=now.real_speed, actuator=accel, error=0.0)
    return now if facts.engaged else now._replace(commands=(accel, accel), real_actuator=accel, push=0.0)
