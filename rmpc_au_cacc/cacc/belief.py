"""From the memory and this step's readings to all that is believed now."""

from dataclasses import dataclass, replace

from ..safety.intervals import Interval, around
from ..safety.lease import Envelope, lease_of
from ..safety.observer import Findings, Observer, StateBounds
from ..safety.timing import Timing, timing_of
from .inputs import Inputs
from .memory import Memory, Track, Trust
from .modes import EMERGENCY_HOLD, Mode
from .settings import VehicleProfile
from .tracker import Tracker
from .trust import believes_v2v, next_trust

MAX_SKIPPED = 10
"""After missing more periods than this, the intervals begin afresh."""


@dataclass(frozen=True)
class Belief:
    """The state of affairs at a step, before its decision."""

    timing: Timing
    bounds: StateBounds
    track: Track | None
    trust: Trust
    found: Findings
    last_command: Interval


class Estimator:
    """Runs the observer, the tracker and the trust over the time since the last step."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._assumed = settings, settings.assumptions
        self._observer, self._tracker = Observer(self._assumed), Tracker(settings)

    def fresh(self, time: float, restart: bool) -> Memory:
        """Nothing is known: any command may be acting, and the widest grant may have been sent just before.

        After a `restart`, the steps before it may have promised the gap, and that promise still binds.
        """
        assumed, before = self._assumed, time - self._assumed.period
        return Memory(
            time=before,
            period_start=before,
            mode=Mode.OFF,
            command=assumed.commands,
            previous_command=assumed.commands,
            envelope=Envelope(assumed.standing_braking).with_lease(lease_of(assumed.widest_braking, time, assumed)),
            braking_limit=assumed.brakes,
            bounds=StateBounds(assumed.commands),
            track=None,
            trust=Trust(),
            time_gap=self._settings.comfort.time_gap,
            committed=restart,
            restarted_at=time if restart else None,
        )

    def update(self, memory: Memory, inputs: Inputs) -> Belief:
        """The intervals at the moment of the step, and the track at the start of its period."""
        assumed, trust, track = self._assumed, memory.trust, memory.track
        timing = timing_of(assumed, inputs.time, inputs.newest, memory.period_start)
        old, new = memory.previous_command, memory.command
        if not timing.regular or inputs.after_overrun:  # either may have been acting, or the vehicle's own time-out
            old = new = old.hull(new).hull(around(assumed.commands.low))
        unbound = trust.stranger or trust.since_breach < EMERGENCY_HOLD
        envelope = Envelope(assumed.stranger_braking) if unbound else memory.envelope
        span, acts_by = Interval(memory.time, timing.now), memory.period_start + assumed.actuation
        bounds = self._observer.predict(memory.bounds, old, new, envelope, span, acts_by)
        if timing.periods > MAX_SKIPPED:
            bounds = StateBounds(assumed.commands, past=bounds.past)

        # A stranger's speed is not what V2V says, so that is not even checked.
        readings = replace(inputs, front_velocity=None) if trust.stranger else inputs
        bounds, found = self._observer.correct(bounds, timing.now, readings, believes_v2v(trust))
        breach = found.braking_breach or inputs.front_emergency or self._brakes_too_hard(memory)
        last_gap = memory.bounds.last_gap.value if memory.bounds.last_gap else memory.bounds.gap.low
        trust = next_trust(trust, timing.periods * assumed.period, inputs, found, breach, last_gap)
        track = None if found.new_vehicle or timing.periods > 1 else track
        track = self._tracker.update(track, memory.mode != Mode.OFF, bounds, timing.start, inputs, believes_v2v(trust))
        return Belief(timing, bounds, track, trust, found, new)

    def _brakes_too_hard(self, memory: Memory) -> bool:
        """By the tracker, for when the intervals allow a stranger's braking and the gap does not."""
        watching = memory.mode == Mode.EMERGENCY or memory.trust.stranger
        if not watching or memory.safe_from_stranger or memory.track is None:
            return False
        granted = self._assumed.standing_braking if memory.trust.stranger else memory.envelope.at(memory.time)
        return memory.track.front_accel < -granted
