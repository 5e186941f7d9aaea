"""The steady gap: what an ego needs while it cruises, with its usual errors and room for the usual mishaps.

It is the gate's own worst case, from a gap of zero. The planners keep it, platoons price their limits by it, and a
simulation starts from it. They differ only in the two records that they pass.
"""

import math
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
from .tuning import (
    LATE_BEACON,
    LEAST_SPEED,
    LONGER_SILENCE,
    LOST_BEACON,
    OWN_DROPOUT,
    UNHEARD_SPEED,
    UNSEEN_TRAVEL,
    WITH_V2V,
)


class CruisingEgo(NamedTuple):
    """An ego with a braking `limit`, and the command that it cruises with."""

    settings: VehicleProfile
    assumed: Assumptions
    limit: float
    command: float = 0.0
    seen: Observation | None = None
    """What it has learnt of its road. Without that it is on the worst."""

    @property
    def in_tube(self) -> bool:
        """Whether its worst case is that of its tube."""
        return bool(self.assumed.tube) and self.limit < self.assumed.brakes


class UsualTube(NamedTuple):
    """The tube of a vehicle ahead: how far its rear is behind it, and the scale error of its speed."""

    length: float
    scale: float
    ratios: tuple[float, float] | None = None
    """Its speed as it reads over the ego's: the likely ratio, and the maximum that the gate allows for."""
    late: float = 0.0
    slower: float = 0.0
    """No radar sees the rear. So it may be nearer by `late` seconds of travel, and `slower` by so many m/s."""


class UsualAhead(NamedTuple):
    """What the vehicle ahead may do, and how well the ego usually knows its motion."""

    envelope: Envelope
    closing_error: float
    """The usual error of the closing speed, in m/s."""
    dropout: float = 0.0
    gained: float = 0.0
    """The closing speed that is gained unseen in a `dropout` of the gap sensor."""
    slower: float = 0.0
    """By how many m/s it may be slower than it seems, for any other cause. Infinity is a stopped vehicle."""
    heard: bool = True
    tube: UsualTube | None = None


def steady_gap(ego: CruisingEgo, ahead: UsualAhead, speed: float, closing: float = 0.0) -> float:
    """The gap that the ego needs at this speed, while it closes in at `closing` m/s."""
    return -steady_case(ego, ahead, speed, closing).clearance(ego.command)


def steady_case(ego: CruisingEgo, ahead: UsualAhead, speed: float, closing: float = 0.0) -> WorstCase:
    """The worst case of `steady_gap`, at time 0. In its tube the ego is on its reference, and commands that."""
    settings, assumed, errors = ego.settings, ego.assumed, ego.settings.errors
    speed = with_room_to_move_off(settings, speed, 1.0 if ahead.heard else UNHEARD_SPEED)
    speed = speed * (1 + errors.velocity_scale) + errors.velocity + settings.drivetrain.impulse
    error = min(ahead.closing_error, speed)
    gap = -errors.gap - error * settings.usual_age / 2 - (error + ahead.gained / 2) * ahead.dropout
    bounds = StateBounds.exactly(
        settings.assumptions, gap, speed, min(error + ahead.gained + ahead.slower + closing, speed)
    )
    bounds.actuator = around(ego.command).times(assumed.gain)
    if assumed.drivetrain.more_drive:  # its actuator may be just above zero
        bounds.actuator = bounds.actuator.hull(around(1e-3))
    if ego.seen:
        bounds.pull, bounds.push = ego.seen.bounds.pull, around(ego.seen.smoothed.push)
    drive = TrackingDrive(Reference(speed, ego.command, (ego.command,) * 2)) if ego.in_tube else DirectDrive()
    # Out of a tube, the ego's maximum speed holds its scale error, and a rear's speed is compared as they both read.
    as_read = 1 - errors.velocity_scale if ahead.tube and not ego.in_tube else 1.0
    bounds.speed_as_read = around(speed * as_read, 3 * errors.velocity)
    if ahead.tube:
        bounds = _with_rear(settings, bounds, ahead.tube, as_read, closing)
    return worst_case(assumed, Timing(0.0, 0.0), bounds, ego.command, ahead.envelope, ego.limit, drive)


def _with_rear(
    settings: VehicleProfile, bounds: StateBounds, tube: UsualTube, as_read: float, closing: float
) -> StateBounds:
    errors, ego_speed = settings.errors, bounds.ego_speed.high
    likely, greatest = tube.ratios or (1.0, 1 + tube.scale + errors.velocity_scale)
    speed = max(ego_speed * likely - DRIFT * errors.front_velocity, 0.0)
    gap = bounds.ahead.gap.low - tube.length / (1 - tube.scale) - UNSEEN_TRAVEL * ego_speed - tube.late * speed
    rear = TubeRear(gap, max((speed - tube.slower) * as_read - closing, 0.0), tube.scale)
    return bounds.with_ahead(rear=rear, scale_ratio=greatest, speed=bounds.ahead.speed._replace(high=2 * ego_speed))


def with_room_to_move_off(settings: VehicleProfile, speed: float, share: float) -> float:
    """The speed to keep the gap for. The room shrinks evenly with speed, since a kink would be felt in a stop."""
    return speed + share * LEAST_SPEED * max(settings.size - speed / FULL_SIZE_SPEED, 0.0)


def any_vehicle(ego: CruisingEgo, braking: float, heard: bool, dropout: float) -> UsualAhead:
    """A vehicle that may brake this hard for ever, at the end of a `dropout` of the gap sensor."""
    settings = ego.settings
    error, push = ego.seen.smoothed if ego.seen else (settings.usual_closing_error(braking), ego.assumed.road.pull)
    gained = (braking + ego.command + push + settings.errors.unmodelled) * dropout * (WITH_V2V if heard else 1.0)
    return UsualAhead(Envelope(braking), error, dropout, gained, heard=heard)


def member(
    settings: VehicleProfile, envelope: Envelope, slower: float = 0.0, tube: UsualTube | None = None
) -> UsualAhead:
    """A vehicle whose speed is known as well as a cruising partner's."""
    return UsualAhead(
        envelope, settings.usual_closing_error(settings.bound.standing_braking / 3), slower=slower, tube=tube
    )


def stopped_vehicle(settings: VehicleProfile) -> UsualAhead:
    """What may be just beyond the gap sensor's range."""
    return member(settings, Envelope(1.0), slower=math.inf)


def member_envelope(
    settings: VehicleProfile, limit: float, lag: float, push: float = 0.0, late: float = 0.0, reach: float | None = None
) -> Envelope:
    """The envelope of a cruising partner at time 0, whose step has just missed the last beacon that the ego has heard.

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


def pairs_gap(settings: VehicleProfile, braking: float, dropout: float = 0.0) -> float:
    """The pair's steady gap at its greatest: at full speed, while it holds that on the steepest descent."""
    assumed = settings.assumptions
    ego = CruisingEgo(settings, assumed, assumed.brakes, -assumed.road.pull)
    return steady_gap(ego, any_vehicle(ego, braking, True, dropout), settings.limits.max_speed / settings.size)


def top_speed(settings: VehicleProfile) -> float:
    """The maximum speed on an empty road: the cap, or less if full braking would not stop within the sensor's range."""
    ego, cap = CruisingEgo(settings, settings.assumptions, settings.assumptions.brakes), settings.limits.max_speed

    def room(speed: float) -> float:
        needed = steady_gap(ego, stopped_vehicle(settings), speed)
        return settings.sensing.range - needed - settings.comfort.margin - speed * settings.usual_age

    if room(cap) >= 0:
        return cap
    return last_nonnegative(room, 0.0, cap, 0.01) if room(0.0) > 0 else 0.0


def usual_partner(ego: CruisingEgo, partner: Predecessor) -> UsualAhead:
    """A member's partner as it has been heard of late, with the limit that it is settling on."""
    settings, limit = ego.settings, partner.settling_limit
    slower = max(ego.assumed.drivetrain.front_impulse - settings.assumptions.drivetrain.impulse, 0.0)
    if partner.reach and limit < partner.reach:
        envelope, late = Envelope(limit, true=Envelope(partner.reach)), max(partner.silence, settings.inputs.v2v_period)
        if partner.onset:
            envelope = member_envelope(settings, limit, partner.onset.lag, late=late, reach=partner.reach)
        return member(settings, envelope, slower, _usual_tube(ego, partner))
    if partner.onset:
        late = max(settings.sensing.dropout * WITH_V2V, partner.silence)
        return member(settings, member_envelope(settings, limit, partner.lag, -ego.command, late), slower)
    # As when a person drives: it may have been braking fully since the last reading.
    return member(settings, Envelope(limit), slower + limit * (settings.usual_age + LATE_BEACON / settings.pace) / 2)


def _usual_tube(ego: CruisingEgo, partner: Predecessor) -> UsualTube:
    """The less that the ego out-brakes a tube ahead, the more a missed reading costs."""
    settings, seen, limit, ratios = ego.settings, ego.seen, partner.settling_limit, None
    if seen and seen.likely and seen.bounds.ahead.rear:
        likely = 1 + seen.likely.v2v_offset / with_room_to_move_off(settings, seen.likely.ego_speed, 3.0)
        greatest = ratio_in_a_stop(ego.assumed, seen.bounds, seen.bounds.ahead.rear)
        ratios = min(likely, greatest), seen.bounds.ahead.scale_ratio or greatest
    if ego.in_tube:
        late = LOST_BEACON * min(max(1 - (ego.limit - limit), 0.0), 1.0) / settings.pace
    else:
        late = OWN_DROPOUT * settings.sensing.dropout * min(limit / settings.sure_braking, 1.0) ** 2
    slower = limit * max(partner.silence * LONGER_SILENCE - LATE_BEACON / settings.pace, 0.0)
    return UsualTube(partner.tube, partner.speed_scale, ratios, late, slower)
