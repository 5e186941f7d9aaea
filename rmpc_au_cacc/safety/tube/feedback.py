"""Step 10 of the proof: the reference vehicle, and the feedback that keeps the real one near it.

The reference is exactly the nominal model. The optimiser drives it, and the promise is about it. Lengths and speeds
here are as the ego's own speed reads them, so they are off by its scale error.

There is no branch in this file. So the same lines run on floats in a vehicle, on arrays in the search for the tube, and
on symbols in the proofs.
"""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from ..gate.assumptions import Assumptions, Drivetrain, RoadBounds, TubeBounds
from ..gate.intervals import around
from ..observer.readings import witnesses

GAP_GAIN, SPEED_GAIN, QUICKENED_LAG, PUSH_GAIN, LATE = 0.46, 1.55, 0.45, 0.4, 0.4
"""The feedback's gains on the position and the speed, the lag that it aims for, the estimator's gain on the push, and
the age that it gives a speed's error. All are in units of the loop's delay, and were searched for a narrow tube."""

PUSH_SHARE = 0.35
"""The share of the estimated push that is cancelled. Cancelling all would double the harm if the push turns round."""

BRAKING_BIAS = 0.4
"""The share of `errors.gain` by which the brakes are taken to be weak, since falling behind is easier to mend."""

TIMEOUT_EXTRA = 0.42
"""Further braking after a time-out, in m/s², for brakes that may be weak. With less, weak ones hit the vehicle ahead
once the computer has died. With more, strong ones are hit from behind."""


class Reference(NamedTuple):
    """The reference vehicle, and the estimate of the real one. Each pair is the last step's, and this step's."""

    speed: Any = 0.0
    actuator: Any = 0.0
    commands: tuple[Any, Any] = (0.0, 0.0)
    error: Any = 0.0
    """How far the real vehicle is ahead of the reference."""
    real_speed: Any = 0.0
    real_actuator: Any = 0.0
    push: Any = 0.0
    """All of the real acceleration that the nominal model lacks."""
    sent: tuple[Any, Any] = (0.0, 0.0)
    history: tuple[tuple[float, Any], ...] = ()
    """The length of each recent period, newest first, and the mean acceleration that was expected in it."""


class Operations(NamedTuple):
    """The operations that take the place of a branch, for floats, arrays or symbols."""

    least: Callable[..., Any] = min
    most: Callable[..., Any] = max
    where: Callable[..., Any] = lambda condition, yes, no: yes if condition else no
    median: Callable[..., Any] = statistics.median


class TrackingLaw:
    """The tracking controller of one profile. A step calls `advanced`, `corrected` and `commanded`."""

    def __init__(self, assumed: Assumptions, numbers: Operations | None = None) -> None:
        assert assumed.tracking is not None
        self._assumed, self.limits, self._lag = assumed, assumed.tracking, assumed.lag.middle
        self._least, self._most, self._where, self._median = numbers or Operations()
        self.readings = 2 * witnesses(assumed.errors.outliers) - 1
        """The number of speeds that outvotes the outliers."""
        self.depth = math.ceil(assumed.timeout / assumed.period) + 1
        self.of_reference = replace(
            assumed,
            gain=around(1.0),
            lag=around(self._lag),
            unmodelled=0.0,
            road=RoadBounds(0.0, 0.0, 0.0, 0.0),
            actuation=assumed.tracking.dead_time,
            drivetrain=Drivetrain(),
            tracking=None,
        )
        """A1 and A2 for the reference, which is exactly the nominal model on a level road."""

    @property
    def tube(self) -> TubeBounds:
        """The stored tube. There is none while it is being searched for."""
        assert self._assumed.tube is not None
        return self._assumed.tube

    def moved(self, speed: Any, actuator: Any, command: Any, push: Any, duration: float) -> tuple[Any, Any, Any]:
        """The nominal model's travel, speed and actuator, as in `motion.ego_after`. It does not reverse."""
        risen, steady, owed = -math.expm1(-duration / self._lag), command + push, command - actuator
        travel = (speed + steady * duration / 2) * duration - owed * self._lag * (duration - self._lag * risen)
        speed = speed + steady * duration - owed * self._lag * risen
        return self._most(travel, 0.0), self._most(speed, 0.0), actuator + owed * risen

    def advanced(self, was: Reference, elapsed: float, until_it_acts: float) -> tuple[Reference, Any]:
        """Both vehicles after `elapsed` seconds, in which the newer command takes over; and the reference's travel."""
        speed, actuator, real_speed, real_actuator = was.speed, was.actuator, was.real_speed, was.real_actuator
        travel = real_travel = 0.0
        for command, sent, duration in zip(was.commands, was.sent, (until_it_acts, elapsed - until_it_acts)):  # noqa: B905
            more, speed, actuator = self.moved(speed, actuator, command, 0.0, duration)
            real_more, real_speed, real_actuator = self.moved(real_speed, real_actuator, sent, was.push, duration)
            travel, real_travel = travel + more, real_travel + real_more
        history = ((elapsed, (real_speed - was.real_speed) / elapsed), *was.history)[: self.depth]
        commands, error, sent = was.commands[1:] * 2, was.error + real_travel - travel, was.sent[1:] * 2
        return Reference(speed, actuator, commands, error, real_speed, real_actuator, was.push, sent, history), travel

    def surprise(self, now: Reference, value: Any, age: Any) -> Any:
        """The innovation: by how much a speed reading of this age exceeds the estimate for its moment."""
        value = value - now.real_speed
        for duration, accel in now.history:
            value, age = value + accel * self._least(age, duration), self._most(age - duration, 0.0)
        return value

    def corrected(self, now: Reference, surprises: Sequence[Any]) -> Reference:
        """The estimate, corrected by the median surprise. A missing reading counts as none, so outliers never win."""
        surprise, delay = self._median([*surprises, *[0.0] * (self.readings - len(surprises))]), self.limits.delay
        moves = (now.speed > 0) | (now.real_speed + surprise > self._assumed.errors.velocity)
        surprise = self._where(moves, surprise, 0.0)  # else a biased reading would have it creep for ever
        return now._replace(
            error=now.error + LATE * delay * surprise,
            real_speed=self._where(moves, self._most(now.real_speed + surprise, 0.0), 0.0),
            push=now.push + PUSH_GAIN * self._assumed.period / delay**2 * surprise,
        )

    def feedback(self, now: Reference) -> Any:
        """What is added to the reference's command. It is not negative in moving off, lest the vehicle roll back."""
        delay, push = self.limits.delay, PUSH_SHARE * now.push
        accel_gain = max(self._lag / (QUICKENED_LAG * delay) - 1, 0.0)
        feedback = (
            BRAKING_BIAS * (1 - self._assumed.gain.low) * self._least(now.actuator, 0.0)
            - GAP_GAIN / delay**2 * now.error
            - SPEED_GAIN / delay * (now.real_speed - now.speed)
            - accel_gain * (now.real_actuator + push - now.actuator)
            - push
        )
        moving_off = (now.real_speed < self._assumed.crawl) & (now.commands[1] > 0)
        return self._where(moving_off, self._most(feedback, 0.0), feedback)

    def drive_left(self, now: Reference, feedback: Any) -> Any:
        """The reference's maximum command: the drive that the feedback leaves. So it yields to a lagging vehicle.

        It yields by no more than the gentlest braking limit, which every promise allows. One that has stopped only
        waits.
        """
        least = self._where(now.speed > 0, -self._assumed.gentlest, 0.0)
        return self._most(self._assumed.commands.high - feedback, least)

    def smooth(self, now: Reference) -> Any:
        """The maximum command that the tube allows for. One that rose and fell at will would make it far wider."""
        return self._least(self.limits.accel, now.commands[1] + self.limits.jerk * self._assumed.period)

    def sent(self, command: Any, feedback: Any) -> Any:
        """The real command. Beyond the tracked braking the feedback fades, so that full braking stays full."""
        (low, high), tracked = self._assumed.commands, self.limits.braking
        share = self._least((command - low) / (-tracked - low), 1.0)
        return self._least(self._most(command + feedback * share, low), high)

    def slip_drifts(self, speed: Any) -> tuple[Any, Any]:
        """The rates, in m/s, at which slip can put the vehicle ahead of its odometer, and behind it."""
        drivetrain, tracking = self._assumed.drivetrain, self.limits
        slipped = drivetrain.slip * tracking.braking
        return speed * slipped / (1 - slipped), speed * drivetrain.spin * tracking.accel

    def timeout(self, now: Reference, limit: float) -> float:
        """The braking for a vehicle that gets no more commands: this limit on the present road, and a little more.

        Drag fades as it slows, so a push that holds it back is counted on only in part.
        """
        braking = limit + max(now.push, now.push * 2 / 3) + TIMEOUT_EXTRA * (self._assumed.gain.low < 1)
        return float(min(max(braking, self._assumed.holding), self._assumed.brakes))

    def commanded(self, now: Reference, command: Any, stops: Any) -> Reference:
        """The reference and the real vehicle after the gate's command. Yielding and holding only lower their commands.

        The brakes hold a stopped vehicle until the gate's command says go, and not until the reference's does. The
        feedback takes them for an error, so the reference would wait for ever for a vehicle that is held. They also
        hold one at a crawl, if the gate's command `stops` it.
        """
        crawls = now.real_speed < self._assumed.crawl
        feedback, held = self.feedback(now), (now.speed <= 0) & (command <= 0) | (crawls & stops)
        command = self._least(command, self.drive_left(now, feedback))
        sent = self.sent(command, feedback)
        sent = self._where(held, self._least(sent, -self._assumed.holding), sent)
        return now._replace(commands=(now.commands[1], command), sent=(now.sent[1], sent))


law_of = lru_cache(maxsize=16)(TrackingLaw)
