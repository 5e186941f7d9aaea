"""What the simulated front vehicle wishes to do."""

import bisect
import math
import random

from ...cacc.profile.settings import VehicleProfile
from ..scenario import Front, Scenario
from .road import Road

FLAT_OUT = 100.0


class Driver:
    """Steers for the speed that the scenario wishes `lookahead` seconds from now."""

    def __init__(self, front: Front, lookahead: float) -> None:
        self._front, self._lookahead = front, lookahead
        self._times = [time for time, _ in front.speeds]

    def wished_speed(self, time: float) -> float:
        """The scenario's speed. The first and the last are held beyond their times."""
        front, after = self._front, bisect.bisect_right(self._times, time)
        (t0, v0), (t1, v1) = front.speeds[max(after - 1, 0)], front.speeds[min(after, len(self._times) - 1)]
        speed = v0 + (v1 - v0) * (time - t0) / (t1 - t0) if t1 > t0 else v0
        return max(0.0, speed + front.sine_amplitude * math.sin(math.tau * time / front.sine_period))

    def wish(self, time: float, speed: float) -> float:
        """The acceleration wished for."""
        target = self.wished_speed(time + self._lookahead)
        acceleration = (target - speed) / self._lookahead
        return min(acceleration, -0.3) if target == 0 < speed else acceleration  # a stop must be reached, not neared


class HostileDriver:
    """Only ever asks for an end of its bound.

    It rests so that the ego closes up, lures it into accelerating, and then brakes flat out: in a flutter,
    for a while, or to a standstill.
    """

    def __init__(self, front: Front, rng: random.Random, size: float) -> None:
        self._rng, self._cruise, self._swing = rng, max(front.speeds[0][1], 10 * size), 8 * size
        self._moves: list[tuple[float, float]] = []
        self._wish, self._until = 0.0, rng.uniform(4, 10)

    def wish(self, time: float, speed: float) -> float:
        """The acceleration wished for."""
        if time >= self._until:
            self._moves = self._moves or self._attack(speed)
            self._wish, duration = self._moves.pop(0)
            self._until = time + duration
        return -FLAT_OUT if speed > self._cruise + self._swing else self._wish

    def _attack(self, speed: float) -> list[tuple[float, float]]:
        rng = self._rng
        if speed < self._cruise - self._swing:
            return [(FLAT_OUT, (self._cruise - speed) / 2.5), (0.0, rng.uniform(0, 8))]
        flutter = [(FLAT_OUT * (-1) ** k, rng.uniform(0.05, 0.6)) for k in range(rng.choice((0, 0, 8)))]
        lure = (FLAT_OUT, rng.choice((0.0, rng.uniform(0.3, 3))))
        brake = (-FLAT_OUT, rng.choice((rng.uniform(0.5, 3), speed / 3 + 2)))
        return [*flutter, lure, brake, (0.0, rng.uniform(0, 6))]


class HeadDriver:
    """Drives a platoon's first vehicle, which has a lag. It wishes the scenario's acceleration, and corrects gently."""

    def __init__(self, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        self._settings, self._breach, self._gain = settings, scenario.breach, scenario.front.gain
        self._driver, self._braking = driver_for(scenario.front, settings.step, seed, settings.size), 0.0

    def wish(self, time: float, road: Road) -> tuple[float, bool]:
        """The acceleration wished for, and whether regardless of the promise."""
        settings, driver, breach = self._settings, self._driver, self._breach
        if breach and 0 <= time - breach.time < breach.duration:
            return breach.acceleration, True
        push = 0.0 if settings.tracking.braking else road.push  # the feedback sees to that
        if isinstance(driver, HostileDriver):
            return driver.wish(time, road.ego_speed) - push, False
        then, now, soon = (
            driver.wished_speed(max(time + shift, 0.0))
            for shift in (-settings.delay.lag - settings.delay.actuation, 0.0, settings.step)
        )
        accel = (soon - now) / settings.step
        if soon == 0:  # it goes on braking until it stands
            self._braking = min(self._braking if road.ego_speed else 0.0, accel, -settings.least_braking_limit)
            return self._braking, False
        self._braking = accel
        return accel + self._gain * settings.pace * (then - road.ego_speed) - push, False


def driver_for(front: Front, lookahead: float, seed: int, size: float = 1.0) -> Driver | HostileDriver:
    """The scenario's driver."""
    return HostileDriver(front, random.Random(f"driver {seed}"), size) if front.hostile else Driver(front, lookahead)
