"""The likeliest state, by a Kalman filter. It serves comfort only: the guarantee rests on `safety.observer`."""

from operator import add

from ..safety.intervals import Reading
from ..safety.observer import StateBounds
from .inputs import Inputs
from .memory import Track
from .settings import VehicleProfile

FRONT_JERK = 0.35
"""Spectral density of the front vehicle's jerk, in m²/s⁵."""

DRIFT_TIME = 4.0
UNSURE = (1e4, 0.0, 0.0, 0.0, 25.0, 0.0, 0.0, 0.0, 0.1)

Vector = tuple[float, float, float]
"""Gap, front speed and front acceleration. For three numbers, plain Python is several times faster than NumPy."""


class Tracker:
    """Keeps no state: a `Track` goes in and comes out."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, dt = settings, settings.step
        gain = dt * dt / 6, dt / 2, 1.0
        self._noise = [left * right * FRONT_JERK * dt for left in gain for right in gain]

    def update(
        self, track: Track | None, engaged: bool, bounds: StateBounds, now: float, inputs: Inputs, use_v2v: bool
    ) -> Track | None:
        """One period on, which the ego drove if `engaged`. Without a track it begins one, if it has the readings."""
        settings, errors = self._settings, self._settings.errors
        if not (inputs.gap and inputs.velocity):
            return None

        def age(reading: Reading) -> float:
            return now - reading.time - reading.spread / 2

        drift = track.drift if track else 0.0
        unknown = inputs.acceleration.value if inputs.acceleration else 0.0
        actuator = bounds.actuator.middle if track and engaged else unknown
        ego = max(inputs.velocity.value + (actuator + drift) * age(inputs.velocity), 0.0)
        state, covariance = self._predict(track, ego) if track else ((inputs.gap.value, ego, 0.0), UNSURE)
        if engaged and track and min(ego, track.ego_speed) > 0.5:
            unexplained = (ego - track.ego_speed) / settings.step - (track.actuator + actuator) / 2
            drift += (unexplained - drift) * settings.step / DRIFT_TIME
            drift = min(max(drift, -errors.unmodelled), errors.unmodelled)

        old = age(inputs.gap)
        sights = [((1.0, -old, old * old / 2), inputs.gap.value - (ego - actuator * old / 2) * old, errors.gap)]
        if reading := inputs.gap_rate:
            own = max(ego - (actuator + drift) * age(reading), 0.0)
            sights.append(((0.0, 1.0, -age(reading)), reading.value + own, errors.gap_rate))
        if use_v2v and (reading := inputs.front_velocity):
            sights.append(((0.0, 1.0, -age(reading)), reading.value, errors.front_velocity + age(reading) ** 2))
        for row, value, error in sights:
            state, covariance = _corrected(state, covariance, row, value, max(error, 0.02))
        gap, front, front_accel = state
        front = max(front, 0.0)
        return Track(gap, front, max(front_accel, -front / settings.step), covariance, ego, actuator, drift)

    def _predict(self, track: Track, ego_speed: float) -> tuple[Vector, tuple[float, ...]]:
        """x <- F x, less the ego's travel, and P <- F P F' + Q."""
        dt, old = self._settings.step, track.covariance

        def moved(gap: float, speed: float, accel: float) -> Vector:
            return gap + (speed + accel * dt / 2) * dt, speed + accel * dt, accel

        first, second, third = map(moved, *map(moved, old[:3], old[3:6], old[6:]))
        gap = track.gap - (track.ego_speed + ego_speed) / 2 * dt
        return moved(gap, track.front_speed, track.front_accel), tuple(map(add, first + second + third, self._noise))


def _corrected(
    state: Vector, covariance: tuple[float, ...], row: Vector, value: float, error: float
) -> tuple[Vector, tuple[float, ...]]:
    """For a reading of h x: with s = P h and k = s / (h s + error²), x <- x + k (value - h x) and P <- P - k s'."""
    (x0, x1, x2), (h0, h1, h2), (p00, p01, p02, _, p11, p12, _, _, p22) = state, row, covariance
    s0, s1, s2 = p00 * h0 + p01 * h1 + p02 * h2, p01 * h0 + p11 * h1 + p12 * h2, p02 * h0 + p12 * h1 + p22 * h2
    variance, surprise = s0 * h0 + s1 * h1 + s2 * h2 + error * error, value - x0 * h0 - x1 * h1 - x2 * h2
    k0, k1, k2 = s0 / variance, s1 / variance, s2 / variance
    p01, p02, p12 = p01 - k0 * s1, p02 - k0 * s2, p12 - k1 * s2
    covariance = p00 - k0 * s0, p01, p02, p01, p11 - k1 * s1, p12, p02, p12, p22 - k2 * s2
    return (x0 + k0 * surprise, x1 + k1 * surprise, x2 + k2 * surprise), covariance
