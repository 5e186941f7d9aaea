"""The likeliest state, by a Kalman filter. It serves comfort only: the guarantee rests on `safety`."""

import math
from typing import NamedTuple

from ...safety.gate.intervals import Interval, around
from ...safety.guard import GuardedStep
from ...safety.observer import kalman
from ...safety.observer.kalman import Covariance, Vector
from ...safety.observer.state import ANY_GAP, ANY_SPEED
from ..inputs import REQUIRED
from ..memory import LikelyState, Memory
from ..modes import Mode
from ..profile.settings import VehicleProfile

FRONT_JERK = 0.35
"""Spectral density of the front vehicle's jerk, in m²/s⁵."""
DRIFT_TIME, DRIFT_TIME_IN_A_PLATOON, OFFSET_TIME = 1.5, 1.0, 2.5
"""Time constants, in s. A member copies plans that leave the road out, so it must learn its drift sooner."""
FRESH = 0.5
"""The age, as a share of the time-out, up to which a speed over V2V teaches its offset."""
SLOW = 5.0
"""The speed, in m/s at full size, below which the offset of V2V is more bias than scale."""
MOVING, HELD = 0.5, 0.3
"""A speed in m/s at full size, and a braking in m/s². A slower ego that brakes harder may be held by its brakes."""
SLIPPING = 0.7
"""The acceleration, in m/s², beyond which a wheel speed that slips teaches nothing of the offset."""
CUT = 0.3
"""The shortfall, in m/s², beyond which the drive is cut for a moment, which says nothing of the road."""
LEAST_ERROR = 0.02
"""The minimum error that a reading is given, in m and in m/s at full size."""

Measurement = tuple[Vector, float, float]
"""The row h, the value of h x, and its error."""


class _Ego(NamedTuple):
    speed: float
    actuator: float
    accel: float
    """The actuator and the last step's drift."""
    drift: float


class StateFilter:
    """One step of the filter, from the last likely state and the readings that the guarantee has believed."""

    def __init__(self, settings: VehicleProfile, memory: Memory, step: GuardedStep) -> None:
        self._settings, self._known, self._news, self._readings = settings, step.estimate, step.news, step.news.readings
        self._last = memory.likely if step.estimate.timing.periods == 1 else None
        self._commanded = self._last if memory.mode != Mode.OFF else None
        """The last state, if the ego gave the command since, so that its actuator is known."""
        road_was_empty = step.estimate.target.empty_road or memory.state.estimate.target.empty_road
        self._ahead = None if step.news.found.new_vehicle or road_was_empty else self._last
        """The last state, if it is of the same vehicle ahead."""

    def update(self, in_platoon: bool) -> LikelyState | None:
        """The new likely state. It needs the ego's speed, and a gap unless the same vehicle is still ahead."""
        settings, known, ego = self._settings, self._known, self._ego(in_platoon)
        state, covariance = self._predicted(ego.speed)
        _, front_speed, front_accel = state
        measurements, gap_now = list[Measurement](), None
        if seen := self._gap(front_speed - ego.speed):
            gap, age = seen
            state, gap_now = state if self._ahead else (gap, ego.speed, 0.0), gap + (front_speed - ego.speed) * age
            travel = (ego.speed - ego.actuator * age / 2) * age
            measurements.append(((1.0, -age, age * age / 2), gap - travel, settings.errors.gap))
        elif not self._ahead:
            if not (known.target.lost and known.timing.periods == 1):
                return None
            state = known.bounds.ahead.gap.low, ego.speed, 0.0  # the least that is possible
        measurements += self._rate(ego, front_accel)
        by_v2v, offset, gap_by_speeds = self._v2v(ego, front_accel, gap_now)
        for row, value, error in measurements + by_v2v:
            state, covariance = kalman.corrected(state, covariance, row, value, max(error, LEAST_ERROR * settings.size))
        gap, front_speed = state[0], max(state[1], 0.0)
        front_accel = max(state[2], -front_speed / settings.step)
        faded = self._last.unrest * (1 - settings.step / 2 / OFFSET_TIME) if self._last else 0.0
        own, unrest = (ego.speed, ego.actuator, ego.drift), max(abs(front_accel) + abs(ego.accel), faded)
        return LikelyState(gap, front_speed, front_accel, covariance, *own, offset, gap_by_speeds, unrest)

    def _pick(self, name: str, rate: float, possible: Interval) -> tuple[float, float] | None:
        """The value and the age of an input's newest reading, or of the median once their `rate` is taken out.

        Too few readings for that may all be outliers, so they are held to the interval of what is `possible`.
        """
        if not (reading := getattr(self._readings, name)):
            return None
        value, now, outliers = reading.value, self._known.timing.start, self._settings.errors.outliers
        if outliers or self._news.outliers:
            since = (self._known.bounds.ahead.since if name.startswith("gap") else None) or -math.inf
            recent = [one for one in self._readings.recent(name) if one.time + one.spread >= since] or [reading]
            by_now = sorted([(one.value + rate * (now - one.time), index) for index, one in enumerate(recent)])
            carried, index = by_now[len(recent) // 2]
            if len(recent) <= 2 * outliers:
                carried, index = min(by_now, key=lambda one: abs(one[0] - possible.middle))
                carried = min(max(carried, possible.low), possible.high)
            reading = recent[index]
            value = carried - rate * (now - reading.time)
        return value, now - reading.time - reading.spread / 2

    def _ego(self, in_platoon: bool) -> _Ego:
        settings, last, drift = self._settings, self._commanded, self._last.drift if self._last else 0.0
        actuator = self._commanded_actuator(last) if last else self._felt_actuator(drift)
        accel = actuator + drift
        read, age = self._pick("velocity", accel, self._known.bounds.ego_speed) or (0.0, 0.0)
        speed = max(read + accel * age, 0.0)
        if last and (min(speed, last.ego_speed) > MOVING * settings.size or accel > -HELD):
            unexplained = (speed - last.ego_speed) / settings.step - (last.actuator + actuator) / 2
            if settings.assumptions.drivetrain.may_fall_short and actuator > CUT:
                unexplained = max(unexplained, drift - CUT)
            drift += (unexplained - drift) * settings.step / (DRIFT_TIME_IN_A_PLATOON if in_platoon else DRIFT_TIME)
            most = settings.disturbance + settings.road.drag + settings.errors.gain + settings.comfort.acceleration
            drift = min(max(drift, -most), most)
        return _Ego(speed, actuator, accel, drift)

    def _commanded_actuator(self, last: LikelyState) -> float:
        """The middle of its interval. If that reaches down to no drive at all, it is that of a middling vehicle."""
        settings, assumed, bounds = self._settings, self._settings.assumptions, self._known.bounds.actuator
        if not assumed.drivetrain.may_fall_short:
            return bounds.middle
        demand = min(self._known.last_command.middle * assumed.gain.middle, assumed.drivetrain.ceiling(last.ego_speed))
        risen = -math.expm1((settings.delay.actuation / 4 - settings.step) / settings.delay.lag)
        return min(max(last.actuator + (demand - last.actuator) * risen, bounds.low), bounds.high)

    def _felt_actuator(self, drift: float) -> float:
        """By the acceleration's reading; or else halfway to what the change of speed says."""
        if felt := self._pick("acceleration", 0.0, self._settings.assumptions.ego_accel):
            return felt[0] - drift
        if not ((last := self._last) and (seen := self._pick("velocity", last.actuator, self._known.bounds.ego_speed))):
            return 0.0
        gained = seen[0] + (last.actuator + drift) * seen[1] - last.ego_speed
        return (last.actuator + gained / self._settings.step - drift) / 2

    def _predicted(self, ego_speed: float) -> tuple[Vector, Covariance]:
        if not (last := self._ahead):
            return (0.0, ego_speed, 0.0), kalman.UNSURE
        dt, state = self._settings.step, (last.gap, last.front_speed, last.front_accel)
        return kalman.predicted(state, last.covariance, (last.ego_speed + ego_speed) / 2 * dt, dt, FRONT_JERK)

    def _gap(self, opening: float) -> tuple[float, float] | None:
        """If nothing is known of the gap, the nearest reading is taken."""
        possible = self._known.bounds.ahead.gap
        return self._pick("gap", opening, possible if possible.high < ANY_GAP.high else around(0.0, ANY_GAP.high))

    def _rate(self, ego: _Ego, front_accel: float) -> list[Measurement]:
        closing = self._known.bounds.ahead.closing
        if not (seen := self._pick("gap_rate", front_accel - ego.accel, Interval(-closing.high, -closing.low))):
            return []
        rate, age = seen
        return [((0.0, 1.0, -age), rate + max(ego.speed - ego.accel * age, 0.0), self._settings.errors.gap_rate)]

    def _v2v(self, ego: _Ego, front_accel: float, gap: float | None) -> tuple[list[Measurement], float, float | None]:
        """The measurement by V2V, its new offset, and the gap by the two speeds."""
        settings, errors, last, gap_by_speeds = self._settings, self._settings.errors, self._ahead, None
        offset, scales = last.v2v_offset if last else 0.0, errors.velocity_scale + errors.front_velocity_scale
        if last and scales:  # then it follows the speed
            offset *= (ego.speed + SLOW * settings.size) / (last.ego_speed + SLOW * settings.size)
        reading, bounds = self._readings.front_velocity, self._known.bounds.ahead.speed
        if not (reading and self._believes_v2v() and (seen := self._pick("front_velocity", front_accel, bounds))):
            return [], offset, None
        heard, age = seen
        if last and gap is not None and self._teaches_offset(age, max(abs(front_accel), abs(ego.accel))):
            midway = heard + front_accel * (age - settings.step / 2)
            offset, gap_by_speeds = self._offset(last, offset, midway - (last.ego_speed + ego.speed) / 2, gap)
        if self._known.reckoning:
            return [], offset, gap_by_speeds
        error = errors.front_velocity + age * age + scales * ego.speed / 2 + reading.doubt / 2
        return [((0.0, 1.0, -age), heard - offset if scales * ego.speed else heard, error)], offset, gap_by_speeds

    def _believes_v2v(self) -> bool:
        """The intervals have checked a stamped speed. Any other serves only while the ego's own sensors bear it out."""
        if not (self._readings.v2v_unstamped and (speed := self._readings.typical("front_velocity")) is not None):
            return True
        errors, possible = self._settings.errors, self._known.bounds.ahead.speed
        heard = around(speed, errors.front_velocity + errors.front_velocity_scale * speed)
        return possible.high - possible.low < ANY_SPEED.high / 2 and not heard.misses(possible)

    def _teaches_offset(self, age: float, accel: float) -> bool:
        settings, outliers = self._settings, self._settings.errors.outliers
        outvoted = not outliers or all(len(self._readings.recent(name)) > 2 * outliers for name in REQUIRED)
        slipping = (settings.drivetrain.slip or settings.drivetrain.spin) and accel > SLIPPING
        return outvoted and not slipping and age < FRESH * settings.inputs.timeout

    def _offset(self, last: LikelyState, offset: float, opening: float, gap: float) -> tuple[float, float]:
        """A slow filter draws the gap by the two speeds to the measured one, and the offset with it."""
        if last.gap_by_speeds is None:
            return offset, gap
        dt = self._settings.step
        reckoned = last.gap_by_speeds + (opening - offset) * dt
        excess = reckoned - gap
        return offset + excess * dt / OFFSET_TIME**2, reckoned - excess * 1.6 * dt / OFFSET_TIME
