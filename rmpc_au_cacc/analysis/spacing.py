"""Where a platoon's vehicles are, relative to each other. The drives are from the head on, and on one clock."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..cacc.profile.settings import VehicleProfile
from .drive import Drive

LENGTH = 4.5
"""Of every simulated vehicle, in m."""
SAME = 1.0
"""A gap within so many metres of the distance to a vehicle is the gap to that one."""


def has_positions(drives: Sequence[Drive]) -> bool:
    """Whether these are a simulated platoon's, whose true places are known."""
    return len(drives) > 1 and all(np.isfinite(drive.position).all() for drive in drives)


def position_at(drive: Drive, time: Array) -> Array:
    """A simulated vehicle's position. It drives on before its first step and after its last."""
    beyond = time - time.clip(drive.time[0], drive.time[-1])
    return np.asarray(
        np.interp(time, drive.time, drive.position) + beyond * np.interp(time, drive.time, drive.ego_speed)
    )


def next_ahead(drives: Sequence[Drive], index: int) -> Any:
    """For each row, whether the gap is to a vehicle of the platoon, or to the pair's front vehicle.

    A recording shows that only by what the controller believed; and if it has no steps, every gap is taken to be.
    """
    drive = drives[index]
    if not has_positions(drives):
        return (drive.stranger != 1) & (index > 0 or len(drives) == 1)
    found = np.zeros(len(drive.time), bool)
    for other in reversed(drives[:index]):
        found |= np.abs(position_at(other, drive.time) - drive.position - LENGTH - drive.gap) < SAME
        if not other.aside.any():
            break
    return found


def road_length(drives: Sequence[Drive]) -> Array:
    """At each of the tail's rows: from the rear of what the head follows, or else its own front, to the tail's rear."""
    head, tail, settings = drives[0], drives[-1], drives[0].settings
    reach = settings.sensing.range if isinstance(settings, VehicleProfile) else np.inf
    ahead = np.interp(tail.time, head.time, np.where(head.gap <= reach, head.gap, 0.0))
    if has_positions(drives):
        between = position_at(head, tail.time) - tail.position - LENGTH * (len(drives) - 1)
    else:
        between = sum((np.interp(tail.time, one.time, one.gap) for one in drives[1:]), np.zeros(len(tail.time)))
    bodies = [one.settings.position for one in drives if isinstance(one.settings, VehicleProfile)]
    return np.asarray(ahead + between + sum(body.to_front + body.to_rear for body in bodies))
