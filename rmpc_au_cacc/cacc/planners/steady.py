"""The worst case of an ego that cruises at no gap with its usual errors. What that lacks is the gap that it needs."""

import math
from dataclasses import replace
from typing import NamedTuple

from ...safety.drive import DirectDrive
from ...safety.gate.assumptions import Assumptions
from ...safety.gate.envelope import Envelope, Onset
from ...safety.gate.intervals import around
from ...safety.gate.roots import last_nonnegative
from ...safety.gate.timing import Timing
from ...safety.gate.worst_case import WorstCase
from ...safety.guard import worst_case
from ...safety.observer.state import StateBounds, TubeRear
from ...safety.tube.drive import TrackingDrive
from ...safety.tube.feedback import Reference
from ...safety.tube.rear import ratio_in_a_stop
from ..estimation.observer import Observation
from ..predecessor import Predecessor
from ..profile.settings import FULL_SIZE_SPEED, VehicleProfile
from ..tube import DRIFT

WITH_V2V = 0.49
"""While V2V stands in for the radar, a dropout widens the closing speed by about this share of what it would."""

LATE_BEACON = 0.095
"""A member leaves room for a beacon that is this many seconds late, at full size. If the radio dies, that room decides
how hard it must brake."""

LOST_BEACON, OWN_DROPOUT = 0.04, 0.4
"""Behind a tube that brakes as hard as the ego, it leaves room for the travel in the first many seconds if it is in its
own tube, and else in that share of a dropout of its speed."""

LONGER_SILENCE = 1.5
"""The next silence may be longer than those that were met, by this factor."""

UNSEEN_TRAVEL = 0.02
"""Between a tracking partner's step and the ego's, its tube's rear is usually lost by this many seconds' travel."""

LEAST_SPEED = 3.0
"""At rest it keeps the gap for this many m/s, at full size, so that a whole platoon can move off at once."""


def steady_gap(settings: VehicleProfile, braking: float, dropout: float = 0.0) -> float:
    """The gap that is safe at any speed and on any road, behind a vehicle that brakes this hard.

    It allows for the usual errors and ages of the readings, and for a `dropout` that V2V helps through.
    """
    assumed, closing = settings.assumptions, settings.usual_closing_error(braking)
    closing += (braking + settings.disturbance) * dropout * WITH_V2V
    gap = -settings.errors.gap - closing * (settings.usual_age / 2 + dropout)
    bounds, hold = (
        StateBounds.exactly(assumed, gap, settings.limits.max_speed / settings.size, closing),
        -assumed.road.pull,
    )
    bounds.actuator = around(hold)
    return -WorstCase(assumed, Timing(0.0, 0.0), bounds.extremes, hold, Envelope(braking), assumed.brakes).clearance(
        hold
    )


def top_speed(settings: VehicleProfile) -> float:
    """The greatest on an empty road: its cap, or less if full braking would not stop it within its sensor's range."""
    assumed, cap = settings.assumptions, settings.limits.max_speed

    def room(speed: float) -> float:
        bounds = slower_ahead(member_bounds(settings, speed), math.inf)
        needed = -steady_case(assumed, bounds, 0.0, Envelope(1.0), assumed.brakes).clearance(0.0)
        return settings.sensing.range - needed - settings.comfort.margin - speed * settings.usual_age

    if room(cap) >= 0:
        return cap
    return last_nonnegative(room, 0.0, cap, 0.01) if room(0.0) > 0 else 0.0


def with_room_to_move_off(settings: VehicleProfile, speed: float, share: float = 1.0) -> float:
    """The speed to keep the gap for. The room shrinks evenly with speed, since a kink would be felt in a stop."""
    return speed + share * LEAST_SPEED * max(settings.size - speed / FULL_SIZE_SPEED, 0.0)


def member_envelope(
    settings: VehicleProfile, limit: float, lag: float, push: float = 0.0, late: float = 0.0, reach: float | None = None
) -> Envelope:
    """Of a cruising partner at time 0, whose step has just missed the last beacon that the ego has heard.

    One that tracks a reference has a `reach`.
    """
    unheard = settings.inputs.v2v_period + settings.deadline + settings.bound.clock_skew
    unheard += late + LATE_BEACON / settings.pace
    if reach is not None and limit < reach:
        onset, accel = Onset(-1.0, settings.delay.actuation / 2 - unheard, 0.0, lag), settings.bound.widest_accel
        return Envelope(limit, onsets=(onset,), accel=accel, true=Envelope(reach, accel=accel))
    errors = 2 * settings.errors.unmodelled + settings.drivetrain.more_braking
    braking = max(errors + push - settings.assumptions.road.push.low, 0.0)
    return Envelope(limit, onsets=(Onset(-1.0, -unheard, braking, lag),), accel=settings.bound.widest_accel)


def member_bounds(settings: VehicleProfile, speed: float) -> StateBounds:
    """Of a member behind its partner."""
    speed = with_room_to_move_off(settings, speed) * (1 + settings.errors.velocity_scale) + settings.errors.velocity
    speed += settings.drivetrain.impulse
    closing = min(settings.usual_closing_error(settings.bound.standing_braking / 3), speed)
    gap = -settings.errors.gap - closing * settings.usual_age / 2
    return StateBounds.exactly(settings.assumptions, gap, speed, closing)


def with_rear(
    settings: VehicleProfile, bounds: StateBounds, tube: float, scale: float, ratios: tuple[float, float] | None = None
) -> StateBounds:
    """The same behind a partner that tracks a reference.

    `ratios` are of its speed as it reads to the ego's: the likely one, and the greatest that the gate allows for.
    """
    errors, speed = settings.errors, bounds.ego_speed.high
    likely, greatest = ratios or (1.0, 1 + scale + errors.velocity_scale)
    gap = bounds.ahead.gap.low - tube / (1 - scale) - UNSEEN_TRAVEL * speed
    rear = TubeRear(gap, max(speed * likely - DRIFT * errors.front_velocity, 0.0), scale)
    return bounds.with_ahead(rear=rear, scale_ratio=greatest, speed=bounds.ahead.speed._replace(high=2 * speed))


def steady_case(
    assumed: Assumptions, bounds: StateBounds, command: float, envelope: Envelope, limit: float, closing: float = 0.0
) -> WorstCase:
    """At time 0. If this limit needs the tube, the vehicle is on its reference, and the command is the reference's."""
    speed, tracked = bounds.ego_speed.high, DirectDrive()
    if assumed.drivetrain.more_drive:  # its actuator may be just above zero
        bounds = replace(bounds, actuator=bounds.actuator.hull(around(1e-3)))
    if assumed.tube and limit < assumed.brakes:
        tracked = TrackingDrive(Reference(speed, command, (command, command)))
    elif rear := bounds.ahead.rear:  # the ego's greatest speed holds its scale error, and these two are as they read
        share = 1 - assumed.errors.velocity_scale
        speed, bounds = speed * share, bounds.with_ahead(rear=rear._replace(speed=rear.speed * share))
    bounds = replace(bounds, speed_as_read=around(speed, 3 * assumed.errors.velocity))
    if closing:
        bounds = slower_ahead(bounds, closing)
        if rear := bounds.ahead.rear:
            bounds = bounds.with_ahead(rear=rear._replace(speed=max(rear.speed - closing, 0.0)))
    return worst_case(assumed, Timing(0.0, 0.0), bounds, command, envelope, limit, tracked)


def slower_ahead(bounds: StateBounds, by: float) -> StateBounds:
    """The same behind a predecessor whose least speed is lower by so many m/s."""
    least = max(bounds.ahead.speed.low - by, 0.0)
    return bounds.with_ahead(
        speed=bounds.ahead.speed._replace(low=least), closing=bounds.ego_speed.minus(around(least))
    )


class Cruising(NamedTuple):
    """On the present road."""

    settings: VehicleProfile
    assumed: Assumptions
    seen: Observation
    command: float
    """The one that it cruises with."""

    @property
    def in_tube(self) -> bool:
        """Whether the ego's own worst case is that of its tube."""
        return bool(self.assumed.tube) and self.seen.wished_limit < self.assumed.brakes

    def behind_partner(self, partner: Predecessor, speed: float, closing: float) -> WorstCase:
        """With the limits that the two members are settling on."""
        settings, limit = self.settings, partner.limit if partner.urgent else max(partner.limit, partner.asked)
        bounds, late = member_bounds(settings, speed), max(settings.sensing.dropout * WITH_V2V, partner.silence)
        if (more := self.assumed.drivetrain.front_impulse - settings.assumptions.drivetrain.impulse) > 0:
            bounds = slower_ahead(bounds, more)
        if partner.reach and limit < partner.reach:
            return self._behind_tube(partner, bounds, limit, closing)
        if partner.onset:
            return self._on_this_road(
                bounds, member_envelope(settings, limit, partner.lag, -self.command, late), closing
            )
        # As when a person drives: it may have been braking fully since the last reading.
        unseen = limit * (settings.usual_age + LATE_BEACON / settings.pace) / 2
        return self._on_this_road(slower_ahead(bounds, unseen), Envelope(limit), closing)

    def _behind_tube(self, partner: Predecessor, bounds: StateBounds, limit: float, closing: float) -> WorstCase:
        seen, ratios, reach = self.seen, None, partner.reach or limit
        late = max(partner.silence, self.settings.inputs.v2v_period)
        if seen.likely and seen.bounds.ahead.rear:
            likely = 1 + seen.likely.v2v_offset / with_room_to_move_off(self.settings, seen.likely.ego_speed, 3.0)
            greatest = ratio_in_a_stop(self.assumed, seen.bounds, seen.bounds.ahead.rear)
            ratios = min(likely, greatest), seen.bounds.ahead.scale_ratio or greatest
        bounds = with_rear(self.settings, bounds, partner.tube, partner.speed_scale, ratios)
        if onset := partner.onset:
            envelope = member_envelope(self.settings, limit, onset.lag, late=late, reach=reach)
        else:
            envelope = Envelope(limit, true=Envelope(reach))
        # No radar sees the rear. So it may slow unseen in a silence, and a dropout of the ego's speed counts in full.
        if rear := bounds.ahead.rear:
            slower = limit * max(partner.silence * LONGER_SILENCE - LATE_BEACON / self.settings.pace, 0.0)
            nearer = rear.speed * self._room_for_a_jolt(limit)
            bounds = bounds.with_ahead(rear=rear._replace(gap=rear.gap - nearer, speed=max(rear.speed - slower, 0.0)))
        return self._on_this_road(bounds, envelope, closing)

    def _room_for_a_jolt(self, limit: float) -> float:
        """In seconds of travel. The less that it out-brakes a tube ahead, the more a missed reading costs."""
        if self.in_tube:
            return LOST_BEACON * min(max(1 - (self.seen.wished_limit - limit), 0.0), 1.0) / self.settings.pace
        return OWN_DROPOUT * self.settings.sensing.dropout * min(limit / self.settings.sure_braking, 1.0) ** 2

    def behind(self, braking: float, heard: bool, speed: float, closing: float) -> WorstCase:
        """Any other vehicle, which brakes this hard for ever; at the end of a dropout of the gap sensor."""
        settings, dropout, (error, push) = self.settings, self.settings.sensing.dropout, self.seen.smoothed
        gained = (braking + self.command + push + settings.errors.unmodelled) * dropout * (WITH_V2V if heard else 1.0)
        gap = -settings.errors.gap - error * settings.usual_age - (error + gained / 2) * dropout
        speed = with_room_to_move_off(settings, speed, 1.0 if heard else 0.3) * (1 + settings.errors.velocity_scale)
        speed += settings.usual_closing_error(0.0)
        bounds = StateBounds.exactly(settings.assumptions, gap, speed, min(error + gained, speed))
        return self._on_this_road(bounds, Envelope(braking), closing)

    def _on_this_road(self, bounds: StateBounds, envelope: Envelope, closing: float) -> WorstCase:
        assumed, seen = self.assumed, self.seen
        bounds.actuator = around(self.command).times(assumed.gain)
        bounds.pull, bounds.push = seen.bounds.pull, around(seen.smoothed.push)
        return steady_case(assumed, bounds, self.command, envelope, seen.wished_limit, closing)
