"""The vehicles without V2V that are ahead of one vehicle."""

from typing import NamedTuple

import numpy as np

from ...analysis.spacing import LENGTH
from ..episodes import CutIn, Schedule
from ..scenario import Scenario
from .bodies import roll

ACC_GAINS, ACC_LAG, STANDING_GAP = (0.2, 0.7), 0.4, 3.0
"""Of a stranger under ACC: on the errors of its gap and of its speed; in seconds; and in metres."""
LOOKAHEAD = 0.5
"""A stranger steers for the speed that it is to have so many seconds later."""
LEAST_ROOM = 0.1
"""A stranger that picks its own place waits until it can be so many seconds ahead of the ego."""


class Ahead(NamedTuple):
    """A vehicle, by the ego's gap to it."""

    gap: float
    speed: float
    accel: float = 0.0


class _Stranger:
    def __init__(self, cut_in: CutIn, elapsed: float, ego_speed: float, ahead: Ahead) -> None:
        self.cut_in, self._speeds = cut_in, np.reshape(cut_in.speeds, (-1, 2)).T.copy()
        speed = cut_in.speed
        if speed is None:
            speed = self._wished(elapsed) if cut_in.speeds else max(ego_speed + cut_in.faster, 0.0)
        gap = min(cut_in.gap, _room(ahead)) if cut_in.speed is None else cut_in.gap
        self.now, self._keeps = Ahead(gap, speed), min(ahead.gap - gap - LENGTH, speed)
        self.came_between = gap < ahead.gap

    def _wished(self, time: float) -> float:
        return float(np.interp(time, *self._speeds))

    def stride(self, elapsed: float, dt: float, ego_travel: float, ahead: Ahead) -> None:
        cut_in, (gap, speed, accel) = self.cut_in, self.now
        own_gap = ahead.gap - gap - LENGTH
        if 0 <= elapsed - cut_in.time - cut_in.brakes_after < cut_in.brakes_for and speed > 0:
            accel = -cut_in.braking
        elif cut_in.time_gap is not None:
            wished = _following(own_gap - STANDING_GAP - cut_in.time_gap * speed, ahead.speed - speed)
            accel += (min(max(wished, -3.5), 2.0) - accel) * min(dt / ACC_LAG, 1.0)
        else:
            accel = (self._wished(elapsed + LOOKAHEAD) - speed) / LOOKAHEAD if cut_in.speeds else 0.0
            if cut_in.speed is None:
                accel = min(accel, ahead.accel + _following(own_gap - self._keeps, ahead.speed - speed))
            accel = min(max(accel, -cut_in.braking), 3.0)
        travel, speed = roll(speed, accel, dt)
        self.now = Ahead(gap + travel - ego_travel, speed, accel if speed > 0 else 0.0)


def _room(ahead: Ahead) -> float:
    """The gap to a stranger that is halfway to this vehicle."""
    return max(ahead.gap - LENGTH, ahead.gap / 2) / 2


def _following(surplus: float, opening: float) -> float:
    return ACC_GAINS[0] * surplus + ACC_GAINS[1] * opening


class Strangers:
    """All that cut in before one vehicle."""

    def __init__(self, scenario: Scenario) -> None:
        self._schedule, self._in_the_lane = Schedule[CutIn](scenario.every("cut_in")), dict[int, _Stranger]()

    def stride(
        self, elapsed: float, dt: float, ego_travel: float, ego_speed: float, partner: Ahead, is_member: bool
    ) -> Ahead | None:
        """Move them, and give the nearest. One that has passed a partner that `is_member` is hidden by that."""
        if not (due := self._schedule.at(elapsed)):
            return None
        staying = {id(one): self._in_the_lane[id(one)] for one in due if id(one) in self._in_the_lane}
        for one in due:
            if id(one) not in staying:
                nearest = min([partner, *(other.now for other in staying.values())])
                if one.speed is not None or _room(nearest) >= LEAST_ROOM * ego_speed:
                    staying[id(one)] = _Stranger(one, elapsed, ego_speed, nearest)
        self._in_the_lane, ahead = staying, partner
        for stranger in sorted(staying.values(), key=lambda one: one.now, reverse=True):
            stranger.stride(elapsed, dt, ego_travel, ahead)
            ahead = stranger.now
        hidden = is_member and ahead.gap > partner.gap and all(one.came_between for one in staying.values())
        return ahead if staying and not hidden else None
