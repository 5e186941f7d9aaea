"""The command that a member would like behind its partner. It serves comfort only.

Strong feedback amplifies a disturbance from each vehicle to the next. So the ego copies what the platoon's head means
to do, and corrects only weakly. The gap that it holds glides to the aim, and it tells those behind of that glide, so
that opening or closing a gap is no disturbance to them.
"""

import math

from .comfort import within_limits
from .link import Ride
from .memory import Glide, Track
from .settings import VehicleProfile

GAP_GAIN, SPEED_GAIN, HEAD_GAIN = 0.1, 0.45, 0.2
"""On the error of the gap in 1/s², of the closing speed in 1/s, and of the partner's speed from the head's in 1/s."""

PARTNER_SHARE, USUAL_DEPARTURE = 0.3, 0.5
"""Of the partner's departure from the head's acceleration, this share is copied; and all braking beyond this much."""

SMALL_ACCEL = 0.7
"""Accelerations up to this, in m/s², are copied only by `comfort.feedforward`, so that ripples die away."""

CATCH_UP = 0.7
"""The share of `comfort.acceleration` for opening gaps, and for catching up; or a quarter of that above the head's."""

BIAS_TIME, LARGE_BIAS, LARGE_BIAS_TIME = 150.0, 0.5, 15.0
"""A difference from the head's speed that lasts is a speedometer's error, or is meant. It is learnt with the first time
constant, in s, and what exceeds so many m/s with the second. To learn it all quickly would let slow waves grow."""

GAP_SLACK, SPEED_SLACK = 2.5, 1.5
"""The glide is dragged along if the gap, or its rate, strays from it by more than this; at full size."""

GLIDE_GAIN, GLIDE_TIME, GLIDE_SHARE = 0.25, 1.0, 0.5
"""The glide's rate in 1/s and its smoothing in s; and the share of `comfort.acceleration` that one vehicle uses."""

LAZY_GAP, LAZY_SHARE = 0.4, 0.75
"""Within this many metres of the aim, the glide is slower by this share. The tail feels the sum of all glides."""


def following(
    settings: VehicleProfile, track: Track, ride: Ride, glide: Glide | None, aim: float, last: float
) -> tuple[float, Glide]:
    """The command and the next glide. `aim` is the gap to reach."""
    size, pace, opening = settings.size, settings.pace, track.front_speed - track.ego_speed
    behind_head = ride.head_speed + ride.speed_offset - track.front_speed
    speedometers = 2 * (settings.errors.velocity + settings.errors.velocity_scale * track.ego_speed)
    before = glide or Glide(track.gap, opening, 0.0, _within(behind_head, 0.0, speedometers))
    gap = _within(before.gap + before.rate * settings.step, track.gap, GAP_SLACK * size / pace)
    rate = _within(before.rate + before.accel * settings.step, opening, SPEED_SLACK * size)
    small = _within(behind_head - before.bias, 0.0, LARGE_BIAS * size)
    bias = before.bias + (small / BIAS_TIME + (behind_head - before.bias - small) / LARGE_BIAS_TIME) * settings.step
    glide = Glide(gap, rate, _glide_accel(settings, track, ride, aim - gap, rate), bias)

    meant = ride.head_accel + ride.accel_offset
    departure = ride.accel - meant
    copied = meant + departure - (1 - PARTNER_SHARE) * max(departure, -USUAL_DEPARTURE)
    copied -= (1 - settings.comfort.feedforward) * _within(ride.head_accel, 0.0, SMALL_ACCEL)
    correction = SPEED_GAIN * (opening - rate) + HEAD_GAIN * _within(behind_head - bias, 0.0, size)
    command = copied - glide.accel + pace * (correction + pace * GAP_GAIN * (track.gap - gap))
    catching_up = CATCH_UP * settings.comfort.acceleration
    command = min(command, max(ride.head_accel + catching_up / 4, catching_up))
    last = max(last, copied - track.drift - settings.comfort.jerk * settings.step)  # what is copied must not be late
    return within_limits(settings, command - track.drift, last, -track.drift), glide


def _glide_accel(settings: VehicleProfile, track: Track, ride: Ride, to_open: float, rate: float) -> float:
    """The gaps ahead are served first: all together may differ from the head by only so much."""
    comfort, pace = settings.comfort, settings.pace
    own = GLIDE_SHARE * comfort.acceleration
    to_open -= LAZY_SHARE * _within(to_open, 0.0, LAZY_GAP * settings.size)
    knee = own / 2 / (GLIDE_GAIN * pace)
    wanted = math.copysign(math.sqrt(own * abs(to_open) + knee * knee) - knee, to_open)
    headroom = min(comfort.closing_speed - ride.speed_offset, settings.limits.max_speed - track.front_speed)
    wanted = min(max(wanted, -max(headroom, 0.0)), comfort.opening_speed, track.front_speed)
    accel = _within((wanted - rate) * pace / GLIDE_TIME, 0.0, own)
    most = ride.accel_offset + CATCH_UP * comfort.acceleration + max(ride.head_accel, 0.0)
    least = ride.accel_offset - comfort.acceleration + min(ride.head_accel, 0.0)
    accel = min(max(accel, min(least, 0.0)), max(most, 0.0))
    to_stop = rate * rate / (2 * max(-to_open, -rate / pace)) if rate < 0 else 0.0
    return max(accel, to_stop) if to_stop > own * 0.6 else accel


def _within(value: float, centre: float, radius: float) -> float:
    return min(max(value, centre - radius), centre + radius)
