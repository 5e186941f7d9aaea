"""All that carries over from one step to the next. Each step's record holds it, so a replay can begin anywhere.

A step makes new ones and never changes the old. They are not frozen only because that is slower.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ..safety.intervals import Interval
from ..safety.lease import Envelope
from ..safety.state import StateBounds
from .modes import Mode

LONG_AGO = 1000.0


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
    """Seconds since each kind of trouble, and where the partner is while a stranger is ahead."""

    since_breach: float = LONG_AGO
    since_blind: float = LONG_AGO
    since_disagreement: float = LONG_AGO
    since_mismatch: float = LONG_AGO
    since_unheard: float = LONG_AGO
    since_heard: float = 0.0
    partner_gap: Interval | None = None
    """By dead reckoning. None while the partner is the vehicle ahead."""
    since_seen: float = 0.0
    """Since the vehicle ahead vanished from the gap sensor."""
    weak_brakes_at: float | None = None
    """The hardest braking that the brakes were seen not to give, until they are seen to give it."""

    @property
    def stranger(self) -> bool:
        """Whether the vehicle ahead is not the partner."""
        return self.partner_gap is not None


@dataclass(slots=True)
class Memory:
    """The state after a step."""

    time: float
    """When the step ran, and so when `bounds` hold."""
    period_start: float
    mode: Mode
    command: Interval
    """That of the step. While disengaged it is the whole range."""
    previous_command: Interval
    envelope: Envelope
    """Of the grants so far."""
    braking_limit: float
    bounds: StateBounds
    track: Track | None
    trust: Trust
    aim: Aim
    committed: bool
    """The ego has been in the safe set behind this vehicle, so leaving it calls for full braking."""
    safe_from_stranger: bool = False
    """The gap has been opened to one that is safe behind this stranger, and must now stay so."""
    restarted_at: float | None = None
    """When it began engaged with no memory, until it is in the safe set or every earlier grant has ended."""
    on_plan: bool = False
    """The command was safe, and so will braking at the limit be."""
    empty_road: bool = False
    stranger_braking: float | None = None
    """A member's figure at that step."""

    @property
    def last_command(self) -> float:
        """What the next command should follow on from."""
        return 0.0 if self.mode == Mode.OFF else self.command.high
