"""A simulated vehicle's computer, which runs its controller. It may be late, go down, or be overridden by a driver."""

import math
import random
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from ..analysis.truth import Truth
from ..cacc.profile.settings import VehicleProfile
from ..cacc.step import Step
from .scenario import Scenario
from .world.lane import Lane

Tap = Callable[[int, str, float, float, float | None], None]
"""Sees each message that reaches a vehicle: its index, the input's name, the value, the arrival and the stamp."""


class Computer(ABC):
    """What the closed loop asks of a vehicle whose step is due."""

    index = 0

    @abstractmethod
    def decide(self) -> Step:
        """Run the controller on what has arrived."""

    @abstractmethod
    def act(self, step: Step) -> Truth | None:
        """Send the step's outputs to the world, and return the true state. That is None in the run-up."""


class RoadComputer(Computer):
    """What the pair's follower and a member share. `restarts` are pairs of a time and the seconds down."""

    def __init__(
        self,
        settings: VehicleProfile,
        lane: Lane,
        scenario: Scenario,
        rng: random.Random,
        restarts: Iterable[tuple[float, float]],
        late_steps: Iterable[tuple[float, float]],
    ) -> None:
        self._settings, self._road, self._scenario, self._rng = settings, lane.roads[self.index], scenario, rng
        self._restarts, self._back_at = sorted(restarts), -math.inf
        self._late_steps = sorted(late_steps, reverse=True)
        self._tick, self._late, self._overran = 0.0, 0.0, False
        self._pedal: float | None = None

    def _has_restarted(self, time: float) -> bool:
        restarted = False
        while self._restarts and self._restarts[0][0] <= time:
            self._back_at, restarted = max(self._back_at, sum(self._restarts.pop(0))), True
        return restarted

    @property
    def _takes_its_step(self) -> bool:
        """Whether it is up. After a collision it steps regardless, so that a row tells of that."""
        return self._tick >= self._back_at or self._road.collided

    def _draw_lateness(self) -> None:
        share = self._scenario.plant.lateness * self._rng.choice((0.0, 1.0, self._rng.random()))
        self._late, period = self._settings.deadline * share, self._settings.step
        while self._late_steps and self._late_steps[-1][0] <= self._tick:
            time, seconds = self._late_steps.pop()
            self._late = max(self._late, min(seconds, 0.99 * period) * (self._tick < time + period - 1e-9))

    @property
    def _time_of_step(self) -> float:
        return self._tick + self._late if self._scenario.plant.step_time == "clock" else self._tick

    def _send(self, command: float | None, timeout_braking: float | None = None) -> None:
        """Give the vehicle this command, or its driver's."""
        self._overran = self._late > self._settings.deadline
        if (sent := command if self._pedal is None else self._pedal) is not None:
            self._road.command(sent, self._late, timeout_braking=timeout_braking, limited=self._pedal is None)
