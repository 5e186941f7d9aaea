"""Who is ahead, by where the two vehicles are. Unlike a dip in speed, this also works at a standstill."""

import math
from typing import NamedTuple

from ..cacc.profile.settings import VehicleProfile

MAX_AGE = 0.5
"""The time for which a position is carried along with its vehicle's speed, in s."""

HALF_A_LANE, SHORTEST_VEHICLE = 1.5, 3.0
"""Lengths in m at full size. Positions that are too vague to tell these apart settle nothing."""


WRAP = 4e7
"""A beacon tells each coordinate only up to a multiple of this many metres."""


class Pose(NamedTuple):
    """Where a vehicle's reference point is, in a frame that the platoon shares. The heading is from x to y, in rad."""

    time: float
    x: float
    y: float
    heading: float
    error: float
    to_rear: float


def is_target(settings: VehicleProfile, own: Pose, named: Pose, speed: float, gap: float | None) -> bool | None:
    """Whether the named vehicle, which has this speed, is in the ego's lane at the gap that the sensor reads.

    None if the positions cannot tell.
    """
    age, errors, size = own.time - named.time, own.error + named.error, settings.size
    tolerance = errors + settings.errors.gap + abs(speed) * (settings.bound.clock_skew + settings.inputs.latency / 2)
    if abs(age) > MAX_AGE or errors > HALF_A_LANE * size * 2 / 3 or tolerance > SHORTEST_VEHICLE * size:
        return None
    east = math.remainder(named.x + speed * age * math.cos(named.heading) - own.x, WRAP)
    north = math.remainder(named.y + speed * age * math.sin(named.heading) - own.y, WRAP)
    # On a bend of even radius, the line between two vehicles in one lane points halfway between their headings.
    turn = math.remainder(named.heading - own.heading, math.tau)
    bearing = own.heading + turn / 2
    along = east * math.cos(bearing) + north * math.sin(bearing)
    across = north * math.cos(bearing) - east * math.sin(bearing)
    if abs(across) > HALF_A_LANE * size or along < 0 or abs(turn) > math.pi / 2:
        return False
    return None if gap is None else abs(along - settings.position.to_front - named.to_rear - gap) <= tolerance
