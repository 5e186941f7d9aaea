"""What the follower is told at each step, and the mailbox that collects it between steps."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError
from ..safety.readings import Reading, Readings, reading_of, witnesses
from .link import Link
from .settings import Settings, VehicleProfile

PLAUSIBLE = {
    "front_velocity": (-20.0, 100.0),
    "gap": (0.0, 10_000.0),
    "velocity": (-20.0, 100.0),
    "gap_rate": (-100.0, 100.0),
    "acceleration": (-20.0, 20.0),
    "slope": (-1.0, 1.0),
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
    set_speed: float | None = None
    time_gap: float | None = None
    """In place of the profile's, once they have been changed while driving."""
    link: Link | None = None
    """Only in a member of a platoon."""

    def explain(self, reason: str, topics: dict[str, str] | None = None) -> list[str]:
        """A decision's reason and each fault, in words. `topics` gives the inputs other names."""
        if SHUT_DOWN in self.faults.values():
            return [f"the node {SHUT_DOWN}"]
        faults = [f"{(topics or {}).get(name, name)} is {why}" for name, why in self.faults.items()]
        return [reason, *faults] if reason else faults

    def typical(self, name: str) -> float | None:
        """The middle one of an input's recent values, which no outlier can move far."""
        values = sorted([reading.value for reading in self.recent(name)])
        return values[len(values) // 2] if values else None


class Inbox:
    """Keeps the newest few sound values of each input. Its memory does not grow with the number of messages."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings.inputs
        self._clock_skew, self._outliers, self._kept, self._least_limit = 0.0, 0, 1, math.inf
        self._periods: dict[str, float] = {}
        self._range: float | None = None  # the paper's model has no empty road
        if isinstance(settings, VehicleProfile):
            self._clock_skew, self._outliers = settings.bound.clock_skew, settings.errors.outliers
            self._kept, self._least_limit = 2 * witnesses(self._outliers) - 1, settings.least_braking_limit
            self._periods = dict.fromkeys(PLAUSIBLE, settings.sensing.period)
            self._periods["front_velocity"], self._range = settings.inputs.v2v_period, settings.sensing.range
        self._reach = self._range
        self.clear()

    def clear(self) -> None:
        """Forget everything, as after a jump of the clock."""
        self._readings: dict[str, tuple[Reading, ...]] = {}
        self._refused: dict[str, str] = {}
        self._emergency_until = -math.inf
        self._v2v_messages = self._too_close = self._longest_too_close = 0
        self._too_close_at = -math.inf

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a message that arrives `now`. Without a stamp it may be as old as the configured latency."""
        low, high = PLAUSIBLE[name]
        by_radio, reach = name == "front_velocity", self._reach if name == "gap" and value == math.inf else None
        skew, latency = (self._clock_skew, self._settings.v2v_latency) if by_radio else (0.0, self._settings.latency)
        if name == "gap" and value < 0:
            self._take_too_close(value, now, stamp)
        elif not (low <= value <= high or reach):
            self._refused[name] = IMPLAUSIBLE if math.isfinite(value) else NOT_FINITE
        elif stamp is not None and not math.isfinite(stamp):
            self._refused[name] = NOT_FINITE
        elif stamp is not None and stamp > now + skew + STAMP_TOLERANCE:
            self._refused[name] = FROM_THE_FUTURE
        else:
            self._refused.pop(name, None)
            if name == "gap" and (stamp is None or not stamp < self._too_close_at <= now):
                self._too_close = 0
            reading = reading_of(value, now, stamp, latency, skew)
            self._keep(name, Reading(reach, reading.time, reading.spread, at_least=True) if reach else reading, now)

    def relay(self, reading: Reading, now: float) -> None:
        """Take a speed that the vehicle ahead has read, with the times on its own clock."""
        earliest = min(reading.time - self._clock_skew, now)
        latest = min(reading.time + reading.spread + self._clock_skew, now)
        self._keep("front_velocity", Reading(reading.value, earliest, latest - earliest), now)

    def newest(self, name: str) -> Reading | None:
        """An input's newest sound reading, however old."""
        return self._readings.get(name, (None,))[0]

    def forget(self, name: str) -> None:
        """Drop an input's readings."""
        self._readings.pop(name, None)

    def _keep(self, name: str, reading: Reading, now: float) -> None:
        held = self._readings.get(name, ())
        if held and reading.time <= held[0].time <= now:
            if reading.time == held[0].time:  # a repeat is not a second witness
                self._readings[name] = (reading, *held[1:])
            return
        self._readings[name] = (reading, *held[: self._kept - 1]) if held and held[0].time <= now else (reading,)
        self._v2v_messages += name == "front_velocity"

    def _take_too_close(self, value: float, now: float, stamp: float | None) -> None:
        held = self._readings.get("gap")
        overtaken = stamp is not None and held is not None and now - self._settings.timeout <= stamp < held[0].time
        if not overtaken:
            self._too_close, self._too_close_at = self._too_close + 1, now if stamp is None else min(stamp, now)
        # Where outliers are expected, a few negative numbers are only that.
        if value == -math.inf or self._too_close > self._outliers:
            self._longest_too_close = max(self._longest_too_close, self._too_close, 1)

    def note_reach(self, reach: float) -> None:
        """The gap sensor says that it sees this far. +Inf vouches for that or `sensing.range`, whichever is less."""
        self._reach = self._range and min(reach, self._range)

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
            name: held[0] for name, held in self._readings.items() if abs(time - held[0].time) <= timeout
        }
        earlier = {}
        for name, newest in fresh.items():
            # Outliers are counted among 10 that were sent, of which some may have been lost.
            ten_sent = newest.time + newest.spread - 9.5 * self._periods[name] if self._outliers else -math.inf
            since = max(time - timeout, ten_sent)
            if before := tuple([reading for reading in self._readings[name][1:] if reading.time >= since]):
                earlier[name] = before
        faults = {name: "silent" for name in REQUIRED if name not in self._readings}
        faults |= {name: "stale" for name in self._readings if name not in fresh} | self._refused
        if too_close := max(self._longest_too_close, self._too_close * (self._too_close > self._outliers)):
            faults["gap"] = TOO_CLOSE
        return Inputs(
            time=time,
            **fresh,
            earlier=earlier,
            front_emergency=time <= self._emergency_until,
            **requests,
            faults=faults,
            v2v_messages=self._v2v_messages,
            too_close=too_close,
        )
