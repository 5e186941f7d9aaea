"""What a profile's `drivetrain` lets a simulated vehicle do besides: a power limit, shifts, impulses and slip."""

import random

from ...cacc.profile.settings import VehicleProfile
from ..scenario import Plant
from .errors import within

GEAR = 5.7
"""It shifts at each multiple of this many m/s, at full size."""

EASING = 0.5
"""After an impulse, its offset fades by this share of the band in each second."""


class Gearbox:
    """Between the actuator and the road. With hostile errors, it also has an impulse about once a second."""

    def __init__(self, settings: VehicleProfile, plant: Plant, rng: random.Random) -> None:
        self._own, self._assumed, self._rng = settings.drivetrain, settings.assumptions, rng
        self._gear_speed, self._hostile = GEAR * settings.size, plant.errors in ("optimistic", "flipping")
        self._slip = (1 + within(plant, 1, rng)) / 2 if self._hostile else self._own.usual_slip
        self._share = 1 - (1 - self._own.least_drive) * (1 + within(plant, 1, rng)) / 2 * self._hostile
        self._gear: int | None = None
        self._cut_for = self._offset = 0.0

    def delivered(self, actuator: float, error: float) -> float:
        """What comes of the actuator. `error` is the one within `errors.unmodelled`, which this one goes beyond."""
        share = min(max(error / (self._assumed.unmodelled or 1.0), -1.0), 1.0) * (1.0 if self._hostile else 0.3)
        more = share * (self._own.more_braking if share < 0 else self._own.more_drive * (actuator > 0))
        return (actuator * self._share * (self._cut_for <= 0) if actuator > 0 else actuator) + more

    def limited(self, command: float, speed: float) -> float:
        """By the power."""
        return min(command, self._assumed.drivetrain.ceiling(speed) / self._assumed.gain.low)

    def kick(self, speed: float, dt: float) -> float:
        """Move on. The result is what an impulse adds to the speed."""
        gear, band, before = int(speed / self._gear_speed), self._own.impulse, self._offset
        shifts = self._gear is not None and gear > self._gear
        if self._gear is None or shifts or speed < (self._gear - 0.3) * self._gear_speed:
            self._gear = gear
        self._cut_for = self._own.shift if shifts else self._cut_for - dt
        if speed > 2 * band and self._hostile:
            self._offset = band - before if self._rng.random() < dt else before
        elif speed > 2 * band:
            self._offset = band if shifts else max(before - EASING * band * dt, 0.0)
        return self._offset - before

    def wheel_share(self, actuator: float) -> float:
        """The wheels' speed over the vehicle's."""
        return 1 + self._slip * actuator * (self._own.spin if actuator > 0 else self._own.slip)
