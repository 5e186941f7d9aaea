"""The fallback: the one rule for when no plan covers the vehicle ahead. The gate applies it to any planner.

    The command is at most the even braking that keeps the minimum gap, if the vehicle ahead goes on braking as hard as
    it is measured to, or says that it does. While the gap is shorter than the guarantee needs, the ego sheds any
    closing speed.

It goes by likely values and not by the worst case, so it guarantees nothing.
"""

import math
from typing import NamedTuple

from .assumptions import Assumptions
from .worst_case import sampled_limit

SLIGHT = 0.3
"""Even (constant) braking, in m/s², that is put off as noise. More is smoother, and brakes later."""
NOISE = 1.1
"""Braking ahead, in m/s², that a sensor's error can mimic by flipping from one bound to the other."""
SHEDDING = 1.0
"""Maximum braking, in m/s², with which closing speed is shed. More regains the gap sooner, and is less gentle."""
SHEDDING_TIME = 1.0
"""Time constant of shedding, in s at full size. It is shortened if the room would not last so long."""
USUAL_TIME_GAP, LEISURE = 1.5, 4.0
"""That time constant grows by LEISURE for each second of room beyond a usual time gap, so that a truck can coast."""
CREEPING_TIME = 30.0
"""Time, in s, within which an error of the closing speed must not use up the room. A shorter gap is opened."""


class Fallback(NamedTuple):
    """The fallback's two maximum commands at a step."""

    uncovered: float = math.inf
    """The maximum if no plan covers the vehicle ahead."""
    always: float = math.inf
    """The maximum even with a plan. It is infinite unless readings contradict an assumption or are missing."""


class Encounter(NamedTuple):
    """The likely motion of both vehicles at a step."""

    gap: float
    speed: float
    accel: float
    front_speed: float
    front_accel: float
    measured_braking: float
    expected_braking: float
    """The predecessor's measured braking, or what it has announced if that is more."""
    closing_error: float


class Needs(NamedTuple):
    """The true braking and acceleration that the rule asks of the ego, in m/s²."""

    braking: float | None
    """The even braking, or None if that can wait."""
    accel: float
    """The maximum acceleration that sheds the closing speed."""


def needs_of(assumed: Assumptions, seen: Encounter) -> Needs:
    """Apply the rule to the state that will have been reached once a new command takes effect."""
    room, speed, front_speed = _after_reacting(assumed, seen)
    opening, settling = front_speed - speed, SHEDDING_TIME * math.sqrt(assumed.size)
    braking = even_braking(room, speed, front_speed, seen.expected_braking)
    can_wait = min(SLIGHT + max(opening, 0.0) / settling, SHEDDING)  # a little more can while the gap opens
    closing = max(2 * seen.closing_error - room / CREEPING_TIME, 0.0) - opening
    unhurried = max(settling, LEISURE * (room / max(speed, 1.0) - USUAL_TIME_GAP))
    shedding = min(closing * max(1 / unhurried, closing / room), SHEDDING)
    return Needs(braking if braking > can_wait else None, max(seen.front_accel - SLIGHT, 0.0) - shedding)


def even_braking(room: float, speed: float, front_speed: float, front_braking: float) -> float:
    """The constant braking that uses up just `room` metres of gap, if the vehicle ahead brakes until it stops.

    The gap is smallest either when the speeds become equal, or when both vehicles have stopped.
    """
    closing = speed - front_speed
    if closing > 0 and 2 * room * front_braking < front_speed * closing:
        return front_braking + closing * closing / (2 * room)
    if front_speed > 0 and front_braking <= 0:
        return 0.0
    front_travel = front_speed * front_speed / (2 * front_braking) if front_speed > 0 else 0.0
    return speed * speed / (2 * (room + front_travel))


def _after_reacting(assumed: Assumptions, seen: Encounter) -> tuple[float, float, float]:
    """The gap beyond the minimum, the ego's speed and the speed ahead, after the dead time and the lag."""
    reaction, braking = assumed.actuation + assumed.lag.high, seen.expected_braking
    travel, speed = rolled(seen.speed, seen.accel, reaction)
    front_travel, front_speed = rolled(seen.front_speed, -(seen.measured_braking + braking) / 2, reaction)
    in_earnest = min(max(braking - NOISE, 0.0) / NOISE, 1.0)
    unnoticed = in_earnest * seen.speed * assumed.period / 2  # in case it has begun to brake harder
    least = min(sampled_limit(assumed) + assumed.errors.gap + unnoticed, 0.95 * seen.gap)  # a short gap may lose 5 %
    return max(seen.gap + front_travel - travel - least, 1e-3), speed, front_speed


def rolled(speed: float, accel: float, duration: float) -> tuple[float, float]:
    """The travel and the speed after a constant acceleration, of a vehicle that does not reverse."""
    duration = min(duration, speed / -accel) if accel < 0 else duration
    return (speed + accel * duration / 2) * duration, speed + accel * duration
