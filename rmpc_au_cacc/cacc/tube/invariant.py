"""The part of the tube that is proved: the smallest invariant set of the tracking error, where the loop is linear.

That is while the vehicle moves, its command is not saturated, its gain, lag and dead time are fixed, and one speed
of a fixed age stands for the middle one. The reference, the road and the errors may do anything within their ranges.
So a saturated drive is covered as far as the reference can yield. Slip, and a drive that falls short, are not.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...rmpc import AffineLaw, Polytope, SetError, System, Uncertainty
from ...rmpc.steady import SteadyState
from ...safety.gate.assumptions import TubeBounds
from ...safety.tube.feedback import BRAKING_BIAS, Reference, TrackingLaw
from ..profile.settings import VehicleProfile
from .adversary import lagged

LEAK = 0.09
"""The odometer's own error would add up for ever. This share of it is counted as drift in each `Tracking.delay`."""

CRUISE, NUDGE = 50.0, 1e-4
"""The loop is probed about this speed, and by so little that it stays linear."""

ERROR, ODOMETER = 0, 1
"""Places in the state: the estimated error, and by how much the true one exceeds that."""


class LinearPlant(NamedTuple):
    """One vehicle within the profile."""

    gain: float
    lag: float
    dead_time: float


@lru_cache(maxsize=16)
def invariant_extent(settings: VehicleProfile) -> TubeBounds:
    """The tube around the sets of the vehicles at each corner of the profile's ranges, and of the one in the middle."""
    assumed, scale = settings.assumptions, settings.errors.velocity_scale
    ranges = (assumed.gain.low * (1 - scale), assumed.gain.high * (1 + scale)), assumed.lag, (0.0, assumed.actuation)
    plants = {*map(LinearPlant._make, product(*ranges)), LinearPlant(1.0, assumed.lag.middle, assumed.actuation / 2)}
    true_high, true_low, high, low = np.max([_supports(settings, plant) for plant in plants], axis=0).tolist()
    return TubeBounds(true_high + low, true_low + high, settings.errors.velocity + _leak(settings) * max(high, low))


def _leak(settings: VehicleProfile) -> float:
    """In each second."""
    assert settings.assumptions.tracking is not None
    return LEAK / settings.assumptions.tracking.delay


def _supports(settings: VehicleProfile, plant: LinearPlant) -> Array:
    """How far the set reaches each way along the true error, and along the odometer's."""
    assumed, tracking, errors = settings.assumptions, settings.tracking, settings.errors
    step, size = _closed_loop(settings, plant)
    rest = step(np.zeros(size + 4))
    A, E = np.hsplit(np.transpose([(step(NUDGE * axis) - rest) / NUDGE for axis in np.eye(size + 4)]), [size])
    push = (np.array(assumed.road.push) + assumed.error(1.0)) * (1 + errors.velocity_scale)
    noise = errors.velocity + assumed.drivetrain.impulse / 2
    bias = -BRAKING_BIAS * errors.gain * tracking.braking, 0.0
    low, high = np.transpose([(-tracking.braking, tracking.accel), push, (-noise, noise), bias])
    inputs = Uncertainty(
        Polytope.box([-1] * 4, [1] * 4),
        Polytope.box([0], [0]),
        np.zeros((1, 4, 4)),
        0,
        np.diag(high - low) / 2,
        (high + low) / 2,
    )
    true, odometer = np.eye(size)[[ERROR, ODOMETER]].sum(axis=0), np.eye(size)[ODOMETER]
    limits = Polytope([true, -true, odometer, -odometer], np.ones(4))
    system = System(A, np.zeros((size, 1)), E, limits, Polytope.box([-1], [1]))
    stable = np.abs(np.linalg.eigvals(A)).max() < 1
    if not (stable and (steady := SteadyState.of(system, inputs, AffineLaw(np.zeros((1, size)))))):
        raise SetError(
            f"the feedback is unstable with a gain of {plant.gain:.2f}, a lag of {plant.lag:.2f} s and a dead time of "
            f"{plant.dead_time:.2f} s: the vehicle is too uncertain to track a reference, so set tracking.braking to 0"
        )
    return steady.supports(np.zeros(1))


def _closed_loop(settings: VehicleProfile, plant: LinearPlant) -> tuple[Callable[[Array], Array], int]:
    """One period, from the state and the four inputs; and the state's size. Speeds are less the reference's.

    The inputs are the reference's command, the push, the speed's error, and what the brakes' bias adds to the command.
    """
    law, period, age = TrackingLaw(assumed := settings.assumptions), settings.step, settings.usual_age
    assert assumed.tracking is not None
    dead_time, delay = assumed.tracking.dead_time, max(math.ceil(age / period - 1e-9), 1)
    measured_at, lift = delay * period - age, 1.0  # the lift keeps the reference's actuator clear of the bias's kink

    def step(given: Array) -> Array:
        error, odometer, speed, actuator, planned, asked, seen, modelled, push, sent, *rest = given.tolist()
        readings, history, (command, pushed, noise, bias) = rest[:delay], rest[delay:-4], rest[-4:]
        estimate = CRUISE + seen, modelled, push, (sent, sent), tuple((period, accel) for accel in history)
        now = Reference(CRUISE, planned + lift, (asked + lift,) * 2, error, *estimate)
        now = law.corrected(now, [law.surprise(now, CRUISE + readings[-1] + noise, age)] * law.readings)
        new = command + law.feedback(now) + bias
        after, travel = law.advanced(
            now._replace(commands=(asked + lift, command + lift), sent=(sent, new)), period, dead_time
        )

        def true_after(time: float) -> tuple[float, float]:
            first = min(time, plant.dead_time)
            gained, between = lagged(actuator, plant.gain * sent, pushed, plant.lag, first)
            more, last = lagged(between, plant.gain * new, pushed, plant.lag, time - first)
            return CRUISE + speed + gained + more, last

        (middle, _), (end, last) = true_after(period / 2), true_after(period)
        gained = (CRUISE + speed + 4 * middle + end) / 6 * period - travel + noise * period  # its share is drift
        heard = [true_after(measured_at)[0], *(CRUISE + one for one in readings[:-1])]
        own = (
            after.error,
            (1 - _leak(settings) * period) * odometer + gained - after.error + error,
            end - after.speed,
            last,
        )
        reference = after.actuator, command, after.real_speed - after.speed, after.real_actuator, after.push, new
        return np.array(
            [*own, *reference, *np.subtract(heard, after.speed), *[one[1] for one in after.history[:delay]]]
        )

    return step, 10 + 2 * delay
