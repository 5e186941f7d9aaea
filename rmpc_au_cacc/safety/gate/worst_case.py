"""Steps 2 and 3 of the proof: one trajectory decides whether a command and a grant are safe.

The vehicle ahead brakes along its envelope b(t) until it stands. The ego holds one command for as long as that can act,
and then brakes at its limit c. Nothing here needs c to exceed b.

If the ego tracks a reference and c is less than its brakes, the front of its tube takes its place. If the partner
tracks one, so may the rear of that tube. That is step 11.

It is plain Python, with tuples in its inner loops: a step follows a few dozen samples, and NumPy's overhead would
outweigh them.
"""

from operator import itemgetter, sub
from typing import NamedTuple

from ..observer.prediction import FastestEgo
from ..observer.state import StateBounds
from ..tube import rear
from ..tube.drive import TrackingDrive, law_of
from .assumptions import Assumptions
from .envelope import Envelope
from .intervals import around
from .motion import EgoState, FrontPath
from .roots import last_nonnegative
from .timing import Timing

_POSITION = itemgetter(0)

RESERVE = 1e-3
"""Metres of gap set aside for round-off."""


def sag(assumed: Assumptions) -> float:
    """Step 3. The worst-case gap g has g'' <= the ego's hardest braking, so it dips by at most g'' period² / 8."""
    return -(assumed.actuator.low + assumed.road.push.low) * assumed.period**2 / 8


def sampled_limit(assumed: Assumptions) -> float:
    """The gap to keep at the samples, so that the least gap is kept between them."""
    return assumed.min_gap + sag(assumed) + RESERVE


class EgoPath(NamedTuple):
    """The ego at each sample of the worst case. It stands at the last."""

    times: list[float]
    states: list[EgoState]


class WorstCase:
    """The worst that can follow from one step.

    `last_command` is the greatest that may be acting until this step's does. `braking_limit` is c, the hardest braking
    that the ego will command, which must be enough to stop it on any slope. If the ego is `tracked`, c and each
    command that is checked are without the feedback.
    """

    def __init__(
        self,
        assumed: Assumptions,
        timing: Timing,
        bounds: StateBounds,
        last_command: float,
        envelope: Envelope,
        braking_limit: float,
        tracked: TrackingDrive | None = None,
    ) -> None:
        self.assumed, self.timing, self.bounds, self.last_command = assumed, timing, bounds, last_command
        self.envelope, self.braking_limit, self.limit = envelope, braking_limit, sampled_limit(assumed)
        self.may_stand = bounds.may_stand(assumed, assumed.actuation + assumed.period)
        """Before this step's command has run its course."""
        self.tracked, self.feedback = tracked, law_of(assumed).feedback(tracked.reference) if tracked else 0.0
        self._in_tube = tracked if braking_limit < assumed.brakes else None
        self._ego_paths: dict[float, EgoPath] = {}
        self._gaps: dict[float, list[float]] = {}
        self._granting: dict[tuple[float, float], float] = {}
        self.front = self.front_path(envelope)

    def changed(self, assumed: Assumptions, bounds: StateBounds) -> "WorstCase":
        """The same from other intervals, or under other assumptions."""
        rest = self.last_command, self.envelope, self.braking_limit, self.tracked
        return WorstCase(assumed, self.timing, bounds, *rest)

    def front_path(self, envelope: Envelope) -> FrontPath:
        """Step 2: from the least gap and the worst speed. Positions are from where the ego is now.

        A tracking partner is ahead both of its own worst path and of its tube's rear, so the better of the two counts.
        """
        bounds, now, own = self.bounds, self.timing.now, self._in_tube
        speed = bounds.ahead.speed.low if self.may_stand else bounds.front_speed_ahead_of_fastest_ego
        scale = self.assumed.errors.velocity_scale if own else 0.0
        if own:  # as the ego's own speed would read it
            closing = bounds.ahead.closing.high + scale * abs(bounds.ahead.closing.high)
            speed = max(bounds.ahead.speed.low * (1 - scale), bounds.speed_as_read.low - closing)
        true = FrontPath(now, self._room(bounds.ahead.gap.low), speed, envelope.true or envelope, 1 + scale)
        if not (envelope.true and bounds.ahead.rear):
            return true
        last = rear.cautious(bounds.ahead.rear, bounds)
        factor = 1 / rear.greatest_ratio(self.assumed, bounds, last) if own else 1 / (1 - last.scale)
        speed = last.speed * factor if own else rear.true_speed(self.assumed, bounds, last, paired=not self.may_stand)
        paths = FrontPath(now, self._room(last.gap), speed, envelope, factor), true
        return max(paths, key=lambda path: min(self.gaps(-self.braking_limit, path)))

    def _room(self, gap: float) -> float:
        """What is left of a gap before the front of the ego's tube."""
        if not (self._in_tube and (tube := self.assumed.tube)):
            return gap
        scaled = self.assumed.errors.velocity_scale * abs(gap - self.limit)
        return gap - scaled - max(tube.ahead - self._in_tube.reference.error, 0.0)

    def _sent(self, command: float) -> float:
        """To the ego whose path is followed: the vehicle, or else its reference."""
        return law_of(self.assumed).sent(command, self.feedback) if self.tracked and not self._in_tube else command

    @property
    def _acting(self) -> float:
        return self._in_tube.reference.commands[1] if self._in_tube else self.last_command

    def ego_path(self, command: float) -> EgoPath:
        """Step 2: the fastest ego.

        The first sample is at the end of the actuation delay. A command acts at once if it rises and as late as it can
        if it falls, so this one lasts until the second sample.
        """
        if path := self._ego_paths.get(command):
            return path
        assumed, bounds, limit, sent = self.assumed, self.bounds, self.braking_limit, self._sent(command)
        if (own := self._in_tube) and (tracking := assumed.tracking):
            slipping, _ = law_of(assumed).slip_drifts(own.reference.speed + tracking.accel * (assumed.period + 1))
            speed = around(own.reference.speed + own.drift(assumed) + slipping)
            bounds = StateBounds(around(own.reference.actuator), ego_speed=speed)
            assumed, limit = assumed.of_reference, min(limit, tracking.braking)
            sent = max(sent, -limit)
        period, first, fastest = assumed.period, self.timing.start + assumed.actuation, FastestEgo(assumed, bounds)
        states = [ego := fastest.after(fastest.now, max(sent, self._acting), first - self.timing.now)]
        states.append(ego := fastest.after(ego, sent, period))
        states += fastest.until_it_stands(ego, -limit, period)
        path = self._ego_paths[command] = EgoPath([first + k * period for k in range(len(states))], states)
        return path

    def gaps(self, command: float, front: FrontPath | None = None) -> list[float]:
        """At each sample until the ego stands. After that the gap can only grow."""
        if front is None:  # asked for twice in a step
            self._gaps[command] = self._gaps.get(command) or self.gaps(command, self.front)
            return self._gaps[command]
        times, states = self.ego_path(command)
        return list(map(sub, front.positions(times), map(_POSITION, states)))

    def clearance(self, command: float, front: FrontPath | None = None) -> float:
        """Step 3: by how much the least sampled gap exceeds its limit. The command is safe if this is not negative.

        `front` is the path under a new grant.
        """
        least = min(self.gaps(command, front))
        if self._sent(command) > self._acting or front:  # the last step's samples no longer cover the actuation delay
            least = min(least, (front or self.front).start)
        return least - self.limit

    def clearance_granting(self, command: float, braking: float) -> float:
        """The same, once this braking is granted."""
        if (command, braking) not in self._granting:
            envelope = self.envelope.with_grant(braking, self.timing.start, self.assumed)
            front = None if envelope is self.envelope else self.front_path(envelope)
            self._granting[command, braking] = self.clearance(command, front)
        return self._granting[command, braking]

    def largest_command(self, wish: float) -> float | None:
        """The wish if it is safe, else the greatest safe command. None if not even braking at c is safe."""
        hardest = -self.braking_limit
        wish = max(wish, hardest)
        if self.clearance(wish) >= 0:
            return wish
        return last_nonnegative(self.clearance, hardest, wish) if self.clearance(hardest) >= 0 else None

    def widest_grant(self, command: float, wish: float, spare: float = 0.0) -> float:
        """The wished braking if a safe command stays safe once that is granted, else the most that can be."""

        def clearance(braking: float) -> float:
            return self.clearance_granting(command, braking) - spare

        # This much adds nothing to the envelope.
        standing = self.assumed.standing_braking if self.envelope.accel is None else self.envelope.standing
        if wish <= standing or clearance(wish) >= 0:
            return wish
        room = min(clearance(standing), self.front.start - self.limit - spare)
        return last_nonnegative(clearance, standing, wish) if room > 0 else standing
