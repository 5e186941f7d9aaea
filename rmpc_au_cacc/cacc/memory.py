"""All that carries over from one step to the next. Each step's record holds it, so a replay can begin anywhere."""

from dataclasses import dataclass

from ..safety.intervals import Interval
from ..safety.lease import Envelope
from ..safety.observer import StateBounds
from .modes import Mode

LONG_AGO = 1000.0


@dataclass(frozen=True)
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
    """The ego's unmodelled acceleration."""


@dataclass(frozen=True)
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

    @property
    def stranger(self) -> bool:
        """Whether the vehicle ahead is not the partner."""
        return self.partner_gap is not None


@dataclass(frozen=True)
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
    time_gap: float
    committed: bool
    """The ego has been in the safe set behind this vehicle, so leaving it calls for full braking."""
    safe_from_stranger: bool = False
    """The gap has been opened to one that is safe behind this stranger, and must now stay so."""
    restarted_at: float | None = None
    """When it began engaged with no memory, for as long as grants from before then may be in force."""
