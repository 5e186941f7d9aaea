"""The errors of sensors and of the ego's response, and a sensor's outliers and dropouts."""

import math
import random
from collections import deque

from ...cacc.profile.settings import VehicleProfile
from ...safety.gate.timing import RESOLUTION
from ..scenario import Plant, Scenario


def within(plant: Plant, danger: int, rng: random.Random) -> float:
    """From -1 to 1: where a fixed quantity lies in its range. `danger` is the end that flatters the gap."""
    return {"none": 0.0, "optimistic": danger, "flipping": rng.choice((-1, 1))}.get(plant.errors, rng.uniform(-1, 1))


def of_the_vehicle(plant: Plant, danger: int, rng: random.Random) -> float:
    """The same for its gain, its lag and its speed's scale."""
    drawn = within(plant, danger, rng)
    return drawn if plant.end is None else plant.end


class ErrorSource:
    """One error within `bound`. `danger` is the sign that flatters the gap. A `slow` error has no noise.

    A mixed error is a bias plus even noise, or else `gaussian` with the bound at four standard deviations.
    """

    def __init__(
        self, plant: Plant, bound: float, danger: int, rng: random.Random, *, slow: bool = False, gaussian: bool = False
    ) -> None:
        self._kind, self._size, self._rng, self._slow = plant.errors, bound * plant.error_scale, rng, slow
        self._sign, self._flips_at, self._gaussian = danger, 0.0, gaussian
        self._bias, self._phase = rng.uniform(-0.5, 0.5), rng.uniform(0, math.tau)

    def __call__(self, elapsed: float) -> float:
        """The error, this many seconds into the scenario."""
        if self._kind == "mixed":
            if self._gaussian:
                return self._size * min(max(self._rng.gauss(0.0, 0.25), -1.0), 1.0)
            share = math.sin(self._phase + elapsed / 10) if self._slow else self._bias + self._rng.random() - 0.5
            return self._size * share
        if self._kind == "flipping" and elapsed >= self._flips_at:
            self._sign, self._flips_at = -self._sign, elapsed + self._rng.expovariate(1.0)
        return 0.0 if self._kind == "none" else self._size * self._sign


class Instrument:
    """One input: its error, its scale, its outliers and its dropouts."""

    def __init__(
        self, name: str, danger: int, settings: VehicleProfile, scenario: Scenario, rng: random.Random
    ) -> None:
        plant, errors, self._danger = scenario.plant, settings.errors, danger
        self._plant, self._bound = plant, getattr(errors, name)
        self._error = ErrorSource(plant, self._bound, danger, rng, gaussian=errors.outliers > 0)
        self._rng = random.Random(f"{name} {rng.getstate()[1][:2]}")
        given = {"velocity": plant.speed_scale, "front_velocity": plant.front_speed_scale}.get(name)
        self.scale = given or 1 + getattr(errors, f"{name}_scale", 0.0) * of_the_vehicle(plant, danger, self._rng)
        self._outliers = errors.outliers if plant.outliers is None else plant.outliers
        self._were_outliers, self._run_left = deque([False] * 9, 9), 0
        self._spikes = sorted((one for one in scenario.every("spike") if one.sensor == name), key=lambda one: one.time)
        self._dropout = settings.sensing.dropout if plant.dropout is None else plant.dropout
        self._dropout *= plant.v2v_dropouts or name != "front_velocity"
        # The gap and its rate come from one radar, and drop out together.
        self._silences = random.Random(f"{name.removesuffix('_rate')} {rng.getstate()[1][:2]}")
        tracking = settings.assumptions.tracking if name == "velocity" else None
        self._least_interval = tracking.outvoting + 2 * settings.sensing.period if tracking else 0.0  # A10
        self._silent_from = self._next_dropout(0.0)

    def _next_dropout(self, after: float) -> float:
        if not self._dropout:
            return math.inf
        return after + max(self._plant.dropout_interval * self._silences.uniform(0.1, 1.9), self._least_interval)

    def read(self, true: float, elapsed: float) -> float | None:
        """The reading, or None in a dropout."""
        value = true * self.scale + self._error(elapsed)
        if self._spikes and elapsed >= self._spikes[0].time:
            value += self._spiked(elapsed)
        if self._outliers and self._plant.errors != "none":
            value += self._outlier()
        if elapsed + RESOLUTION >= self._silent_from + self._dropout:
            self._silent_from = self._next_dropout(elapsed)
        return None if elapsed >= self._silent_from else value

    def _spiked(self, elapsed: float) -> float:
        """One with no duration spoils one reading."""
        due = [spike for spike in self._spikes if spike.time <= elapsed]
        self._spikes = [spike for spike in self._spikes if elapsed < spike.time + spike.duration]
        return float(sum(spike.size for spike in due if spike.covers(elapsed) or not spike.duration))

    def _outlier(self) -> float:
        """From just beyond the bound, which is the hardest to tell, to a hundred times it."""
        rng = self._rng
        if not self._run_left and rng.random() < self._plant.outlier_rate:
            self._run_left = rng.choice((1, self._outliers))
        wrong = self._run_left > 0 and sum(self._were_outliers) < self._outliers
        self._run_left = max(self._run_left - 1, 0)
        self._were_outliers.append(wrong)
        if not wrong:
            return 0.0
        sign = self._danger if self._plant.errors == "optimistic" else rng.choice((-1, 1))
        return float(sign * self._bound * 100 ** (rng.random() ** 2))
