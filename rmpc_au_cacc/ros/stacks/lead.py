"""The lead among tracked objects, along a path. It needs no ROS."""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...formats.wire import place_of

POLYGON, DRIVABLE = 2, (10, 11)
"""POLYGON is Autoware's number for that shape. DRIVABLE are its labels for what a vehicle can drive over or under."""


class Path:
    """A polyline in the plane, with its points as complex numbers. It goes on straight beyond its ends."""

    def __init__(self, points: Sequence[complex]) -> None:
        sound = np.array([point for point in points if cmath.isfinite(point)], dtype=complex)
        self._starts = sound[np.abs(np.diff(sound, prepend=np.inf)) > 1e-3]
        self._lengths = np.abs(np.diff(self._starts))
        self._directions = np.diff(self._starts) / self._lengths
        self._along = np.cumsum(self._lengths) - self._lengths

    def __bool__(self) -> bool:
        return bool(len(self._lengths))

    def locate(self, points: Any) -> tuple[Any, Any, Any]:
        """For each point: how far along the path it is, how far to its left, and the path's direction there."""
        local = (np.asarray(points)[:, None] - self._starts[:-1]) / self._directions
        beyond = np.maximum(-local.real, local.real - self._lengths).clip(min=0)
        nearest = np.hypot(beyond, local.imag).argmin(axis=1)
        own = local[np.arange(len(local)), nearest]
        return self._along[nearest] + own.real, own.imag, self._directions[nearest]


class InPath(NamedTuple):
    """An object in the corridor. Distances are along the path, from the ego's front bumper."""

    number: int
    gap: float
    far_end: float
    speed: float


def in_path(objects: Sequence[Any], path: Path, bumper: float, width: float) -> list[InPath]:
    """The objects in the corridor, nearest first, whatever their ids. `bumper` is the ego's front along the path."""
    found = []
    for number, one in enumerate(objects):
        x, y, heading = place_of(one.kinematics.initial_pose_with_covariance.pose)
        label = max(one.classification, key=lambda kind: kind.probability).label if one.classification else 0
        if label in DRIVABLE:
            continue
        turn = cmath.exp(1j * (heading if math.isfinite(heading) else 0.0))
        twist = one.kinematics.initial_twist_with_covariance.twist
        along, aside, direction = path.locate(complex(x, y) + turn * _outline(one.shape))
        if len(inside := _within(along, aside, width / 2)) and inside.max() > bumper:
            speed = (complex(twist.linear.x, twist.linear.y) * turn / direction[along.argmin()]).real
            found.append(InPath(number, float(inside.min() - bumper), float(inside.max() - bumper), float(speed)))
    return sorted(found, key=lambda one: one.gap)


def _within(along: Any, aside: Any, half: float) -> Any:
    """The distance along the path of each corner of an outline in the corridor, and of each crossing of its edges."""
    places = [along[np.abs(aside) <= half]]
    for edge in (-half, half):
        crosses = (aside - edge) * (np.roll(aside, 1) - edge) < 0
        share = (edge - aside[crosses]) / (np.roll(aside, 1) - aside)[crosses]
        places.append(along[crosses] + share * (np.roll(along, 1) - along)[crosses])
    return np.concatenate(places)


def _outline(shape: Any) -> Any:
    """The corners of an object's footprint, in its own frame. A cylinder gets its bounding box."""
    if shape.type == POLYGON and shape.footprint.points:
        return np.nan_to_num([complex(point.x, point.y) for point in shape.footprint.points])
    length, width = np.nan_to_num([shape.dimensions.x, shape.dimensions.y or shape.dimensions.x]) / 2
    return np.array([complex(length * x, width * y) for x, y in ((-1, -1), (-1, 1), (1, 1), (1, -1))])


def tracks_of_the_lead(found: Sequence[InPath], tolerance: float) -> set[int]:
    """The numbers of the lead's tracks. While its id changes it may have two, which begin and end in the same place."""
    lead = found[0]
    return {one.number for one in found if max(abs(one.gap - lead.gap), abs(one.far_end - lead.far_end)) <= tolerance}
