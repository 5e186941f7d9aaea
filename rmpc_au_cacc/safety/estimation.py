"""Step 1 of the proof, from one step to the next: all that is known for sure, and what the vehicle ahead may do."""

from dataclasses import dataclass, replace

from .gate.assumptions import Assumptions
from .gate.envelope import Envelope, Grant, lease_of
from .gate.intervals import Interval, around
from .gate.timing import Timing, timing_of
from .inputs import DISENGAGED, GuardInputs, Leader
from .monitor.accounts import DeadReckoning, as_likely, reckon, without_jumps
from .monitor.doubts import DISTRUST_TIME, Doubts
from .monitor.target import NOWHERE, Target, identify, look, odometry_after, out_of_sight
from .observer.correction import Contradictions, radar_since
from .observer.prediction import predict
from .observer.readings import Readings
from .observer.sensors import SensorModel
from .observer.slip import without_slip
from .observer.state import ANY_CLOSING, ANY_SPEED, StateBounds
from .observer.trend import TrendInputs, trend_after
from .tube import rear
from .tube.drive import TrackingDrive, tracked

MAX_SKIPPED = 10
"""After missing more periods than this, the intervals begin afresh."""


@dataclass(slots=True)
class StateEstimate:
    """At a step. A step makes a new one, and never changes the old."""

    timing: Timing
    bounds: StateBounds
    last_command: Interval
    """What may be acting until this step's command does."""
    command: Interval
    """This step's: the whole range, until one has gone out."""
    granted: Envelope
    """What the partner has been given so far."""
    allowed: Envelope
    """All that the vehicle ahead may do."""
    target: Target
    doubts: Doubts
    reckoning: DeadReckoning | None = None
    """Only while the accounts of the vehicle ahead are in dispute."""
    tracked: TrackingDrive | None = None
    """Only if the profile tracks a reference. The two commands above are then those of the real vehicle."""
    front_impulse: float = 0.0
    """What the intervals allow for."""

    @classmethod
    def fresh(cls, assumed: Assumptions, facts: GuardInputs) -> "StateEstimate":
        """Before the first step. Any command may be acting, and the widest grant may have been sent just before."""
        before, granted = facts.time - assumed.period, Envelope(assumed.standing_braking)
        if facts.link is None:
            granted = granted.with_lease(lease_of(assumed.widest_braking, facts.time, assumed))
        elif partner := facts.link.partner:  # a member has stored its grant
            granted = _promised(partner)
        target, doubts = Target(partner_gap=NOWHERE if facts.link and not facts.link.partner else None), Doubts()
        unknown, anything = StateBounds.unknown(assumed), assumed.commands
        allowed = _allowed(assumed, facts, granted, target, doubts)
        return cls(Timing(before, before), unknown, anything, anything, granted, allowed, target, doubts)

    @property
    def contradicted(self) -> bool:
        """Whether the readings have lately contradicted an assumption, so that the intervals may be wrong."""
        return bool(self.doubts.broken or self.doubts.emergency or self.reckoning)

    def after_sending(
        self, assumed: Assumptions, command: float | None, grant: Grant, limit: float, planned: bool
    ) -> "StateEstimate":
        """With the gate's command, grant and braking limit. For a vehicle that tracks, this adds the feedback."""
        granted = self.granted.with_grant(-grant.lower, grant.issued, assumed)
        allowed = granted if self.allowed is self.granted else self.allowed
        own = self.tracked and self.tracked.commanded(assumed, command, limit, planned)
        sent = self.command if command is None else around(own.reference.sent[1] if own else command)
        return replace(self, command=sent, granted=granted, allowed=allowed, tracked=own)


@dataclass(slots=True)
class Innovations:
    """What one step's readings showed."""

    readings: Readings
    """Those that were believed."""
    found: Contradictions
    outliers: tuple[str, ...]
    """The inputs whose newest reading was outvoted."""
    widened: bool = False
    """The vehicle ahead may have greater impulses than the last step allowed for."""


def estimate(
    assumed: Assumptions, last: StateEstimate, facts: GuardInputs, suspect_v2v: bool
) -> tuple[StateEstimate, Innovations]:
    """Anyone may `suspect_v2v`: that only keeps the two accounts apart, and each still holds the truth."""
    timing = timing_of(assumed, facts.time, facts.newest, last.timing.start)
    timing.regular &= not facts.after_overrun
    old, new, elapsed = last.last_command, last.command, timing.periods * assumed.period
    if not timing.regular:  # either may have been acting, or the vehicle's own time-out
        old = new = old.hull(new).hull(around(assumed.commands.low))
    span, meanwhile = Interval(last.timing.now, timing.now), _meanwhile(assumed, last, facts)

    impulse = assumed.drivetrain.front_impulse

    def predicted(bounds: StateBounds) -> StateBounds:
        acts_by, bounds = last.timing.start + assumed.actuation, _widened(bounds, impulse - last.front_impulse)
        prior = predict(assumed, bounds, (old, new), meanwhile.true or meanwhile, span, acts_by)
        return prior if timing.periods <= MAX_SKIPPED else replace(StateBounds.unknown(assumed), past=prior.past)

    prior = predicted(last.bounds)
    facts = without_slip(SensorModel(assumed, prior, timing.now), facts)
    sight = look(assumed, last.target, prior, facts)
    expected, readings, second = prior.ahead, sight.readings, last.reckoning
    if sight.vanished and second:  # the only account that is left
        prior, second = predicted(second.bounds).with_ahead(odometry=expected.odometry, trend=expected.trend), None
    if sight.frozen and not last.target.frozen:  # the readings since it froze have misled the intervals
        gap = prior.ahead.gap.hull(prior.ahead.gap.plus(around(expected.odometry.change)))
        prior = prior.with_ahead(gap=gap, speed=ANY_SPEED, closing=ANY_CLOSING, past_gaps=())
    found_again = last.target.long_lost(assumed) and not sight.vanished
    if sight.empty_road or last.target.empty_road or found_again:
        prior, readings = out_of_sight(assumed, last.target, prior, sight)
    elif last.target.stranger and prior.ahead.scale_ratio:  # the next speed over V2V may come from another partner
        prior = prior.with_ahead(scale_ratio=None)
    corrected, readings = without_jumps(assumed, prior, timing.now, readings, second is None, last.target.gap)
    bounds, found = corrected.bounds, corrected.found
    if found_again or (sight.empty_road and last.target.gap is not None):
        found = found._replace(new_vehicle=True)

    disputed = (found.sensors_disagree and not corrected.set_aside) or suspect_v2v
    if found.new_vehicle or sight.empty_road or sight.vanished:
        second = None
    elif second or disputed:
        earlier = (
            second._replace(bounds=predicted(second.bounds)) if second else DeadReckoning(prior, 0.0, last.target.gap)
        )
        second = reckon(assumed, earlier, timing.now, readings, bounds, disputed)

    known = max(bounds.ego_speed.high, last.bounds.ego_speed.high) < ANY_SPEED.high / 2
    accel = (bounds.ego_speed.middle - last.bounds.ego_speed.middle) / elapsed if known else 0.0
    sight = sight._replace(readings=readings)
    target = identify(assumed, last.target, elapsed, facts, sight, accel, expected, found.new_vehicle)
    bounds = bounds.with_ahead(
        odometry=odometry_after(assumed, bounds.ahead.odometry, facts.time, elapsed, sight, accel)
    )
    if target.long_lost(assumed):
        bounds = as_likely(assumed, last.bounds, bounds, readings, accel)
    granted = _granted(assumed, last, facts, target).since(timing.start)
    if granted.true and facts.link and (partner := facts.link.partner):
        old_rear = rear.carried(last.bounds, bounds, meanwhile, span) if timing.periods <= MAX_SKIPPED else None
        overtaken = rear.overtaken(old_rear, bounds) and not found.model_mismatch
        found = found._replace(braking_breach=True) if overtaken else found
        for account in (bounds, *([second.bounds] if second else [])):
            new_rear = rear.anchored(assumed, account, timing.now, partner, granted)
            kept = None if any(found) or (new_rear and (second or not partner.bound)) else old_rear
            account.ahead = account.ahead._replace(rear=rear.narrowed(kept, new_rear))
    shortfall = prior.ego_speed.low - bounds.ego_speed.middle if found.model_mismatch < 0 else 0.0
    blind = target.leaves_blind(facts)
    doubts = last.doubts.after(assumed, elapsed, facts, found, last.bounds, last.command, blind, shortfall)
    allowed = _allowed(assumed, facts, granted, target, doubts)
    own = tracked(assumed, last.tracked, last.timing, timing, facts) if assumed.tracking else None
    if not target.empty_road:
        in_dispute = bool(second or found.accel_breach or doubts.since_disagreement < DISTRUST_TIME)
        trend = trend_after(
            assumed, bounds.ahead.trend, timing.now, _seen(assumed, bounds, facts, readings), in_dispute
        )
        bounds.ahead = bounds.ahead._replace(trend=trend)
    return (
        StateEstimate(timing, bounds, new, assumed.commands, granted, allowed, target, doubts, second, own, impulse),
        Innovations(readings, found, corrected.outliers, impulse > last.front_impulse),
    )


def _seen(assumed: Assumptions, bounds: StateBounds, facts: GuardInputs, readings: Readings) -> TrendInputs:
    """The ego goes by the middles of its intervals, once enough readings have narrowed them."""
    speed, accel = bounds.speed_as_read.middle, bounds.actuator.middle + bounds.push.middle
    if bounds.speed_as_read.high - bounds.speed_as_read.low > ANY_SPEED.high / 2:
        speed, accel = max(facts.typical("velocity") or 0.0, 0.0), 0.0
    gaps, rates = radar_since(readings, bounds.ahead.since)
    gaps = tuple(gap for gap in gaps if not gap.at_least)
    rates = rates if len(rates) > assumed.errors.outliers else ()  # fewer may all be outliers
    partner = facts.link.partner if facts.link else None
    commands_it = partner and partner.unable not in ("", DISENGAGED)  # a pedal's braking is only a lower bound
    told = partner.braking if partner and commands_it else None
    return TrendInputs(speed, accel, gaps, rates, readings.stamped_v2v, bounds.ahead.odometry.scale, told)


def _widened(bounds: StateBounds, more: float) -> StateBounds:
    """For a vehicle ahead whose impulses turn out to be greater by this much."""
    if more <= 0:
        return bounds
    band = around(0.0, more)
    return bounds.with_ahead(
        speed=bounds.ahead.speed.plus(band).within(ANY_SPEED), closing=bounds.ahead.closing.plus(band)
    )


def _meanwhile(assumed: Assumptions, last: StateEstimate, facts: GuardInputs) -> Envelope:
    """What the vehicle ahead may have done since the last step."""
    if facts.link is None:
        return last.allowed
    partner = facts.link.partner
    # A partner that has failed is still held to its promise here, so that braking beyond it shows as a breach. Nothing
    # is guaranteed until it counts as a stranger.
    as_before = partner and last.granted.accel is not None and last.granted.covers(_promised(partner))
    if partner and as_before and not last.doubts.emergency:
        return _with_onsets(last.granted, partner)
    return Envelope(assumed.stranger_braking)


def _granted(assumed: Assumptions, last: StateEstimate, facts: GuardInputs, target: Target) -> Envelope:
    if facts.link is None:
        return last.granted
    if not (partner := facts.link.partner) or target.stranger:
        return Envelope(assumed.standing_braking)
    promised, before = _promised(partner), last.granted
    same = before.accel is not None and before.covers(promised) and promised.covers(before)
    return _with_onsets(before if same else promised, partner)  # earlier onsets rose to another limit


def _promised(partner: Leader) -> Envelope:
    binding = partner.reach is not None and partner.limit < partner.reach
    true = Envelope(partner.reach, accel=partner.accel) if partner.reach and binding else None
    return Envelope(partner.limit, accel=partner.accel, true=true)


def _with_onsets(envelope: Envelope, partner: Leader) -> Envelope:
    if envelope.true is None:
        return envelope.with_onset(partner.onset if partner.reach is None else partner.true_onset)
    return replace(envelope.with_onset(partner.onset), true=envelope.true.with_onset(partner.true_onset))


def _allowed(assumed: Assumptions, facts: GuardInputs, granted: Envelope, target: Target, doubts: Doubts) -> Envelope:
    partner = facts.link.partner if facts.link else None
    unbound = target.stranger or doubts.emergency or (partner is not None and not partner.bound)
    return Envelope(assumed.stranger_braking) if unbound else granted
