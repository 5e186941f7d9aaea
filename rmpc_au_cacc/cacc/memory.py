"""All that carries over from one step to the next. Each step's record holds it, so a replay can begin anywhere.

A step makes new ones and never changes the old. They are not frozen only because that is slower.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..safety.gate.intervals import Interval
from ..safety.gate.timing import LONG_AGO
from ..safety.guard import GuardState
from ..safety.tube.drive import TrackingDrive
from .link import Forecast
from .modes import Mode


@dataclass(slots=True)
class LikelyState:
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

    def accel(self, lag: float) -> float:
        """The ego's true one. Brakes do not reverse a vehicle."""
        return max(self.actuator + self.drift, -self.ego_speed / lag)

    def settling_speed(self, lag: float) -> float:
        """The speed at which the ego would settle, if it asked for no more acceleration."""
        return self.ego_speed + lag * self.accel(lag)

    def as_planned(self, tracked: TrackingDrive | None) -> "LikelyState":
        """With the reference in place of the ego, if it tracks one."""
        if tracked is None or tracked.heard_at is None:
            return self
        return replace(self, ego_speed=tracked.reference.speed, actuator=tracked.reference.actuator, drift=0.0)


class SmoothedBounds(NamedTuple):
    """The dangerous ends of two intervals, smoothed. The first is measured from the track."""

    closing_error: float
    push: float


class PlannerMemory(NamedTuple):
    """What one plan leaves for the next."""

    forecast: Forecast | None = None
    """The plan itself, for a member to send."""
    cruise_speed: float | None = None
    """The speed that it had when the road became empty."""
    held_at: float | None = None
    """The gap at which it stands behind a standing vehicle, with its brakes on."""
    feedforward: float | None = None
    """That of the first stage."""
    smooth_command: float | None = None
    """The command, but for any sudden braking. Jerk is measured from this, so that such braking ends with its cause."""
    wish: float | None = None
    recent_speed: float | None = None
    """The partner's greatest speed of late. What it lacks of that may be gaps that are opening further ahead."""


@dataclass(slots=True)
class TroubleTimers:
    """Seconds since each kind of trouble was seen, or was suspected from the track."""

    since_disagreement: float = LONG_AGO
    since_mismatch: float = LONG_AGO
    since_unheard: float = LONG_AGO
    since_heard: float = 0.0
    since_outage: float = LONG_AGO
    """Since V2V was last missing in an outage that is longer than `comfort.outage`."""


@dataclass(slots=True)
class Memory:
    """After a step. The guarantee rests on `state` alone."""

    state: GuardState
    mode: Mode
    track: LikelyState | None
    trust: TroubleTimers
    course: PlannerMemory
    usual: SmoothedBounds | None = None

    @property
    def last_command(self) -> float:
        """What the next command should follow on from."""
        estimate = self.state.estimate
        return 0.0 if self.mode == Mode.OFF else estimate.tracked.asked if estimate.tracked else estimate.command.high

    def obeying(self, command: Interval) -> "Memory":
        """For a recorded vehicle that was given another command than the step's, so that no plan is under way."""
        estimate, commitment = self.state
        ceiling = commitment and commitment._replace(command=None)
        return replace(self, state=GuardState(replace(estimate, command=command, tracked=None), ceiling))
