"""Steps 2 and 3 of the proof: one trajectory decides whether a command and a grant are safe.

The vehicle ahead brakes along its envelope b(t) until it stops. The ego holds one command for as long as that can act,
and then brakes at its limit c. Nothing here needs c to exceed b.

It is plain Python, with tuples in its inner loops: a step follows a few dozen samples, and NumPy's overhead would
outweigh them.
"""

from functools import partial
from operator import itemgetter, sub
from typing import NamedTuple

from .assumptions import Assumptions
from .envelope import Envelope
from .motion import EgoState, FrontPath, ego_after, ego_stopping
from .roots import last_nonnegative
from .timing import Timing

_POSITION = itemgetter(0)
RESERVE = 1e-3
"""Gap that is set aside for round-off, in m."""


def sag(assumed: Assumptions) -> float:
    """Step 3: the most by which the worst case's gap g dips between two samples. It is max(g'') period² / 8."""
    return -(assumed.actuator.low + assumed.road.push.low) * assumed.period**2 / 8


def sampled_limit(assumed: Assumptions) -> float:
    """The gap to keep at the samples, so that the minimum gap is kept between them."""
    return assumed.min_gap + sag(assumed) + RESERVE


class Extremes(NamedTuple):
    """The dangerous ends of the intervals that hold the true state. They are all that the worst case starts from."""

    min_gap: float
    min_front_speed: float
    max_closing: float
    """The maximum closing speed, which is the ego's speed less the predecessor's."""
    min_speed: float
    max_speed: float
    max_actuator: float
    max_pull: float
    max_push: float

    def may_stop(self, assumed: Assumptions, duration: float) -> bool:
        """Whether the ego can come to rest within a time."""
        return self.min_speed + assumed.ego_accel.low * duration <= 0

    @property
    def paired_front_speed(self) -> float:
        """The predecessor's minimum speed, given that the ego has its maximum speed.

        A slower ego may have a slower predecessor, but lowering both speeds by the same amount makes no gap smaller. So
        this pair of speeds is the worst, unless the ego may stop and then set off again.
        """
        return max(self.min_front_speed, self.max_speed - self.max_closing)


class FastestEgo:
    """The fastest motion that A1 allows: maximum speed, gain × u and disturbance, and the lag that keeps a highest."""

    def __init__(self, assumed: Assumptions, start: Extremes) -> None:
        self._assumed, self._start = assumed, start
        self.now: EgoState = 0.0, start.max_speed, start.max_actuator
        self._steepest = assumed.road.pull + assumed.unmodelled
        """The disturbance on the steepest descent."""
        self._road_is_known = start.max_push < assumed.road.pull

    def after(self, ego: EgoState, command: float, duration: float) -> EgoState:
        """The ego after a constant command."""
        (position, speed, actuator), assumed = ego, self._assumed
        demand = command * (assumed.gain.high if command > 0 else assumed.gain.low)
        disturbance = self.disturbance(ego, demand, duration) if self._road_is_known else self._steepest
        if demand > 0 or actuator > 0:
            disturbance += assumed.drivetrain.more_drive
        if speed < assumed.drivetrain.impulse and demand + disturbance > 0:  # a speed jump may start it at once
            ego = position, assumed.drivetrain.impulse, actuator
        return ego_after(ego, demand, disturbance, assumed.lag.low if demand > actuator else assumed.lag.high, duration)

    def stopping(self, ego: EgoState, command: float, period: float) -> list[EgoState]:
        """The ego after each period of a braking command, until it has stopped for good."""
        states, demand = [], command * self._assumed.gain.low
        lag = self._assumed.lag.low if demand > ego[2] else self._assumed.lag.high
        while self._assumed.drivetrain.more_drive and ego[2] > 0:  # until the drive has faded
            states.append(ego := self.after(ego, command, period))
        while self._road_is_known and ego[1] > 0:  # until the road may have become the steepest
            if (disturbance := self.disturbance(ego, demand, period)) >= self._steepest:
                break
            states.append(ego := ego_after(ego, demand, disturbance, lag, period))
        return states + ego_stopping(ego, demand, self._steepest, lag, period)

    def disturbance(self, ego: EgoState, demand: float, duration: float) -> float:
        """The maximum of p + e over the coming time. The road steepens with distance, and drag fades with speed."""
        (position, speed, actuator), start, road = ego, self._start, self._assumed.road
        steeper = road.pull_per_metre * (position + (speed + self._assumed.ego_accel.high * duration) * duration)
        slowest = speed + min(min(actuator, demand) + start.max_push, 0.0) * duration
        faded = road.drag_per_speed * max(start.max_speed - slowest, 0.0)
        return min(road.pull, start.max_pull + steeper, start.max_push + steeper + faded) + self._assumed.unmodelled


class EgoPath(NamedTuple):
    """The ego at each sample of the worst case. It has stopped at the last."""

    times: list[float]
    states: list[EgoState]


def fastest_path(
    assumed: Assumptions, timing: Timing, start: Extremes, last_command: float, command: float, braking_limit: float
) -> EgoPath:
    """The ego's path in step 2, sampled at the end of the actuation delay and at each period after that.

    A command acts at once if it rises, and as late as it can if it falls. So this one lasts until the second sample.
    """
    period, first, fastest = assumed.period, timing.start + assumed.actuation, FastestEgo(assumed, start)
    states = [ego := fastest.after(fastest.now, max(command, last_command), first - timing.now)]
    states.append(ego := fastest.after(ego, command, period))
    states += fastest.stopping(ego, -braking_limit, period)
    return EgoPath([first + k * period for k in range(len(states))], states)


class WorstCase:
    """The worst that can follow from one step, for any command that it may give.

    `last_command` is the maximum that may be acting until this step's does. `braking_limit` is c, the hardest braking
    that the ego will command, which must be enough to stop it on any slope.
    """

    def __init__(
        self,
        assumed: Assumptions,
        timing: Timing,
        start: Extremes,
        last_command: float,
        envelope: Envelope,
        braking_limit: float,
    ) -> None:
        self.assumed, self.timing, self.start, self.last_command = assumed, timing, start, last_command
        self.envelope, self.braking_limit, self.limit = envelope, braking_limit, sampled_limit(assumed)
        self.may_stop = start.may_stop(assumed, assumed.actuation + assumed.period)
        """Whether the ego may stop before this step's command has run its course."""
        self._ego_paths: dict[float, EgoPath] = {}
        self._gaps: dict[float, list[float]] = {}
        self._granting: dict[tuple[float, float], float] = {}
        self.front = self.front_path(envelope)

    def front_path(self, envelope: Envelope) -> FrontPath:
        """The predecessor's path in step 2. Positions are measured from where the ego is now."""
        speed = self.start.min_front_speed if self.may_stop else self.start.paired_front_speed
        return FrontPath(self.timing.now, self.start.min_gap, speed, envelope.of_vehicle)

    def ego_path(self, command: float) -> EgoPath:
        """The ego's path in step 2, if it gives this command."""
        return fastest_path(self.assumed, self.timing, self.start, self.last_command, command, self.braking_limit)

    def rises(self, command: float) -> bool:
        """Whether a command is above the last one, so that it may act at once."""
        return command > self.last_command

    def gaps(self, command: float, front: FrontPath | None = None) -> list[float]:
        """The gap at each sample until the ego stops, after which it can only grow. `front` is another path ahead."""
        if front is None:
            if command not in self._gaps:
                self._gaps[command] = self.gaps(command, self.front)
            return self._gaps[command]
        if command not in self._ego_paths:
            self._ego_paths[command] = self.ego_path(command)
        times, states = self._ego_paths[command]
        return list(map(sub, front.positions(times), map(_POSITION, states)))

    def clearance(self, command: float, front: FrontPath | None = None) -> float:
        """Step 3: by how much the minimum sampled gap exceeds its limit. The command is safe if that is not negative.

        `front` is the path ahead under a new grant.
        """
        least = min(self.gaps(command, front))
        if self.rises(command) or front:  # the last step's check no longer covers the time until the first sample
            least = min(least, (front or self.front).start)
        return least - self.limit

    def clearance_granting(self, command: float, braking: float) -> float:
        """The clearance of a command, once `braking` is granted to the vehicle ahead."""
        if (command, braking) not in self._granting:
            envelope = self.envelope.with_grant(braking, self.timing.start, self.assumed)
            front = None if envelope is self.envelope else self.front_path(envelope)
            self._granting[command, braking] = self.clearance(command, front)
        return self._granting[command, braking]

    def largest_command(self, wish: float) -> float | None:
        """The maximum safe command up to `wish`, or None if not even braking at c is safe."""
        hardest = -self.braking_limit
        wish = max(wish, hardest)
        if self.clearance(wish) >= 0:
            return wish
        return last_nonnegative(self.clearance, hardest, wish) if self.clearance(hardest) >= 0 else None

    def widest_grant(self, command: float, wish: float) -> float:
        """The maximum braking, up to `wish`, that can be granted while a safe command stays safe."""
        clearance = partial(self.clearance_granting, command)
        allowed_anyway = self.envelope.standing if self.envelope.is_promise else self.assumed.standing_braking
        if wish <= allowed_anyway or clearance(wish) >= 0:
            return wish
        room = min(clearance(allowed_anyway), self.front.start - self.limit)
        return last_nonnegative(clearance, allowed_anyway, wish) if room > 0 else allowed_anyway
