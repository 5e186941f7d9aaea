"""From the memory and this step's readings to all that is believed now."""

from dataclasses import dataclass, replace
from operator import attrgetter

from ..safety.correction import Findings, correct
from ..safety.intervals import Interval, around
from ..safety.lease import Envelope, lease_of
from ..safety.prediction import predict
from ..safety.readings import Readings, witnesses
from ..safety.state import ANY_CLOSING, ANY_GAP, ANY_SPEED, StateBounds
from ..safety.timing import Timing, timing_of
from .inputs import Inputs
from .memory import Aim, Memory, Track, Trust
from .modes import EMERGENCY_HOLD, Mode
from .settings import VehicleProfile
from .tracker import Scene, Tracker
from .trust import DISTRUST_TIME, Judge, believes_v2v, broken_assumption

_SAYS_EMPTY = attrgetter("at_least")

MAX_SKIPPED = 10
"""After missing more periods than this, the intervals begin afresh."""

LEAVING_RANGE = 0.9
"""A vehicle that vanishes beyond this share of the sensor's range has only driven out of it."""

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

    @property
    def lost_target(self) -> bool:
        """Whether the vehicle ahead has vanished from the gap sensor, and is taken to be there still."""
        return self.trust.since_seen > 0 and not self.empty_road


class Estimator:
    """Runs the intervals, the tracker and the trust over the time since the last step."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._assumed = settings, settings.assumptions
        self._least_limit = settings.least_braking_limit
        self._tracker, self._judge = Tracker(settings), Judge(settings)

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
            bounds=StateBounds.unknown(assumed),
            track=None,
            trust=Trust(),
            aim=Aim(self._settings.comfort.time_gap),
            committed=restart,
            restarted_at=time if restart else None,
        )

    def update(self, memory: Memory, inputs: Inputs) -> Belief:
        """The intervals at the moment of the step, and the track at the start of its period."""
        assumed, trust, track = self._assumed, memory.trust, memory.track
        timing = timing_of(assumed, inputs.time, inputs.newest, memory.period_start)
        old, new = memory.previous_command, memory.command
        regular = timing.regular and not inputs.after_overrun
        if not regular:  # either may have been acting, or the vehicle's own time-out
            old = new = old.hull(new).hull(around(assumed.commands.low))
        unbound = trust.stranger or trust.since_breach < EMERGENCY_HOLD
        envelope = Envelope(assumed.stranger_braking) if unbound else memory.envelope
        span, acts_by = Interval(memory.time, timing.now), memory.period_start + assumed.actuation
        prior = predict(assumed, memory.bounds, (old, new), envelope, span, acts_by)
        if timing.periods > MAX_SKIPPED:
            prior = replace(StateBounds.unknown(assumed), past=prior.past)

        readings, lost = self._readings(memory, inputs)
        empty = self._is_empty(memory, readings)
        if empty or memory.empty_road:
            prior, readings = self._beyond_the_range(memory, prior, readings, empty)
        bounds, found, outliers = correct(assumed, prior, timing.now, readings, believes_v2v(trust))
        if empty and not memory.empty_road and memory.track:
            found = found._replace(new_vehicle=True)
        breach = found.braking_breach or inputs.front_emergency or self._brakes_too_hard(memory)
        elapsed = timing.periods * assumed.period
        trust = self._judge.update(memory, elapsed, inputs, found, breach=breach, lost=lost, empty=empty)
        renewed = found.new_vehicle or empty or memory.empty_road
        scene = Scene(timing.start, bounds, memory.mode != Mode.OFF, believes_v2v(trust), renewed, bool(outliers))
        sighted = inputs.gap and inputs.velocity
        track = self._tracker.update(track if timing.periods == 1 else None, readings, scene) if sighted else None
        slower = prior.ego_speed.low - bounds.ego_speed.middle if found.model_mismatch < 0 else 0.0
        held_back = slower > HELD_BACK * assumed.brakes * elapsed
        if track and trust.since_mismatch < DISTRUST_TIME:
            held_back |= track.actuator + track.drift < min(old.low, new.low, 0.0) - HELD_BACK * assumed.brakes
        on_plan = memory.on_plan and inputs.engaged and regular and not any(found)
        limit = min(max(inputs.braking_limit or assumed.brakes, self._least_limit), assumed.brakes)
        broken = broken_assumption(trust)
        return Belief(timing, bounds, track, trust, found, outliers, new, empty, held_back, broken, on_plan, limit)

    def _readings(self, memory: Memory, inputs: Inputs) -> tuple[Readings, bool]:
        """The readings to believe, and whether the vehicle ahead is lost. Radars do lose a vehicle for a moment."""
        readings: Readings = inputs
        if memory.trust.stranger:  # its speed is not what V2V says, so that is not even checked
            readings = replace(readings, front_velocity=None)
        gaps = inputs.recent("gap")
        if not any(map(_SAYS_EMPTY, gaps)):
            return readings, False
        needed = witnesses(self._assumed.errors.outliers)
        lost = all(reading.at_least for reading in gaps[:needed]) and len(gaps) >= needed
        reach = next(reading.value for reading in gaps if reading.at_least)
        near = memory.track is not None and not memory.empty_road and memory.track.gap < LEAVING_RANGE * reach
        # A radar without a target has no rate either, whatever it sends.
        rates = [r for r in inputs.recent("gap_rate") if not min(gaps, key=lambda gap: abs(gap.time - r.time)).at_least]
        if near and memory.trust.since_seen < self._settings.sensing.lost_target:
            gaps = tuple(reading for reading in gaps if not reading.at_least)
        earlier = inputs.earlier | {"gap": gaps[1:], "gap_rate": tuple(rates[1:])}
        return replace(
            readings, gap=gaps[0] if gaps else None, gap_rate=rates[0] if rates else None, earlier=earlier
        ), lost

    def _beyond_the_range(
        self, memory: Memory, prior: StateBounds, readings: Readings, empty: bool
    ) -> tuple[StateBounds, Readings]:
        """Anything may stand just out of range. A radar's rates count only from when it has a target again."""
        gap = Interval(prior.gap.low if memory.empty_road else 0.0, ANY_GAP.high)
        sightings = [reading.time for reading in readings.recent("gap") if not reading.at_least]
        since = (
            prior.ahead_since if empty or not sightings else sightings[: witnesses(self._assumed.errors.outliers)][-1]
        )
        prior = replace(prior, gap=gap, front_speed=ANY_SPEED, closing=ANY_CLOSING, past_gaps=(), ahead_since=since)
        return prior, replace(readings, gap_rate=None, front_velocity=None)

    def _is_empty(self, memory: Memory, readings: Readings) -> bool:
        """By most of the recent gap readings. Too few to tell leave it as it was."""
        gaps = readings.recent("gap")
        nothing = sum(map(_SAYS_EMPTY, gaps))
        if not (nothing or memory.empty_road):
            return False
        needed = (
            witnesses(self._assumed.errors.outliers) if memory.bounds.gap.high < ANY_GAP.high or memory.track else 1
        )
        return nothing >= needed or (memory.empty_road and len(gaps) - nothing < needed)

    def _brakes_too_hard(self, memory: Memory) -> bool:
        """By the tracker, for when the intervals allow a stranger's braking and the gap does not."""
        watching = memory.mode == Mode.EMERGENCY or memory.trust.stranger
        if not watching or memory.safe_from_stranger or memory.track is None:
            return False
        granted = self._assumed.standing_braking if memory.trust.stranger else memory.envelope.at(memory.time)
        return memory.track.front_accel < -granted
