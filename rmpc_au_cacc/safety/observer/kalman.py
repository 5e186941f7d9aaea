"""A Kalman filter for the gap, and the speed and acceleration of the vehicle ahead, whose jerk is white noise.

For three numbers, plain Python is several times faster than NumPy.
"""

from functools import lru_cache
from operator import add

Vector = tuple[float, float, float]
"""The gap, and the speed and acceleration ahead."""

Covariance = tuple[float, ...]
"""The covariance of a `Vector`, row by row."""

UNSURE: Covariance = (1e4, 0.0, 0.0, 0.0, 25.0, 0.0, 0.0, 0.0, 0.1)
"""The covariance before the first reading."""


def predicted(
    state: Vector, covariance: Covariance, ego_travel: float, dt: float, jerk: float
) -> tuple[Vector, Covariance]:
    """The time update: x <- F x, less the ego's travel, and P <- F P F' + Q. `jerk` is a spectral density, m²/s⁵."""

    def moved(gap: float, speed: float, accel: float) -> Vector:
        return gap + (speed + accel * dt / 2) * dt, speed + accel * dt, accel

    first, second, third = map(moved, *map(moved, covariance[:3], covariance[3:6], covariance[6:]))
    gap, speed, accel = state
    return moved(gap - ego_travel, speed, accel), tuple(map(add, first + second + third, _noise(dt, jerk)))


@lru_cache(maxsize=64)
def _noise(dt: float, jerk: float) -> Covariance:
    gain = dt * dt / 6, dt / 2, 1.0
    return tuple(left * right * jerk * dt for left in gain for right in gain)


def corrected(
    state: Vector, covariance: Covariance, row: Vector, value: float, error: float
) -> tuple[Vector, Covariance]:
    """The measurement update for h x: s = P h, k = s / (h s + error²), x <- x + k (value - h x), P <- P - k s'."""
    (x0, x1, x2), (h0, h1, h2), (p00, p01, p02, _, p11, p12, _, _, p22) = state, row, covariance
    s0, s1, s2 = p00 * h0 + p01 * h1 + p02 * h2, p01 * h0 + p11 * h1 + p12 * h2, p02 * h0 + p12 * h1 + p22 * h2
    variance, surprise = s0 * h0 + s1 * h1 + s2 * h2 + error * error, value - x0 * h0 - x1 * h1 - x2 * h2
    k0, k1, k2 = s0 / variance, s1 / variance, s2 / variance
    p01, p02, p12 = p01 - k0 * s1, p02 - k0 * s2, p12 - k1 * s2
    covariance = p00 - k0 * s0, p01, p02, p01, p11 - k1 * s1, p12, p02, p12, p22 - k2 * s2
    return (x0 + k0 * surprise, x1 + k1 * surprise, x2 + k2 * surprise), covariance
