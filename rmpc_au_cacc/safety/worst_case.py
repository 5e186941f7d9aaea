"""Steps 2 to 5 of the proof: one trajectory decides whether a command and a grant are safe.

The vehicle ahead brakes along its envelope b(t) until it stands. The ego holds one command for as long as that can act,
and then brakes at its limit c. Nothing here needs c to exceed b.
"""

from typing import NamedTuple

from .assumptions import Assumptions
from .lease import Envelope, lease_of
from .motion import Ego, FrontPath, ego_after
from .observer import StateBounds
from .roots import last_nonnegative
from .timing import Timing

RESERVE = 1e-3
"""Metres of gap set aside for round-off."""


def sag(assumed: Assumptions) -> float:
    """Step 3. The worst-case gap g has g'' <= brakes, so between two samples it dips by at most brakes period² / 8."""
    return assumed.brakes * assumed.period**2 / 8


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
    that the ego will command, which must exceed the disturbance.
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
        self.envelope, self.braking_limit = envelope, braking_limit
        self.front = self._front_path(envelope)
        self._ego_paths: dict[float, EgoPath] = {}

    def _front_path(self, envelope: Envelope) -> FrontPath:
        """Step 2: from the least gap and the least speed. Positions are from where the ego is now."""
        return FrontPath(self.timing.now, self.bounds.gap.low, self.bounds.front_speed.low, envelope)

    def ego_path(self, command: float) -> EgoPath:
        """Step 2: from the greatest speed and actuator, with the greatest disturbance.

        The first sample is at the end of the actuation delay. A command acts at once if it rises and as late as it can
        if it falls, so this one lasts until the second sample.
        """
        if path := self._ego_paths.get(command):
            return path
        assumed, first = self.assumed, self.timing.start + self.assumed.actuation
        disturbance, lag, period, hardest = assumed.disturbance, assumed.lag, assumed.period, -self.braking_limit
        ego = 0.0, self.bounds.ego_speed.high, self.bounds.actuator.high
        states = [ego := ego_after(ego, max(command, self.last_command), disturbance, lag, first - self.timing.now)]
        states.append(ego := ego_after(ego, command, disturbance, lag, period))
        _, speed, actuator = ego
        while speed > 0 or actuator + disturbance > 0:
            _, speed, actuator = ego = ego_after(ego, hardest, disturbance, lag, period)
            states.append(ego)
        path = self._ego_paths[command] = EgoPath([first + k * period for k in range(len(states))], states)
        return path

    def gaps(self, command: float, front: FrontPath | None = None) -> list[float]:
        """At each sample until the ego stands. After that the gap can only grow."""
        times, states = self.ego_path(command)
        return [ahead - own for ahead, (own, _, _) in zip((front or self.front).positions(times), states, strict=True)]

    def clearance(self, command: float, front: FrontPath | None = None) -> float:
        """Step 3: by how much the least sampled gap exceeds its limit. The command is safe if this is not negative."""
        least = min(self.gaps(command, front))
        if command > self.last_command:  # the last step's samples no longer cover the actuation delay
            least = min(least, self.bounds.gap.low)
        return least - sampled_limit(self.assumed)

    def largest_command(self, wish: float) -> float | None:
        """Step 4: the wish if it is safe, else the greatest safe command. None if not even braking at c is safe."""
        hardest = -self.braking_limit
        wish = max(wish, hardest)
        if self.clearance(wish) >= 0:
            return wish
        if (clearance := self.clearance(hardest)) > 0:
            return last_nonnegative(self.clearance, hardest, wish)
        # Step 5: the last plan went on with this very command, so only round-off can make it miss.
        return hardest if clearance >= -RESERVE / 2 else None

    def widest_grant(self, command: float, wish: float) -> float:
        """Step 4: the wished braking if a safe command stays safe once that is granted, else the most that can be."""

        def clearance(braking: float) -> float:
            envelope = self.envelope.with_lease(lease_of(braking, self.timing.start, self.assumed))
            return self.clearance(command, self._front_path(envelope))

        standing = self.assumed.standing_braking  # which adds nothing to any envelope
        if wish <= standing or clearance(wish) >= 0:
            return wish
        return last_nonnegative(clearance, standing, wish) if clearance(standing) > 0 else standing
