"""The data that make the ego do other than follow: a wish, a speed, a stop, a promise."""

import math
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....safety.gate.crawl import crawls
from ....safety.tube.drive import TrackingDrive, law_of
from .context import Context
from .robust import RobustCase

STOPPING_SPEED = 0.4
NEAR, FURTHEST, ON_A_HILL = 1.0, 3.0, 2.5
"""Below that speed, an ego within the first distance of its desired gap holds its brakes behind a standing vehicle,
until it is beyond the second. Each is longer by the third where it might roll back, and so cannot inch.
In m/s and m, at full size."""

GOING, GOING_WITHIN = 0.1, 1.5
"""At a crawl on a hill, it moves off if its plan exceeds so many m/s² within so many seconds at full size."""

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
    """The ceiling for a stop, or the gate's fallback. It is on the first command alone: on later ones it would make
    the plan hurry now, and less trust must never give a higher command."""
    named: dict[str, float]
    """The ceilings on the first command that have a cause to tell."""
    cruise_speed: float | None
    held_at: float | None


def limits_of(now: Context, robust: RobustCase, surplus: float) -> Limits:
    """`surplus` is the gap less the desired one."""
    settings, link, drift, speed = now.settings, now.inputs.link, now.track.drift, now.settling_speed
    comfort, errors, cruise_speed = settings.comfort, settings.errors, _cruise_speed(now)
    speeds, held_at = _speeds(now, robust, cruise_speed), _held_at(now, surplus)
    floor, most = _gates_limits(now, robust)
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
    most = min(most, -settings.least_braking_limit) if stands or held_at is not None else most
    if link and link.most_accel is not None and not (now.partner and now.partner.preview):  # else the head sees to it
        named[FOLLOWER] = (link.most_accel - errors.unmodelled - min(drift, 0.0)) / (1 + errors.gain)
        ceiling = np.minimum(ceiling, named[FOLLOWER])
    ceiling[0] = min(ceiling[0], most)
    if own := now.seen.estimate.tracked:  # the plan foresees that the reference yields
        ceiling = np.minimum(ceiling, _trackable(now, own, robust))
    drive = min(settings.limits.max_command, now.gate.assumed.drivetrain.ceiling(speed) + BEYOND_THE_POWER)
    ceiling = np.maximum(np.minimum(ceiling, drive), settings.limits.min_command)
    return Limits(feedforward, ceiling, top_speed, floor, most, named, cruise_speed, held_at)


def _trackable(now: Context, own: TrackingDrive, robust: RobustCase) -> Array:
    """The greatest command of a reference in each stage."""
    assumed = now.gate.assumed
    assert assumed.tracking is not None
    first = own.ceiling(assumed, now.seen.wished_limit, robust.covered)
    smooth = np.minimum(first + assumed.tracking.jerk * now.times[:-1], max(first, assumed.tracking.accel))
    if own.reference.speed <= 0:  # only a command above zero lets go of the brakes
        return np.asarray(smooth)
    return np.asarray(np.minimum(smooth, law_of(assumed).drive_left(own.reference, robust.worst.feedback)))


def _share_copied(now: Context) -> float:
    """A time gap takes up some of what the predecessor does.

    In a silence nothing is copied. A measured acceleration comes late, and would grow from each member to the next.
    """
    if now.partner and now.partner.silent:
        return 0.0
    return 1 / (1 + now.time_gap * now.settings.comfort.gap_gain)


def _cruise_speed(now: Context) -> float | None:
    """The speed that it had when the road became empty. That lasts until a partner is ahead, or a driver has a wish."""
    target, link, speed = now.seen.target, now.inputs.link, now.memory.course.cruise_speed
    if link and link.wish is not None:
        return None
    if target.empty_road or (target.lost and not target.stranger):
        return now.track.ego_speed if speed is None and now.seen.track else speed
    return speed if target.stranger else None


def _speeds(now: Context, robust: RobustCase, cruise_speed: float | None) -> dict[str, float]:
    """Those not to be exceeded, by their causes."""
    settings, worst, speeds = now.settings, robust.worst, {CAP: now.settings.limits.max_speed}
    if (speed := now.inputs.set_speed_with(settings) or cruise_speed) is not None:
        speeds[SET_SPEED] = speed
    if robust.feasible and now.seen.target.empty_road:  # each m/s more takes as many metres as the stop takes seconds
        level = min(max(-now.track.drift, -worst.braking_limit), settings.limits.max_command)
        seconds = len(worst.gaps(level)) * settings.step
        speeds[RANGE] = now.settling_speed + (worst.clearance(level) - _room_in_range(now)) / seconds
    return speeds


def _room_in_range(now: Context) -> float:
    """The margin, and the travel in what is left of a dropout. The range is not seen anew in one."""
    settings, gap = now.settings, now.inputs.gap
    overdue = max(now.inputs.time - gap.time - settings.delay.sensing, 0.0) if gap else 0.0
    return settings.comfort.margin + now.track.ego_speed * max(settings.sensing.dropout - overdue, 0.0)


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
    tolerated = (NEAR if held_at is None else FURTHEST) + ON_A_HILL * bool(now.settings.road.slope)
    read = now.seen.news.readings.typical("gap") or now.track.gap  # a wrong rate misleads the track
    if not standing or _moving_off(now) or surplus + min(read - now.track.gap, 0.0) >= tolerated * size:
        return None
    return read if held_at is None else held_at


def _gates_limits(now: Context, robust: RobustCase) -> tuple[float, float]:
    """The least and the greatest first command that the gate will let out, so that the plan foresees them."""
    link, gate, floor = now.inputs.link, now.gate, -robust.worst.braking_limit
    most = gate.ceiling(planned=robust.covered)
    if gate.held and not robust.feasible:
        most = min(most, floor)
    if link and link.regardless and link.wish is not None:
        floor = min(floor, link.wish)
    return max(min(floor, most), gate.least), most


def firm_at_a_crawl(now: Context, limits: Limits, commands: Array) -> Array:
    """The plan. Where the ego might roll back, the gate lets it only brake or move off firmly."""
    assumed, first = now.gate.assumed, commands.item(0)
    if not crawls(assumed, now.seen.estimate, now.gate.now.last_command):
        return commands
    wanted = commands[now.times[:-1] < GOING_WITHIN / now.settings.pace].max() + now.track.drift
    goes = first > -assumed.holding if _moving_off(now) else wanted > GOING
    if goes and limits.caution > 0 and limits.named.get(WISH, 0.0) + max(now.track.drift, 0.0) >= 0:
        return np.array([max(first, assumed.launch), *commands[1:]])
    return np.minimum(commands, -assumed.holding)


def _moving_off(now: Context) -> bool:
    """Whether the last command was a firm one from a crawl."""
    assumed, last = now.gate.assumed, now.gate.now.last_command
    return last >= assumed.launch and crawls(assumed, now.seen.estimate, last)


def least_gap(now: Context) -> float:
    """For the nominal trajectory: the least gap and the margin, or a gap that is smaller already."""
    return min(now.settings.limits.min_gap + now.settings.comfort.margin, now.track.gap)
