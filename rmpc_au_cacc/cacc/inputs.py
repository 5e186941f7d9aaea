"""What the follower is told at each step, and the mailbox that collects it between steps."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..safety.intervals import Reading, reading_of
from ..safety.observer import Readings
from .settings import Settings, VehicleProfile

PLAUSIBLE = {
    "front_velocity": (-20.0, 100.0),
    "gap": (0.0, 10_000.0),
    "velocity": (-20.0, 100.0),
    "gap_rate": (-100.0, 100.0),
    "acceleration": (-20.0, 20.0),
}
"""Each input, and the range outside which a value is refused."""

REQUIRED = ("front_velocity", "gap", "velocity")
STAMP_TOLERANCE = 1e-3
TOO_CLOSE = "too close"
"""The fault of a gap that is below what its sensor can measure: -Inf (REP 117), or any other negative value."""
TOO_CLOSE_RUN = 3
"""This many such readings running are a violation, and call for full braking."""
REFUSALS = IMPLAUSIBLE, NOT_FINITE, FROM_THE_FUTURE = "implausible", "not finite", "stamped in the future"
SHUT_DOWN = "shut down"
"""The fault of every input in a node's last step."""


@dataclass(frozen=True, kw_only=True)
class Inputs(Readings):
    """All that one control step depends on, apart from the follower's memory. A stale reading is None."""

    time: float
    front_emergency: bool = False
    engaged: bool = True
    skip_solver: bool = False
    """There is no time left to solve."""
    after_overrun: bool = False
    """The last command went out after its deadline."""
    faults: dict[str, str] = field(default_factory=dict)
    """By input: why it is missing, or why its latest message was refused."""
    v2v_messages: int = 0
    """How many arrived since the last step, without repeats and those that were overtaken."""
    too_close: int = 0
    """The longest run of gap readings that said "too close" since the last step. Only a sound reading ends a run."""
    braking_limit: float | None = None
    """The hardest braking that the ego is asked to command, in m/s², if that is less than its brakes."""

    def explain(self, reason: str, topics: dict[str, str] | None = None) -> list[str]:
        """A decision's reason and each fault, in words. `topics` gives the inputs other names."""
        if SHUT_DOWN in self.faults.values():
            return [f"the node {SHUT_DOWN}"]
        faults = [f"{(topics or {}).get(name, name)} is {why}" for name, why in self.faults.items()]
        return [reason, *faults] if reason else faults


class Inbox:
    """Keeps the newest sound value of each input. Its memory does not grow with the number of messages."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.inputs
        self._clock_skew = settings.bound.clock_skew if isinstance(settings, VehicleProfile) else 0.0
        self._least_limit = settings.least_braking_limit if isinstance(settings, VehicleProfile) else math.inf
        self.clear()

    def clear(self) -> None:
        """Forget everything, as after a jump of the clock."""
        self._readings: dict[str, Reading] = {}
        self._refused: dict[str, str] = {}
        self._emergency_until = -math.inf
        self._v2v_messages = self._too_close = self._longest_too_close = 0
        self._too_close_at = -math.inf

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a message that arrives `now`. Without a stamp it may be as old as the configured latency."""
        low, high = PLAUSIBLE[name]
        by_radio = name == "front_velocity"
        skew, latency = (self._clock_skew, self._settings.v2v_latency) if by_radio else (0.0, self._settings.latency)
        if name == "gap" and value < 0:
            self._take_too_close(now, stamp)
        elif not low <= value <= high:
            self._refused[name] = IMPLAUSIBLE if math.isfinite(value) else NOT_FINITE
        elif stamp is not None and stamp > now + skew + STAMP_TOLERANCE:
            self._refused[name] = FROM_THE_FUTURE
        else:
            self._refused.pop(name, None)
            if name == "gap" and (stamp is None or not stamp < self._too_close_at <= now):
                self._too_close = 0
            reading, held = reading_of(value, now, stamp, latency, skew), self._readings.get(name)
            if held is None or not reading.time < held.time <= now:
                self._readings[name] = reading
                self._v2v_messages += by_radio and (held is None or reading.time != held.time)

    def _take_too_close(self, now: float, stamp: float | None) -> None:
        held = self._readings.get("gap")
        overtaken = stamp is not None and held is not None and now - self._settings.timeout <= stamp < held.time
        if not overtaken:
            self._too_close, self._too_close_at = self._too_close + 1, now if stamp is None else min(stamp, now)
        self._longest_too_close = max(self._longest_too_close, self._too_close, 1)

    def announce(self, emergency: bool, now: float) -> None:
        """Take the front vehicle's emergency flag. A true one holds for the time-out, whatever follows it."""
        if emergency:
            self._emergency_until = now + self._settings.timeout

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
        timeout = self._settings.timeout
        fresh: dict[str, Any] = {
            name: held for name, held in self._readings.items() if abs(time - held.time) <= timeout
        }
        faults = {name: "silent" for name in REQUIRED if name not in self._readings}
        faults |= {name: "stale" for name in self._readings if name not in fresh} | self._refused
        if too_close := max(self._longest_too_close, self._too_close):
            faults["gap"] = TOO_CLOSE
        return Inputs(
            time=time,
            **fresh,
            front_emergency=time <= self._emergency_until,
            **requests,
            faults=faults,
            v2v_messages=self._v2v_messages,
            too_close=too_close,
        )
