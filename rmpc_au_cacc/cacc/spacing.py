"""The gap to aim for. This only steers: the worst case of each step has the last word."""

from ..safety.intervals import around
from ..safety.lease import Envelope
from ..safety.observer import StateBounds
from ..safety.timing import Timing
from ..safety.worst_case import WorstCase
from .memory import Track
from .settings import VehicleProfile

NEVER_STOPS = 200.0
"""A speed from which neither vehicle comes to rest before the gap opens, in m/s."""


def steady_gap(settings: VehicleProfile, braking: float, accel: float = 0.0) -> float:
    """The gap that is safe at any speed and at `accel`, behind a vehicle that may brake this hard for ever.

    It allows for the usual errors and ages of the readings.
    """
    assumed, errors, age = settings.assumptions, settings.errors, settings.delay.sensing
    closing = errors.velocity + errors.front_velocity + (braking + accel) * age
    gap = -errors.gap - closing * age / 2
    bounds = StateBounds(around(accel), around(gap), around(NEVER_STOPS - closing), around(NEVER_STOPS))
    return -WorstCase(assumed, Timing(0.0, 0.0), bounds, accel, Envelope(braking), assumed.brakes).clearance(accel)


def gap_to_cruise(worst: WorstCase, track: Track) -> float:
    """The gap at which this worst case would let the ego cruise, were the vehicle ahead as fast as the ego is now."""
    bounds = worst.bounds
    front_speed = max(bounds.front_speed.low + track.ego_speed - track.front_speed, 0.0)
    level = StateBounds(around(0.0), around(bounds.gap.low - track.gap), around(front_speed), bounds.ego_speed)
    return -WorstCase(worst.assumed, worst.timing, level, 0.0, worst.envelope, worst.braking_limit).clearance(0.0)


def next_time_gap(settings: VehicleProfile, time_gap: float, wanted: float, needed: float, speed: float) -> float:
    """Move the time gap towards its target, so that the aim moves at the opening speed.

    `needed` is in metres. It varies with the readings, so the time gap follows it up, but down only from well above.
    """
    speed, comfort = max(speed, 1.0), settings.comfort
    target = max(wanted, min(max(time_gap, needed / speed), needed * 1.2 / speed))
    stride = comfort.opening_speed * settings.step / speed
    return min(max(target, time_gap - stride), time_gap + stride)
