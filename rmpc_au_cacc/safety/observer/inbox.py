"""A3 and A5: the age of each reading, and which readings a step may use."""

import math
from typing import NamedTuple

from .readings import Reading, reading_of, witnesses

PLAUSIBLE = {
    "front_velocity": (-20.0, 100.0),
    "gap": (0.0, 10_000.0),
    "velocity": (-20.0, 100.0),
    "gap_rate": (-100.0, 100.0),
    "acceleration": (-20.0, 20.0),
    "slope": (-1.0, 1.0),
}
"""Each input, and the range outside which a value is refused."""

STAMP_TOLERANCE = 1e-3
TOO_CLOSE_RUN = 3
"""The number of gaps in a row below the sensor's minimum that is a violation, and calls for full braking."""
REFUSALS = IMPLAUSIBLE, NOT_FINITE, FROM_THE_FUTURE = "implausible", "not finite", "stamped in the future"


class Delivery(NamedTuple):
    """How readings arrive. Times are in seconds."""

    latency: float
    v2v_latency: float
    timeout: float
    clock_skew: float = 0.0
    outliers: int | None = None
    """The k of A3. None keeps only the newest reading of each input."""
    period: float = 0.0
    v2v_period: float = 0.0
    reach: float | None = None
    """The gap sensor's range, or None if there is no such thing as an empty road."""
    no_target: float | None = None


class ReadingBuffer:
    """Keeps the newest few sound values of each input. Its memory does not grow with the number of messages."""

    def __init__(self, delivery: Delivery) -> None:
        self.delivery, self._reach, self._outliers = delivery, delivery.reach, delivery.outliers or 0
        self._kept = 1 if delivery.outliers is None else 2 * witnesses(delivery.outliers) - 1
        self.clear()

    def clear(self) -> None:
        """Forget everything, as after a jump of the clock."""
        self._readings: dict[str, tuple[Reading, ...]] = {}
        self._refused: dict[str, str] = {}
        self._emergency_until, self._v2v_unstamped = -math.inf, False
        self._v2v_messages = self._too_close = self._longest_too_close = 0
        self._too_close_at: tuple[float, ...] = (-math.inf,)

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a message that arrives `now`. Without a stamp, a sensor's may be as old as the configured latency."""
        delivery, by_radio = self.delivery, name == "front_velocity"
        skew, latency = (delivery.clock_skew, delivery.v2v_latency) if by_radio else (0.0, delivery.latency)
        (low, high), nothing_ahead = PLAUSIBLE[name], name == "gap" and self._means_no_target(value)
        if name == "gap" and value < 0 and not nothing_ahead:
            self._take_too_close(value, now, stamp)
        elif not (self._reach if nothing_ahead else low <= value <= high):
            self._refused[name] = IMPLAUSIBLE if math.isfinite(value) else NOT_FINITE
        elif stamp is not None and not -math.inf < stamp <= now + skew + STAMP_TOLERANCE:
            self._refused[name] = FROM_THE_FUTURE if math.isfinite(stamp) else NOT_FINITE
        else:
            self._take(name, reading_of(value, now, stamp, latency, skew), nothing_ahead, now, stamp)

    def _means_no_target(self, gap: float) -> bool:
        """A float32 message holds the sensor's own number for "nothing" only to seven digits."""
        number = self.delivery.no_target
        return gap == math.inf or (number is not None and math.isclose(gap, number, rel_tol=2e-7))

    def _take(self, name: str, reading: Reading, nothing_ahead: bool, now: float, stamp: float | None) -> None:
        self._refused.pop(name, None)
        if name == "gap" and (stamp is None or not stamp < self._too_close_at[0] <= now):
            self._too_close = 0
        if name == "front_velocity" and self._v2v_unstamped != (stamp is None):  # the two kinds are never mixed
            self._v2v_unstamped = stamp is None
            self.forget(name)
        if nothing_ahead and self._reach:
            reading = Reading(self._reach, reading.time, reading.spread, at_least=True)
        self._keep(name, reading, now)

    def relay(self, reading: Reading, now: float) -> None:
        """Take a speed that the vehicle ahead has read, with the times on its own clock."""
        earliest = min(reading.time - self.delivery.clock_skew, now)
        latest = min(reading.time + reading.spread + self.delivery.clock_skew, now)
        self._keep("front_velocity", Reading(reading.value, earliest, latest - earliest, slack=reading.slack), now)

    def newest(self, name: str) -> Reading | None:
        """An input's newest sound reading, however old."""
        return self._readings.get(name, (None,))[0]

    def forget(self, name: str) -> None:
        """Drop an input's readings."""
        self._readings.pop(name, None)

    def note_reach(self, reach: float) -> None:
        """Take the range that the gap sensor reports. +Inf vouches for that or `sensing.range`, whichever is less."""
        self._reach = self.delivery.reach and min(reach, self.delivery.reach)

    def announce(self, emergency: bool, now: float) -> None:
        """Take the front vehicle's emergency flag. A true one holds for the time-out, whatever follows it."""
        if emergency:
            self._emergency_until = now + self.delivery.timeout

    def usable(self, time: float) -> dict[str, tuple[Reading, ...]]:
        """By input, the readings that a step at this time may use, newest first."""
        delivery, usable = self.delivery, {}
        for name, (newest, *earlier) in self._readings.items():
            if abs(time - newest.time) <= delivery.timeout:
                # Outliers are counted among 10 that were sent, of which some may have been lost.
                period = delivery.v2v_period if name == "front_velocity" else delivery.period
                ten_sent = newest.time + newest.spread - 9.5 * period if self._outliers else -math.inf
                oldest = max(time - delivery.timeout, ten_sent)
                usable[name] = (newest, *[reading for reading in earlier if reading.time >= oldest])
        return usable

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
        overtaken = stamp is not None and held is not None and now - self.delivery.timeout <= stamp < held[0].time
        if not overtaken:
            time, earlier = now if stamp is None else min(stamp, now), self._too_close_at[: self._too_close]
            if self._too_close <= self._outliers > 0:  # those further apart than 10 that were sent may all be outliers
                ten_sent = time - 9.5 * self.delivery.period + self.delivery.latency * (stamp is None)
                self._too_close = len(earlier := tuple(at for at in earlier if at >= ten_sent))
            self._too_close, self._too_close_at = self._too_close + 1, (time, *earlier[: self._outliers])
        # Where outliers are expected, a few negative numbers are only that.
        if value == -math.inf or self._too_close > self._outliers:
            self._longest_too_close = max(self._longest_too_close, self._too_close, 1)
