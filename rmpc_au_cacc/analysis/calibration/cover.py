"""The smallest error bounds that cover a fit's residual. A linear program shares it out where it costs least gap."""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ...arrays import Array
from ...safety.gate.assumptions import RoadBounds

ROWS = 3000
"""The maximum number of rows in one linear program. A longer drive is taken in parts."""


class ResponseSamples(NamedTuple):
    """The speed readings at which the command acts, less the fitted slip, with the fitted response at each."""

    times: Array
    stretches: Array
    speed: Array
    noise: Array
    """The maximum error of each speed, m/s."""
    actuator: Array
    fastest: Array
    """The speed that the fitted vehicle has gained with all of its drive, m/s."""
    braked: Array
    driven: Array
    """The speed gained by the brakes (`braked`), and by the drive that the power surely gives (`driven`), m/s."""


class Cover(NamedTuple):
    """Error bounds that cover a fit's residual, in the units of the profile's keys under `drivetrain`."""

    unmodelled: float
    over_braking: float
    more_drive: float
    impulse: float
    slip: float
    """The slip in addition to the fitted slip."""
    shortfall: float
    """The share of the drive that may fail."""


def least_cover(seen: ResponseSamples, road: RoadBounds, least: Cover, most: Cover, stop: float) -> Cover | None:
    """The cheapest bounds between `least` and `most`, or None. `stop`, the seconds of a full stop, sets their costs."""
    for start in range(0, len(seen.times) - 1, ROWS):
        part = ResponseSamples(*(one[start : start + ROWS + 1] for one in seen))
        if (found := _cover_of_part(part, road, least, most, stop)) is None:
            return None
        least = found
    return least


def _cover_of_part(seen: ResponseSamples, road: RoadBounds, least: Cover, most: Cover, stop: float) -> Cover | None:
    """The cheapest bounds with which some speed, within each reading's error, follows A1 on a road of the profile."""
    count, dt, joined = len(seen.times), np.diff(seen.times), seen.stretches[1:] == seen.stretches[:-1]
    unmodelled, over_braking, more_drive, impulse, slip, shortfall = bounds = cp.Variable(len(least))
    above, push = cp.Variable(count), cp.Variable(count - 1)
    gained = cp.diff(above) + np.diff(seen.speed) - cp.multiply(dt, push)
    driving, slipping = np.maximum(seen.actuator[1:], seen.actuator[:-1]) > 0, -seen.actuator.clip(max=0) * seen.speed
    fastest = np.diff(seen.fastest) + dt * unmodelled + dt * driving * more_drive
    slowest = np.diff(seen.braked) + np.diff(seen.driven) * (1 - shortfall) - dt * over_braking
    changes = np.abs(np.diff(seen.fastest)) + dt * np.abs(road.push).max()
    room = road.pull_per_metre * seen.speed[1:] * dt * bool(road.pull) + road.drag_per_speed * changes * bool(road.drag)
    constraints = [
        (gained - fastest)[joined] <= 0,
        (slowest - gained)[joined] <= 0,
        above >= -impulse - seen.noise,
        above <= slipping * slip + seen.noise,
        push >= road.push.low,
        push <= road.push.high,
        bounds >= np.array(least),
        bounds <= np.array(most),
    ]
    if road.pull or road.drag:
        constraints += [cp.diff(push) <= room[1:], cp.diff(push) >= -room[1:]]
    costs = stop**2 / 2, stop**2 / 3, stop / 2, 2 * stop, stop * max(slipping.max(), 1.0) / 12, stop**2 / 100
    problem = cp.Problem(cp.Minimize(np.array(costs) @ bounds), constraints)
    problem.solve(cp.HIGHS)
    return None if bounds.value is None else Cover(*np.maximum(bounds.value, least).tolist())
