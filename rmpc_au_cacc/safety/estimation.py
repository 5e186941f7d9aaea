"""The observer and the monitor for one step: all that is known for sure, and what the vehicle ahead may do."""

from dataclasses import dataclass, replace

from .drive import DirectDrive
from .gate.assumptions import Assumptions
from .gate.envelope import Envelope, Grant
from .gate.intervals import Interval, around
from .gate.timing import Timing, timing_of
from .inputs import DISENGAGED, Contract, GuardInputs
from .monitor import envelopes
from .monitor.accounts import DeadReckoning, as_likely, reckon, without_jumps
from .monitor.doubts import DISTRUST_TIME, Doubts, Signs
from .monitor.target import (
    NOWHERE,
    Change,
    Detection,
    Target,
    detect,
    identify,
    is_found_again,
    odometry_after,
    prior_for,
)
from .observer.correction import Contradictions, radar_since
from .observer.prediction import predict
from .observer.readings import Readings
from .observer.sensors import SensorModel
from .observer.slip import without_slip
from .observer.state import ANY_SPEED, StateBounds
from .observer.trend import TrendInputs, trend_after
from .tube import TrackingDrive, rear
from .tube.feedback import Reference

MAX_SKIPPED = 10
"""The number of missed periods beyond which the intervals begin afresh."""


@dataclass(slots=True)
class StateEstimate:
    """All that the guarantee knows at a step. A step makes a new one, and never changes the old."""

    timing: Timing
    bounds: StateBounds
    last_command: Interval
    """The commands that may be acting on the vehicle until this step's does."""
    command: Interval
    """This step's command. It is the whole range until one has gone out."""
    granted: Envelope
    """What the partner has been granted so far."""
    allowed: Envelope
    """All that the vehicle ahead may do."""
    target: Target
    doubts: Doubts
    drive: TrackingDrive | DirectDrive
    reckoning: DeadReckoning | None = None
    """A second estimate of the predecessor, by the speeds alone, while they disagree with the gap sensor."""
    front_impulse: float = 0.0
    """The band of the predecessor's speed jumps that the intervals allow for, in m/s."""

    @classmethod
    def fresh(cls, assumed: Assumptions, inputs: GuardInputs) -> "StateEstimate":
        """The estimate before a first step. Any command may be acting, and any grant may just have been sent."""
        before, granted = inputs.time - assumed.period, envelopes.first_granted(assumed, inputs.ahead, inputs.time)
        target, doubts = Target(partner_gap=NOWHERE if inputs.ahead.contract is Contract.NONE else None), Doubts()
        allowed = envelopes.allowed_now(assumed, inputs.ahead, granted, target, doubts)
        unknown, anything = StateBounds.unknown(assumed), assumed.commands
        drive = TrackingDrive(Reference()) if assumed.tracking else DirectDrive()
        return cls(Timing(before, before), unknown, anything, anything, granted, allowed, target, doubts, drive)

    @property
    def tracking(self) -> TrackingDrive | None:
        """The drive, if the ego tracks a reference. Only planners use this."""
        return self.drive if isinstance(self.drive, TrackingDrive) else None

    @property
    def contradicted(self) -> bool:
        """Whether the readings have lately contradicted an assumption, so that the intervals may be wrong."""
        return bool(self.doubts.broken or self.doubts.emergency or self.reckoning)

    def granting(self, assumed: Assumptions, grant: Grant) -> "StateEstimate":
        """The estimate once a grant has been sent."""
        granted = self.granted.with_grant(-grant.lower, grant.issued, assumed)
        return replace(self, granted=granted, allowed=granted if self.allowed is self.granted else self.allowed)


@dataclass(slots=True)
class Innovations:
    """What one step's readings showed."""

    readings: Readings
    """The readings that were believed."""
    found: Contradictions
    outliers: tuple[str, ...]
    """The inputs whose newest reading was outvoted."""
    widened: bool = False
    """The vehicle ahead may have greater impulses than the last step allowed for."""


def estimate(
    assumed: Assumptions, last: StateEstimate, inputs: GuardInputs, suspect_v2v: bool
) -> tuple[StateEstimate, Innovations]:
    """The next step's estimate. `suspect_v2v` need not be trusted: it only begins or prolongs `reckoning`."""
    step = _Prediction(assumed, last, inputs)
    timing, elapsed, prior = step.timing, step.elapsed, step.of(last.bounds)
    inputs = without_slip(SensorModel(assumed, prior, timing.now), inputs, of_partner_too=inputs.ahead.takes_leases)
    expected, second = prior.ahead, last.reckoning

    # Narrow the intervals by the readings that are of the vehicle ahead.
    detection = detect(assumed, last.target, expected, inputs)
    if detection.vanished and second:  # the second account is the only one left
        prior, second = step.of(second.bounds).with_ahead(odometry=expected.odometry, trend=expected.trend), None
    prior, readings = prior_for(assumed, last.target, prior, detection)
    correction, readings = without_jumps(assumed, prior, timing.now, readings, second is None, last.target.gap)
    bounds, found, detection = correction.bounds, correction.found, detection._replace(readings=readings)
    if is_found_again(assumed, last.target, detection) or (detection.empty_road and last.target.gap is not None):
        found = found._replace(new_vehicle=True)
    disputed = (found.sensors_disagree and not correction.set_aside) or suspect_v2v
    second = None if found.new_vehicle else step.reckoning(second, prior, bounds, detection, disputed)

    # Decide who is ahead.
    change = Change(elapsed, _mean_accel(last.bounds, bounds, elapsed), expected, found.new_vehicle)
    target = identify(assumed, last.target, inputs, detection, change)
    bounds = bounds.with_ahead(odometry=odometry_after(assumed, bounds.ahead.odometry, inputs.time, detection, change))
    if target.long_lost(assumed):
        bounds = as_likely(assumed, last.bounds, bounds, readings, change.ego_accel)

    # Decide what it may do.
    granted = envelopes.granted_now(assumed, inputs.ahead, last.granted, target).since(timing.start)
    if granted.true:
        bounds, second, found = step.with_rears(bounds, second, found, granted)
    shortfall = prior.ego_speed.low - bounds.ego_speed.middle if found.model_mismatch < 0 else 0.0
    signs = Signs(elapsed, found, target.leaves_blind(inputs), shortfall, last.bounds, last.command)
    doubts = last.doubts.after(assumed, inputs, signs)
    allowed = envelopes.allowed_now(assumed, inputs.ahead, granted, target, doubts)

    if not target.empty_road:
        in_dispute = any((second, found.accel_breach, doubts.since_disagreement < DISTRUST_TIME))
        seen = _trend_inputs(assumed, bounds, inputs, readings)
        bounds = bounds.with_ahead(trend=trend_after(assumed, bounds.ahead.trend, timing.now, seen, in_dispute))
    drive, impulse = last.drive.advanced(assumed, last.timing, timing, inputs), assumed.drivetrain.front_impulse
    commands = step.commands[1], assumed.commands
    known = StateEstimate(timing, bounds, *commands, granted, allowed, target, doubts, drive, second, impulse)
    return known, Innovations(readings, found, correction.outliers, widened=impulse > last.front_impulse)


class _Prediction:
    """The time from the last step to this one, and all that may have happened in it."""

    def __init__(self, assumed: Assumptions, last: StateEstimate, inputs: GuardInputs) -> None:
        self._assumed, self._last, self._ahead = assumed, last, inputs.ahead
        self.timing = timing = timing_of(assumed, inputs.time, inputs.newest, last.timing.start)
        timing.regular &= not inputs.after_overrun
        self.elapsed, self._span = timing.periods * assumed.period, Interval(last.timing.now, timing.now)
        self._envelope = envelopes.since_last_step(assumed, inputs.ahead, last.granted, last.allowed, last.doubts)
        self.commands = last.last_command, last.command
        if not timing.regular:  # either command may have been acting, or the vehicle's own time-out
            any_of_them = last.last_command.hull(last.command).hull(around(assumed.commands.low))
            self.commands = any_of_them, any_of_them

    def of(self, bounds: StateBounds) -> StateBounds:
        """Intervals of the last step, carried forward to this one."""
        assumed, acts_by = self._assumed, self._last.timing.start + self._assumed.actuation
        if (more := assumed.drivetrain.front_impulse - self._last.front_impulse) > 0:
            ahead, band = bounds.ahead, around(0.0, more)
            bounds = bounds.with_ahead(speed=ahead.speed.plus(band).within(ANY_SPEED), closing=ahead.closing.plus(band))
        prior = predict(assumed, bounds, self.commands, self._envelope.of_vehicle, self._span, acts_by)
        return prior if self.timing.periods <= MAX_SKIPPED else replace(StateBounds.unknown(assumed), past=prior.past)

    def reckoning(
        self, last: DeadReckoning | None, prior: StateBounds, seen: StateBounds, detection: Detection, disputed: bool
    ) -> DeadReckoning | None:
        """The second account, which begins with a dispute and lasts while the sensor shows the vehicle."""
        if detection.empty_road or detection.vanished or not (last or disputed):
            return None
        carried = (
            last._replace(bounds=self.of(last.bounds)) if last else DeadReckoning(prior, 0.0, self._last.target.gap)
        )
        return reckon(self._assumed, carried, self.timing.now, detection.readings, seen, disputed)

    def with_rears(
        self, bounds: StateBounds, second: DeadReckoning | None, found: Contradictions, granted: Envelope
    ) -> tuple[StateBounds, DeadReckoning | None, Contradictions]:
        """Both accounts with the rear of a tracking partner's tube, and the breach if the partner is behind that."""
        assumed, ahead, old = self._assumed, self._ahead, None
        if self.timing.periods <= MAX_SKIPPED:
            old = rear.carried(self._last.bounds, bounds, self._envelope, self._span)
        if rear.is_overtaken(old, bounds) and not found.model_mismatch:
            found = found._replace(braking_breach=True)
        if any(found) or (ahead.anchor and (second or not ahead.bound)):
            old = None
        if second:
            second = second._replace(
                bounds=rear.with_rear(assumed, second.bounds, self.timing.now, ahead, granted, old)
            )
        return rear.with_rear(assumed, bounds, self.timing.now, ahead, granted, old), second, found


def _mean_accel(before: StateBounds, now: StateBounds, elapsed: float) -> float:
    known = max(now.ego_speed.high, before.ego_speed.high) < ANY_SPEED.high / 2
    return (now.ego_speed.middle - before.ego_speed.middle) / elapsed if known else 0.0


def _trend_inputs(assumed: Assumptions, bounds: StateBounds, inputs: GuardInputs, readings: Readings) -> TrendInputs:
    """The inputs of the fallback's filter. The ego's motion is the middle of its intervals, once they are narrow."""
    speed, accel = bounds.speed_as_read.middle, bounds.actuator.middle + bounds.push.middle
    if bounds.speed_as_read.high - bounds.speed_as_read.low > ANY_SPEED.high / 2:
        speed, accel = max(inputs.typical("velocity") or 0.0, 0.0), 0.0
    gaps, rates = radar_since(readings, bounds.ahead.since)
    gaps = tuple(gap for gap in gaps if not gap.at_least)
    rates = rates if len(rates) > assumed.errors.outliers else ()  # fewer may all be outliers
    told = None if inputs.ahead.unable in ("", DISENGAGED) else inputs.ahead.braking  # a pedal's is only a lower bound
    return TrendInputs(speed, accel, gaps, rates, readings.stamped_v2v, bounds.ahead.odometry.scale, told)
