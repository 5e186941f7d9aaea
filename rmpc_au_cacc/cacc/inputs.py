"""What the follower is told at each step, and the mailbox that collects it between steps."""

import math
from dataclasses import dataclass, field
from typing import Any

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
SHUT_DOWN = "shut down"
"""The fault of every input in a node's last step."""


@dataclass(frozen=True)
class Reading:
    """A value that was measured at some moment from `time` to `time + spread`, on the ego's clock."""

    value: float
    time: float
    spread: float = 0.0


@dataclass(frozen=True)
class Inputs:
    """All that one control step depends on, apart from the follower's memory. A stale reading is None."""

    time: float
    front_velocity: Reading | None = None
    gap: Reading | None = None
    velocity: Reading | None = None
    gap_rate: Reading | None = None
    acceleration: Reading | None = None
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
        self.clear()

    def clear(self) -> None:
        """Forget everything, as after a jump of the clock."""
        self._readings: dict[str, Reading] = {}
        self._refused: dict[str, str] = {}
        self._emergency_until = -math.inf
        self._v2v_messages = 0

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a message that arrives `now`. Without a stamp it may be as old as the configured latency."""
        low, high = PLAUSIBLE[name]
        by_radio = name == "front_velocity"
        skew, latency = (self._clock_skew, self._settings.v2v_latency) if by_radio else (0.0, self._settings.latency)
        if not low <= value <= high:
            self._refused[name] = "implausible" if math.isfinite(value) else "not finite"
        elif stamp is not None and stamp > now + skew + STAMP_TOLERANCE:
            self._refused[name] = "stamped in the future"
        else:
            self._refused.pop(name, None)
            earliest, latest = (now - latency, now) if stamp is None else (stamp - skew, stamp + skew)
            time, spread = min(earliest, now), min(latest, now) - min(earliest, now)
            held = self._readings.get(name)
            if held is None or not time < held.time <= now:
                self._readings[name] = Reading(value, time, spread)
                self._v2v_messages += by_radio and (held is None or time != held.time)

    def announce(self, emergency: bool, now: float) -> None:
        """Take the front vehicle's emergency flag. A true one holds for the time-out, whatever follows it."""
        if emergency:
            self._emergency_until = now + self._settings.timeout

    def collect(self, time: float, *, engaged: bool = True, skip_solver: bool = False) -> Inputs:
        """The inputs of the step at `time`."""
        timeout = self._settings.timeout
        fresh: dict[str, Any] = {
            name: held for name, held in self._readings.items() if abs(time - held.time) <= timeout
        }
        faults = {name: "silent" for name in REQUIRED if name not in self._readings}
        faults |= {name: "stale" for name in self._readings if name not in fresh} | self._refused
        count, self._v2v_messages = self._v2v_messages, 0
        return Inputs(
            time,
            **fresh,
            front_emergency=time <= self._emergency_until,
            engaged=engaged,
            skip_solver=skip_solver,
            faults=faults,
            v2v_messages=count,
        )
