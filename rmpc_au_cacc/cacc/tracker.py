"""The likeliest state, by a Kalman filter. It serves comfort only: the guarantee rests on `bounds`."""

import numpy as np

from .inputs import Inputs, Reading
from .memory import Bounds, Track
from .settings import VehicleProfile

FRONT_JERK = 0.35
"""Spectral density of the front vehicle's jerk, in m²/s⁵."""

DRIFT_TIME = 4.0
UNSURE = np.diag([1e4, 25.0, 0.1])


class Tracker:
    """Keeps no state: a `Track` goes in and comes out."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings, dt = settings, settings.step
        self._motion = np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]])
        gain = np.array([dt * dt / 6, dt / 2, 1])
        self._noise = np.outer(gain, gain) * FRONT_JERK * dt

    def update(self, track: Track | None, engaged: bool, bounds: Bounds, inputs: Inputs, use_v2v: bool) -> Track | None:
        """One period on, which the ego drove if `engaged`. Without a track it begins one, if it has the readings."""
        settings, errors, now = self._settings, self._settings.errors, inputs.time
        if not (inputs.gap and inputs.velocity):
            return None

        def age(reading: Reading) -> float:
            return now - reading.time - reading.spread / 2

        drift = track.drift if track else 0.0
        unknown = inputs.acceleration.value if inputs.acceleration else 0.0
        actuator = sum(bounds.actuator) / 2 if track and engaged else unknown
        ego = max(inputs.velocity.value + (actuator + drift) * age(inputs.velocity), 0.0)
        if track is None:
            state, covariance = np.array([inputs.gap.value, ego, 0.0]), UNSURE
        else:
            state = self._motion @ (track.gap, track.front, track.front_accel)
            state[0] -= (track.ego + ego) / 2 * settings.step
            covariance = self._motion @ np.reshape(track.covariance, (3, 3)) @ self._motion.T + self._noise
        if engaged and track and min(ego, track.ego) > 0.5:
            unexplained = (ego - track.ego) / settings.step - (track.actuator + actuator) / 2
            drift += (unexplained - drift) * settings.step / DRIFT_TIME
            drift = min(max(drift, -errors.unmodelled), errors.unmodelled)

        old = age(inputs.gap)
        sights = [((1, -old, old * old / 2), inputs.gap.value - (ego - actuator * old / 2) * old, errors.gap)]
        if reading := inputs.gap_rate:
            own = max(ego - (actuator + drift) * age(reading), 0.0)
            sights.append(((0, 1, -age(reading)), reading.value + own, errors.gap_rate))
        if use_v2v and (reading := inputs.front_velocity):
            sights.append(((0, 1, -age(reading)), reading.value, errors.front_velocity + age(reading) ** 2))
        for row, value, error in sights:
            spread = covariance @ row
            gain = spread / (spread @ row + max(error, 0.02) ** 2)
            state = state + gain * (value - state @ row)
            covariance = covariance - gain[:, None] * spread
        gap, front, front_accel = state.tolist()
        front = max(front, 0.0)
        front_accel = max(front_accel, -front / settings.step)
        return Track(gap, front, front_accel, tuple(covariance.ravel().tolist()), ego, actuator, drift)
