"""The gap that is desired along the nominal trajectory, and the worst case of steady cruising that it rests on."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....safety.gate.worst_case import WorstCase
from ...profile.settings import FULL_SIZE_SPEED
from ...steady import Cruising, closing_in
from .context import Context
from .problem import FAR, STAGES
from .robust import rows_of

GENTLE, GENTLER = 0.5, 0.3
"""A gap is opened with the first share of `comfort.acceleration`. The second is for a partner that is not heard, since
those behind may then follow by radar alone, which amplifies."""

NOISE = 0.05
"""A measured acceleration of less than this many m/s² asks for no more gap."""

RECOVERY = 60.0
"""In s at full size. The time constant with which a partner's loss of speed stops counting as gaps that open ahead."""

BRISK = 0.8
"""The pair's bound is priced as at this share of the full speed, or more. When slow, any bound would seem cheap."""


class Line(NamedTuple):
    """A gap at the ego's present speed, and by how many seconds it grows with the speed."""

    gap: float
    slope: float


class Spacing(NamedTuple):
    """As the problem takes it."""

    desired: Array
    trusting: Array | None
    """What that would be, if the partner were not in doubt."""
    cruising: list[float]
    surplus: float
    """The gap less the desired one."""
    in_hand: float
    """The gap less what the predecessor's present bound needs."""


def spacing_of(now: Context, look_ahead: float, usual_gap: float, for_the_bound: float) -> Spacing:
    """The greatest of the gaps that apply. Less trust only adds to those, so it never asks for a shorter one.

    `usual_gap` is the pair's with the standing bound, and its wider bound takes about `for_the_bound` more.
    """
    settings, seen, track, partner, link = now.settings, now.seen, now.track, now.partner, now.inputs.link
    if seen.target.empty_road:
        return Spacing(np.full(STAGES, -FAR), None, rows_of(settings, []), FAR, 0.0)
    comfort, speed, time_gap = settings.comfort, track.ego_speed, now.time_gap
    # An ego that speeds up needs more gap. A member has that in its room for a late beacon.
    command, assumed = 0.0 if partner else max(now.ahead.accel - NOISE, 0.0), now.gate.assumed
    if seen.track and settings.on_a_road and not Cruising(settings, assumed, seen, command).in_tube:
        command -= seen.track.drift
    cruising = Cruising(settings, assumed, seen, min(max(command, -seen.wished_limit), settings.limits.max_command))
    behind = stranger = partial(cruising.behind, assumed.stranger_braking, False)
    if partner:
        behind = partial(cruising.behind_partner, partner)
    elif not seen.target.stranger:
        heard = seen.trust.since_heard < comfort.outage and not (seen.target.lost or now.inputs.v2v_unstamped)
        behind = partial(cruising.behind, settings.bound.standing_braking, heard)

    needed, steady = _line(now, behind, cruising.command)
    lines = [needed if behind is stranger else Line(needed.gap + time_gap * speed, needed.slope + time_gap)]
    if failed := partner and (partner.leaving or not partner.bound or (partner.reach and not partner.preview)):
        lines.append(_line(now, stranger, cruising.command)[0])
    elif partner and not partner.preview:  # no beacon helps through a dropout of the radar
        lines.append(_line(now, partial(cruising.behind, partner.limit, False), cruising.command)[0])
    if failed or seen.wary or (partner and not partner.preview):
        time_gap = max(time_gap, comfort.acc_time_gap)
        lines.append(Line(min(usual_gap, needed.gap) + time_gap * speed, time_gap))
    # The look-ahead leaves room for closing in. The worst case may need more.
    closing, unseen = speed - now.ahead.speed - 2 * NOISE, 0.0
    if closing > 0:
        unseen = steady.clearance(cruising.command) - closing_in(steady, closing).clearance(cruising.command)
        unseen = max(unseen - look_ahead * closing, 0.0)
    if not (link or seen.target.stranger) and speed < (brisk := BRISK * FULL_SIZE_SPEED * settings.size):
        steady = behind(brisk)

    # To the problem a time gap is on the ego's own speed, and that works only up to the look-ahead.
    faster = now.ahead.speeds[1:] - speed
    each = np.array([gap + min(slope, look_ahead) * faster for gap, slope in lines]) + unseen
    each = np.minimum(each, _within_reach(now, look_ahead) - for_the_bound)
    return Spacing(
        each.max(axis=0),
        each[0] if len(each) > 1 and not seen.target.stranger else None,
        rows_of(settings, steady.gaps(cruising.command), -steady.clearance(cruising.command)),
        track.gap - max(gap for gap, _ in lines) - for_the_bound,
        track.gap - needed.gap - for_the_bound,
    )


def _line(now: Context, behind: Callable[[float], WorstCase], command: float) -> tuple[Line, WorstCase]:
    """Through the gaps that are needed at the present speed, and at the predicted speed that is furthest from it."""
    here, speeds, least = now.track.ego_speed, now.ahead.speeds, now.settings.size
    there = float(speeds[np.abs(speeds - here).argmax()])
    there = there if abs(there - here) > least else here + least
    gap, other = -(steady := behind(here)).clearance(command), -behind(there).clearance(command)
    return Line(gap + now.settings.comfort.margin, (other - gap) / (there - here)), steady


def recent_speed(now: Context) -> float | None:
    """For `Course.recent_speed`. Only a member has gaps ahead of its own."""
    if not (now.partner and now.seen.track):
        return None
    speed, last = now.track.front_speed, now.memory.course.recent_speed or 0.0
    return speed + max(last - speed, 0.0) * (1 - now.settings.step * now.settings.pace / RECOVERY)


def _opening_speed(now: Context) -> float:
    """`comfort.opening_speed` is the whole platoon's. Each link takes what those ahead of it have left."""
    recent = recent_speed(now) or now.track.front_speed
    return max(now.settings.comfort.opening_speed - (recent - now.track.front_speed), 0.0)


def _within_reach(now: Context, look_ahead: float) -> Array:
    """The most that may be desired after each stage, so that a gap which is far too short is opened gently."""
    comfort, times, ahead = now.settings.comfort, now.times, now.ahead
    gentle = (GENTLER if now.partner and not now.partner.preview else GENTLE) * comfort.acceleration
    accel = min(max(gentle + ahead.demands[0], 0.0), gentle)  # the gaps ahead are opened first
    opening = max(ahead.speed - now.track.ego_speed, 0.0)
    openings = np.minimum(np.minimum(opening + accel * times, _opening_speed(now)), ahead.speeds)
    opened = np.cumsum((openings[1:] + openings[:-1]) / 2 * (times[1:] - times[:-1]))
    return np.asarray(now.track.gap + comfort.margin + opened + look_ahead * openings[1:])
