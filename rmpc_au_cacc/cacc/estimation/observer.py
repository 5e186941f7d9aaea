"""The likeliest state beside the sure one, and what it gives cause to suspect. The guarantee rests on none of it."""

from dataclasses import dataclass, replace

from ...safety.estimation import Innovations, StateEstimate
from ...safety.gate.timing import LONG_AGO, since
from ...safety.guard import GuardedStep
from ...safety.monitor.doubts import DISAGREEMENT, DISTRUST_TIME, MISMATCH
from ...safety.monitor.target import Target
from ...safety.observer.state import ANY_GAP, ANY_SPEED, StateBounds
from ..inputs import Inputs
from ..memory import LikelyState, Memory, SmoothedBounds, TroubleTimers
from ..profile.settings import VehicleProfile
from .filter import DRIFT_TIME, OFFSET_TIME, StateFilter

STILL_SUSPECT = 10.0
"""For this many seconds after the ego left its model, the tracker's drift may show that it still does."""

OUTAGE_HOLD = 1.0
"""Seconds for which V2V must be back after a long outage, before it is relied on."""

SMOOTHING_TIME = 3.0
"""Of the intervals' ends, in s. They jitter with each reading, and the desired gap must not."""

CALM = 0.5
"""The accelerations, in m/s², that the tracker may overlook."""


@dataclass(slots=True)
class Observation:
    """The state of affairs at a step, before its decision."""

    estimate: StateEstimate
    news: Innovations
    track: LikelyState | None
    cautious: LikelyState
    """What to plan from: the track, or the worse of two accounts, or with no track an empty road."""
    usual: SmoothedBounds
    trust: TroubleTimers
    blind: bool
    """The gap or the ego's speed is missing, or was just now."""
    wary: bool
    """A stranger is ahead, an assumption is broken, or V2V has long been out."""
    broken: str
    """The assumption that is seen or suspected to be broken, in words, or nothing."""
    wished_limit: float
    """The hardest braking that the ego is asked to command."""

    @property
    def bounds(self) -> StateBounds:
        """The intervals."""
        return self.estimate.bounds

    @property
    def target(self) -> Target:
        """What is ahead."""
        return self.estimate.target


class Observer:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._assumed, self._tracker = settings, settings.assumptions, StateFilter(settings)
        self._blur = (
            settings.bound.clock_skew + settings.delay.sensing + settings.errors.outliers * settings.sensing.period
        )
        """Seconds by which the two speeds and the gap may be out of step."""

    def update(self, memory: Memory, inputs: Inputs, sure: GuardedStep) -> Observation:
        """The track at the start of the step's period, and the trust."""
        estimate, news, gate = sure
        assumed, target, trust = self._assumed, estimate.target, self._trust(memory, inputs, estimate)
        track = None if target.leaves_blind(inputs) else self._tracker.update(memory, sure, bool(inputs.link))
        track = track if track and _plausible(track) else None
        suspected = DISAGREEMENT if trust.since_disagreement < DISTRUST_TIME or estimate.reckoning else ""
        broken = MISMATCH if trust.since_mismatch < DISTRUST_TIME else estimate.doubts.broken or suspected
        limit = gate.braking_limits(inputs.braking_limit or assumed.brakes)[0]
        blind = not track or estimate.doubts.blind
        wary = bool(broken or target.stranger or trust.since_outage < OUTAGE_HOLD)
        cautious, usual = self._cautious(track, estimate), self._usual(memory.usual, track, estimate)
        cautious = _between_references(cautious, inputs, estimate, limit < assumed.brakes)
        return Observation(estimate, news, track, cautious, usual, trust, blind, wary, broken, limit)

    def _usual(
        self, usual: SmoothedBounds | None, track: LikelyState | None, estimate: StateEstimate
    ) -> SmoothedBounds:
        """A dropout or an outlier widens an interval for a moment, and must not count as usual."""
        settings, bounds, share = self._settings, estimate.bounds, self._settings.step / SMOOTHING_TIME
        typical = settings.usual_closing_error(settings.bound.standing_braking)
        if usual is None or track is None or estimate.target.empty_road:
            return SmoothedBounds(usual.closing_error if usual else typical, bounds.push.high)
        error = bounds.ego_speed.high - bounds.front_speed_ahead_of_fastest_ego - track.ego_speed + track.front_speed
        most = max(typical, usual.closing_error) / 2
        surprise = min(max(error - usual.closing_error, -most), most)
        return SmoothedBounds(
            usual.closing_error + surprise * share, usual.push + (bounds.push.high - usual.push) * share * 2
        )

    def _cautious(self, track: LikelyState | None, estimate: StateEstimate) -> LikelyState:
        """A gap that is reckoned grows vaguer with each step. To drop back that fast spares the gate from braking."""
        target, bounds = estimate.target, estimate.reckoning.bounds if estimate.reckoning else estimate.bounds
        if track is None:
            speed = min(bounds.ego_speed.middle, self._settings.limits.max_speed)
            return LikelyState(ANY_GAP.high / 10, speed, 0.0, (), speed, 0.0, 0.0)
        if not (estimate.reckoning or target.frozen or target.long_lost(self._assumed)):
            return track
        front_speed = track.front_speed - estimate.bounds.ahead.odometry.error(self._assumed, track.ego_speed)
        if estimate.reckoning or target.frozen:  # these go by the worst case
            front_speed = min(front_speed, track.ego_speed - bounds.ahead.closing.high)
        gap = min(track.gap, bounds.ahead.gap.low + self._settings.errors.gap)
        return replace(track, gap=gap, front_speed=max(front_speed, 0.0))

    def _trust(self, memory: Memory, inputs: Inputs, estimate: StateEstimate) -> TroubleTimers:
        trust, doubts, link = memory.trust, estimate.doubts, inputs.link
        elapsed = estimate.timing.periods * self._assumed.period
        pushed = trust.since_mismatch < STILL_SUSPECT and inputs.engaged and self._drifts(memory.track)
        apart = self.speeds_drift_apart(memory, inputs) and not estimate.target.stranger
        since_disagreement = since(trust.since_disagreement, elapsed, apart or doubts.since_disagreement == 0)
        heard = bool(link.partner and link.partner.preview if link else inputs.front_velocity)
        heard = heard and since_disagreement >= DISTRUST_TIME and not estimate.target.stranger
        since_heard = since(trust.since_heard, elapsed, heard)
        out = since_heard > self._settings.comfort.outage or trust.since_outage < OUTAGE_HOLD
        return TroubleTimers(
            since_disagreement=since_disagreement,
            since_mismatch=since(trust.since_mismatch, elapsed, pushed or doubts.since_mismatch == 0),
            since_unheard=since(trust.since_unheard, elapsed, not heard),
            since_heard=since_heard,
            since_outage=since(trust.since_outage, elapsed, out and not heard) if inputs.engaged else LONG_AGO,
        )

    def _drifts(self, track: LikelyState | None) -> bool:
        """Whether the ego is pushed by more than its profile allows. The intervals show that only at times."""
        if track is None:
            return False
        settings = self._settings
        allowed = settings.disturbance + settings.errors.gain * abs(track.actuator)
        allowed += self._assumed.any_error - settings.errors.unmodelled
        allowed += 2 * settings.errors.velocity / DRIFT_TIME  # the noise of the drift itself
        return not -allowed - settings.road.drag <= track.drift <= allowed

    def speeds_drift_apart(self, memory: Memory, inputs: Inputs) -> bool:
        """Whether the two speeds have long said otherwise than the gap, by more than their errors and ages explain."""
        if (track := memory.track) is None or memory.state.estimate.target.stranger or inputs.v2v_unstamped:
            return False
        errors = self._settings.errors
        scales = errors.velocity_scale * track.ego_speed + errors.front_velocity_scale * track.front_speed
        # The offset is carried along with the ego's speed, so it lags when the other speed moves away from that.
        scales += errors.front_velocity_scale * abs(track.front_speed - track.ego_speed)
        allowed = errors.velocity + errors.front_velocity + scales + errors.gap / OFFSET_TIME
        allowed += (self._assumed.drivetrain.slip + self._assumed.drivetrain.spin) * track.unrest * track.ego_speed
        return abs(track.v2v_offset) > allowed + self._blur * max(track.unrest, CALM)


def _between_references(track: LikelyState, inputs: Inputs, estimate: StateEstimate, in_tube: bool) -> LikelyState:
    """A vehicle that tracks a reference is planned for, and followed, as that. The feedback sees to the rest."""
    own, partner = estimate.tracked, inputs.link.partner if inputs.link else None
    ahead = own.reference.error if own and in_tube else 0.0
    if partner and partner.anchor and estimate.bounds.ahead.rear:
        ahead -= partner.anchor.behind - partner.tube
    return replace(track.as_planned(own), gap=track.gap + ahead) if own or ahead else track


def _plausible(track: LikelyState) -> bool:
    """A filter that has once made NaN, or has run away, would never recover by itself."""
    speeds = abs(track.ego_speed) + abs(track.front_speed) + abs(track.actuator) + abs(track.drift)
    return speeds < 4 * ANY_SPEED.high and abs(track.gap) < 2 * ANY_GAP.high
