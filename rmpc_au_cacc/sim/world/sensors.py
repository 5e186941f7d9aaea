"""The ego's own sensors: sampled, late, biased and noisy."""

import math
import random
from dataclasses import dataclass

from ...analysis.truth import NOBODY
from ...cacc.profile.settings import VehicleProfile
from ..scenario import Scenario
from .channel import Delayed
from .errors import Instrument
from .road import Road

DANGER = {"gap": 1, "velocity": -1, "gap_rate": 1, "acceleration": -1, "slope": 1}


@dataclass(slots=True)
class SensorMessage:
    """A value for one of the ego's inputs, or for its emergency flag."""

    name: str
    value: float
    stamp: float


class Sensors(Delayed[SensorMessage]):
    """With its period, a reading is at most `delay.sensing` old when a step uses it."""

    def __init__(self, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        super().__init__()
        rng, plant, self._scenario = random.Random(f"sensors {seed}"), scenario.plant, scenario
        fitted = [name for name in DANGER if name != "slope" or plant.slope_input]
        self._instruments = {name: Instrument(name, DANGER[name], settings, scenario, rng) for name in fitted}
        self.period, self._range = settings.sensing.period, settings.sensing.range * plant.reach
        self._latency = max(settings.delay.sensing - self.period, 0.0) * plant.latency_scale
        # Age beyond the profile's is hidden from the stamp, or the controller would simply allow for it.
        self._hidden = settings.delay.sensing * max(plant.delay_scale - 1, 0.0)
        self.speed_scale = self._instruments["velocity"].scale
        self._last: dict[str, float] = {}

    def sample(self, road: Road, elapsed: float) -> None:
        """Measure now."""
        true = (
            road.gap,
            abs(road.ego_speed) * road.wheel_share,
            road.front_speed - road.ego_speed,
            road.ego_accel,
            road.grade,
        )
        stamp, outage, lost = road.time + self._hidden, self._scenario.outage, self._scenario.lost_target
        lost, freeze = lost if lost and lost.covers(elapsed) else None, self._scenario.freeze
        unseen, frozen = road.gap > self._range or road.gap == NOBODY or lost, freeze and freeze.covers(elapsed)
        for (name, instrument), exact in zip(self._instruments.items(), true, strict=False):
            if name in self._scenario.plant.absent:
                continue
            if outage and outage.sensor == name and 0 <= elapsed - outage.time < outage.duration:
                continue
            if (value := instrument.read(exact, elapsed)) is None or (unseen and name == "gap_rate"):
                continue
            if name == "gap":
                value = round(exact / step) * step if (step := self._scenario.plant.gap_step) else value
                value = lost.reads if lost and lost.reads is not None else math.inf if unseen else max(value, 0.0)
            if freeze and frozen and (name == "gap" or (name == "gap_rate" and freeze.rate != "live")):
                if name == "gap_rate" and freeze.rate == "silent":
                    continue
                value = self._last.get(name, value)
            self._last[name] = value
            self.put(SensorMessage(name, value, stamp), stamp + self._latency)
