"""The likeliest state beside the intervals, and what it gives cause to suspect. The guarantee rests on none of it."""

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
"""The time after the ego left its model, in s, for which its drift may show that it still does."""

OUTAGE_HOLD = 1.0
"""The time for which V2V must be back after a long outage before it is relied on, in s."""

SMOOTHING_TIME = 3.0
"""The time constant of the intervals' ends, in s. They jitter with each reading, and the desired gap must not."""

CALM = 0.5
"""The acceleration that the filter may overlook, in m/s²."""


@dataclass(slots=True)
class Observation:
    """All that is known and suspected at a step, before its decision."""

    estimate: StateEstimate
    news: Innovations
    likely: LikelyState | None
    cautious: LikelyState
    """The state to plan from: the likely one, or the worse of two accounts, or with none an empty road."""
    smoothed: SmoothedBounds
    timers: TroubleTimers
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
        """The intervals of the guarantee."""
        return self.estimate.bounds

    @property
    def target(self) -> Target:
        """What is ahead."""
        return self.estimate.target


class Observer:
    """The ride's estimator for one profile. It keeps no state."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._assumed = settings, settings.assumptions
        self._blur = (
            settings.bound.clock_skew + settings.delay.sensing + settings.errors.outliers * settings.sensing.period
        )
        """Seconds by which the two speeds and the gap may be out of step."""

    def update(self, memory: Memory, inputs: Inputs, step: GuardedStep) -> Observation:
        """The observation at the start of the step's period."""
        estimate, news, gate = step
        assumed, target, timers = self._assumed, estimate.target, self._timers(memory, inputs, estimate)
        likely = (
            None if target.leaves_blind(inputs) else StateFilter(self._settings, memory, step).update(inputs.in_platoon)
        )
        likely = likely if likely and _plausible(likely) else None
        suspected = DISAGREEMENT if timers.since_disagreement < DISTRUST_TIME or estimate.reckoning else ""
        broken = MISMATCH if timers.since_mismatch < DISTRUST_TIME else estimate.doubts.broken or suspected
        limit = gate.braking_limits(inputs.braking_limit or assumed.brakes)[0]
        blind = not likely or estimate.doubts.blind
        wary = bool(broken or target.stranger or timers.since_outage < OUTAGE_HOLD)
        cautious, smoothed = self._cautious(likely, estimate), self._smoothed(memory.smoothed, likely, estimate)
        cautious = _between_references(cautious, inputs, estimate, limit < assumed.brakes)
        return Observation(estimate, news, likely, cautious, smoothed, timers, blind, wary, broken, limit)

    def _smoothed(
        self, smoothed: SmoothedBounds | None, likely: LikelyState | None, estimate: StateEstimate
    ) -> SmoothedBounds:
        """A dropout or an outlier widens an interval for a moment, and must not count as usual."""
        settings, bounds, share = self._settings, estimate.bounds, self._settings.step / SMOOTHING_TIME
        typical = settings.usual_closing_error(settings.bound.standing_braking)
        if smoothed is None or likely is None or estimate.target.empty_road:
            return SmoothedBounds(smoothed.closing_error if smoothed else typical, bounds.push.high)
        error = bounds.ego_speed.high - bounds.extremes.paired_front_speed - likely.ego_speed + likely.front_speed
        most = max(typical, smoothed.closing_error) / 2
        surprise = min(max(error - smoothed.closing_error, -most), most)
        return SmoothedBounds(
            smoothed.closing_error + surprise * share, smoothed.push + (bounds.push.high - smoothed.push) * share * 2
        )

    def _cautious(self, likely: LikelyState | None, estimate: StateEstimate) -> LikelyState:
        """A gap that is reckoned grows vaguer with each step. To drop back that fast spares the gate from braking."""
        target, bounds = estimate.target, estimate.reckoning.bounds if estimate.reckoning else estimate.bounds
        if likely is None:
            speed = min(bounds.ego_speed.middle, self._settings.limits.max_speed)
            return LikelyState(ANY_GAP.high / 10, speed, 0.0, (), speed, 0.0, 0.0)
        if not (estimate.reckoning or target.frozen or target.long_lost(self._assumed)):
            return likely
        front_speed = likely.front_speed - estimate.bounds.ahead.odometry.error(self._assumed, likely.ego_speed)
        if estimate.reckoning or target.frozen:  # these go by the worst case
            front_speed = min(front_speed, likely.ego_speed - bounds.ahead.closing.high)
        gap = min(likely.gap, bounds.ahead.gap.low + self._settings.errors.gap)
        return replace(likely, gap=gap, front_speed=max(front_speed, 0.0))

    def _timers(self, memory: Memory, inputs: Inputs, estimate: StateEstimate) -> TroubleTimers:
        timers, doubts = memory.timers, estimate.doubts
        elapsed = estimate.timing.periods * self._assumed.period
        pushed = timers.since_mismatch < STILL_SUSPECT and inputs.engaged and self._drifts(memory.likely)
        apart = self.speeds_drift_apart(memory, inputs) and not estimate.target.stranger
        since_disagreement = since(timers.since_disagreement, elapsed, apart or doubts.since_disagreement == 0)
        heard = bool(inputs.ahead.preview if inputs.in_platoon else inputs.front_velocity)
        heard = heard and since_disagreement >= DISTRUST_TIME and not estimate.target.stranger
        since_heard = since(timers.since_heard, elapsed, heard)
        out = since_heard > self._settings.comfort.outage or timers.since_outage < OUTAGE_HOLD
        return TroubleTimers(
            since_disagreement=since_disagreement,
            since_mismatch=since(timers.since_mismatch, elapsed, pushed or doubts.since_mismatch == 0),
            since_unheard=since(timers.since_unheard, elapsed, not heard),
            since_heard=since_heard,
            since_outage=since(timers.since_outage, elapsed, out and not heard) if inputs.engaged else LONG_AGO,
        )

    def _drifts(self, likely: LikelyState | None) -> bool:
        """Whether the ego is pushed by more than its profile allows. The intervals show that only at times."""
        if likely is None:
            return False
        settings = self._settings
        allowed = settings.disturbance + settings.errors.gain * abs(likely.actuator)
        allowed += self._assumed.any_error - settings.errors.unmodelled
        allowed += 2 * settings.errors.velocity / DRIFT_TIME  # the noise of the drift itself
        return not -allowed - settings.road.drag <= likely.drift <= allowed

    def speeds_drift_apart(self, memory: Memory, inputs: Inputs) -> bool:
        """Whether the two speeds have long said otherwise than the gap, by more than their errors and ages explain."""
        if (likely := memory.likely) is None or memory.state.estimate.target.stranger or inputs.v2v_unstamped:
            return False
        errors = self._settings.errors
        scales = errors.velocity_scale * likely.ego_speed + errors.front_velocity_scale * likely.front_speed
        # The offset is carried along with the ego's speed, so it lags when the other speed moves away from that.
        scales += errors.front_velocity_scale * abs(likely.front_speed - likely.ego_speed)
        allowed = errors.velocity + errors.front_velocity + scales + errors.gap / OFFSET_TIME
        allowed += (self._assumed.drivetrain.slip + self._assumed.drivetrain.spin) * likely.unrest * likely.ego_speed
        return abs(likely.v2v_offset) > allowed + self._blur * max(likely.unrest, CALM)


def _between_references(likely: LikelyState, inputs: Inputs, estimate: StateEstimate, in_tube: bool) -> LikelyState:
    """A vehicle that tracks a reference is planned for, and followed, as that. The feedback sees to the rest."""
    own, partner = estimate.tracking, inputs.ahead
    ahead = own.reference.error if own and in_tube else 0.0
    if partner.anchor and estimate.bounds.ahead.rear:
        ahead -= partner.anchor.behind - partner.tube
    return replace(likely.as_planned(own), gap=likely.gap + ahead) if own or ahead else likely


def _plausible(likely: LikelyState) -> bool:
    """A filter that has once made NaN, or has run away, would never recover by itself."""
    speeds = abs(likely.ego_speed) + abs(likely.front_speed) + abs(likely.actuator) + abs(likely.drift)
    return speeds < 4 * ANY_SPEED.high and abs(likely.gap) < 2 * ANY_GAP.high
