"""The gap to the car ahead, and its rate, from a lidar's scans. It needs no ROS."""

import cmath
import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array

AHEAD, STRAIGHT_AHEAD = math.radians(100), math.radians(15)
"""In rad: beams beyond AHEAD are not used. If most within STRAIGHT_AHEAD are faulty, the scan shows nothing."""

NARROWEST = 0.06
"""The minimum width of a target across the beams, m. Anything narrower is a stray return."""

SURFACE, GRAZING = 0.06, 20.0
"""Neighbouring returns are of one surface if within SURFACE, in m, plus GRAZING times the beams' spacing."""

SAME_CAR, TIGHTEST_BEND = 0.3, 2.0
"""In m: a target is recognised within SAME_CAR, and kept while a bend of radius TIGHTEST_BEND could lead to it."""

REMEMBERED = 0.3
"""Seconds for which a target that is missed can be known again."""

RATE_SPAN = 0.11
"""The time over which the gap is differenced to give its rate, s."""


class Geometry(NamedTuple):
    """The lengths of the car and its corridor, m. `lidar` and `bumper` are measured forward from the rear axle."""

    wheelbase: float
    lidar: float
    bumper: float
    width: float
    longest: float
    reach: float


class ScanTarget(NamedTuple):
    """What one scan shows. The gap is +Inf for nothing ahead, -Inf for too close, and NaN if the scan cannot tell."""

    gap: float
    rate: float | None = None
    rate_time: float = 0.0


class Corridor:
    """Finds the nearest thing of a car's size along the arc that the steering gives."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry, self._gaps = geometry, deque[tuple[float, float]]()
        self._target: complex | None = None
        self._seen_at = -math.inf

    def look(self, scan: Any, time: float, steering: float) -> ScanTarget:
        """The target in one scan, which has the fields of a LaserScan."""
        last, gap = self._target, self._gap(scan, math.tan(steering) / self._geometry.wheelbase)
        if gap == math.inf and abs(time - self._seen_at) > REMEMBERED:
            self._target = None
        if not math.isfinite(gap):
            return ScanTarget(gap)
        self._seen_at = time
        if last is None or self._target is None or abs(self._target - last) > SAME_CAR:
            self._gaps.clear()
            return ScanTarget(math.nan)  # until the next scan has it too
        self._gaps = deque(one for one in self._gaps if 0 < time - one[0] <= RATE_SPAN)
        self._gaps.append((time, gap))
        since, before = self._gaps[0]
        if time - since < RATE_SPAN * 0.8:
            return ScanTarget(gap)
        return ScanTarget(gap, (gap - before) / (time - since), (time + since) / 2)

    def _gap(self, scan: Any, curvature: float) -> float:
        ranges = np.asarray(scan.ranges, dtype=float)
        angles = (scan.angle_min + scan.angle_increment * np.arange(len(ranges)) + math.pi) % math.tau - math.pi
        order = np.argsort(angles)[np.abs(np.sort(angles)) <= AHEAD]
        ranges, angles = ranges[order], angles[order]
        sound, central = ranges >= max(scan.range_min, 1e-3), np.abs(angles) <= STRAIGHT_AHEAD
        if np.count_nonzero(ranges[central] == -np.inf) > central.sum() / 2:
            return -math.inf
        returns = sound & (ranges <= scan.range_max)
        found = self._candidates(ranges[returns], angles[returns], abs(scan.angle_increment), curvature)
        if found:
            gap, self._target = min(found, key=lambda one: one[0])
            return gap
        hidden = False
        if self._target is not None:  # a dark body may give faulty returns
            toward = self._target - self._geometry.lidar
            beams = np.abs(angles - cmath.phase(toward)) * abs(toward) <= NARROWEST
            hidden = np.count_nonzero(sound & beams) < beams.sum() / 2
        blind = np.count_nonzero(sound & central) <= central.sum() / 2 or not scan.range_max > scan.range_min
        return math.nan if blind or hidden else math.inf

    def _candidates(
        self, ranges: Array, angles: Array, spacing: float, curvature: float
    ) -> list[tuple[float, complex]]:
        """The gap to each car-sized thing in the corridor, and its nearest point."""
        own, found = self._geometry, []
        surface = _surfaces(ranges, angles, spacing)
        wide = np.bincount(surface, ranges * spacing)[surface] >= NARROWEST
        ranges, angles = ranges[wide], angles[wide]
        points = ranges * np.exp(1j * angles) + own.lidar
        edges = np.diff(_surfaces(ranges, angles, spacing), prepend=-1)
        starts = np.flatnonzero(edges).tolist()
        for start, stop in zip(starts, [*starts[1:], len(points)], strict=False):
            part = points[start:stop]
            if np.abs(part - part[0]).max() > own.longest:
                continue
            has_neighbours = start > 0 and stop < len(points)
            if has_neighbours and ranges[start - 1] < ranges[start] and ranges[stop] < ranges[stop - 1]:
                continue  # a piece of the background, between two nearer things
            along = np.abs(part) / np.sinc(np.angle(part) / math.pi)  # of the arc from the rear axle to each point
            nearest = np.argsort(along)[: max(len(part) // 4, 5)]
            gap, point = float(np.median(along[nearest])) - own.bumper, complex(part[nearest].mean())
            known = self._target is not None and abs(point - self._target) <= SAME_CAR
            room = own.width / 2 + known * max(gap, 0.0) ** 2 / (2 * TIGHTEST_BEND)
            aside = min(np.abs(_aside(part, bend)).min() for bend in {curvature, curvature * (not known)})
            if point.real > own.lidar and gap <= own.reach and aside <= room:
                found.append((gap, point))
        return found


def _surfaces(ranges: Array, angles: Array, spacing: float) -> Any:
    """A number for each return, which its neighbours on the same surface share."""
    steps, allowed = np.abs(np.diff(ranges * np.exp(1j * angles))), GRAZING * spacing + 2 * np.diff(angles)
    breaks = steps > SURFACE + np.minimum(ranges[1:], ranges[:-1]) * np.minimum(allowed, 0.25)
    return np.cumsum(np.append(False, breaks))[: len(ranges)]


def _aside(points: Any, curvature: float) -> Any:
    """How far each point is from the arc, in a form that holds for a straight line too."""
    return (2 * points.imag - curvature * np.abs(points) ** 2) / (1 + np.abs(1j - curvature * points))
