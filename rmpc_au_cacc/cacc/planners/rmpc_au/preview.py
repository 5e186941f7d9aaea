"""What the predecessor is expected to do, and what the ego tells its own follower of its plan.

Feedback on the gap alone amplifies a disturbance from each vehicle to the next. So a member sends its plan, as its
difference from the head's, and its follower adds the head's newest. The whole platoon then answers the head at once,
and a gap that opens or closes moves those behind with it. A head that tracks a reference tells only part of its gentle
accelerations, which damps the ripples that tracking would amplify. Without a plan, the measured acceleration is taken
to fade.
"""

import math
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....safety.observer.readings import Readings
from ...memory import LikelyState
from ...predecessor import KNOTS, Forecast, Preview
from ...profile.settings import VehicleProfile
from ..interface import VehicleSituation
from ..tuning import FADING, FIRM, FORESEEN, MOVING, MOVING_OFF, STOPPED, SURGE, SURGE_FADES


class Prediction(NamedTuple):
    """The expected motion of the predecessor. Accelerations are by stage, and speeds by the stages' ends from 0 on."""

    speed: float
    accel: float
    """With `speed`, the present value."""
    demands: Array
    speeds: Array
    feedforward: Array
    """The acceleration for the ego to copy."""
    head_demands: Array
    head_speeds: Array
    """With `head_demands`, the same for the platoon's head, or else for the predecessor again."""
    stopped: bool


def predicted(
    settings: VehicleProfile, times: Array, state: LikelyState, preview: Preview | None, waits: bool, foreseen: float
) -> Prediction:
    """Predict the predecessor by its plan and the head's, if it has sent one, and else by its measured acceleration.

    If the ego `waits` behind it, the measurement is no cause to think that it moves. `foreseen` is the share of a
    measured acceleration that is counted on.
    """
    speed, accel, lag, size = state.front_speed, state.front_accel, settings.delay.lag, settings.size
    if preview:
        accel, head = preview.accel, preview.head.gains_at(times)
        gains: Array = head + preview.offset.gains_at(times)
    else:
        accel *= foreseen
        gains = head = fading(settings, times, accel)
    stopped = waits or speed < STOPPED * size
    if stopped := stopped and not (preview and _is_moving_off(settings, times, gains, accel)):
        speed, accel, gains = 0.0, 0.0, 0 * gains
    accel, durations = max(accel, -speed / lag), times[1:] - times[:-1]
    speeds = without_reversing(speed + lag * accel + gains)
    head_speeds = without_reversing(preview.head_speed + head) if preview else speeds
    demands, head_demands = (speeds[1:] - speeds[:-1]) / durations, (head_speeds[1:] - head_speeds[:-1]) / durations
    feedforward = demands * (1.0 if preview else settings.comfort.feedforward)
    return Prediction(speed, accel, demands, speeds, feedforward, head_demands, head_speeds, stopped)


def _is_moving_off(settings: VehicleProfile, times: Array, gains: Array, accel: float) -> bool:
    """By a partner's plan. On a hill the ego starts firmly, so it waits until the partner has begun to."""
    planned = np.interp(2 / settings.pace, times, gains) > MOVING_OFF * settings.size
    return bool(planned and (accel > 0 or not settings.road.slope))


def surge_of(now: VehicleSituation) -> float:
    """The value of `PlannerMemory.surge`."""
    settings, last, accel = now.settings, now.memory.planner.surge, now.state.front_accel
    faded = last * (1 - settings.step * settings.pace / SURGE_FADES) if last * accel > 0 else 0.0
    return faded + accel * settings.step


def share_foreseen(now: VehicleSituation) -> float:
    """The pair counts on little of an acceleration, until that is firm, or has changed the speed as no wave does."""
    if now.inputs.in_platoon:
        return 1.0
    signs = (surge_of(now), SURGE), (now.state.front_accel / now.settings.pace, FIRM)
    beyond = max((abs(sign) / now.settings.size - least) / (most - least) for sign, (least, most) in signs)
    return FORESEEN + (1 - FORESEEN) * min(max(beyond, 0.0), 1.0)


def waits(settings: VehicleProfile, readings: Readings, state: LikelyState, held_at: float | None) -> bool:
    """Whether the ego, stopped at the gap `held_at`, has no cause to think that the vehicle ahead has moved off.

    The gap itself must have grown, or V2V must say so. A radar's rate alone is no cause.
    """
    if held_at is None:
        return False
    errors, moving = settings.errors, MOVING * settings.size
    grown = (readings.typical("gap") or 0.0) > held_at + 2 * errors.gap
    says_so = (readings.typical("front_velocity") or 0.0) > moving + errors.front_velocity
    return state.front_speed < moving or not (grown or says_so)


def fading(settings: VehicleProfile, times: Array, accel: float) -> Array:
    """The speed that a measured acceleration will have added by each time."""
    time_constant = FADING / settings.pace
    return np.asarray(-accel * time_constant * np.expm1(-times / time_constant))


def without_reversing(speeds: Array) -> Array:
    """The speeds of a vehicle whose brakes hold it once it has stopped."""
    return np.asarray(speeds - np.minimum(np.minimum.accumulate(speeds), 0.0))


def forecast(times: Array, speed: float, gains: Array) -> Forecast:
    """The plan for a beacon, from the speed that it adds by each time."""
    at_knots = np.interp(KNOTS, times, without_reversing(speed + gains)) - speed
    return Forecast(tuple(at_knots.tolist()) if math.isfinite(at_knots.sum()) else (0.0,) * len(KNOTS))
