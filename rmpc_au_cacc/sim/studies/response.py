"""String stability: by how much each vehicle amplifies a wave in the head's speed."""

import math
from collections.abc import Sequence

import numpy as np

from ...analysis.drive import on_one_clock
from ...arrays import Array
from ...cacc.follower import Follower
from ...cacc.profile.settings import FULL_SIZE_SPEED, VehicleProfile
from ..scenario import Scenario
from ..simulation import run_drive
from .cruise import usual_speed

FREQUENCIES = (0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.2, 0.25, 0.3, 0.4, 0.5, 0.7, 1.0)
"""In Hz."""
ACCEL, MOST_SPEED = 0.5, 1.5
"""The wave's amplitude in m/s², unless that would exceed so many m/s. Both are at full size."""
SETTLING, MEASURING = 30.0, 30.0
"""Seconds before the wave is measured, and for how long at least."""


def gains_at(followers: Sequence[Follower], scenario: Scenario, seed: int, frequency: float) -> list[float | None]:
    """For each follower, the amplitude of its speed at this frequency over the head's. A collision gives None.

    The scenario gives all but the head's speed and the duration.
    """
    settings, measuring = followers[0].profile.settings, math.ceil(MEASURING * frequency) / frequency
    amplitude = min(ACCEL / (math.tau * frequency), MOST_SPEED) * settings.size
    top = usual_speed(settings) if isinstance(settings, VehicleProfile) else FULL_SIZE_SPEED
    wave = {
        "front.speeds": [(0.0, min(top, scenario.front.speeds[0][1]) - MOST_SPEED * settings.size)],
        "front.sine_amplitude": amplitude,
        "front.sine_period": 1 / frequency,
        "duration": SETTLING + measuring,
    }
    drives = on_one_clock(run_drive(followers, scenario.changed(wave), seed))
    speeds = [(one.time, one.ego_speed) for one in drives]
    speeds = speeds if len(drives) > 1 else [(drives[0].time, drives[0].front_speed), *speeds]
    if any(one.collision for one in drives):
        return [None] * (len(speeds) - 1)
    head, *rest = (_amplitude(time[time > SETTLING], speed[time > SETTLING], frequency) for time, speed in speeds)
    return [amplitude / head for amplitude in rest]


def _amplitude(time: Array, speed: Array, frequency: float) -> float:
    """By least squares, beside a straight line."""
    phase = math.tau * frequency * time
    terms = np.column_stack([np.sin(phase), np.cos(phase), np.ones(len(time)), time])
    return float(np.hypot(*np.linalg.lstsq(terms, speed, rcond=None)[0][:2]))
