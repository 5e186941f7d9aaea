"""All that carries over from one step to the next.

A step makes new records and never changes the old. They are not frozen only because that is slower.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from ..safety.gate.intervals import Interval
from ..safety.gate.timing import LONG_AGO
from ..safety.guard import GuardState
from ..safety.tube.drive import TrackingDrive
from .modes import Mode
from .predecessor import Forecast


@dataclass(slots=True)
class LikelyState:
    """The likeliest state, by the ride's Kalman filter. The guarantee does not use it."""

    gap: float
    front_speed: float
    front_accel: float
    covariance: tuple[float, ...]
    """The covariance of the three above, row by row."""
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
        """The ego's true acceleration. Brakes do not reverse a vehicle."""
        return max(self.actuator + self.drift, -self.ego_speed / lag)

    def settling_speed(self, lag: float) -> float:
        """The speed at which the ego would settle, if it asked for no more acceleration."""
        return self.ego_speed + lag * self.accel(lag)

    def as_planned(self, tracking: TrackingDrive | None) -> "LikelyState":
        """The state with the reference in place of the ego, if it tracks one."""
        if tracking is None or tracking.heard_at is None:
            return self
        return replace(self, ego_speed=tracking.reference.speed, actuator=tracking.reference.actuator, drift=0.0)


class SmoothedBounds(NamedTuple):
    """The dangerous ends of two intervals, smoothed: of the closing speed beyond its likely value, and of the push."""

    closing_error: float
    push: float


class PlannerMemory(NamedTuple):
    """What one plan leaves for the next."""

    forecast: Forecast | None = None
    """The plan itself, for a member to send."""
    cruise_speed: float | None = None
    """The speed that the ego had when the road became empty."""
    held_at: float | None = None
    """The gap at which the ego has stopped behind a stopped vehicle, with its brakes on."""
    feedforward: float | None = None
    """The feedforward of the plan's first stage."""
    smooth_command: float | None = None
    """The command, but for any sudden braking. Jerk is measured from this, so that such braking ends with its cause."""
    wish: float | None = None
    recent_speed: float | None = None
    """The partner's maximum speed of late. What it lacks of that may be gaps that are opening further ahead."""
    surge: float = 0.0
    """The speed that the vehicle ahead has gained since its acceleration last changed sign."""
    signal: float = 0.0
    """What the dip for matching added to a law's command."""


@dataclass(slots=True)
class TroubleTimers:
    """The time since each kind of trouble was seen, or was suspected from the likely state, in s."""

    since_disagreement: float = LONG_AGO
    since_mismatch: float = LONG_AGO
    since_unheard: float = LONG_AGO
    since_heard: float = 0.0
    since_outage: float = LONG_AGO
    """The time since V2V was last missing in an outage that is longer than `comfort.outage`."""


class Belief(NamedTuple):
    """The few things in a `Memory` that a bag's readers need."""

    stranger: bool
    lost: bool
    empty_road: bool
    gap: float | None
    """The likely gap, if there is a likely state."""
    target_since: float | None
    """When the vehicle ahead took the place of another."""
    mismatch: bool
    """The ego has just been seen not to move as its profile says."""


@dataclass(slots=True)
class Memory:
    """All that a follower remembers after a step. The guarantee rests on `state` alone."""

    state: GuardState
    mode: Mode
    likely: LikelyState | None
    timers: TroubleTimers
    planner: PlannerMemory
    smoothed: SmoothedBounds | None = None

    @property
    def last_command(self) -> float:
        """The gate's last command, which the next should follow on from."""
        return self.state.command or 0.0

    @property
    def belief(self) -> Belief:
        """What a step's record says of this memory."""
        target, gap = self.state.estimate.target, self.likely.gap if self.likely else None
        since, mismatch = self.state.estimate.bounds.ahead.since, self.timers.since_mismatch == 0
        return Belief(target.stranger, target.lost, target.empty_road, gap, since, mismatch)

    def obeying(self, sent: Interval, asked: float | None = None) -> "Memory":
        """The memory of a recorded vehicle that was `sent` another command than the step's, so that it has no plan.

        If it tracked a reference, `asked` is the command that the reference got.
        """
        known, commitment, asked = self.state.estimate, self.state.commitment, sent.high if asked is None else asked
        known = replace(known, command=sent, drive=known.drive.obeying(sent.high, asked))
        ceiling = commitment and commitment._replace(command=None)
        return replace(self, state=self.state._replace(estimate=known, commitment=ceiling, command=asked))
