"""The exact motion of both vehicles. Neither reverses."""

import math
from collections.abc import Sequence

from .envelope import Envelope
from .roots import last_nonnegative

EgoState = tuple[float, float, float]
"""The ego's position x, speed v and actuator a. A step makes dozens, so this is a plain tuple."""

SETTLED = 1e-3
"""The distance from its command, in m/s², within which the actuator counts as constant at the end of a stop."""


def ego_after(ego: EgoState, command: float, disturbance: float, lag: float, duration: float) -> EgoState:
    """The ego after a constant u, which includes the gain, and w = p + e. With r = 1 - exp(-t / lag), A1 gives:

        a(t) = a + (u - a) r
        v(t) = v + (u + w) t - (u - a) lag r
        x(t) = x + v t + (u + w) t² / 2 - (u - a) lag (t - lag r)

    While a + w would push it backwards, the ego stands.
    """
    position, speed, actuator = ego
    if speed + ((actuator if actuator < command else command) + disturbance) * duration < 0:
        return _near_standstill(ego, command, disturbance, lag, duration)
    risen, steady, owed = -math.expm1(-duration / lag), command + disturbance, command - actuator
    return (
        position + (speed + steady * duration / 2) * duration - owed * lag * (duration - lag * risen),
        speed + steady * duration - owed * lag * risen,
        actuator + owed * risen,
    )


def _near_standstill(ego: EgoState, command: float, disturbance: float, lag: float, duration: float) -> EgoState:
    """`ego_after` for an ego that may stop, or set off.

    The acceleration a + w is monotone, so it changes sign once at most, and the ego stops once at most.
    """
    position, speed, actuator = ego
    if abs(command - actuator) < SETTLED and (braking := -max(actuator, command) - disturbance) > 0:
        moving = min(speed / braking, duration)
        actuator = command + (actuator - command) * math.exp(-duration / lag)
        return position + (speed - braking * moving / 2) * moving, max(speed - braking * duration, 0.0), actuator
    lead = -(min(actuator, command) + disturbance) * duration + 1.0

    def rolling(time: float) -> EgoState:
        """The motion if the ego could reverse: that of a vehicle faster by `lead`, seen from one at that speed."""
        x, v, a = ego_after((position, speed + lead, actuator), command, disturbance, lag, time)
        return x - lead * time, v - lead, a

    end_position, end_speed, end_actuator = end = rolling(duration)
    first, last = actuator + disturbance, end_actuator + disturbance
    turns = min(first, last) < -1e-12 and max(first, last) > 1e-12
    turn = lag * math.log((command - actuator) / (command + disturbance)) if turns else 0.0
    # The ego decelerates from `begins` until `ends`.
    begins, ends = (0.0, turn) if turns and first < 0 else (turn, duration)
    slowest_position, slowest, _ = end if ends == duration else rolling(ends)
    if slowest >= 0:
        return end
    rolls = speed > 0 or begins > 0
    stop = last_nonnegative(lambda time: rolling(time)[1], begins, ends) if rolls and rolling(begins)[1] > 0 else 0.0
    after_setting_off = end_position - slowest_position - slowest * (duration - ends)
    return rolling(stop)[0] + after_setting_off, end_speed - slowest, end_actuator


def ego_stopping(ego: EgoState, command: float, disturbance: float, lag: float, period: float) -> list[EgoState]:
    """The ego after each period of a constant command, until it has stopped for good. It needs u + w < 0."""
    # The first loop is `ego_after`, written out for speed.
    states, (position, speed, actuator) = [], ego
    risen, steady = -math.expm1(-period / lag), command + disturbance
    x_owed, v_owed, x_steady = lag * (period - lag * risen), lag * risen, steady * period * period / 2
    moves_throughout = -((actuator if actuator < command else command) + disturbance) * period
    while speed >= moves_throughout:
        owed = command - actuator
        position += speed * period + x_steady - owed * x_owed
        speed += steady * period - owed * v_owed
        actuator += owed * risen
        states.append(ego := (position, speed, actuator))
    while speed > 0 or actuator + disturbance > 0:
        _, speed, actuator = ego = ego_after(ego, command, disturbance, lag, period)
        states.append(ego)
    return states


class FrontPath:
    """The slowest motion that A4 allows: the vehicle ahead brakes along the envelope until it stops.

    In each phase it moves by x + v s - b s² / 2, where s is the time since the phase began. The envelope's braking is
    multiplied by `scale`, if it is in other units than the rest.
    """

    def __init__(self, time: float, position: float, speed: float, envelope: Envelope, scale: float = 1.0) -> None:
        self._phases: list[tuple[float, float, float, float, float]] = []
        """The end and the start of each phase, and its x, v and b."""
        self.start = position
        for braking, until in envelope.pieces(time):
            if until <= time:
                continue
            braking *= scale
            stops = speed <= braking * (until - time) if braking else False
            duration = speed / braking if stops else until - time
            self._phases.append((time + duration, time, position, speed, braking))
            position += (speed - braking * duration / 2) * duration
            time, speed = time + duration, speed - braking * duration
            if stops:
                self._phases.append((math.inf, time, position, 0.0, 0.0))
                break

    def at(self, time: float) -> tuple[float, float]:
        """The position and the speed at a time."""
        for end, start, x, v, b in self._phases:  # noqa: B007
            if time < end:
                break
        return x + (v - b * (time - start) / 2) * (time - start), v - b * (time - start)

    def positions(self, times: Sequence[float]) -> list[float]:
        """The position at each of some times, which must be in ascending order."""
        phases, positions = iter(self._phases), []
        end, start, x, v, b = next(phases)
        for time in times:
            while time >= end:
                end, start, x, v, b = next(phases)
            positions.append(x + (v - b * (time - start) / 2) * (time - start))
        return positions
