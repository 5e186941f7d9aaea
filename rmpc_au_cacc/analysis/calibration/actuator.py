"""The response that the guarantee assumes (A1 and A2 in docs/safety.md), and when a recorded command acts."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ...arrays import Array, Flags
from .log import Channel

TICK = 0.01
"""The step of the simulation, s. The dead time need not be a multiple of it."""

SETTLING = 2.0
"""After a command begins to act, the vehicle is taken to answer to what came before for this many seconds."""


class Actuator(NamedTuple):
    """lag a'(t) = gain u(t - dead_time) - a(t), where u is the command, clipped to [floor, ceiling]."""

    dead_time: float
    lag: float
    gain: float
    floor: float = -math.inf
    ceiling: float = math.inf

    def answer(self, command: Channel, times: Array, *, integrated: bool = False) -> Array:
        """The acceleration a at these times, or its integral, which is the speed gained. Each command is held."""
        clipped = self.gain * command.values.clip(self.floor, self.ceiling)
        ticks = np.arange(times[0] - self.dead_time - 8 * self.lag - TICK, times[-1] + 2 * TICK, TICK)
        ticks -= ticks[0] % TICK
        held = command.last_at(ticks)
        at_commands = np.r_[0.0, np.cumsum(clipped[:-1] * np.diff(command.times))]
        asked = at_commands[held] + clipped[held] * (ticks - command.times[held])
        decay = math.exp(-TICK / self.lag)
        accel = signal.lfilter([1 - decay], [1, -decay], np.diff(asked, prepend=asked[0]) / TICK)
        return np.asarray(np.interp(times - self.dead_time, ticks, asked - self.lag * accel if integrated else accel))


def acting(command: Channel, engaged: Channel | None, speed: Channel, crawl: float) -> Channel:
    """1 while the vehicle has been engaged, commanded and faster than `crawl` for long enough, and else 0."""
    times = np.arange(speed.times[0], speed.times[-1], 2 * TICK)
    silence = times - command.times[command.last_at(times)]
    driven = (silence >= 0) & (silence <= max(3 * command.period, 0.3))
    if engaged:
        driven &= (times >= engaged.times[0]) & (engaged.values[engaged.last_at(times)] > 0)
    moving = np.interp(times, speed.times, speed.values) > crawl
    return Channel(times, (_throughout(driven, SETTLING) & _throughout(moving, SETTLING / 4)).astype(float))


def _throughout(flags: Flags, seconds: float) -> Flags:
    """Whether the flags are true from this long before each tick until just after it."""
    before, after = round(seconds / TICK / 2), 5
    size = before + after + 1
    return np.asarray(ndimage.minimum_filter1d(flags, size, mode="constant", origin=before - size // 2))
