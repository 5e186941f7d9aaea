"""The ego's own sensors: sampled, late, biased and noisy."""

import math
import random
from dataclasses import dataclass

from ...analysis.truth import NOBODY
from ...cacc.profile.settings import VehicleProfile
from ..episodes import Freeze, Ghost, Incident, LostTarget, Outage, Schedule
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
        rng, plant = random.Random(f"sensors {seed}"), scenario.plant
        self._absent, self._gap_step, self._tilts = plant.absent, plant.gap_step, plant.slope_input
        kinds = "outage", "lost_target", "freeze", "ghost"
        self._faults = Schedule[Incident](fault for kind in kinds for fault in scenario.every(kind))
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
        faults, stamp = self._faults.at(elapsed), road.time + self._hidden
        gap, rate, nothing = road.gap, road.front_speed - road.ego_speed, math.inf
        for fault in faults:
            if isinstance(fault, Ghost):
                gap, rate = max(fault.gap - road.ego_speed * (elapsed - fault.time), 0.0), -road.ego_speed
            elif isinstance(fault, LostTarget):
                gap, nothing = NOBODY, math.inf if fault.reads is None else fault.reads
        unseen = gap > self._range or gap == NOBODY
        true = gap, abs(road.ego_speed) * road.wheel_share, rate, road.ego_accel, road.grade if self._tilts else 0.0
        for (name, instrument), exact in zip(self._instruments.items(), true, strict=False):
            if name in self._absent or (faults and _is_out(faults, name)):
                continue
            if (value := instrument.read(exact, elapsed)) is None or (unseen and name == "gap_rate"):
                continue
            if name == "gap":
                value = round(exact / self._gap_step) * self._gap_step if self._gap_step else value
                value = nothing if unseen else max(value, 0.0)
            if not faults or (value := self._if_frozen(faults, name, value)) is not None:
                self._last[name] = value
                self.put(SensorMessage(name, value, stamp), stamp + self._latency)

    def _if_frozen(self, faults: list[Incident], name: str, value: float) -> float | None:
        for freeze in (fault for fault in faults if isinstance(fault, Freeze)):
            does = {"gap": "frozen", "gap_rate": freeze.rate}.get(name, "live")
            if does != "live":
                return self._last.get(name, value) if does == "frozen" else None
        return value


def _is_out(faults: list[Incident], name: str) -> bool:
    return any(isinstance(fault, Outage) and fault.sensor == name for fault in faults)
