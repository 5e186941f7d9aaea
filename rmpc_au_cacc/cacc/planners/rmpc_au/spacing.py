"""The gap that is desired along the nominal trajectory, and the worst case of steady cruising that it rests on."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....safety.gate.fallback import USUAL_TIME_GAP
from ....safety.gate.worst_case import WorstCase
from ...profile.settings import FULL_SIZE_SPEED
from ..common import recent_speed
from ..steady import CruisingEgo, UsualAhead, any_vehicle, steady_case, steady_gap, usual_partner
from ..tuning import ACCEL_NOISE, BRISK, GENTLE, GENTLER, LEAST_OPENING, STAGES, STAYS, URGENCY
from .context import Context
from .problem import FAR
from .robust import rows_of


class Line(NamedTuple):
    """A gap at the ego's present speed, and by how many seconds it grows with the speed."""

    gap: float
    slope: float


class Spacing(NamedTuple):
    """The desired gap after each stage, and what it rests on."""

    desired: Array
    trusting: Array | None
    """The desired gap if the partner were not in doubt."""
    cruising: list[float]
    surplus: float
    """The gap less the desired one."""
    in_hand: float
    """The gap less what the predecessor's present bound needs."""


def spacing_of(now: Context, look_ahead: float, usual_gap: float, for_the_bound: float) -> Spacing:
    """The greatest of the gaps that apply. Less trust only adds to those, so it never asks for a shorter one.

    `usual_gap` is the pair's with the standing bound, and its wider bound takes about `for_the_bound` more.
    """
    settings, seen, speed = now.settings, now.seen, now.state.ego_speed
    if seen.target.empty_road:
        return Spacing(np.full(STAGES, -FAR), None, rows_of(settings, []), FAR, 0.0)
    ego = _cruising(now)
    ahead = _as_agreed(now, ego)
    needed, steady = _line(now, ego, ahead)
    time_gap = 0.0 if seen.target.stranger else now.time_gap
    lines = [Line(needed.gap + time_gap * speed, needed.slope + time_gap)]
    lines += _lines_of_distrust(now, ego, min(usual_gap, needed.gap))

    # The look-ahead leaves room for closing in, and takes some while the gap opens. The worst case may need more.
    closing, unseen = speed - now.ahead.speed - 2 * ACCEL_NOISE, 0.0
    if closing > 0 or (seen.target.stranger and closing < -settings.size / 2):
        unseen = steady_gap(ego, ahead, speed, closing) + steady.clearance(ego.command)
        unseen = max(unseen - look_ahead * closing, 0.0)
    brisk = BRISK * FULL_SIZE_SPEED * settings.size
    if not (now.inputs.in_platoon or seen.target.stranger) and speed < brisk:
        steady = steady_case(ego, ahead, brisk)
    # To the problem a time gap is on the ego's own speed, and that works only up to the look-ahead.
    faster = now.ahead.speeds[1:] - speed
    each = np.array([gap + min(slope, look_ahead) * faster for gap, slope in lines]) + unseen
    each = np.minimum(each, _within_reach(now, look_ahead) - for_the_bound)
    return Spacing(
        desired=each.max(axis=0),
        trusting=each[0] if len(each) > 1 and not seen.target.stranger else None,
        cruising=rows_of(settings, steady.gaps(ego.command), -steady.clearance(ego.command)),
        surplus=now.state.gap - max(gap for gap, _ in lines) - for_the_bound,
        in_hand=now.state.gap - needed.gap - for_the_bound,
    )


def _cruising(now: Context) -> CruisingEgo:
    """The ego on its present road. One that speeds up needs more gap, which a member has in its room for a beacon."""
    settings, seen = now.settings, now.seen
    ego = CruisingEgo(settings, now.gate.assumed, seen.wished_limit, seen=seen)
    accel = 0.0 if now.partner else max(now.ahead.accel - ACCEL_NOISE, 0.0)
    drift = seen.likely.drift if seen.likely and settings.on_a_road and not ego.in_tube else 0.0
    return ego._replace(command=min(max(accel - drift, -ego.limit), settings.limits.max_command))


def _as_agreed(now: Context, ego: CruisingEgo) -> UsualAhead:
    """The predecessor if it keeps its contract, or else a stranger."""
    if now.partner:
        return usual_partner(ego, now.partner)
    if now.seen.target.stranger:
        return _by_radar(ego, ego.assumed.stranger_braking)
    heard = now.seen.timers.since_heard < now.settings.comfort.outage
    stands_in = heard and not (now.seen.target.lost or now.inputs.v2v_unstamped)
    return any_vehicle(ego, now.settings.bound.standing_braking, stands_in, now.settings.sensing.dropout)


def _by_radar(ego: CruisingEgo, braking: float) -> UsualAhead:
    return any_vehicle(ego, braking, False, ego.settings.sensing.dropout)


def _lines_of_distrust(now: Context, ego: CruisingEgo, least_gap: float) -> Iterator[Line]:
    """The further gaps to keep behind a partner that is leaving, has failed or is not heard, and whenever wary."""
    partner, unheard = now.partner, bool(now.partner) and not now.has_preview
    failed = partner and (partner.leaving or not partner.bound or (partner.reach and unheard))
    if partner and (failed or unheard):
        yield _line(now, ego, _by_radar(ego, ego.assumed.stranger_braking if failed else partner.limit))[0]
    if failed or unheard or now.seen.wary:
        time_gap = max(now.time_gap, now.settings.comfort.acc_time_gap)
        yield Line(least_gap + time_gap * now.state.ego_speed, time_gap)


def _line(now: Context, ego: CruisingEgo, ahead: UsualAhead) -> tuple[Line, WorstCase]:
    """The line through the gaps needed at the present speed, and at the predicted speed that is furthest from that."""
    here, speeds, least = now.state.ego_speed, now.ahead.speeds, now.settings.size
    there = float(speeds[np.abs(speeds - here).argmax()])
    there = there if abs(there - here) > least else here + least
    gap = -(steady := steady_case(ego, ahead, here)).clearance(ego.command)
    return Line(gap + now.settings.comfort.margin, (steady_gap(ego, ahead, there) - gap) / (there - here)), steady


def _opening_speed(now: Context) -> float:
    """This link's share of `comfort.opening_speed`, which is the whole platoon's: what those ahead have left."""
    settings, target = now.settings, now.seen.target
    if target.stranger and target.seen_for > STAYS / settings.pace and not now.gate.covered:
        return URGENCY * settings.comfort.opening_speed
    used = (recent_speed(now) or now.state.front_speed) - now.state.front_speed
    return max(settings.comfort.opening_speed - used, LEAST_OPENING * settings.comfort.opening_speed)


def _within_reach(now: Context, look_ahead: float) -> Array:
    """The most that may be desired after each stage, so that a gap which is far too short is opened gently."""
    comfort, times, ahead = now.settings.comfort, now.times, now.ahead
    unheard = now.partner and not now.has_preview
    usual = (now.inputs.in_platoon and comfort.opening_braking) or comfort.acceleration
    gentle = GENTLER * comfort.acceleration if unheard else GENTLE * usual
    accel, most = max(gentle + ahead.demands[0], 0.0), np.full(len(times), _opening_speed(now))
    if now.seen.target.stranger:  # it need not speed up to keep a gap from opening
        most = np.maximum(most, ahead.speeds - now.state.ego_speed)
    else:  # the gaps ahead are opened first
        accel = min(accel, gentle)
    opening = max(ahead.speed - now.state.ego_speed, -_closing_that_can_wait(now, gentle))
    openings = np.minimum(np.minimum(opening + accel * times, most), ahead.speeds)
    opened = np.cumsum((openings[1:] + openings[:-1]) / 2 * (times[1:] - times[:-1]))
    at_once = min(comfort.margin, gentle / (comfort.gap_gain * comfort.speed_gain))  # this brings as much braking again
    return np.asarray(now.state.gap + at_once + opened + look_ahead * openings[1:])


def _closing_that_can_wait(now: Context, gentle: float) -> float:
    """The closing speed that gentle braking sheds in half of the room that a distant stranger leaves."""
    if now.gate.covered or not now.seen.target.stranger:
        return 0.0
    room = now.state.gap - now.settings.limits.min_gap - USUAL_TIME_GAP * now.state.ego_speed
    return math.sqrt(gentle * max(room, 0.0))
