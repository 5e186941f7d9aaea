"""The paper's own world: two point masses that move in step with the controller, by Euler's rule."""

import math
import random

from ...analysis.truth import TOLERANCE, FrontCommand, Truth
from ...cacc.profile.settings import PaperProfile
from ...safety.contract.limiter import BoundLimiter
from ...safety.gate.envelope import Grant
from ..scenario import Scenario
from .channel import Channel
from .drivers import driver_for


class PointMasses:
    """Both bodies. The paper limits only the speed difference, so the ego may reverse."""

    def __init__(self, settings: PaperProfile, scenario: Scenario) -> None:
        self._settings = settings
        self.steps = 0
        self.gap, self.ego_speed, self.front_speed = scenario.start.gap, scenario.ego_speed, scenario.front.speeds[0][1]

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return round(self.steps * self._settings.step, 9)

    def advance(self, command: float, front: FrontCommand, grant: Grant) -> Truth:
        """Take one step, and return the state that it started from with the accelerations applied."""
        dt, limits, difference = self._settings.step, self._settings.limits, self.front_speed - self.ego_speed
        excess = max(
            limits.min_gap - self.gap,
            self.gap - limits.max_gap,
            abs(difference) - limits.max_speed_difference,
            limits.min_command - command,
            command - limits.max_command,
        )
        breach = not grant.lower - TOLERANCE <= front.acceleration <= grant.upper + TOLERANCE
        state = self.time, self.gap, self.ego_speed, self.front_speed, command, front.acceleration
        truth = Truth(*state, self.gap, excess > TOLERANCE, breach, front.hindered)
        self.gap = max(self.gap + dt * difference, 0.0)
        self.ego_speed += dt * command
        self.front_speed += dt * front.acceleration
        self.steps += 1
        return truth


class LockstepFront:
    """The front vehicle's computer and radio, which act once in each step."""

    def __init__(self, settings: PaperProfile, scenario: Scenario, seed: int) -> None:
        self._step, self._breach = settings.step, scenario.breach
        self._driver = driver_for(scenario.front, settings.step, seed)
        self._limiter = BoundLimiter(0.0, 0.0)
        self._speeds = Channel[float](scenario.link, 0.0, random.Random(f"speeds {seed}"))
        self._grants = Channel[Grant](scenario.link, 0.0, random.Random(f"grants {seed}"))

    def broadcast(self, time: float, speed: float) -> float:
        """Send the speed, and return the one that reaches the ego in this step: NaN if none does."""
        self._speeds.send(speed, time)
        return [math.nan, *self._speeds.take(time)][-1]

    def drive(self, time: float, speed: float, grant: Grant) -> FrontCommand:
        """Choose the acceleration, given the grant that the ego has just sent."""
        self._grants.send(grant, time)
        for arrived in self._grants.take(time):
            self._limiter.receive(arrived, time)
        wish = self._driver.wish(time, speed)
        acceleration = self._limiter.limit(wish, time + self._step / 2)
        if self._breach and 0 <= time - self._breach.time < self._breach.duration:
            acceleration = wish = self._breach.acceleration
        to_rest = -speed / self._step
        return FrontCommand(max(acceleration, to_rest), max(wish, to_rest))
