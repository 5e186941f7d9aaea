"""From the memory and this step's readings to all that is believed now."""

from dataclasses import dataclass, replace

from ..safety.correction import Findings, correct
from ..safety.intervals import Interval, around
from ..safety.lease import Envelope, lease_of
from ..safety.prediction import predict
from ..safety.state import StateBounds
from ..safety.timing import Timing, timing_of
from .inputs import Inputs
from .link import Link
from .memory import Aim, Memory, Track, Trust
from .modes import EMERGENCY_HOLD, Mode
from .settings import VehicleProfile
from .sight import Sight
from .tracker import Scene, Tracker
from .trust import DISTRUST_TIME, NOWHERE, Judge, believes_v2v, broken_assumption

MAX_SKIPPED = 10
"""After missing more periods than this, the intervals begin afresh."""

HELD_BACK = 0.15
"""An ego that loses speed by this share of its brakes more than it should is being braked by someone else."""


@dataclass(slots=True)
class Belief:
    """The state of affairs at a step, before its decision."""

    timing: Timing
    bounds: StateBounds
    track: Track | None
    trust: Trust
    found: Findings
    outliers: tuple[str, ...]
    last_command: Interval
    empty_road: bool
    held_back: bool
    """The ego is far slower than any slope explains, as when its driver brakes."""
    broken: str
    """The assumption that is seen to be broken, in words, or nothing."""
    on_plan: bool
    """The last command was safe, and nothing has happened since that its plan did not allow for."""
    wished_limit: float
    """The hardest braking that the ego is asked to command."""
    envelope: Envelope
    """Of what has been granted so far."""

    @property
    def lost_target(self) -> bool:
        """Whether the vehicle ahead has vanished from the gap sensor, and is taken to be there still."""
        return self.trust.since_seen > 0 and not self.empty_road


class Estimator:
    """Runs the intervals, the tracker and the trust over the time since the last step."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._assumed = settings, settings.assumptions
        self._least_limit, self._sight = settings.least_braking_limit, Sight(settings)
        self._tracker, self._judge = Tracker(settings), Judge(settings)

    def fresh(self, time: float, restart: bool, link: Link | None) -> Memory:
        """Nothing is known: any command may be acting, and the widest grant may have been sent just before.

        After a `restart`, the steps before it may have promised the gap, and that promise still binds.
        """
        assumed, before = self._assumed, time - self._assumed.period
        envelope, trust = Envelope(assumed.standing_braking), Trust()
        if link is None:
            envelope = envelope.with_lease(lease_of(assumed.widest_braking, time, assumed))
        elif link.partner:  # a member has stored its grant
            envelope = Envelope(link.partner.limit, accel=link.partner.accel)
        else:
            trust = Trust(partner_gap=NOWHERE)
        return Memory(
            time=before,
            period_start=before,
            mode=Mode.OFF,
            command=assumed.commands,
            previous_command=assumed.commands,
            envelope=envelope,
            braking_limit=(link and link.promised) or assumed.brakes,
            bounds=StateBounds.unknown(assumed),
            track=None,
            trust=trust,
            aim=Aim(self._settings.comfort.time_gap),
            committed=restart,
            safe_from_stranger=bool(restart and link and link.was_independent),
            restarted_at=time if restart else None,
            stranger_braking=link.stranger_braking if link else None,
        )

    def update(self, memory: Memory, inputs: Inputs) -> Belief:
        """The intervals at the moment of the step, and the track at the start of its period."""
        assumed, trust, track = self._assumed, memory.trust, memory.track
        timing = timing_of(assumed, inputs.time, inputs.newest, memory.period_start)
        old, new = memory.previous_command, memory.command
        regular = timing.regular and not inputs.after_overrun
        if not regular:  # either may have been acting, or the vehicle's own time-out
            old = new = old.hull(new).hull(around(assumed.commands.low))
        partner = inputs.link.partner if inputs.link else None
        unbound = trust.stranger or trust.since_breach < EMERGENCY_HOLD
        unbound |= bool(inputs.link) and not (partner and partner.limit <= memory.envelope.standing)
        envelope = Envelope(assumed.stranger_braking) if unbound else memory.envelope
        envelope = envelope.with_onset(partner.onset) if partner and not unbound else envelope
        span, acts_by = Interval(memory.time, timing.now), memory.period_start + assumed.actuation
        prior = predict(assumed, memory.bounds, (old, new), envelope, span, acts_by)
        if timing.periods > MAX_SKIPPED:
            prior = replace(StateBounds.unknown(assumed), past=prior.past)

        readings, lost = self._sight.readings(memory, inputs)
        empty = self._sight.is_empty(memory, readings)
        if empty or memory.empty_road:
            prior, readings = self._sight.beyond_the_range(memory, prior, readings, empty)
        bounds, found, outliers = correct(assumed, prior, timing.now, readings, believes_v2v(trust))
        if empty and not memory.empty_road and memory.track:
            found = found._replace(new_vehicle=True)
        breach = found.braking_breach or inputs.front_emergency or self._brakes_too_hard(memory)
        elapsed = timing.periods * assumed.period
        trust = self._judge.update(memory, elapsed, inputs, found, breach=breach, lost=lost, empty=empty)
        renewed = found.new_vehicle or empty or memory.empty_road
        scene = Scene(
            timing.start,
            bounds,
            memory.mode != Mode.OFF,
            believes_v2v(trust),
            renewed,
            bool(outliers),
            bool(inputs.link),
        )
        sighted = inputs.gap and inputs.velocity
        track = self._tracker.update(track if timing.periods == 1 else None, readings, scene) if sighted else None
        slower = prior.ego_speed.low - bounds.ego_speed.middle if found.model_mismatch < 0 else 0.0
        held_back = slower > HELD_BACK * assumed.brakes * elapsed
        if track and trust.since_mismatch < DISTRUST_TIME:
            held_back |= track.actuator + track.drift < min(old.low, new.low, 0.0) - HELD_BACK * assumed.brakes
        on_plan = memory.on_plan and inputs.engaged and regular and not any(found)
        limit = min(max(inputs.braking_limit or assumed.brakes, self._least_limit), assumed.brakes)
        broken = broken_assumption(trust)
        if not inputs.link:
            envelope = memory.envelope
        elif not partner or trust.stranger:
            envelope = Envelope(assumed.standing_braking)
        elif unbound or partner.limit < envelope.standing:  # earlier onsets rose towards another limit
            envelope = Envelope(partner.limit, accel=partner.accel).with_onset(partner.onset)
        return Belief(
            timing, bounds, track, trust, found, outliers, new, empty, held_back, broken, on_plan, limit, envelope
        )

    def _brakes_too_hard(self, memory: Memory) -> bool:
        """By the tracker, for when the intervals allow a stranger's braking and the gap does not."""
        watching = memory.mode == Mode.EMERGENCY or memory.trust.stranger
        if not watching or memory.safe_from_stranger or memory.track is None:
            return False
        granted = self._assumed.standing_braking if memory.trust.stranger else memory.envelope.at(memory.time)
        return memory.track.front_accel < -granted
