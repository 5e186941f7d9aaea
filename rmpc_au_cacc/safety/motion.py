"""The exact motion of vehicles that do not reverse."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from .lease import Envelope
from .roots import last_nonnegative

Ego = tuple[float, float, float]
"""The ego's position x, speed v and actuator a. A step makes dozens, so this is a plain tuple."""


def ego_after(ego: Ego, command: float, disturbance: float, lag: float, duration: float) -> Ego:
    """A1 for a constant command u and disturbance w. With r = 1 - exp(-t / lag), and while it moves:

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


def _near_standstill(ego: Ego, command: float, disturbance: float, lag: float, duration: float) -> Ego:
    """The acceleration a + w is monotone, so it changes sign once at most, and the ego stops once at most."""
    position, speed, actuator = ego
    lead = -(min(actuator, command) + disturbance) * duration + 1.0

    def rolling(time: float) -> Ego:
        """As if it could reverse: the motion of a vehicle that is faster by `lead`, seen from one at that speed."""
        x, v, a = ego_after((position, speed + lead, actuator), command, disturbance, lag, time)
        return x - lead * time, v - lead, a

    end_position, end_speed, end_actuator = end = rolling(duration)
    first, last = actuator + disturbance, end_actuator + disturbance
    turns = min(first, last) < -1e-12 and max(first, last) > 1e-12
    turn = lag * math.log((command - actuator) / (command + disturbance)) if turns else 0.0
    # It slows from `begins` until `ends`.
    begins, ends = (0.0, turn) if turns and first < 0 else (turn, duration)
    slowest_position, slowest, _ = end if ends == duration else rolling(ends)
    if slowest >= 0:
        return end
    moving = speed > 0 or begins > 0
    stop = last_nonnegative(lambda time: rolling(time)[1], begins, ends) if moving and rolling(begins)[1] > 0 else 0.0
    after_setting_off = end_position - slowest_position - slowest * (duration - ends)
    return rolling(stop)[0] + after_setting_off, end_speed - slowest, end_actuator


class Phase(NamedTuple):
    """From `start` the vehicle ahead moves by x(t) = x + v s - b s² / 2, where s = t - start."""

    start: float
    position: float
    speed: float
    braking: float

    def after(self, time: float, braking: float = 0.0) -> "Phase":
        """The phase that follows this one at `time`."""
        speed = self.speed - self.braking * (time - self.start)
        return Phase(time, self.position + (self.speed + speed) / 2 * (time - self.start), speed, braking)


class FrontPath:
    """A4 at its worst: the vehicle ahead brakes along the envelope until it stands."""

    def __init__(self, time: float, position: float, speed: float, envelope: Envelope) -> None:
        self._phases = [phase := Phase(time, position, speed, envelope.at(time))]
        for until in (*(lease.until for lease in envelope.leases if lease.until > time), math.inf):
            if phase.braking and (stop := phase.start + phase.speed / phase.braking) <= until:
                self._phases.append(Phase(stop, phase.position + phase.speed**2 / (2 * phase.braking), 0.0, 0.0))
                break
            if until < math.inf:
                self._phases.append(phase := phase.after(until, envelope.at(until)))

    def at(self, time: float) -> Phase:
        """Its position and speed at a time."""
        phase = next((phase for phase in reversed(self._phases) if phase.start <= time), self._phases[0])
        return phase.after(time, phase.braking)

    def positions(self, times: Sequence[float]) -> list[float]:
        """At each of some times in order."""
        positions: list[float] = []
        ends = [*(bisect_left(times, phase.start) for phase in self._phases[1:]), len(times)]
        for (start, x, v, b), end in zip(self._phases, ends, strict=True):
            positions += [x + (v - b * (t - start) / 2) * (t - start) for t in times[len(positions) : end]]
        return positions
