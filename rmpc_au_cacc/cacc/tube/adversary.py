"""Many drives at once of a vehicle that tracks a reference, each decided by a table of yes-or-no choices.

The vehicle is always at one end of each range of A1 to A3 and A10. The feedback is the real code's.
"""

import base64
import math
import zlib
from collections import deque
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Array
from ...safety.tube.feedback import Operations, Reference, TrackingLaw
from ..profile.settings import VehicleProfile

Choices = NDArray[np.bool_]
"""By choice, step and drive. The last step's stand for the whole drive, as `Fixed`."""

ARRAYS = Operations(np.minimum, np.maximum, np.where, lambda rows: np.sort(rows, axis=0)[len(rows) // 2])

LENGTH = 16
"""Of a drive, in units of the loop's delay."""

Each = IntEnum(
    "Each", "RISE LATE PUSH STEEPER DROP PHASE_1 PHASE_2 NOISE HIGH OUT_0 OUT_1 OUT_2 OUT_3 CUT KICK", start=0
)
"""The last two are only for a vehicle whose drive may fall short, or that has impulses."""

Fixed = IntEnum("Fixed", "SCALE SLOPE DRAG DRIVE_GAIN DRIVE_LAG BRAKE_GAIN BRAKE_LAG SLOW SLOWER", start=0)


def lagged(actuator: Any, demand: Any, push: Any, lag: Any, duration: float) -> tuple[Any, Any]:
    """The speed that a vehicle gains in this time, and its actuator after it."""
    risen = -np.expm1(-duration / lag)
    return (demand + push) * duration - (demand - actuator) * lag * risen, actuator + (demand - actuator) * risen


class Adversary:
    """For one profile, and the drift that its tube allows."""

    def __init__(self, settings: VehicleProfile, drift: float) -> None:
        self._settings, self._assumed, self._drift = settings, settings.assumptions, drift
        assert self._assumed.tracking is not None
        self._tracking, self._law = self._assumed.tracking, TrackingLaw(self._assumed, ARRAYS)
        geared = self._assumed.drivetrain.may_fall_short or self._assumed.drivetrain.impulse
        self.shape = (
            len(Each) if geared else int(Each.CUT),
            math.ceil(LENGTH * self._tracking.delay / settings.step) + 1,
        )
        self._strides = max(round(settings.step / settings.sensing.period), 2)

    def excursions(self, choices: Choices) -> Array:
        """How far each drive ends up ahead of its reference, and behind it, from the step that makes that most."""
        assumed, law, tracking, road = self._assumed, self._law, self._tracking, self._assumed.road
        fixed, step, stride = choices[:, -1], assumed.period, assumed.period / self._strides
        scale = 1 + assumed.errors.velocity_scale * _sign(fixed[Fixed.SCALE])
        pull, drag = road.pull * _sign(fixed[Fixed.SLOPE]), road.drag * fixed[Fixed.DRAG]
        speed = self._settings.limits.max_speed / scale / 3.0 ** (fixed[Fixed.SLOW] + 2 * fixed[Fixed.SLOWER])
        actuator, zero, drivetrain = drag - pull, np.zeros_like(speed), assumed.drivetrain
        offset = drivetrain.impulse * choices[-1, 0]
        now = Reference(speed * scale, zero, (zero, zero), zero, speed * scale, zero, zero, (actuator, zero))
        sensor, ahead, behind, furthest = _Speedometer(self._settings, law.readings, speed * scale), zero, zero, []
        for index in range(self.shape[1] - 1):
            each, time = choices[:, index], index * step
            values, ages, usable = sensor.readings(time)
            now = law.corrected(now, list(law.surprise(now, values, ages) * usable))
            ahead, behind = np.maximum(ahead, now.error), np.minimum(behind, now.error)
            now = law.commanded(now, np.where(each[Each.RISE], law.smooth(now), -tracking.braking), ~each[Each.RISE])
            (old, new), travel, before = now.sent, zero, now.speed
            for part in range(self._strides):
                sent = new + (old - new) * each[Each.LATE] * min(max(assumed.actuation / stride - part, 0.0), 1.0)
                gain = np.where(np.where(sent > 0, fixed[Fixed.DRIVE_GAIN], fixed[Fixed.BRAKE_GAIN]), *assumed.gain)
                lag = np.where(np.where(sent > 0, fixed[Fixed.DRIVE_LAG], fixed[Fixed.BRAKE_LAG]), *assumed.lag)
                faster = assumed.unmodelled + drivetrain.more_drive * (actuator > 0)
                push = pull - drag + np.where(each[Each.PUSH], faster, assumed.error(0.0).low)
                if len(each) > Each.CUT:
                    push, offset = self._geared(each, push, offset, speed, actuator, stride)
                gained, actuator = lagged(actuator, gain * sent, push, lag, stride)
                gained = np.maximum(gained, -speed)
                travel, speed = travel + (speed + gained / 2) * stride, speed + gained
                pull = pull + road.pull_per_metre * speed * stride * _sign(each[Each.STEEPER])
                pull = np.minimum(np.maximum(pull, -road.pull), road.pull)
                drag = np.minimum(np.maximum(drag + road.drag_per_speed * gained, 0.0), road.drag)
                slip = np.where(each[Each.NOISE], drivetrain.spin, drivetrain.slip) * actuator
                slip *= each[Each.NOISE] == (actuator > 0)
                slip -= drivetrain.usual_slip * drivetrain.slip * np.minimum(now.real_actuator, 0.0)
                sensor.measure(time + (part + 1) * stride, speed * scale * (1 + slip), each, part * 4 // self._strides)
            now, planned = law.advanced(now, step, tracking.dead_time)
            gained = travel * scale - planned
            further, back = law.slip_drifts(planned)
            ahead = ahead + gained - self._drift * step * (np.minimum(before, now.speed) > 0) - further
            behind = behind + gained + np.minimum(self._drift * step + back, planned)
            furthest.append((ahead, -behind))
        return np.asarray(np.max(furthest[-len(furthest) // 8 :], axis=0))

    def _geared(self, each: Choices, push: Array, offset: Array, speed: Array, actuator: Array, dt: float) -> Any:
        """The push with the drive that fails and with any impulse, and the speed's new offset."""
        drivetrain, drive = self._assumed.drivetrain, np.maximum(actuator, 0.0)
        sure = drive
        if drivetrain.power:
            sure = np.minimum(sure, np.maximum(drivetrain.power / np.maximum(speed, 0.1) - drivetrain.power_loss, 0.0))
        after = np.where(speed > drivetrain.impulse, drivetrain.impulse * each[Each.KICK], offset)
        return push - each[Each.CUT] * (drive - sure * drivetrain.least_drive) + (after - offset) / dt, after

    def text(self, choices: Choices) -> str:
        """One drive, to be stored."""
        return base64.b64encode(zlib.compress(np.packbits(choices).tobytes())).decode()

    def replayed(self, drives: Sequence[str]) -> tuple[float, float]:
        """How far the first of two stored drives gets ahead, and the second behind. Raises `ValueError`."""
        size = math.prod(self.shape)
        try:
            packed = [zlib.decompressobj().decompress(base64.b64decode(drive), size) for drive in drives]
        except zlib.error as error:
            raise ValueError(f"a stored drive is damaged: {error}") from None
        if any(len(one) != math.ceil(size / 8) for one in packed):
            raise ValueError("a stored drive has the wrong length")
        choices = [np.unpackbits(np.frombuffer(one, np.uint8), count=size).reshape(self.shape) for one in packed]
        ahead, behind = self.excursions(np.stack(choices, axis=-1).astype(bool)).diagonal().tolist()
        return ahead, behind


class _Speedometer:
    """The vehicle's own speed, as the inbox hands it to a step."""

    def __init__(self, settings: VehicleProfile, count: int, speed: Array) -> None:
        self._settings, self._period, self._count = settings, settings.sensing.period, count
        self._latency = max(settings.delay.sensing - self._period, 0.0)
        self._lost = math.ceil(settings.sensing.dropout / self._period - 1e-9)
        self._since_dropout, self._next = np.full(len(speed), self._lost + count), self._period
        self._outliers = deque([np.zeros(len(speed), int)] * 9, 9)
        self._values = np.tile(speed, (count, 1))
        self._times = np.zeros_like(self._values) - self._latency - self._period * np.arange(count)[:, None]
        self._under_way = deque[tuple[float, Array, Choices]]()

    def measure(self, time: float, speed: Array, each: Choices, quarter: int) -> None:
        """Outliers are far off, which is the worst for a median. Between two dropouts, a full set gets through."""
        if time < self._next - 1e-9:
            return
        errors, self._next = self._settings.errors, self._next + self._period
        begins = each[Each.DROP] & (each[Each.PHASE_1] + 2 * each[Each.PHASE_2] == quarter)
        self._since_dropout = (self._since_dropout + 1) * ~(
            begins & (self._since_dropout + 1 >= self._lost + self._count)
        )
        arrives = self._since_dropout >= self._lost
        wrong = arrives & each[Each.OUT_0 + quarter] & (sum(self._outliers) < errors.outliers)
        self._outliers.append(wrong)
        value = speed + errors.velocity * _sign(each[Each.NOISE]) + 100.0 * wrong * _sign(each[Each.HIGH])
        self._under_way.append((time, value, arrives))

    def readings(self, now: float) -> tuple[Array, Array, Choices]:
        """Each kept reading's value and age, and whether it may be used."""
        while self._under_way and self._under_way[0][0] + self._latency < now - 1e-9:
            time, value, arrives = self._under_way.popleft()
            self._values = np.where(arrives, np.vstack([value, self._values[:-1]]), self._values)
            self._times = np.where(arrives, np.vstack([np.full_like(value, time), self._times[:-1]]), self._times)
        fresh = self._times >= now - self._settings.inputs.timeout
        among_ten = (self._times >= self._times[0] - 9.5 * self._period) | (not self._settings.errors.outliers)
        return self._values, now - self._times, fresh & among_ten


def _sign(choice: Choices) -> Array:
    return np.asarray(2.0 * choice - 1.0)
