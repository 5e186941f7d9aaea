"""Exact motion of vehicles that do not reverse."""

import math

from scipy import optimize


def ego_motion(
    speed: float, actuator: float, command: float, push: float, lag: float, duration: float
) -> tuple[float, float, float]:
    """Distance, speed v and actuator a after `duration`, with v' = a + push and a' = (command - a) / lag."""

    def unclipped(time: float) -> tuple[float, float, float]:
        decay = math.exp(-time / lag)
        settled, transient = command + push, (actuator - command) * lag
        distance = speed * time + settled * time * time / 2 + transient * (time - lag * (1 - decay))
        return distance, speed + settled * time + transient * (1 - decay), command + (actuator - command) * decay

    end = unclipped(duration)
    first, last = actuator + push, end[2] + push
    if speed + min(first, last, 0.0) * duration >= 0:
        return end
    # The acceleration is monotone, so it changes sign once at most.
    if first < -1e-12 and last > 1e-12:
        turn = lag * math.log((command - actuator) / (command + push))
        before, speed, actuator = ego_motion(speed, actuator, command, push, lag, turn)
        after, speed, actuator = unclipped(duration - turn)
        return before + after, speed, actuator
    if end[1] >= 0:
        return end
    peak = lag * math.log((command - actuator) / (command + push)) if first > 1e-12 else 0.0
    moving = unclipped(peak)[1] > 0
    stop = optimize.brentq(lambda time: unclipped(time)[1], peak, duration, xtol=1e-9) if moving else 0.0
    return unclipped(stop)[0], 0.0, end[2]


def front_motion(speed: float, acceleration: float, duration: float) -> tuple[float, float]:
    """Distance and speed after `duration`."""
    end = speed + acceleration * duration
    return ((speed + end) / 2 * duration, end) if end >= 0 else (speed * speed / (-2 * acceleration), 0.0)
