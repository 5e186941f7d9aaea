"""A7: the verdict on whether the gap sensor's target is the named vehicle, by position or by a dip in speed."""

import math
import random

from ..cacc.profile.settings import VehicleProfile
from ..safety.estimation import StateEstimate
from ..safety.observer.readings import Readings
from . import positions, signals
from .decoding import FromAhead
from .matching import Matcher
from .positions import Pose
from .signals import SpeedDip

TIME_TO_RETRY = 20.0
"""The time, in s at full size, after which a target that was not the named vehicle is put to the test again."""

LOOK_PERIOD = 0.6
"""The time between two comparisons that need no dip, and for which the positions must say the same, in s."""


class Identifier:
    """Matches the gap sensor's target to a name. It uses readings, beacons and intervals, and never likely values."""

    def __init__(self, settings: VehicleProfile, rng: random.Random) -> None:
        self._settings, self._rng, self.matcher = settings, rng, Matcher(settings)
        self.pose: Pose | None = None
        """The ego's own position."""
        self.signal: SpeedDip | None = None
        """The dip that it is asking for."""
        self._played: float | None = None
        self._differed_at = self._looked_at = -math.inf
        self._placed: tuple[bool | None, float] = None, 0.0

    def differs(self, now: float) -> bool:
        """Whether the target has lately been seen not to be the named vehicle."""
        return 0 <= now - self._differed_at < TIME_TO_RETRY / self._settings.pace

    def forget_target(self) -> None:
        """Begin afresh, since another vehicle is ahead, or none, or another is named."""
        self.matcher.forget_target()
        self.signal, self._differed_at, self._placed = None, -math.inf, (None, 0.0)

    def hear(self, beacon: FromAhead) -> None:
        """Take a beacon of the named vehicle."""
        if speed := beacon.report.speed:
            self.matcher.take("named", speed)
        self._played = beacon.leader.signalled

    def verdict(
        self, readings: Readings, estimate: StateEstimate, beacon: FromAhead, wanted: bool, precise: bool
    ) -> bool | None:
        """After a step, whether the target is the named vehicle; or None if nothing new can be told.

        A match is `wanted` unless there is one, or the ego leaves.
        """
        now, lost = estimate.timing.now, estimate.target.lost
        for name in ("gap", "gap_rate", "velocity"):
            for reading in reversed(readings.recent(name)):
                self.matcher.take(name, reading)
        placed = self._by_position(readings, now, beacon, lost) if wanted or lost else None
        disputed = estimate.reckoning and not estimate.reckoning.agreed_for
        if disputed or estimate.target.frozen:  # these keep watch over a match
            verdict: bool | None = False
        elif placed is not None or lost:
            verdict, self.signal = placed, None
        else:
            verdict = self._by_motion(now, beacon, wanted, precise)
            self._differed_at = now if verdict is False and not self.differs(now) else self._differed_at
        self._differed_at = -math.inf if verdict else now if placed is False else self._differed_at
        return verdict

    def _by_position(self, readings: Readings, now: float, beacon: FromAhead, lost: bool) -> bool | None:
        own, placed = self.pose, None
        if own and beacon.pose and beacon.report.speed and abs(now - own.time) <= positions.MAX_AGE:
            gap = None if lost else readings.typical("gap")
            placed = positions.is_target(self._settings, own, beacon.pose, beacon.report.speed.value, gap)
        self._placed = self._placed if placed is self._placed[0] else (placed, now)
        return placed if now - self._placed[1] >= LOOK_PERIOD / self._settings.pace else None

    def _by_motion(self, now: float, beacon: FromAhead, wanted: bool, precise: bool) -> bool | None:
        matcher, can, signal, verdict = self.matcher, beacon.report.capabilities, self.signal, None
        if signal and matcher.is_over(signal, now):
            verdict, self.signal = matcher.by_signal(signal, can) if self._played == signal.start else None, None
        if (wanted or not precise) and abs(now - self._looked_at) >= LOOK_PERIOD / self._settings.pace:
            self._looked_at = now
            if matcher.speeds_differ(now, can):
                verdict = False
            elif wanted and beacon.leader.driven:
                verdict = matcher.by_any_dip(now, can)
        self._choose_signal(now, wanted and verdict is None)
        return verdict

    def _choose_signal(self, now: float, wanted: bool) -> None:
        """Ask for a new dip if there is none, or if the last one has passed without being made."""
        if not wanted or self.differs(now):
            self.signal = None
        elif self.signal is None or (now > self.signal.end and self._played != self.signal.start):
            self.signal = signals.chosen(self._settings, now, self._rng)
