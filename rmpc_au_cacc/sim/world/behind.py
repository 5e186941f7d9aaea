"""Cars under ACC behind the tail. They sway nothing ahead, so they are driven afterwards."""

import numpy as np

from ...analysis.drive import Drive
from ...cacc.planners.laws import ACC, Seen
from .bodies import roll

STRIDE, LAG, BRAKES, POWER = 0.1, 0.4, 8.0, 2.0
"""In s, s, m/s² and m/s²."""


def traffic_behind(tail: Drive, cars: int) -> dict[str, float]:
    """The hardest braking and the least gap of any of them. They have exact sensors, and start settled."""
    law, hardest, least = ACC(), 0.0, np.inf
    ahead = np.interp(np.arange(0.0, tail.time[-1] + STRIDE, STRIDE), tail.time, tail.ego_speed.clip(min=0)).tolist()
    for _ in range(cars):
        speeds, gap, accel = ahead[:1], law.steady_gap(ahead[0]), 0.0
        for before, front_speed in zip(ahead, ahead[1:], strict=False):
            wanted = law(Seen(0.0, gap, speeds[-1], accel, before, 0.0, before, 0.0, 0.0, 0.0))
            accel += (min(max(wanted, -BRAKES), POWER) - accel) * STRIDE / (LAG + STRIDE / 2)
            travel, speed = roll(speeds[-1], accel, STRIDE)
            gap += (before + front_speed) / 2 * STRIDE - travel
            hardest, least = max(hardest, (speeds[-1] - speed) / STRIDE), min(least, gap)
            speeds.append(speed)
        ahead = speeds
    return {"braking_behind": hardest, "min_gap_behind": max(least, 0.0)}
