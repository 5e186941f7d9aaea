"""How a simulated vehicle answers its command. Accelerations leave out the road."""

import math
import random

from ...cacc.profile.settings import VehicleProfile
from ..scenario import Plant
from .errors import of_the_vehicle, within

VALVE, FINE_STRIDE = 0.02, 0.005
"""The second time constant of an engine and of a brake, and the stride by which they are followed; in seconds."""


class Lagging:
    """The profile's own equations: a gain, and one lag."""

    dead_time = 0.0
    """What it uses up of the profile's actuation delay."""

    def __init__(self, settings: VehicleProfile, plant: Plant, rng: random.Random) -> None:
        self._lag = settings.delay.lag * plant.lag_scale * (1 + settings.errors.lag * of_the_vehicle(plant, 1, rng))
        end = of_the_vehicle(plant, -1, rng) if plant.gain is None else 0.0
        self._gain = plant.gain or 1 + settings.errors.gain * end + settings.drivetrain.more_gain * (end + 1) / 2
        self.accel = 0.0

    def hold(self, accel: float) -> float:
        """Begin at this acceleration. The result is the command that keeps it."""
        command = accel / self._gain
        self.accel = command * self._gain
        return command

    def follow(self, command: float, dt: float) -> float:
        """The mean acceleration in this time."""
        demand, decay, first = command * self._gain, math.exp(-dt / 2 / self._lag), self.accel
        middle = demand + (first - demand) * decay
        self.accel = demand + (middle - demand) * decay
        return (first + 4 * middle + self.accel) / 6


class TwoPaths(Lagging):
    """Other equations: an engine and a brake, which overlap when the command changes sign.

    Each is of second order, and answers a fall at another rate than a rise. The engine's gain varies with its load, and
    the brake's falls as it heats. All of that stays near the profile's ranges, but nothing holds it within them.
    """

    dead_time = VALVE

    def __init__(self, settings: VehicleProfile, plant: Plant, rng: random.Random) -> None:
        super().__init__(settings, plant, rng)
        usual, spread = settings.delay.lag * plant.lag_scale, 0.8 * settings.errors.lag
        self._lags = [[usual * (1 + spread * within(plant, side, rng)) for side in (-1, 1)] for _ in range(2)]
        self._gains, self._most = settings.assumptions.gain, settings.limits.max_command
        self._valves, self._forces, self._heat = [0.0, 0.0], [0.0, 0.0], 0.0

    def hold(self, accel: float) -> float:
        """The same."""
        self._valves = [max(accel, 0.0), max(-accel, 0.0)]
        self._forces = list(self._valves)
        return super().hold(accel)

    def follow(self, command: float, dt: float) -> float:
        """The same."""
        count, total, (weakest, _) = math.ceil(dt / FINE_STRIDE), 0.0, self._gains
        stride, drive, braking = dt / count, max(command, 0.0), max(-command, 0.0)
        engine = self._gain + (1 - self._gain) * min(drive / self._most, 1.0)
        for _ in range(count):
            demands = drive * engine, braking * (self._gain + (weakest - self._gain) * math.tanh(self._heat))
            for path, (demand, lags) in enumerate(zip(demands, self._lags, strict=True)):
                valve = self._valves[path] = self._valves[path] + (demand - self._valves[path]) * stride / VALVE
                self._forces[path] += (valve - self._forces[path]) * stride / lags[valve < self._forces[path]]
            self._heat += (self._forces[1] - self._heat) * stride / 30
            before, self.accel = self.accel, self._forces[0] - self._forces[1]
            total += (before + self.accel) / 2
        return total / count


BODIES = {"lagging": Lagging, "two_paths": TwoPaths}


def roll(speed: float, acceleration: float, dt: float) -> tuple[float, float]:
    """Distance and speed. A vehicle that comes to rest stays there."""
    moving = dt if speed + acceleration * dt >= 0 else -speed / acceleration
    return (speed + acceleration * moving / 2) * moving, max(speed + acceleration * dt, 0.0)
