"""How the gate's command reaches the vehicle: directly, or through a reference that the vehicle tracks.

`DirectDrive` passes the command on as it is. `tube.TrackingDrive` gives it to a simulated reference, and adds the
feedback that keeps the real vehicle near that.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .gate.assumptions import Assumptions
from .gate.gate import Verdict
from .gate.intervals import Interval
from .gate.timing import Timing
from .inputs import Anchor, GuardInputs
from .observer.state import StateBounds


class ReferenceStatus(NamedTuple):
    """The reference that a vehicle tracks, at one step. Speeds and lengths are as its own speed reads them."""

    command: float
    braking_limit: float
    """`command` and `braking_limit` are the gate's own, before any feedback."""
    speed: float
    error: float
    """How far the vehicle is ahead of the reference, in m."""
    in_tube: bool


class Actuation(NamedTuple):
    """What is sent to the real vehicle."""

    command: float | None
    timeout_braking: float
    """The braking that it must command by itself if no further command comes."""
    reference: ReferenceStatus | None = None


class PromisedMotion(NamedTuple):
    """The vehicle, real or reference, that a promise is about: its model, its actuator and its pending commands."""

    assumed: Assumptions
    actuator: Interval
    commands: Interval


@dataclass(slots=True)
class DirectDrive:
    """The drive that passes the gate's command on unchanged. A step makes a new one, and never changes the old one."""

    @property
    def in_tube(self) -> bool:
        """Whether the vehicle moves as the worst case assumes, so that it may plan on less than its full brakes."""
        return True

    def advanced(self, assumed: Assumptions, before: Timing, timing: Timing, inputs: GuardInputs) -> "DirectDrive":
        """The drive at the next step, before its command."""
        return self

    def commanded(self, assumed: Assumptions, verdict: Verdict) -> tuple["DirectDrive", Actuation]:
        """The drive after the gate's verdict, and what goes to the vehicle."""
        return self, Actuation(verdict.command, verdict.braking_limit)

    def obeying(self, sent: float, asked: float) -> "DirectDrive":
        """For a replay: the drive if the gate had `asked` for another command, and the vehicle had been `sent` one."""
        return self

    def last_command(self, acting: Interval) -> float:
        """The gate's last command, given the range of those that may be acting on the vehicle."""
        return min(max(acting.low, 0.0), acting.high)

    def speed(self, bounds: StateBounds) -> float:
        """The vehicle's likely speed."""
        return bounds.speed_as_read.middle

    def accel(self, bounds: StateBounds) -> float:
        """The vehicle's acceleration, erring on the high side."""
        return bounds.actuator.high + bounds.push.high

    def command_for(self, assumed: Assumptions, accel: float) -> float | None:
        """The command under which feedback gives a true acceleration, or None if there is no feedback."""
        return None

    def reference_motion(self, assumed: Assumptions) -> PromisedMotion | None:
        """The motion that a promise to the vehicle behind is about, if that is not the vehicle's own."""
        return None

    def anchor(self, assumed: Assumptions, time: float) -> Anchor | None:
        """Where the rear of the tube is, for a beacon."""
        return None
