"""From the memory and this step's readings to all that is believed now."""

from dataclasses import dataclass, replace

from ..safety.observer import Findings, Observer, hull
from ..safety.timing import Timing
from .inputs import Inputs
from .memory import Bounds, Interval, Memory, Track, Trust
from .modes import EMERGENCY_HOLD, Mode
from .settings import VehicleProfile
from .tracker import Tracker
from .trust import believes_v2v, next_trust

MAX_SKIPPED = 10
"""After missing more periods than this, the intervals begin afresh."""


@dataclass(frozen=True)
class Belief:
    """The state of affairs at a step, before its decision."""

    bounds: Bounds
    track: Track | None
    trust: Trust
    found: Findings
    last_command: Interval
    grants: tuple[float, ...]


class Estimator:
    """Runs the observer, the tracker and the trust over the periods since the last step."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._observer, self._tracker = settings, Observer(settings), Tracker(settings)

    def fresh(self, time: float, restart: bool) -> Memory:
        """Nothing is known: any command may be acting, and the widest grant may have been sent just before.

        After a `restart`, the steps before it may have promised the gap, and that promise still binds.
        """
        settings, anything = self._settings, self._observer.any_command
        grants = (settings.terminal.bound_cap,) * settings.lease_steps
        state = Bounds(anything), None, Trust(), settings.comfort.time_gap, restart
        return Memory(
            time - settings.step, Mode.OFF, (anything, anything), grants, *state, restarted_at=time if restart else None
        )

    def update(self, memory: Memory, inputs: Inputs, timing: Timing) -> Belief:
        """The intervals at `timing.now`, and the track at the period's start."""
        settings, bound, observer = self._settings, self._settings.bound, self._observer
        periods, step = timing.periods, (timing.now - memory.time) / timing.periods
        (new, old), bounds, grants = memory.commands, memory.bounds, memory.grants
        on_time = timing.regular and not inputs.after_overrun
        if not on_time:  # either command may have been acting, or the vehicle's own time-out
            new = old = hull(new, old, (settings.limits.min_command,) * 2)
        for period in range(min(periods, MAX_SKIPPED + settings.lease_steps)):
            grants = (bound.standing_braking, *grants[:-1]) if period else grants
            braking = bound.emergency_braking if memory.trust.since_breach < EMERGENCY_HOLD else max(grants)
            bounds = observer.predict(bounds, old, new, braking, step, memory.late)
        if periods > MAX_SKIPPED:
            bounds = Bounds(observer.any_command)

        bounds, found = observer.correct(bounds, replace(inputs, time=timing.now), believes_v2v(memory.trust))
        track = memory.track
        still_braking = memory.mode == Mode.EMERGENCY and track and track.front_accel < -max(grants)
        breach = found.braking_breach or inputs.front_emergency or bool(still_braking)
        last_gap = memory.bounds.last_gap.value if memory.bounds.last_gap else memory.bounds.gap[0]
        trust = next_trust(memory.trust, periods * settings.step, inputs, found, breach, last_gap)
        track = None if found.jump or periods > 1 else track
        at_start = replace(inputs, time=timing.start)
        track = self._tracker.update(track, memory.mode != Mode.OFF, bounds, at_start, believes_v2v(trust))
        return Belief(bounds, track, trust, found, new, grants)
