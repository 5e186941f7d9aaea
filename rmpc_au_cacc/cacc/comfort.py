"""The command that the ego would like. The planner follows it as far as that is safe."""

import math

from .memory import Track
from .modes import STOPPING_SPEED
from .settings import VehicleProfile


def cruising(settings: VehicleProfile, track: Track, surplus: float, time_gap: float, last: float) -> float:
    """Steer the closing speed to a curve on which gentle braking ends at the aim, `surplus` metres ahead."""
    comfort, opening = settings.comfort, track.front_speed - track.ego_speed
    knee = comfort.acceleration / comfort.gap_gain
    if surplus > 0:
        root = math.sqrt(2 * comfort.acceleration * surplus + knee * knee)
        closing, slope = root - knee, comfort.acceleration / root
    else:
        closing = max(comfort.gap_gain * surplus, -comfort.opening_speed)
        slope = comfort.gap_gain if closing > -comfort.opening_speed or opening < 0 else 0.0
    copied, damping = comfort.feedforward * track.front_accel, comfort.speed_gain + slope
    command = (copied + damping * opening + comfort.speed_gain * closing) / (1 + time_gap * damping)
    if opening < 0 < surplus + opening:  # above the curve, brake little more than evenly
        even = opening * opening / (2 * (surplus + opening))
        command = max(command, min(copied, 0.0) - comfort.acceleration - even)
    catching_up = min(comfort.speed_gain * max(comfort.closing_speed + opening, 0.0), comfort.acceleration)
    command = min(command, max(copied, 0.0) + damping * max(opening, 0.0) + catching_up)
    return within_limits(settings, min(command, below_the_cap(settings, track)) - track.drift, last, -track.drift)


def below_the_cap(settings: VehicleProfile, track: Track) -> float:
    """The greatest acceleration that keeps to the speed cap."""
    return max(settings.limits.max_speed - _speed_soon(settings, track), -2.0)


def for_true_acceleration(settings: VehicleProfile, track: Track, most: float) -> float:
    """The greatest command whose true acceleration stays within this."""
    return (most - settings.errors.unmodelled - min(track.drift, 0.0)) / (1 + settings.errors.gain)


def at_set_speed(settings: VehicleProfile, track: Track, speed: float, last: float) -> float:
    """Steer to a speed."""
    comfort = settings.comfort
    if max(speed, track.ego_speed) < STOPPING_SPEED * settings.size:
        return holding(settings, last)
    command = comfort.speed_gain * (speed - _speed_soon(settings, track))
    return within_limits(settings, min(max(command, -comfort.acceleration), comfort.acceleration) - track.drift, last)


def _speed_soon(settings: VehicleProfile, track: Track) -> float:
    return track.ego_speed + settings.delay.lag * (track.actuator + track.drift)


def holding(settings: VehicleProfile, last: float) -> float:
    """Enough brake to stand on any slope that the profile allows."""
    return within_limits(settings, -settings.least_braking_limit, last)


def avoiding(settings: VehicleProfile, track: Track) -> float:
    """The constant command that keeps the least gap if the front vehicle goes on as it is, or half a smaller gap."""
    reaction = settings.delay.lag + settings.delay.actuation + settings.step
    front_accel, closing = min(track.front_accel, 0.0), track.ego_speed - track.front_speed
    later = closing + (track.actuator - front_accel) * reaction
    room = track.gap - min(settings.limits.min_gap + settings.comfort.margin, track.gap * 0.9)
    room -= max(closing + later, 0.0) / 2 * reaction
    if max(closing, later) <= 0:
        return settings.limits.max_command
    closing, room = max(closing, later), max(room, 1e-3)
    command = front_accel - closing**2 / (2 * room)
    if -front_accel * 2 * room > track.front_speed * closing:  # the front vehicle stops before the speeds are equal
        travel = track.front_speed**2 / (-2 * front_accel) - track.front_speed * reaction
        command = -(track.ego_speed**2) / (2 * (room + max(travel, 0.0)))
    return max(command, settings.limits.min_command)


def within_limits(settings: VehicleProfile, command: float, last: float, level: float = 0.0) -> float:
    """The command, within its range and rising no faster than is comfortable. Brakes may let go quickly.

    `level` is the command that holds the speed.
    """
    highest = max(last + settings.comfort.jerk * settings.step, level + (last - level) / 4)
    return max(min(command, highest, settings.limits.max_command), settings.limits.min_command)
