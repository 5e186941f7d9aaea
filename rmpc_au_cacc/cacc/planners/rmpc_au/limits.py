"""The data that make the ego do other than follow: a wish, a speed, a stop, a promise."""

import math
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....safety.tube.drive import TrackingDrive
from ....safety.tube.feedback import law_of
from ..common import (
    FOLLOWER,
    RANGE,
    SET_SPEED,
    WISH,
    cruise_speed_of,
    for_the_follower,
    is_moving_off,
    keeping_to,
    moves_off,
    signal_at,
    speed_caps,
)
from ..tuning import (
    BEYOND_THE_POWER,
    FURTHEST,
    GOING_WITHIN,
    NEAR,
    ON_A_HILL,
    STOPPING_SPEED,
    WISH_JERK,
    WISH_PERIODS,
)
from .context import Context
from .robust import RobustCase


class Limits(NamedTuple):
    """The feedforward and the limits of each stage, as the problem takes them."""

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
    """The limits at a step. `surplus` is the gap less the desired one."""
    settings, inputs, drift, speed = now.settings, now.inputs, now.state.drift, now.settling_speed
    comfort, cruise_speed, held_at = settings.comfort, cruise_speed_of(now), _held_at(now, surplus)
    speeds, (floor, caution) = _speeds(now, robust, cruise_speed), _gates_limits(now, robust)
    named = {name: keeping_to(now, top) for name, top in speeds.items()}
    # A speed that is exceeded already is come down to at `comfort.acceleration`.
    slowing = speed - comfort.acceleration * (now.times[1:] + 1 / comfort.speed_gain)
    top_speed, feedforward = np.maximum(min(speeds.values()), slowing), now.ahead.feedforward * _share_copied(now)

    if inputs.wish is not None:
        ceiling, named[WISH] = _wished(now, inputs.wish), inputs.wish
        feedforward = ceiling + drift if now.seen.target.empty_road else np.minimum(feedforward, ceiling + drift)
    else:
        ceiling, catching_up = _catching_up(now)
        top_speed = np.minimum(top_speed, catching_up)
    ceiling[0] = min(ceiling[0], *named.values())
    if signal := signal_at(now, min(ceiling[0], feedforward[0] - drift)):
        feedforward[0], ceiling[0] = feedforward[0] + signal, ceiling[0] + signal
    to_stay = max(now.state.ego_speed, speeds.get(SET_SPEED, math.inf)) < STOPPING_SPEED * settings.size
    if to_stay or held_at is not None:
        caution = min(caution, -settings.least_braking_limit)
    if (most := for_the_follower(now)) is not None:
        named[FOLLOWER] = most
        ceiling = np.minimum(ceiling, named[FOLLOWER])
    ceiling[0] = min(ceiling[0], caution)
    if tracking := now.seen.estimate.tracking:  # the plan foresees that the reference yields
        ceiling = np.minimum(ceiling, _trackable(now, tracking, robust))
    drive = min(settings.limits.max_command, now.gate.assumed.drivetrain.ceiling(speed) + BEYOND_THE_POWER)
    ceiling = np.maximum(np.minimum(ceiling, drive), settings.limits.min_command)
    return Limits(feedforward, ceiling, top_speed, floor, caution, named, cruise_speed, held_at)


def _trackable(now: Context, own: TrackingDrive, robust: RobustCase) -> Array:
    """The maximum command of a reference in each stage."""
    law, first = law_of(now.gate.assumed), own.ceiling(now.gate.assumed, now.seen.wished_limit, robust.covered)
    smooth = np.minimum(first + law.limits.jerk * now.times[:-1], max(first, law.limits.accel))
    if own.reference.speed <= 0:  # only a command above zero lets go of the brakes
        return np.asarray(smooth)
    return np.asarray(np.minimum(smooth, law.drive_left(own.reference, law.feedback(own.reference))))


def _share_copied(now: Context) -> float:
    """The share of the predecessor's acceleration that is copied. A time gap takes up some of it.

    In a silence nothing is copied. A measured acceleration comes late, and would grow from each member to the next.
    """
    if now.partner and now.partner.silent:
        return 0.0
    return 1 / (1 + now.time_gap * now.settings.comfort.gap_gain)


def _speeds(now: Context, robust: RobustCase, cruise_speed: float | None) -> dict[str, float]:
    """The speeds not to be exceeded, by their causes."""
    settings, worst, speeds = now.settings, robust.worst, speed_caps(now, cruise_speed)
    if robust.feasible and now.seen.target.empty_road:  # each m/s more takes as many metres as the stop takes seconds
        level = min(max(-now.state.drift, -worst.braking_limit), settings.limits.max_command)
        seconds = len(worst.gaps(level)) * settings.step
        speeds[RANGE] = now.settling_speed + (worst.clearance(level) - _room_in_range(now)) / seconds
    return speeds


def _room_in_range(now: Context) -> float:
    """The gap to keep within the sensor's range: the margin, and the travel in what is left of a dropout."""
    settings, gap = now.settings, now.inputs.gap
    overdue = max(now.inputs.time - gap.time - settings.delay.sensing, 0.0) if gap else 0.0
    return settings.comfort.margin + now.state.ego_speed * max(settings.sensing.dropout - overdue, 0.0)


def _wished(now: Context, wish: float) -> Array:
    """The command that is expected to be wished in each stage."""
    last, step, situation = now.memory.planner.wish, now.settings.step, now.gate.given
    if (tracking := now.gate.assumed.tracking) and situation.promised <= tracking.braking and not situation.gap_first:
        wish = max(wish, -tracking.braking)  # those behind need make no more room than that
    change = 0.0 if last is None else min(max(wish - last, -WISH_JERK * step), WISH_JERK * step)
    return np.asarray(wish + change * np.minimum(now.times[:-1] / step, WISH_PERIODS))


def _catching_up(now: Context) -> tuple[Array, Array]:
    """The ceilings and the speeds that `comfort` allows for closing a gap. They hold for a platoon as a whole."""
    comfort, ahead, speed = now.settings.comfort, now.ahead, now.settling_speed
    copied = np.maximum(np.minimum(ahead.demands, ahead.head_demands), 0.0)
    ceiling = np.maximum(copied + comfort.acceleration, ahead.demands) - now.state.drift
    if now.seen.target.empty_road:
        return ceiling, np.full(len(ceiling), math.inf)
    top = np.maximum(
        np.minimum(ahead.speeds, ahead.head_speeds) + comfort.closing_speed, np.maximum(ahead.speeds, speed)
    )
    ceiling[0] = min(ceiling[0], keeping_to(now, top[0]) + copied[0])
    return ceiling, top[1:] + copied / comfort.speed_gain


def _held_at(now: Context, surplus: float) -> float | None:
    """The gap at which the ego has stopped behind a stopped vehicle, for as long as it is to stay there."""
    size, held_at = now.settings.size, now.memory.planner.held_at
    stopped = now.state.ego_speed < STOPPING_SPEED * size and now.ahead.stopped and not now.seen.target.empty_road
    tolerated = (NEAR if held_at is None else FURTHEST) + ON_A_HILL * bool(now.settings.road.slope)
    read = now.seen.news.readings.typical("gap") or now.state.gap  # a wrong rate misleads the state
    if not stopped or is_moving_off(now) or surplus + min(read - now.state.gap, 0.0) >= tolerated * size:
        return None
    return read if held_at is None else held_at


def _gates_limits(now: Context, robust: RobustCase) -> tuple[float, float]:
    """The minimum and the maximum first command that the gate will let out, so that the plan foresees them."""
    inputs, gate, floor = now.inputs, now.gate, -robust.worst.braking_limit
    most = gate.ceiling(planned=robust.covered)
    if gate.held and not robust.feasible:
        most = min(most, floor)
    if inputs.regardless and inputs.wish is not None:
        floor = min(floor, inputs.wish)
    return max(min(floor, most), gate.floor), most


def at_a_crawl(now: Context, limits: Limits, commands: Array) -> Array:
    """The commands as the gate allows them at a crawl on a hill."""
    if not now.guarded.crawls:
        return commands
    soon = commands[now.times[:-1] < GOING_WITHIN / now.settings.pace].max()
    if limits.caution > 0 and moves_off(now, commands.item(0), soon):
        return np.array([max(commands.item(0), now.gate.assumed.launch), *commands[1:]])
    return np.minimum(commands, -now.gate.assumed.holding)


def least_gap(now: Context) -> float:
    """The minimum gap of the nominal trajectory: the guaranteed one and the margin, or one that is smaller already."""
    return min(now.settings.limits.min_gap + now.settings.comfort.margin, now.state.gap)
