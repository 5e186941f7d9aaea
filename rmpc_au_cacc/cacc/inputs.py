"""What the follower is told at each step, and the inbox that collects it between steps."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..safety.contract.rounding import FINE, down
from ..safety.inputs import GuardInputs
from ..safety.observer.inbox import Delivery, ReadingBuffer
from .predecessor import Predecessor
from .profile.settings import Settings, VehicleProfile

REQUIRED = ("front_velocity", "gap", "velocity")
TOO_CLOSE = "too close"
"""The fault of a gap that is below what its sensor can measure: -Inf (REP 117), or any other negative value."""
SHUT_DOWN = "shut down"
"""The fault of every input in a node's last step."""


@dataclass(kw_only=True)
class Inputs(GuardInputs):
    """All that one control step depends on, apart from the follower's memory."""

    ahead: Predecessor = field(default_factory=Predecessor)
    skip_solver: bool = False
    """There is no time left to solve."""
    faults: dict[str, str] = field(default_factory=dict)
    """By input: why it is missing, or why its latest message was refused."""
    v2v_messages: int = 0
    """The number of speeds that arrived since the last step, without repeats and those that were overtaken."""
    braking_limit: float | None = None
    """The hardest braking that the ego is asked to command, in m/s², if that is less than its brakes."""
    set_speed: float | None = None
    time_gap: float | None = None
    """With `set_speed`, the value in place of the profile's, once it has been changed while driving."""
    wish: float | None = None
    """The acceleration that a member's driver or planner wants."""
    signal: float = 0.0
    """Added to a member's command, so that the vehicle behind can tell it from a stranger."""
    most_accel: float | None = None
    """The maximum true acceleration that the member behind would like."""

    @property
    def partner(self) -> Predecessor | None:
        """The vehicle ahead, if it is a member that has promised a limit."""
        return self.ahead if self.ahead.has_promised else None

    @property
    def in_platoon(self) -> bool:
        """Whether the ego is a member, and not the pair's follower."""
        return not self.ahead.takes_leases

    def set_speed_with(self, settings: VehicleProfile) -> float:
        """The set speed in force: the profile's, unless it has been changed while driving. Zero means none."""
        return settings.comfort.set_speed if self.set_speed is None else self.set_speed

    def explain(self, reason: str, topics: dict[str, str] | None = None) -> list[str]:
        """A decision's reason and each fault, in words. `topics` gives the inputs other names."""
        if SHUT_DOWN in self.faults.values():
            return [f"the node {SHUT_DOWN}"]
        faults = [f"{(topics or {}).get(name, name)} is {why}" for name, why in self.faults.items()]
        return [reason, *faults] if reason else faults


class Inbox(ReadingBuffer):
    """A mailbox that turns messages into a step's `Inputs`."""

    def __init__(self, settings: Settings) -> None:
        inputs, self._least_limit = settings.inputs, math.inf
        delivery = Delivery(inputs.latency, inputs.v2v_latency, inputs.timeout, no_target=inputs.no_target)
        if isinstance(settings, VehicleProfile):
            self._least_limit = settings.least_braking_limit
            delivery = delivery._replace(
                clock_skew=settings.bound.clock_skew,
                outliers=settings.errors.outliers,
                period=settings.sensing.period,
                v2v_period=down(inputs.v2v_period, FINE),  # as a beacon rounds the period of its readings
                reach=settings.sensing.range,
            )
        super().__init__(delivery)

    def collect(
        self, time: float, *, engaged: bool = True, skip_solver: bool = False, braking_limit: float | None = None
    ) -> Inputs:
        """The inputs of the step at `time`: the period's start, or the clock, at most `deadline` after that."""
        if braking_limit is not None and not self._least_limit <= braking_limit < math.inf:
            raise InputError(f"braking_limit must be at least {self._least_limit:g} m/s², not {braking_limit}")
        inputs = self.peek(time, engaged=engaged, skip_solver=skip_solver, braking_limit=braking_limit)
        self._v2v_messages = self._longest_too_close = 0
        return inputs

    def peek(self, time: float, **requests: Any) -> Inputs:
        """What `collect` would give. It changes nothing."""
        usable = self.usable(time)
        newest: dict[str, Any] = {name: readings[0] for name, readings in usable.items()}
        faults = {name: "silent" for name in REQUIRED if name not in self._readings}
        faults |= {name: "stale" for name in self._readings if name not in usable} | self._refused
        if too_close := max(self._longest_too_close, self._too_close * (self._too_close > self._outliers)):
            faults["gap"] = TOO_CLOSE
        return Inputs(
            time=time,
            **newest,
            earlier={name: readings[1:] for name, readings in usable.items() if len(readings) > 1},
            v2v_unstamped=self._v2v_unstamped,
            front_emergency=time <= self._emergency_until,
            **requests,
            faults=faults,
            v2v_messages=self._v2v_messages,
            too_close=too_close,
        )
