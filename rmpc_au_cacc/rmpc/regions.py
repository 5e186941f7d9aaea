"""Optimal bases of a parametric LP, kept as the regions of parameters in which each is valid.

An optimal basis stays optimal while it stays feasible, and the solution is affine in the parameters meanwhile. So most
steps are one product of a matrix and a vector. A region's rows are the LP's own constraints, so the test of membership
is also the check of residuals.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from . import tolerances

MAX_BYTES = 12_000_000
MAX_REGIONS = 2048
NEIGHBOURS = 12


@dataclass(frozen=True, eq=False)
class Region:
    """Where `rows @ (p - origin) <= room`, the optimum is `value + slope @ (p - origin)`.

    The rows are the LP's own constraints along that affine solution, so testing them is the residual check.
    """

    origin: Array
    rows: Array
    room: Array
    value: Array
    slope: Array

    @classmethod
    def around(cls, origin: Array, point: Array, slope: Array, lower: Array, upper: Array, wanted: Any) -> "Region":
        """The region in which `point + slope @ (p - origin)` stays between `lower` and `upper`."""
        moving = np.abs(slope) @ np.ones(len(origin)) > tolerances.ZERO
        above, below = moving & (upper < np.inf), moving & (lower > -np.inf)
        room = np.concatenate([(upper - point)[above], (point - lower)[below]]) + tolerances.SOLVER
        rows = np.asfortranarray(np.vstack([slope[above], -slope[below]]))
        return cls(origin.copy(), rows, room, point[wanted], slope[wanted])

    def optimum(self, parameters: Array) -> Array | None:
        """The optimum, if the parameters lie in this region."""
        step = parameters - self.origin
        return None if np.count_nonzero(~(self.rows.dot(step) <= self.room)) else self.value + self.slope.dot(step)


class Regions:
    """A bounded store of regions. When it is full, a new one replaces the one that has gone unused longest."""

    def __init__(self, parameter_count: int) -> None:
        self._regions: list[Region] = []
        self._seen_at = np.zeros((MAX_REGIONS, parameter_count))
        self._used = np.zeros(MAX_REGIONS)
        self._bytes = self._clock = self._last = self._before = 0

    def look_up(self, parameters: Array) -> Array | None:
        """The optimum, from the last region used or from those last used nearest to these parameters."""
        if not self._regions:
            return None
        optimum = self._regions[self._last].optimum(parameters)
        if optimum is not None:
            return optimum
        optimum = self._regions[self._before].optimum(parameters)  # noise often flips between two
        if optimum is not None:
            self._touch(self._before, parameters)
            return optimum
        offsets = self._seen_at[: len(self._regions)] - parameters
        distance = np.einsum("ij,ij->i", offsets, offsets)
        for _ in range(min(NEIGHBOURS, len(distance))):
            index = int(distance.argmin())
            optimum = self._regions[index].optimum(parameters)
            if optimum is not None:
                self._touch(index, parameters)
                return optimum
            distance[index] = np.inf
        return None

    def add(self, region: Region) -> None:
        """Keep a region."""
        if self._bytes < MAX_BYTES and len(self._regions) < MAX_REGIONS:
            self._bytes += region.rows.nbytes + region.room.nbytes + region.value.nbytes + region.slope.nbytes
            index = len(self._regions)
            self._regions.append(region)
        else:
            index = int(self._used[: len(self._regions)].argmin())
            self._regions[index] = region
        self._touch(index, region.origin)

    def _touch(self, index: int, parameters: Array) -> None:
        self._clock, self._before = self._clock + 1, self._last
        self._last, self._used[index], self._seen_at[index] = index, self._clock, parameters
