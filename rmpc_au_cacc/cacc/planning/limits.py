"""The data that make the ego do other than follow: a wish, a speed, a stop, a promise."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...safety.inbox import TOO_CLOSE_RUN
from ...safety.tube import Tracked, law_of
from .context import Context
from .robust import Backup

STOPPING_SPEED = 0.4
NEAR, FURTHEST = 1.0, 3.0
"""Below that speed, an ego within the first distance of its desired gap holds its brakes behind a standing vehicle,
until it is beyond the second. In m/s and m, at full size."""

WISH_JERK, WISH_PERIODS = 1.0, 2
"""A wish is expected to go on changing as it has, at up to so many m/s³, for so many periods. That makes up for the
time that a plan takes to reach the members behind."""

SIGNAL_YIELDS = 1.0
"""A signal takes nothing from braking that is harder than this, in m/s² at full size."""

BEYOND_THE_POWER = 0.5
"""It asks for so many m/s² more than the power surely gives, since there may be more."""

WISH, SET_SPEED, CAP, RANGE, FOLLOWER = "wish", "set speed", "cap", "range", "follower"


class Limits(NamedTuple):
    """As the problem takes them."""

    feedforward: Array
    ceiling: Array
    top_speed: Array
    floor: float
    caution: float
    """The ceiling for a stop, or for what looks wrong. It is on the first command alone: on later ones it would make
    the plan hurry now, and less trust must never give a higher command."""
    named: dict[str, float]
    """The ceilings on the first command that have a cause to tell."""
    cruise_speed: float | None
    held_at: float | None


def limits_of(now: Context, backup: Backup, surplus: float) -> Limits:
    """`surplus` is the gap less the desired one."""
    settings, link, drift, speed = now.settings, now.inputs.link, now.track.drift, now.settling_speed
    comfort, errors, cruise_speed = settings.comfort, settings.errors, _cruise_speed(now)
    speeds, held_at, floor = _speeds(now, backup, cruise_speed), _held_at(now, surplus), _floor(now, backup)
    named = {name: _keeping_to(now, top) for name, top in speeds.items()}
    # A speed that is exceeded already is come down to at `comfort.acceleration`.
    slowing = speed - comfort.acceleration * (now.times[1:] + 1 / comfort.speed_gain)
    top_speed, feedforward = np.maximum(min(speeds.values()), slowing), now.ahead.feedforward * _share_copied(now)
    if link and link.wish is not None:
        ceiling, named[WISH] = _wished(now, link.wish), link.wish
        feedforward = ceiling + drift if now.seen.target.empty_road else np.minimum(feedforward, ceiling + drift)
    else:
        ceiling, catching_up = _catching_up(now)
        top_speed = np.minimum(top_speed, catching_up)
    ceiling[0] = min(ceiling[0], *named.values())
    if link and link.signal:
        firm = min(ceiling[0], feedforward[0] - drift) < -SIGNAL_YIELDS * settings.size
        signal = min(link.signal, 0.0) if firm else link.signal
        feedforward[0], ceiling[0] = feedforward[0] + signal, ceiling[0] + signal

    stands = max(now.track.ego_speed, speeds.get(SET_SPEED, math.inf)) < STOPPING_SPEED * settings.size
    most = min(_cautions(now, backup, floor), default=math.inf)
    most = min(most, -settings.least_braking_limit) if stands or held_at is not None else most
    if link and link.most_accel is not None and not (now.partner and now.partner.preview):  # else the head sees to it
        named[FOLLOWER] = (link.most_accel - errors.unmodelled - min(drift, 0.0)) / (1 + errors.gain)
        ceiling = np.minimum(ceiling, named[FOLLOWER])
    ceiling[0] = min(ceiling[0], most)
    if own := now.seen.estimate.tracked:  # the plan foresees that the reference yields
        ceiling = np.minimum(ceiling, _trackable(now, own, backup.worst.feedback))
    drive = min(settings.limits.max_command, now.gate.assumed.drivetrain.ceiling(speed) + BEYOND_THE_POWER)
    ceiling = np.maximum(np.minimum(ceiling, drive), settings.limits.min_command)
    return Limits(feedforward, ceiling, top_speed, floor, most, named, cruise_speed, held_at)


def _trackable(now: Context, own: Tracked, feedback: float) -> Array:
    """The greatest command of a reference in each stage."""
    assumed = now.gate.assumed
    assert assumed.tracking is not None
    first = own.ceiling(assumed, now.seen.wished_limit)
    smooth = np.minimum(first + assumed.tracking.jerk * now.times[:-1], max(first, assumed.tracking.accel))
    if own.reference.speed <= 0:  # only a command above zero lets go of the brakes
        return np.asarray(smooth)
    return np.asarray(np.minimum(smooth, law_of(assumed).drive_left(own.reference, feedback)))


def _share_copied(now: Context) -> float:
    """A time gap takes up some of what the predecessor does."""
    return 1 / (1 + now.time_gap * now.settings.comfort.gap_gain)


def _cruise_speed(now: Context) -> float | None:
    """The speed that it had when the road became empty. That lasts until a partner is ahead, or a driver has a wish."""
    target, link, speed = now.seen.target, now.inputs.link, now.memory.course.cruise_speed
    if link and link.wish is not None:
        return None
    if target.empty_road or (target.lost and not target.stranger):
        return now.track.ego_speed if speed is None and now.seen.track else speed
    return speed if target.stranger else None


def _speeds(now: Context, backup: Backup, cruise_speed: float | None) -> dict[str, float]:
    """Those not to be exceeded, by their causes."""
    settings, worst, speeds = now.settings, backup.worst, {CAP: now.settings.limits.max_speed}
    if (speed := now.inputs.set_speed_with(settings) or cruise_speed) is not None:
        speeds[SET_SPEED] = speed
    if backup.rows and now.seen.target.empty_road:  # each m/s more takes as many metres as the stop takes seconds
        level = min(max(-now.track.drift, -worst.braking_limit), settings.limits.max_command)
        seconds = len(worst.gaps(level)) * settings.step
        speeds[RANGE] = now.settling_speed + (worst.clearance(level) - settings.comfort.margin) / seconds
    return speeds


def _keeping_to(now: Context, speed: float) -> float:
    """The greatest first command for this speed."""
    comfort = now.settings.comfort
    return max(comfort.speed_gain * (speed - now.settling_speed), -comfort.acceleration) - now.track.drift


def _wished(now: Context, wish: float) -> Array:
    """The command that is expected to be wished in each stage."""
    last, step, situation = now.memory.course.wish, now.settings.step, now.gate.now
    if (tracking := now.gate.assumed.tracking) and situation.promised <= tracking.braking and not situation.gap_first:
        wish = max(wish, -tracking.braking)  # those behind need make no more room than that
    change = 0.0 if last is None else min(max(wish - last, -WISH_JERK * step), WISH_JERK * step)
    return np.asarray(wish + change * np.minimum(now.times[:-1] / step, WISH_PERIODS))


def _catching_up(now: Context) -> tuple[Array, Array]:
    """The ceilings and the speeds that `comfort` allows for that. They hold for a platoon as a whole."""
    comfort, ahead, speed = now.settings.comfort, now.ahead, now.settling_speed
    copied = np.maximum(np.minimum(ahead.demands, ahead.head_demands), 0.0)
    ceiling = np.maximum(copied + comfort.acceleration, ahead.demands) - now.track.drift
    if now.seen.target.empty_road:
        return ceiling, np.full(len(ceiling), math.inf)
    top = np.maximum(
        np.minimum(ahead.speeds, ahead.head_speeds) + comfort.closing_speed, np.maximum(ahead.speeds, speed)
    )
    ceiling[0] = min(ceiling[0], _keeping_to(now, top[0]) + copied[0])
    return ceiling, top[1:] + copied / comfort.speed_gain


def _held_at(now: Context, surplus: float) -> float | None:
    """The gap at which it has stopped behind a standing vehicle, for as long as it is to stay there."""
    size, held_at = now.settings.size, now.memory.course.held_at
    standing = now.track.ego_speed < STOPPING_SPEED * size and now.ahead.stands and not now.seen.target.empty_road
    if not standing or surplus >= (NEAR if held_at is None else FURTHEST) * size:
        return None
    return now.track.gap if held_at is None else held_at


def _cautions(now: Context, backup: Backup, floor: float) -> list[float]:
    """The ceilings for what looks wrong."""
    settings, inputs, seen, worst, drift = now.settings, now.inputs, now.seen, backup.worst, now.track.drift
    outvoted, lost = "gap" in seen.news.outliers and not settings.errors.outliers, seen.target.lost
    too_fast = seen.target.empty_road and not backup.safe and now.memory.track
    ceilings = (
        (inputs.too_close >= TOO_CLOSE_RUN or backup.under_way, floor),
        (seen.blind or too_fast, -settings.stop_deceleration),
        (not seen.track, now.memory.last_command),
        (inputs.too_close or seen.held_back or outvoted or seen.estimate.doubts.emergency, 0.0),
        (not backup.covered, min(-drift, 0.0)),
        # No reason to speed up, until it has most likely changed lane.
        (lost, seen.target.long_lost(worst.assumed) * settings.comfort.acceleration / 4 - drift),
        (worst.front.start < worst.limit, worst.last_command - worst.feedback),
    )
    return [ceiling for applies, ceiling in ceilings if applies]


def _floor(now: Context, backup: Backup) -> float:
    """It brakes beyond its limit only where the gate lets it, and beyond a promise only as far as its gap needs."""
    link, gate, full, floor = now.inputs.link, now.gate, now.settings.limits.min_command, -backup.worst.braking_limit
    # A doubt about a tube is no cause to brake fully.
    seen_broken = now.seen.broken or now.seen.blind or now.seen.estimate.doubts.emergency
    promised = link and link.promised and not (gate.now.gap_first and (seen_broken or link.regardless))
    if now.inputs.too_close >= TOO_CLOSE_RUN or not (backup.safe or promised):
        return full
    if not (backup.covered or gate.covered or now.seen.target.empty_road):
        floor = min(floor, even_braking(now) - now.track.drift)
    return max(min(floor, link.wish) if link and link.regardless and link.wish is not None else floor, full)


def even_braking(now: Context) -> float:
    """The constant acceleration that keeps the least gap if the predecessor goes on as it is; 0 if none is needed."""
    settings, track = now.settings, now.track
    reaction = settings.delay.lag + settings.delay.actuation + settings.step
    front_accel, closing = min(track.front_accel, 0.0), track.ego_speed - track.front_speed
    later = closing + (track.actuator - front_accel) * reaction
    if max(closing, later) <= 0:
        return 0.0
    room, closing = (
        max(track.gap - min(least_gap(now), 0.9 * track.gap) - max(closing + later, 0.0) / 2 * reaction, 1e-3),
        max(closing, later),
    )
    if -front_accel * 2 * room > track.front_speed * closing:  # it stops before the speeds are equal
        travel = track.front_speed**2 / (-2 * front_accel) - track.front_speed * reaction
        return -(track.ego_speed**2) / (2 * (room + max(travel, 0.0)))
    return front_accel - closing**2 / (2 * room)


def least_gap(now: Context) -> float:
    """For the nominal trajectory: the least gap and the margin, or a gap that is smaller already."""
    return min(now.settings.limits.min_gap + now.settings.comfort.margin, now.track.gap)
