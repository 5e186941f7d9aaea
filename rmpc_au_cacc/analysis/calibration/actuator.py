"""The response that the guarantee assumes (A1 to A3 in docs/safety.md), and when a recorded command acts."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...arrays import Array, Flags
from .log import LoggedSignal

TICK = 0.01
"""The step of the simulation, s. The dead time need not be a multiple of it."""

CRAWL = 1.0
"""The speed below which a full-size vehicle creeps, sticks and holds, and is poorly measured, m/s."""

SETTLING = 2.0
"""The time after commands begin to act for which the vehicle still responds to what came before, s, at full size."""


class Actuator(NamedTuple):
    """A drivetrain's model: lag a'(t) = gain u(t - dead_time) - a(t), with the command u clipped to [floor, ceiling].

    If it has a `power`, gain u is cut to power / v - loss. The speed reads v (1 + slip a) under braking, and
    v (1 + spin a) under drive. One that overshoots has ring² a''(t) on the left too.
    """

    dead_time: float
    lag: float
    gain: float
    floor: float = -math.inf
    ceiling: float = math.inf
    power: float = 0.0
    loss: float = 0.0
    slip: float = 0.0
    spin: float = 0.0
    ring: float = 0.0

    def answer(self, command: LoggedSignal, times: Array, speed: LoggedSignal | None = None) -> "Answer":
        """The response at these times, with each command held. Without `speed`, no power limit applies."""
        clipped = self.gain * command.values.clip(self.floor, self.ceiling)
        ticks = np.arange(times[0] - self.dead_time - 8 * (self.lag + 3 * self.ring) - TICK, times[-1] + 2 * TICK, TICK)
        ticks -= ticks[0] % TICK
        held = command.last_at(ticks)
        at_commands = np.r_[0.0, np.cumsum(clipped[:-1] * np.diff(command.times))]
        asked = at_commands[held] + clipped[held] * (ticks - command.times[held])
        demand = np.diff(asked, prepend=asked[0]) / TICK
        if self.power and speed:
            most = self.most_drive(np.interp(ticks + self.dead_time, speed.times, speed.values))
            asked, demand = asked - np.cumsum((demand - most).clip(min=0)) * TICK, np.minimum(demand, most)
        poles = np.poly(np.exp(TICK * np.roots([self.ring**2, self.lag, 1]))).real
        accel = signal.lfilter([poles.sum()], poles, demand)
        gained = asked - self.lag * accel - (self.ring**2 * np.gradient(accel, TICK) if self.ring else 0.0)
        accel, gained = (np.interp(times - self.dead_time, ticks, one) for one in (accel, gained))
        return Answer(accel, gained, accel * np.where(accel > 0, self.spin, self.slip))

    def most_drive(self, speeds: Array) -> Array:
        """The maximum acceleration that the power allows at each speed, m/s²."""
        return np.asarray(
            (self.power / speeds.clip(min=0.1) - self.loss).clip(min=0) if self.power else speeds + np.inf
        )


class Answer(NamedTuple):
    """An actuator's response: the acceleration, its integral, and the share by which slip makes the speed read high."""

    accel: Array
    gained: Array
    slip: Array


def answer_of(actuators: list[Actuator], command: LoggedSignal, times: Array, speed: LoggedSignal) -> Answer:
    """The summed response of one actuator, or of one for braking and one for driving."""
    return Answer(*np.sum([one.answer(command, times, speed) for one in actuators], axis=0))


def acting(
    command: LoggedSignal, engaged: LoggedSignal | None, speed: LoggedSignal, size: float, crawl: float = CRAWL
) -> LoggedSignal:
    """A signal that is 1 while the vehicle has been engaged, commanded and above a crawl for long enough, else 0."""
    times, settling = np.arange(speed.times[0], speed.times[-1], 2 * TICK), SETTLING * math.sqrt(size)
    silence = times - command.times[command.last_at(times)]
    driven = (silence >= 0) & (silence <= max(3 * command.period, 0.3))
    if engaged:
        driven &= (times >= engaged.times[0]) & (engaged.values[engaged.last_at(times)] > 0)
    moving = np.interp(times, speed.times, speed.values) > crawl * size
    return LoggedSignal(times, (_throughout(driven, settling) & _throughout(moving, settling / 4)).astype(float))


def _throughout(flags: Flags, seconds: float) -> Flags:
    """Whether the flags are true from this long before each tick until just after it."""
    before, after = round(seconds / TICK / 2), 5
    size = before + after + 1
    return np.asarray(ndimage.minimum_filter1d(flags, size, mode="constant", origin=before - size // 2))
