"""All that carries over from one step to the next. Each step's record holds it, so a replay can begin anywhere."""

from dataclasses import dataclass

from .inputs import Reading
from .modes import Mode

Interval = tuple[float, float]

ANY_GAP: Interval = (0.0, 10_000.0)
ANY_SPEED: Interval = (0.0, 100.0)
LONG_AGO = 1000.0


@dataclass(frozen=True)
class Period:
    """The ranges within which things stayed during one past period."""

    command: Interval
    ego_accel: Interval
    braking: float
    """The most that the front vehicle may have braked."""
    duration: float | None = None
    """None for a whole period."""


@dataclass(frozen=True)
class Bounds:
    """Intervals that hold the true state at a step, if the assumptions hold."""

    actuator: Interval
    gap: Interval = ANY_GAP
    front: Interval = ANY_SPEED
    ego: Interval = ANY_SPEED
    past: tuple[Period, ...] = ()
    """Newest first, as far back as a reading can reach."""
    last_gap: Reading | None = None


@dataclass(frozen=True)
class Track:
    """The likeliest state. It serves comfort only."""

    gap: float
    front: float
    front_accel: float
    covariance: tuple[float, ...]
    """Of the three above, row by row."""
    ego: float
    actuator: float
    drift: float
    """The ego's unmodelled acceleration."""


@dataclass(frozen=True)
class Trust:
    """Seconds since each kind of trouble, and where the partner is while a stranger is ahead."""

    since_breach: float = LONG_AGO
    since_blind: float = LONG_AGO
    since_odds: float = LONG_AGO
    since_mismatch: float = LONG_AGO
    since_unheard: float = LONG_AGO
    since_heard: float = 0.0
    partner: Interval | None = None
    """The gap to the partner, by dead reckoning. None while it is the vehicle ahead."""


@dataclass(frozen=True)
class Memory:
    """The state after the step at `time`."""

    time: float
    mode: Mode
    commands: tuple[Interval, Interval]
    """The command of that step and of the one before. While disengaged, each is the whole range."""
    grants: tuple[float, ...]
    """The braking granted at that step and at those before it, newest first."""
    bounds: Bounds
    track: Track | None
    trust: Trust
    time_gap: float
    committed: bool
    """The ego has been in the safe set behind this vehicle, so leaving it calls for full braking."""
    late: float = 0.0
    """By how much `time` is after the period's start."""
    restarted_at: float | None = None
    """When it began engaged with no memory, perhaps in the middle of a drive."""
