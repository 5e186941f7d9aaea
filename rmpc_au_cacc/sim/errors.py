"""Bounded errors of sensors, and the slope of the road."""

import math
import random

from .scenario import Plant


class ErrorSource:
    """One error within `bound`. `danger` is the sign that flatters the gap. A `slow` error has no noise."""

    def __init__(self, plant: Plant, bound: float, danger: int, rng: random.Random, *, slow: bool = False) -> None:
        self._kind, self._size, self._rng, self._slow = plant.errors, bound * plant.error_scale, rng, slow
        self._sign, self._flips_at = danger, 0.0
        self._bias, self._phase = rng.uniform(-0.5, 0.5), rng.uniform(0, math.tau)

    def __call__(self, elapsed: float) -> float:
        """The error, this many seconds into the scenario."""
        if self._kind == "mixed":
            share = math.sin(self._phase + elapsed / 10) if self._slow else self._bias + self._rng.random() - 0.5
            return self._size * share
        if self._kind == "flipping" and elapsed >= self._flips_at:
            self._sign, self._flips_at = -self._sign, elapsed + self._rng.expovariate(1.0)
        return 0.0 if self._kind == "none" else self._size * self._sign
