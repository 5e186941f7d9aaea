"""The ego's own sensors: sampled, late, biased and noisy."""

import random
from dataclasses import dataclass

from ..cacc.settings import VehicleProfile
from .channel import Delayed
from .errors import ErrorSource
from .road import Road
from .scenario import Scenario

PERIOD = 0.05
"""Of the sensors, and of the front vehicle's computer."""

DANGER = {"gap": 1, "velocity": -1, "gap_rate": 1, "acceleration": -1}


@dataclass(frozen=True)
class Message:
    """A value for one of the ego's inputs, or for its emergency flag."""

    name: str
    value: float
    stamp: float


class Sensors(Delayed[Message]):
    """With its period, a reading is at most `delay.sensing` old when a step uses it."""

    def __init__(self, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        super().__init__()
        rng, plant, self._outage = random.Random(f"sensors {seed}"), scenario.plant, scenario.outage
        self._errors = {
            name: ErrorSource(plant, getattr(settings.errors, name), sign, rng) for name, sign in DANGER.items()
        }
        self._latency = max(settings.delay.sensing - PERIOD, 0.0) * plant.latency_scale
        # Age beyond the profile's is hidden from the stamp, or the controller would simply allow for it.
        self._hidden = settings.delay.sensing * max(plant.delay_scale - 1, 0.0)

    def sample(self, road: Road, elapsed: float) -> None:
        """Measure now."""
        true = road.gap, road.ego_speed, road.front_speed - road.ego_speed, road.ego_accel
        stamp, outage = road.time + self._hidden, self._outage
        for (name, error), value in zip(self._errors.items(), true, strict=True):
            if not (outage and outage.sensor == name and 0 <= elapsed - outage.time < outage.duration):
                value += error(elapsed)
                self.put(Message(name, max(value, 0.0) if name == "gap" else value, stamp), stamp + self._latency)
