"""A3 for a wheel speed: it reads low under braking, and high under drive, by a share that grows with the actuator."""

from collections.abc import Sequence
from dataclasses import replace

from ..gate.assumptions import Assumptions
from ..gate.intervals import Interval, around
from .readings import Reading, Some
from .sensors import SensorModel


def unslipped(assumed: Assumptions, reading: Reading, actuator: Interval, error: float, known: bool = True) -> Reading:
    """The likeliest speed, and how far the true one may be from that besides the sensor's error.

    `actuator` holds the wheel's own at the reading's moment. Unless that is `known`, the value stays as it is.
    """
    drivetrain, (least, most), value = assumed.drivetrain, actuator, max(reading.value, 0.0)
    braking = min(actuator.middle, 0.0) * (known and most - least < assumed.brakes)
    middle = value / (1 + drivetrain.usual_slip * drivetrain.slip * braking)
    lowest = (value - error) / (1 + drivetrain.spin * max(most, 0.0)) + error
    highest = (value + error) / (1 + drivetrain.slip * min(least, 0.0)) - error
    return replace(reading, value=middle, slack=Interval(min(lowest - middle, 0.0), max(highest - middle, 0.0)))


def own_speeds(sensors: SensorModel, speeds: Sequence[Reading]) -> tuple[Reading, ...]:
    """The ego's speed readings, each corrected by the actuator of its time."""
    assumed, now = sensors.assumed, sensors.now
    return tuple(
        unslipped(assumed, one, sensors.during(now - one.time).actuator, assumed.errors.velocity) for one in speeds
    )


def without_slip(sensors: SensorModel, readings: Some, of_partner_too: bool) -> Some:
    """The readings with the speeds corrected for slip.

    A member corrects its own speed before it tells it. The pair's partner does not, and has the ego's tyres.
    """
    assumed = sensors.assumed
    if not (assumed.drivetrain.slip or assumed.drivetrain.spin):
        return readings
    heard = readings.recent("front_velocity")
    if heard and of_partner_too:
        others = assumed.road.push.plus(around(0.0, assumed.any_error))
        actuator = sensors.during(sensors.now - heard[-1].time).front_accel.minus(others).within(assumed.actuator)
        heard = tuple(unslipped(assumed, one, actuator, assumed.errors.front_velocity, known=False) for one in heard)
    return readings.replacing(velocity=own_speeds(sensors, readings.recent("velocity")), front_velocity=heard)
