"""Steps 2 and 3 of the proof: one trajectory decides whether a command and a grant are safe.

The vehicle ahead brakes along its envelope b(t) until it stands. The ego holds one command for as long as that can act,
and then brakes at its limit c. Nothing here needs c to exceed b.
"""

from operator import itemgetter, sub
from typing import NamedTuple

from .assumptions import Assumptions
from .lease import Envelope
from .motion import Ego, FrontPath
from .prediction import FastestEgo
from .roots import last_nonnegative
from .state import StateBounds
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
    states: list[Ego]


class WorstCase:
    """The worst that can follow from one step.

    `last_command` is the greatest that may be acting until this step's does. `braking_limit` is c, the hardest braking
    that the ego will command, which must be enough to stop it on any slope.
    """

    def __init__(
        self,
        assumed: Assumptions,
        timing: Timing,
        bounds: StateBounds,
        last_command: float,
        envelope: Envelope,
        braking_limit: float,
    ) -> None:
        self.assumed, self.timing, self.bounds, self.last_command = assumed, timing, bounds, last_command
        self.envelope, self.braking_limit, self.limit = envelope, braking_limit, sampled_limit(assumed)
        self.may_stand = bounds.may_stand(assumed, assumed.actuation + assumed.period)
        """Before this step's command has run its course."""
        self.front = self.front_path(envelope)
        self._ego_paths: dict[float, EgoPath] = {}
        self._gaps: dict[float, list[float]] = {}
        self._granting: dict[tuple[float, float], float] = {}

    def front_path(self, envelope: Envelope) -> FrontPath:
        """Step 2: from the least gap and the worst speed. Positions are from where the ego is now."""
        speed = self.bounds.front_speed.low if self.may_stand else self.bounds.front_speed_ahead_of_fastest_ego
        return FrontPath(self.timing.now, self.bounds.gap.low, speed, envelope)

    def ego_path(self, command: float) -> EgoPath:
        """Step 2: the fastest ego.

        The first sample is at the end of the actuation delay. A command acts at once if it rises and as late as it can
        if it falls, so this one lasts until the second sample.
        """
        if path := self._ego_paths.get(command):
            return path
        period, first = self.assumed.period, self.timing.start + self.assumed.actuation
        fastest = FastestEgo(self.assumed, self.bounds)
        states = [ego := fastest.after(fastest.now, max(command, self.last_command), first - self.timing.now)]
        states.append(ego := fastest.after(ego, command, period))
        states += fastest.until_it_stands(ego, -self.braking_limit, period)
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
        if command > self.last_command or front:  # the last step's samples no longer cover the actuation delay
            least = min(least, self.bounds.gap.low)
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
        room = min(clearance(standing), self.bounds.gap.low - self.limit - spare)
        return last_nonnegative(clearance, standing, wish) if room > 0 else standing
