"""The gap to aim for. This only steers: the worst case of each step has the last word."""

from typing import NamedTuple

from ..safety.intervals import around
from ..safety.lease import Envelope
from ..safety.promise import Onset
from ..safety.state import StateBounds
from ..safety.timing import Timing
from ..safety.worst_case import WorstCase
from .belief import Belief
from .link import Partner
from .memory import Aim, Track
from .settings import VehicleProfile

SMOOTHING_TIME = 3.0
"""Of the intervals' ends, in s. They jitter with each reading, and the aim must not."""

WITH_V2V = 0.5
"""While V2V stands in for the radar, a dropout widens the closing speed by about this share of what it would."""

GRANT_STRIDE = 0.1
"""The grant for this road is sought in steps of this many m/s²."""

REVIEW_TIME = 0.6
"""Seconds between two computations of the gap that the road needs."""

RIDE_CLOSING = 0.35
"""A member leaves room to close on its partner by this many m/s, at full size, before it must brake for safety."""

SPEED_MEMORY, SPEED_SLACK, SPEED_RISE, SPEED_FADE = 4.0, 0.8, 60.0, 100.0
"""A member aims as for the head's speed of late, or every gap would breathe with each ripple, and the tail would feel
them all. That speed stays within so many m/s above and below its own, and rises and fades with these time constants."""

LEAST_SPEED = 3.0
"""At rest it aims as for this many m/s, so that the whole platoon can move off at once."""


class Trade(NamedTuple):
    """Where `weight` settles the trade of gap against the bound, on the worst road."""

    weight: float
    gap: float
    braking: float


def usual_closing_error(settings: VehicleProfile, braking: float, accel: float = 0.0) -> float:
    """By how much the closing speed is usually taken to exceed the true one, by V2V or by the gap rate."""
    errors = settings.errors
    by_v2v = errors.velocity + errors.front_velocity
    by_v2v += (errors.velocity_scale + errors.front_velocity_scale) * settings.limits.max_speed
    return min(by_v2v, errors.gap_rate) + (braking + accel) * _usual_age(settings)


def _usual_age(settings: VehicleProfile) -> float:
    """Of the newest reading that can be relied on."""
    return settings.delay.sensing + settings.errors.outliers * settings.sensing.period


def steady_gap(settings: VehicleProfile, braking: float, accel: float = 0.0, dropout: float = 0.0) -> float:
    """The gap that is safe at any speed, on any road and at `accel`, behind a vehicle that brakes this hard.

    It allows for the usual errors and ages of the readings, and for a `dropout` that V2V helps through.
    """
    assumed, closing = settings.assumptions, usual_closing_error(settings, braking, accel)
    closing += (braking + settings.disturbance) * dropout * WITH_V2V
    gap, speed = (
        -settings.errors.gap - closing * (_usual_age(settings) / 2 + dropout),
        settings.limits.max_speed / settings.size,
    )
    bounds, hold = StateBounds.exactly(assumed, gap, speed, closing), accel - assumed.road.pull
    bounds.actuator = around(hold)
    return -WorstCase(assumed, Timing(0.0, 0.0), bounds, hold, Envelope(braking), assumed.brakes).clearance(hold)


def member_envelope(
    settings: VehicleProfile, limit: float, lag: float, push: float = 0.0, late: float = 0.0
) -> Envelope:
    """Of a cruising partner at time 0, whose step has just missed the last beacon that the ego has heard."""
    unheard = settings.inputs.v2v_period + settings.deadline + settings.bound.clock_skew + late
    braking = max(2 * settings.errors.unmodelled + push - settings.assumptions.road.push.low, 0.0)
    return Envelope(limit, onsets=(Onset(-1.0, -unheard, braking, lag),), accel=settings.bound.widest_accel)


def member_bounds(settings: VehicleProfile, speed: float) -> StateBounds:
    """Of a member that cruises at no gap behind its partner, with the usual errors and room for the ride."""
    closing = usual_closing_error(settings, settings.bound.standing_braking / 3) + RIDE_CLOSING * settings.size
    speed = max(speed, LEAST_SPEED * settings.size) * (1 + settings.errors.velocity_scale) + settings.errors.velocity
    closing = min(closing, speed)
    gap = -settings.errors.gap - closing * _usual_age(settings) / 2
    return StateBounds.exactly(settings.assumptions, gap, speed, closing)


class Spacing:
    """Keeps no state: an `Aim` goes in and comes out."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, self._assumed, self._on_a_road = settings, settings.assumptions, settings.on_a_road
        self._usual = usual_closing_error(settings, settings.bound.standing_braking)
        self._size, self._stride = settings.size, settings.comfort.opening_speed * settings.step

    def behind_partner(self, aim: Aim, belief: Belief, track: Track, time_gap: float, partner: Partner) -> Aim:
        """For a member that hears its partner. `needed` is the gap for the limits that the two are settling on."""
        settings, assumed, dropout = self._settings, self._assumed, self._settings.sensing.dropout
        remembered = min(track.ego_speed + SPEED_MEMORY * self._size, 2 * track.ego_speed)
        slack, head = SPEED_SLACK * self._size, partner.ride.head_speed if partner.ride else track.ego_speed
        speed = min(head, track.ego_speed + slack)
        eased = aim.speed + (speed - aim.speed) * settings.step / (SPEED_FADE if speed < aim.speed else SPEED_RISE)
        usual = max(speed - slack, min(eased, remembered)) if aim.speed else speed
        speed = max(usual, track.ego_speed - 2 * slack)  # the speed of catching up is not remembered
        push, share = belief.bounds.push.high, 2 * settings.step / SMOOTHING_TIME
        push = push if aim.push is None else aim.push + (push - aim.push) * share
        limit = partner.limit if partner.urgent else max(partner.limit, partner.asked)
        hold = min(max(-track.drift, -belief.wished_limit), assumed.commands.high) if self._on_a_road else 0.0
        bounds = member_bounds(settings, speed)
        bounds.actuator, bounds.pull, bounds.push = around(hold).times(assumed.gain), belief.bounds.pull, around(push)
        envelope = member_envelope(settings, limit, partner.lag, -hold, max(dropout * WITH_V2V, partner.silence))
        if partner.onset is None:  # as when a person drives: it may be braking fully since the last reading
            envelope, unseen = Envelope(limit), limit * _usual_age(settings) / 2
            bounds.front_speed = around(max(bounds.front_speed.low - unseen, 0.0))
            bounds.closing = bounds.ego_speed.minus(bounds.front_speed)
        needed = -WorstCase(assumed, Timing(0.0, 0.0), bounds, hold, envelope, belief.wished_limit).clearance(hold)
        return Aim(time_gap, needed=needed, push=push, speed=usual, glide=aim.glide)

    def update(self, aim: Aim, belief: Belief, track: Track, time_gap: float, ahead: float | None, trade: Trade) -> Aim:
        """Move the aim at the opening speed. `time_gap` is the one wanted.

        `ahead` is the braking of a vehicle ahead that takes no lease: a stranger, or a member that is not heard.
        """
        settings, stranger, limit = self._settings, ahead is not None, belief.wished_limit
        time_gap = _towards(aim.time_gap, time_gap, self._stride / max(track.ego_speed, self._size))
        if belief.target.empty_road or not (self._on_a_road or stranger or limit < self._assumed.brakes):
            return Aim(time_gap, _towards(aim.allowance, 0.0, self._stride), aim.cruise_speed)

        # A dropout or an outlier widens the interval for a moment, and must not count as usual.
        bounds, share = belief.bounds, settings.step / SMOOTHING_TIME
        error = bounds.ego_speed.high - bounds.front_speed_ahead_of_fastest_ego - track.ego_speed + track.front_speed
        before = self._usual if aim.closing_error is None else aim.closing_error
        error = before + (_towards(before, error, self._usual / 2) - before) * share
        push = bounds.push.high if aim.push is None else aim.push + (bounds.push.high - aim.push) * share * 2

        needed, braking, due = aim.needed, aim.braking or trade.braking, aim.review_in - settings.step
        if due < settings.step / 2:
            needed, braking = self._review(belief, track, error, push, ahead, braking, trade.weight)
            due = REVIEW_TIME
        allowance = needed + settings.comfort.margin - trade.gap
        if stranger or not self._on_a_road:  # then a time gap may cover the need
            allowance = max(allowance - time_gap * track.ego_speed, 0.0)
        if aim.push is not None or stranger or not self._on_a_road:  # a road's first aim needs no easing into
            step = (allowance - aim.allowance) * settings.step / REVIEW_TIME
            in_hand = min(allowance, track.gap - trade.gap - time_gap * track.ego_speed)
            allowance = _towards(aim.allowance, aim.allowance + step, self._stride)
            allowance = max(allowance, in_hand) if stranger else allowance  # nor does a gap that it already has
        return Aim(time_gap, allowance, aim.cruise_speed, needed, braking, error, push, due)

    def _review(
        self,
        belief: Belief,
        track: Track,
        error: float,
        push: float,
        ahead: float | None,
        braking: float,
        weight: float,
    ) -> tuple[float, float]:
        """The gap at which the ego could still cruise at the end of a dropout, and the grant that is worth its gap."""
        settings, assumed, dropout = self._settings, self._assumed, self._settings.sensing.dropout
        limit, stranger, braking = belief.wished_limit, ahead is not None, ahead or braking
        hold = min(max(-track.drift, -limit), assumed.commands.high) if self._on_a_road else 0.0
        actuator = around(hold).times(assumed.gain)
        gained = (braking + actuator.high + push + assumed.unmodelled) * dropout
        helped = belief.trust.since_heard < settings.comfort.outage and not (stranger or belief.target.lost)
        gained *= WITH_V2V if helped else 1.0
        gap = -settings.errors.gap - error * _usual_age(settings) - (error + gained / 2) * dropout
        speed = track.ego_speed * (1 + settings.errors.velocity_scale) + usual_closing_error(settings, 0.0)
        bounds = StateBounds.exactly(assumed, gap, speed, min(error + gained, speed))
        bounds.actuator, bounds.pull, bounds.push = actuator, belief.bounds.pull, around(push)
        worst = WorstCase(assumed, Timing(0.0, 0.0), bounds, hold, Envelope(braking), limit)
        needed = -worst.clearance(hold)
        if stranger:
            return needed, assumed.standing_braking
        wider = -worst.clearance(hold, worst.front_path(Envelope(braking + GRANT_STRIDE)))
        target = assumed.widest_braking if wider - needed < weight * GRANT_STRIDE else assumed.standing_braking
        return needed, _towards(braking, target, GRANT_STRIDE / 2)


def _towards(value: float, target: float, stride: float) -> float:
    return min(max(target, value - stride), value + stride)
