"""A law is a function from what is seen to an acceleration. These three are the classics, with Plexe's gains."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Seen(NamedTuple):
    """What a law is told at a step, in SI units. All are filtered estimates."""

    time: float
    gap: float
    speed: float
    accel: float
    front_speed: float
    front_accel: float
    """The acceleration that the vehicle ahead has announced, or else the one that it is measured to have."""
    head_speed: float
    head_accel: float
    """With `head_speed`, of the platoon's first vehicle; or of the one ahead, if no other is heard."""
    least_safe_gap: float
    """The gap below which the gate would not let the vehicle coast."""
    last_command: float
    """What the gate let out at the last step. Brakes that only hold the vehicle on a hill count as zero."""
    period: float = 0.2


Law = Callable[[Seen], float]


@dataclass(frozen=True)
class ACC:
    """Adaptive cruise control with a constant time gap h (Rajamani, Vehicle Dynamics and Control, chapter 6).

    u = (v_front - v + λ (gap - d - h v)) / h
    """

    time_gap: float = 1.2  # h, s
    standstill_gap: float = 2.0  # d, m
    gain: float = 0.1  # λ, 1/s

    def steady_gap(self, speed: float) -> float:
        """The gap that it settles at."""
        return self.standstill_gap + self.time_gap * speed

    def __call__(self, seen: Seen) -> float:
        """The acceleration."""
        return (seen.front_speed - seen.speed + self.gain * (seen.gap - self.steady_gap(seen.speed))) / self.time_gap


@dataclass(frozen=True)
class Ploeg:
    """The law of Ploeg, Scheepers, van Nunen, van de Wouw and Nijmeijer (ITSC 2011), with e = gap - d - h v.

    h du/dt = -u + k_p e + k_d de/dt + u_front
    """

    time_gap: float = 0.5  # h, s
    standstill_gap: float = 2.0  # d, m
    kp: float = 0.2  # 1/s²
    kd: float = 0.7  # 1/s

    def steady_gap(self, speed: float) -> float:
        """The gap that it settles at."""
        return self.standstill_gap + self.time_gap * speed

    def __call__(self, seen: Seen) -> float:
        """The acceleration, after one period of that equation."""
        error, rate = seen.gap - self.steady_gap(seen.speed), seen.front_speed - seen.speed - self.time_gap * seen.accel
        target = self.kp * error + self.kd * rate + seen.front_accel
        return target + (seen.last_command - target) * math.exp(-seen.period / self.time_gap)


@dataclass(frozen=True)
class PATH:
    """California PATH's law for a constant gap d, critically damped (Rajamani, Tan, Law and Zhang, 2000).

    u = (1 - C) a_front + C a_head + (2 - C) ω (v_front - v) + C ω (v_head - v) + ω² (gap - d)
    """

    gap: float = 5.0  # d, m
    head_weight: float = 0.5  # C
    bandwidth: float = 0.2  # ω, 1/s

    def steady_gap(self, speed: float) -> float:
        """The gap that it settles at."""
        return self.gap

    def __call__(self, seen: Seen) -> float:
        """The acceleration."""
        c, omega = self.head_weight, self.bandwidth
        feedforward = (1 - c) * seen.front_accel + c * seen.head_accel
        damping = (2 - c) * (seen.front_speed - seen.speed) + c * (seen.head_speed - seen.speed)
        return feedforward + omega * damping + omega**2 * (seen.gap - self.gap)
