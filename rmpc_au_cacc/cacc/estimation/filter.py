"""The likeliest state, by a Kalman filter. It serves comfort only: the guarantee rests on `safety`."""

import math

from ...safety.estimation import StateEstimate
from ...safety.gate.intervals import Interval, around
from ...safety.guard import GuardedStep
from ...safety.observer import kalman
from ...safety.observer.kalman import UNSURE, Vector
from ...safety.observer.readings import Readings
from ...safety.observer.state import ANY_GAP, ANY_SPEED, StateBounds
from ..inputs import REQUIRED
from ..memory import LikelyState, Memory
from ..modes import Mode
from ..profile.settings import VehicleProfile

FRONT_JERK = 0.35
"""Spectral density of the front vehicle's jerk, in m²/s⁵."""

DRIFT_TIME, DRIFT_TIME_IN_A_PLATOON, OFFSET_TIME = 1.5, 1.0, 2.5
"""Time constants, in s. A member copies plans that leave the road out, so it must learn its drift sooner."""

FRESH = 0.5
"""The offset of V2V is learnt only from speeds younger than this share of the time-out."""

SLOW = 5.0
"""Below about this speed, in m/s at full size, the offset of V2V is more bias than scale."""

MOVING, HELD = 0.5, 0.3
"""Below this speed, in m/s at full size, braking of so many m/s² may be holding the ego, and hides its drift."""

SLIPPING = 0.7
"""Beyond so many m/s², a wheel speed that slips teaches nothing of the offset."""

CUT = 0.3
"""A drive that falls short by more than so many m/s² is cut for a moment, which says nothing of the road."""


class StateFilter:
    """Keeps no state: a `LikelyState` goes in and comes out."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings = settings
        self._most_drift = (
            settings.disturbance + settings.road.drag + settings.errors.gain + settings.comfort.acceleration
        )
        self._slow, self._any_accel = SLOW * settings.size, settings.assumptions.ego_accel
        self._moving, self._least_error = MOVING * settings.size, 0.02 * settings.size

    def update(self, memory: Memory, sure: GuardedStep, member: bool) -> LikelyState | None:
        """One period on. It needs the ego's speed, and a gap unless the last track goes on."""
        settings, errors, (estimate, news, _) = self._settings, self._settings.errors, sure
        readings, bounds, target, now = news.readings, estimate.bounds, estimate.target, estimate.timing.start
        track = memory.track if estimate.timing.periods == 1 else None
        driven = track if memory.mode != Mode.OFF else None  # the ego drove the last period, so its actuator is known
        wary, enough = errors.outliers or news.outliers, 2 * errors.outliers + 1

        def pick(name: str, rate: float, possible: Interval) -> tuple[float, float] | None:
            """The value and the age of the newest reading, or of the middle one once their trend is taken out.

            Too few readings for that may all be outliers, so they are held to the interval of what is `possible`.
            """
            if not (reading := getattr(readings, name)):
                return None
            value = reading.value
            if wary:
                since = (bounds.ahead.since if name.startswith("gap") else None) or -math.inf
                recent = [r for r in readings.recent(name) if r.time + r.spread >= since] or [reading]
                by_now = sorted([(r.value + rate * (now - r.time), index) for index, r in enumerate(recent)])
                carried, index = by_now[len(recent) // 2]
                if len(recent) < enough:
                    carried, index = min(by_now, key=lambda one: abs(one[0] - possible.middle))
                    carried = min(max(carried, possible.low), possible.high)
                reading = recent[index]
                value = carried - rate * (now - reading.time)
            return value, now - reading.time - reading.spread / 2

        drift = track.drift if track else 0.0
        actuator, unsure = bounds.actuator.middle, settings.assumptions.drivetrain.may_fall_short
        if driven and unsure:  # the interval then reaches down to no drive at all
            actuator = self._nominal(driven, estimate)
        if not driven:
            felt = pick("acceleration", 0.0, self._any_accel)
            speed = None if felt or not track else pick("velocity", track.actuator, bounds.ego_speed)
            actuator = felt[0] - drift if felt else 0.0
            if track and speed:  # halfway to what the change of speed says
                gained = speed[0] + (track.actuator + drift) * speed[1] - track.ego_speed
                actuator = (track.actuator + gained / settings.step - drift) / 2
        accel = actuator + drift
        own, age = pick("velocity", accel, bounds.ego_speed) or (0.0, 0.0)
        ego = max(own + accel * age, 0.0)
        if track and driven and (min(ego, track.ego_speed) > self._moving or accel > -HELD):
            unexplained = (ego - track.ego_speed) / settings.step - (track.actuator + actuator) / 2
            unexplained = max(unexplained, drift - CUT) if unsure and actuator > CUT else unexplained
            drift += (unexplained - drift) * settings.step / (DRIFT_TIME_IN_A_PLATOON if member else DRIFT_TIME)
            drift = min(max(drift, -self._most_drift), self._most_drift)

        renewed = news.found.new_vehicle or target.empty_road or memory.state.estimate.target.empty_road
        goes_on = None if renewed else track
        state, covariance = self._predict(goes_on, ego) if goes_on else ((0.0, ego, 0.0), UNSURE)
        _, front, front_accel = state
        sights, gap_now, unknown_gap = [], None, around(0.0, ANY_GAP.high)  # of which the nearest reading is taken
        if seen := pick("gap", front - ego, bounds.ahead.gap if bounds.ahead.gap.high < ANY_GAP.high else unknown_gap):
            gap, age = seen
            state, gap_now = state if goes_on else (gap, ego, 0.0), gap + (front - ego) * age
            sights.append(((1.0, -age, age * age / 2), gap - (ego - actuator * age / 2) * age, errors.gap))
        elif not goes_on:
            if not (target.lost and estimate.timing.periods == 1):
                return None
            state = bounds.ahead.gap.low, ego, 0.0  # the least that is possible
        if seen := pick(
            "gap_rate", front_accel - accel, Interval(-bounds.ahead.closing.high, -bounds.ahead.closing.low)
        ):
            rate, age = seen
            sights.append(((0.0, 1.0, -age), rate + max(ego - accel * age, 0.0), errors.gap_rate))
        offset, gap_by_speeds = goes_on.v2v_offset if goes_on else 0.0, None
        if track and (errors.velocity_scale or errors.front_velocity_scale):  # then it follows the speed
            offset *= (ego + self._slow) / (track.ego_speed + self._slow)
        if self._believes_v2v(readings, bounds) and (seen := pick("front_velocity", front_accel, bounds.ahead.speed)):
            heard, age = seen
            sound = not errors.outliers or min(len(readings.recent(name)) for name in REQUIRED) >= enough
            slips = settings.drivetrain.slip or settings.drivetrain.spin
            sound = sound and not (slips and max(abs(front_accel), abs(accel)) > SLIPPING)
            if goes_on and gap_now is not None and sound and age < FRESH * settings.inputs.timeout:
                offset, gap_by_speeds = self._offset(
                    goes_on, offset, heard + front_accel * (age - settings.step / 2), ego, gap_now
                )
            if estimate.reckoning is None:
                scaled = (errors.velocity_scale + errors.front_velocity_scale) * ego
                error = errors.front_velocity + age * age + scaled / 2
                error += readings.front_velocity.doubt / 2 if readings.front_velocity else 0.0
                sights.append(((0.0, 1.0, -age), heard - offset if scaled else heard, error))
        for row, value, error in sights:
            state, covariance = kalman.corrected(state, covariance, row, value, max(error, self._least_error))
        gap, front, front_accel = state
        front = max(front, 0.0)
        front_accel = max(front_accel, -front / settings.step)
        unrest = max(
            abs(front_accel) + abs(accel), track.unrest * (1 - settings.step / 2 / OFFSET_TIME) if track else 0.0
        )
        return LikelyState(gap, front, front_accel, covariance, ego, actuator, drift, offset, gap_by_speeds, unrest)

    def _believes_v2v(self, readings: Readings, bounds: StateBounds) -> bool:
        """The intervals have checked a stamped speed. Any other serves only while the ego's own sensors bear it out."""
        if not (readings.v2v_unstamped and (speed := readings.typical("front_velocity")) is not None):
            return True
        errors, possible = self._settings.errors, bounds.ahead.speed
        heard = around(speed, errors.front_velocity + errors.front_velocity_scale * speed)
        return possible.high - possible.low < ANY_SPEED.high / 2 and not heard.misses(possible)

    def _nominal(self, track: LikelyState, estimate: StateEstimate) -> float:
        """The actuator of a middling vehicle after the last command."""
        settings, assumed, (least, most) = self._settings, self._settings.assumptions, estimate.bounds.actuator
        demand = min(estimate.last_command.middle * assumed.gain.middle, assumed.drivetrain.ceiling(track.ego_speed))
        risen = -math.expm1((settings.delay.actuation / 4 - settings.step) / settings.delay.lag)
        return min(max(track.actuator + (demand - track.actuator) * risen, least), most)

    def _offset(
        self, track: LikelyState, offset: float, front_speed: float, ego_speed: float, gap: float
    ) -> tuple[float, float]:
        """A slow filter draws the gap by the two speeds to the measured one, and the offset with it."""
        if track.gap_by_speeds is None:
            return offset, gap
        dt = self._settings.step
        reckoned = track.gap_by_speeds + (front_speed - (track.ego_speed + ego_speed) / 2 - offset) * dt
        excess = reckoned - gap
        return offset + excess * dt / OFFSET_TIME**2, reckoned - excess * 1.6 * dt / OFFSET_TIME

    def _predict(self, track: LikelyState, ego_speed: float) -> tuple[Vector, tuple[float, ...]]:
        dt, state = self._settings.step, (track.gap, track.front_speed, track.front_accel)
        return kalman.predicted(state, track.covariance, (track.ego_speed + ego_speed) / 2 * dt, dt, FRONT_JERK)
