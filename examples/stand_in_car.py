"""A simulated car for vehicle_interface.py, so that all can be tried on one computer. A real car needs none of this."""

import math
import random
import time
from collections import deque
from typing import Any, NamedTuple

from std_msgs.msg import Bool, Float64MultiArray

LAG, DEAD_TIME, GAIN, FIRST_GAP, REACH, PEDAL = 0.25, 0.02, 0.95, 20.0, 250.0, -3.0
TICK, KIT_TIMEOUT = 0.002, 0.1
"""In s. Like a drive-by-wire kit, it coasts once it has had no command for KIT_TIMEOUT."""


class Readings(NamedTuple):
    """In SI units. `time` is when they were measured, in seconds since 1970. The gap is +Inf if nothing is ahead."""

    time: float
    speed: float
    acceleration: float
    gap: float
    gap_rate: float
    reach: float
    """How far the gap sensor sees."""
    driver_acts: bool
    """The brake pedal is pressed, or the driver has taken over in another way."""


class StandInCar:
    """At rest at first. The parameter `ahead` is the namespace of the one ahead. `brake_pedal` is a topic."""

    def __init__(self, node: Any) -> None:
        self._time, self._position, self._speed, self._actuator, self._command = time.time(), 0.0, 0.0, 0.0, 0.0
        self._waiting: deque[tuple[float, float]] = deque()
        self._commanded_at, self._ahead = self._time, list[float]()
        self._pedal, self._state = False, node.create_publisher(Float64MultiArray, "stand_in", 1)
        node.create_subscription(Bool, "brake_pedal", lambda message: setattr(self, "_pedal", message.data), 1)
        if ahead := node.declare_parameter("ahead", "").value:
            node.create_subscription(Float64MultiArray, f"/{ahead}/stand_in", self._see, 1)

    def _see(self, message: Any) -> None:
        self._position = self._position if self._ahead else message.data[1] - FIRST_GAP
        self._ahead = list(message.data)

    def _move(self) -> None:
        while self._time + TICK <= time.time():
            self._time += TICK
            while self._waiting and self._waiting[0][0] <= self._time:
                self._commanded_at, self._command = self._waiting.popleft()
            if self._time > self._commanded_at + KIT_TIMEOUT:
                self._command = 0.0
            self._actuator += ((PEDAL if self._pedal else GAIN * self._command) - self._actuator) * TICK / LAG
            self._speed = max(self._speed + self._actuator * TICK, 0.0)
            self._position += self._speed * TICK

    def accelerate(self, command: float | None) -> None:
        """It coasts without a command."""
        self._waiting.append((time.time() + DEAD_TIME, command or 0.0))

    def read(self) -> Readings:
        """With a little noise."""
        self._move()
        accel = self._actuator if self._speed else 0.0
        self._state.publish(Float64MultiArray(data=[self._time, self._position, self._speed, accel]))
        then, position, speed, accel_ahead = self._ahead or (self._time, math.inf, 0.0, 0.0)
        speed_now = max(speed + accel_ahead * (self._time - then), 0.0)
        gap = position + (speed + speed_now) / 2 * (self._time - then) - self._position
        true = self._speed, accel, gap if gap < REACH else math.inf, speed_now - self._speed
        noisy = [
            value + random.uniform(-most, most) for value, most in zip(true, (0.01, 0.04, 0.04, 0.05), strict=True)
        ]
        return Readings(self._time, noisy[0], noisy[1], noisy[2], noisy[3], REACH, self._pedal)
