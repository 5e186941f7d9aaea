"""The fallback: the one rule for when no commitment covers the vehicle ahead. The gate applies it to any planner.

    The command is at most the even braking that keeps the least gap, if the vehicle ahead goes on braking as hard as it
    is measured to, or says that it does. While the gap is shorter than the guarantee needs, the ego sheds any closing
    speed.

It goes by likely values and not by the worst case, so it guarantees nothing.
"""

import math
from typing import NamedTuple

from ..estimation import Innovations, StateEstimate
from ..inputs import GuardInputs
from ..observer.inbox import TOO_CLOSE_RUN
from ..observer.trend import Trend
from .assumptions import Assumptions
from .worst_case import sampled_limit

SLIGHT = 0.3
"""Even braking of less than this many m/s² may be the estimate's noise, and can wait. So can a little more,
while the gap opens."""

NOISE = 1.1
"""A sensor's error that flips from one bound to the other looks like so many m/s² of braking."""

SHEDDING, SHEDDING_TIME = 1.0, 1.0
"""Closing speed is shed by at most so many m/s², and with this time constant in s at full size, or sooner if the room
would not last that long."""

CREEPING_TIME = 30.0
"""In s. A gap that an error of the closing speed could use up in this time is opened, and not only held."""

LAST_WORD = 0.9
"""Seconds for which what a silent partner last said of its braking counts. By then that has been measured."""

FADING = 0.6
"""Beyond the tracked braking the feedback fades, so each further m/s² takes this much more of the command."""


class Fallback(NamedTuple):
    """The greatest commands at one step."""

    uncovered: float = math.inf
    """If no plan covers the vehicle ahead."""
    always: float = math.inf
    """Even if one does. It is infinite unless the readings contradict an assumption, or are missing."""


def fallback(assumed: Assumptions, facts: GuardInputs, known: StateEstimate, news: Innovations) -> Fallback:
    """For a step."""
    trend, blind, even = known.bounds.ahead.trend, _without_readings(assumed, facts, known, news), math.inf
    if known.target.empty_road or trend is None:  # too fast for the sensor's range, or nothing is known yet
        accel = -SHEDDING if known.target.empty_road else 0.0
        return Fallback(min(_command_for(assumed, known, accel), blind), blind)

    braking = max(trend.braking, _told_braking(assumed, facts, known))
    room, speed, front_speed = _after_reacting(assumed, known, trend, braking)
    opening, settling = front_speed - speed, SHEDDING_TIME * math.sqrt(assumed.size)
    can_wait = min(SLIGHT + max(opening, 0.0) / settling, SHEDDING)
    if (needed := even_braking(room, speed, front_speed, braking)) > can_wait:
        even = _keeping_a_promise(facts, _command_for(assumed, known, -needed))
    closing = max(2 * _closing_error(assumed, facts) - room / CREEPING_TIME, 0.0) - opening
    shedding = min(closing * max(1 / settling, closing / room), SHEDDING)
    shed = _command_for(assumed, known, max(trend.accel - SLIGHT, 0.0) - shedding)
    if known.target.stranger:  # it is let go, and not caught up with
        shed = min(shed, 0.0, _command_for(assumed, known, 0.0))
    return Fallback(min(even, shed, blind), min(even, blind) if known.contradicted else blind)


def even_braking(room: float, speed: float, front_speed: float, front_braking: float) -> float:
    """The constant braking that uses up just this much of the gap, if the vehicle ahead brakes until it stands.

    The gap is least either when the speeds become equal, or when both vehicles stand.
    """
    closing = speed - front_speed
    if closing > 0 and 2 * room * front_braking < front_speed * closing:
        return front_braking + closing * closing / (2 * room)
    if front_speed > 0 and front_braking <= 0:
        return 0.0
    front_travel = front_speed * front_speed / (2 * front_braking) if front_speed > 0 else 0.0
    return speed * speed / (2 * (room + front_travel))


def _after_reacting(
    assumed: Assumptions, known: StateEstimate, trend: Trend, braking: float
) -> tuple[float, float, float]:
    """The gap beyond the least, the ego's speed and the speed ahead, once a new command has taken effect.

    A lag is as much as a dead time of the same length. A gap that is too short already may shrink by 5 %.
    """
    reaction = assumed.actuation + assumed.lag.high
    travel, speed = rolled(trend.ego_speed, _ego_accel(known), reaction)
    front_travel, front_speed = rolled(trend.speed, -(trend.braking + braking) / 2, reaction)
    in_earnest = min(max(braking - NOISE, 0.0) / NOISE, 1.0)
    unnoticed = in_earnest * trend.ego_speed * assumed.period / 2  # if it has begun to brake harder
    least = sampled_limit(assumed) + assumed.errors.gap + unnoticed
    return max(trend.gap + front_travel - travel - min(least, 0.95 * trend.gap), 1e-3), speed, front_speed


def rolled(speed: float, accel: float, duration: float) -> tuple[float, float]:
    """The travel and the speed of a vehicle that does not reverse."""
    duration = min(duration, speed / -accel) if accel < 0 else duration
    return (speed + accel * duration / 2) * duration, speed + accel * duration


def _ego_accel(known: StateEstimate) -> float:
    if own := known.tracked:
        return float(own.reference.real_actuator + own.reference.push)
    return known.bounds.actuator.high + known.bounds.push.high


def _closing_error(assumed: Assumptions, facts: GuardInputs) -> float:
    errors = assumed.errors
    return errors.gap_rate if facts.gap_rate else errors.velocity + errors.front_velocity


def _told_braking(assumed: Assumptions, facts: GuardInputs, known: StateEstimate) -> float:
    """What the vehicle ahead says that it brakes at, or has been seen to exceed; or may use unseen."""
    partner = facts.link.partner if facts.link else None
    if known.target.stranger:
        return 0.0
    if partner and partner.braking is not None:
        return partner.braking
    if partner and partner.silent and (last := partner.onset) and known.timing.now < last.since + LAST_WORD:
        return last.braking
    if facts.front_emergency and not partner:  # the pair's alarm has no number
        return assumed.stranger_braking
    unmeasured = facts.velocity is None  # its speed is known only from the ego's
    return known.granted.at(known.timing.now) if unmeasured or known.doubts.since_breach == 0 else 0.0


def _command_for(assumed: Assumptions, known: StateEstimate, accel: float) -> float:
    """The command that gives no more than this acceleration, even with weak brakes on the present road.

    Feedback sees to that while a reference is tracked by sound sensors. Beyond that braking, it is what the feedback
    has learnt.
    """
    if (own := known.tracked) and (tracking := assumed.tracking) and not known.doubts.blind:
        beyond = -accel - tracking.braking
        return accel if beyond <= 0 else accel - max(float(own.reference.push), 0.0) - FADING * beyond
    demand = accel - known.bounds.push.high - assumed.unmodelled
    return demand / (assumed.gain.high if demand > 0 else known.doubts.least_gain(assumed))


def _keeping_a_promise(facts: GuardInputs, command: float) -> float:
    """It is not broken for what may be noise. If the need is real, it grows."""
    promised = facts.link.promised if facts.link else None
    return -promised if promised and -promised - SLIGHT < command < -promised else command


def _without_readings(assumed: Assumptions, facts: GuardInputs, known: StateEstimate, news: Innovations) -> float:
    """The greatest command, where the readings leave nothing to work out the rule from."""
    if facts.too_close >= TOO_CLOSE_RUN:
        return assumed.commands.low
    if known.doubts.blind:
        return -assumed.stop_braking
    unbelieved = facts.too_close or ("gap" in news.outliers and not assumed.errors.outliers)
    return 0.0 if unbelieved or known.doubts.held_back else math.inf
