"""All that carries over from one step to the next. Each step's record holds it, so a replay can begin anywhere.

A step makes new ones and never changes the old. They are not frozen only because that is slower.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..safety.guard import State
from ..safety.intervals import Interval
from ..safety.timing import LONG_AGO
from .modes import Mode


@dataclass(slots=True)
class Track:
    """The likeliest state. It serves comfort only."""

    gap: float
    front_speed: float
    front_accel: float
    covariance: tuple[float, ...]
    """Of the three above, row by row."""
    ego_speed: float
    actuator: float
    drift: float
    """The ego's acceleration beyond what its actuator gives."""
    v2v_offset: float = 0.0
    """By how much the speed over V2V less the ego's exceeds the rate at which the gap grows, at the present speed."""
    gap_by_speeds: float | None = None
    """The gap by those two speeds and that offset, drawn slowly towards the measured one."""
    unrest: float = 0.0
    """The recent peak of both vehicles' accelerations. It blurs the offset."""


class Glide(NamedTuple):
    """The gap that a member holds on its way to the aim, with that gap's rate and acceleration."""

    gap: float
    rate: float
    accel: float
    bias: float
    """By how much the head's speed usually reads above the partner's."""


@dataclass(slots=True)
class Aim:
    """What the gap to aim for is made of, besides the steady gap."""

    time_gap: float
    allowance: float = 0.0
    """Metres more, or less, for this road, this speed and this vehicle ahead."""
    cruise_speed: float | None = None
    """The speed that it had when the road became empty."""
    needed: float = 0.0
    """The gap from which that allowance is made."""
    braking: float | None = None
    """The grant that `bound_weight` buys on this road."""
    closing_error: float | None = None
    push: float | None = None
    """The dangerous ends of those two intervals, smoothed. The first is measured from the track."""
    review_in: float = 0.0
    """Seconds until `needed` and `braking` are computed again."""
    speed: float = 0.0
    """A member's recent greatest speed, for which `needed` is computed. So a ripple does not move the aim."""
    glide: Glide | None = None
    """While a member follows by its partner's beacons."""


@dataclass(slots=True)
class Trust:
    """Seconds since each kind of trouble was seen, or was suspected from the track."""

    since_breach: float = LONG_AGO
    since_blind: float = LONG_AGO
    since_disagreement: float = LONG_AGO
    since_mismatch: float = LONG_AGO
    since_unheard: float = LONG_AGO
    since_heard: float = 0.0


@dataclass(slots=True)
class Memory:
    """After a step. The guarantee rests on `state` alone."""

    state: State
    mode: Mode
    track: Track | None
    trust: Trust
    aim: Aim

    @property
    def last_command(self) -> float:
        """What the next command should follow on from."""
        return 0.0 if self.mode == Mode.OFF else self.state.estimate.command.high

    def obeying(self, command: Interval) -> "Memory":
        """For a recorded vehicle that was given another command than the step's, so that no plan is under way."""
        estimate, commitment = self.state
        ceiling = commitment and commitment._replace(command=None)
        return replace(self, state=State(replace(estimate, command=command), ceiling))
