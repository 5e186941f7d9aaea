"""The signals of one vehicle's drive, in SI units and on one clock."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Array, Flags, Indices
from ...cacc.profile import Profile
from ...formats.clocks import usual_step
from ...formats.wire import is_no_target

SENSORS = ("velocity", "acceleration", "gap", "gap_rate", "front_velocity")
NEEDED = ("command", "velocity")
CHANNELS = ("command", *SENSORS, "engaged")


@dataclass(frozen=True)
class LoggedSignal:
    """One recorded signal: finite values at increasing times."""

    times: Array
    values: Array
    ages: Array | None = None
    """How old the stamped readings were when they arrived."""

    @classmethod
    def of(cls, times: Array, values: Array, ages: Array | None = None) -> "LoggedSignal":
        """A signal from readings in any order. Of several at one time, the last counts."""
        known = np.isfinite(values)
        times, last = np.unique(times[known][::-1].round(4), return_index=True)
        return cls(times, values[known][::-1][last], ages)

    @property
    def period(self) -> float:
        """The usual time between two values."""
        return usual_step(self.times)

    def where(self, kept: Flags) -> "LoggedSignal":
        """The signal with only the values that a mask keeps."""
        return replace(self, times=self.times[kept], values=self.values[kept])

    def last_at(self, times: Array) -> Indices:
        """The index of the value in force at each time."""
        return np.asarray((np.searchsorted(self.times, times, side="right") - 1).clip(min=0))


@dataclass(frozen=True)
class Log:
    """The signals of a calibration drive: the NEEDED channels, and any of the other CHANNELS."""

    channels: dict[str, LoggedSignal]
    taken: str
    """Which topics or columns these are, in one line."""
    notes: list[str] = field(default_factory=list)
    command_blur: float = 0.0
    """By how many seconds a command may be older than its time says. A table shows it only in the next row."""
    profile: Profile | None = None
    """The profile that the vehicle drove with, if that was recorded."""

    def without_gaps_of(self, no_target: float | None) -> "Log":
        """The log without the gap readings that are the sensor's number for "nothing ahead"."""
        if (gap := self.channels.get("gap")) is None:
            return self
        gap = gap.where(np.array([not is_no_target(value, no_target) for value in gap.values]))
        return replace(
            self, channels={name: one for name, one in (self.channels | {"gap": gap}).items() if len(one.times)}
        )
