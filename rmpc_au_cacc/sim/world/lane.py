"""The bodies in one lane, and the sensors that sample them."""

from dataclasses import dataclass

from ...cacc.profile.settings import VehicleProfile
from ..scenario import Scenario
from .road import Road
from .sensors import Sensors

SLICE = 0.05
"""The bodies are moved from the head to the tail, by this many seconds at a time."""


@dataclass
class Lane:
    """The road and the sensors of each vehicle that has a controller, from the first on."""

    roads: list[Road]
    sensors: list[Sensors]
    sample_at: list[float]
    time: float
    start: float
    """When the scenario begins. The time until then is a run-up."""

    def move(self, index: int, until: float) -> None:
        """Move one vehicle, and sample its sensors on the way. Those ahead of it must have come as far."""
        self.sample(index, until)
        self.roads[index].advance(until)

    def sample(self, index: int, until: float) -> None:
        """Move it only as far as its last sample before this time."""
        while (time := self.sample_at[index]) < until:
            road, sensors = self.roads[index], self.sensors[index]
            road.advance(time)
            sensors.sample(road, time - self.start)
            self.sample_at[index] += sensors.period

    def advance(self, until: float) -> None:
        """Move them all."""
        while self.time < until:
            self.time = min(self.time + SLICE, until)
            for index in range(len(self.roads)):
                self.move(index, self.time)


def pair_lane(
    settings: VehicleProfile, scenario: Scenario, seed: int, begins: float, sample_at: float, start: float = 0.0
) -> Lane:
    """The pair's lane. Both vehicles coast from `begins` into the scenario's first state."""
    road = Road(settings, scenario, seed, start)
    road.rewind(begins)
    return Lane([road], [Sensors(settings, scenario, seed)], [sample_at], begins, start)
