"""The worst case in closed form: one command, then full braking, behind a front vehicle that brakes all it may.

This needs no solver. It picks the linear view of the vehicles that the LP is posed in, and it is the fallback.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..cacc.memory import Bounds
from ..cacc.model import CLOSING_ROOM, RESERVE, dip, hold, sampled_limit
from ..cacc.settings import VehicleProfile
from .motion import ego_motion, front_motion

EASE = 1e-6
"""Room given to an LP that only full braking satisfies, in m."""


@dataclass(frozen=True)
class View:
    """A linear model that is at least as bad as the truth, although neither vehicle reverses.

    The state is that at the end of the actuation delay, under the last command and before any front braking.
    """

    gap: float
    speed_difference: float
    actuator: float
    last_command: float
    ceiling: float
    """The greatest command for which the view holds."""
    braking: tuple[float, ...]
    """What the front vehicle may do in each coming period, on the grants so far; the last holds for ever."""
    wall: bool = False
    """The front vehicle is taken to stand where it is, which is safe whatever it is granted."""
    widest: float = math.inf
    """The most braking that may be granted."""


class Braking:
    """Each row is the gap at one future sample, less its limit."""

    def __init__(self, settings: VehicleProfile) -> None:
        self._settings = settings
        limits, lag, drift = settings.limits, settings.delay.lag, settings.errors.unmodelled
        A, B, E = hold(lag, settings.step)
        _, early, first = hold(lag, settings.delay.actuation)
        self.early: Array = early[:, 0]
        """The change of the state for each m/s² by which the command rises: it may act at once."""
        self.first: Array = -first[:, 0]
        """The same for each m/s² of front braking during the actuation delay."""
        self.periods = min(settings.lease_steps + 1, settings.horizon)

        # Columns: the state, the command, the braking in each period, and 1.
        state = np.eye(3, 5 + self.periods)
        state[:, 4] = self.first
        rows = [state[0]]
        advantage = -limits.min_command - drift - settings.terminal.bound_cap
        closing = limits.max_speed + CLOSING_ROOM + (limits.max_command - limits.min_command) * (lag + settings.step)
        for k in range(math.ceil(closing / advantage / settings.step) + 2):
            state = A @ state
            state[:, 3 if k == 0 else -1] += B[:, 0] * (1 if k == 0 else limits.min_command)
            state[:, 4 + min(k, self.periods - 1)] -= E[:, 0]
            state[:, -1] += E[:, 1] * drift
            rows.append(state[0])
        self._rows = np.array(rows)
        self._rows[:, -1] -= sampled_limit(settings)
        self._per_fall = np.maximum(-self._rows[:, 3], 1e-12)
        self._per_rise = self._per_fall - self._rows[:, :3] @ self.early

    def envelope(self, grants: tuple[float, ...]) -> tuple[float, ...]:
        """The front braking to plan for in each coming period. The ego cannot know which grants arrived."""
        alive, standing = self._settings.lease_steps - 1, self._settings.bound.standing_braking
        return tuple(max((standing, *grants[: max(alive - k, 0)])) for k in range(self.periods))

    def views(self, bounds: Bounds, last_command: float, braking: tuple[float, ...], late: float) -> Iterator[View]:
        """Each view of the worst corner of `bounds`. A plan that is safe in any one of them is safe.

        The bounds hold `late` seconds into the period, so that much of the actuation delay has passed.
        """
        settings, still = self._settings, (0.0,) * self.periods
        lag, delay, drift = settings.delay.lag, settings.delay.actuation - late, settings.errors.unmodelled
        travel, speed, actuator = ego_motion(bounds.ego[1], bounds.actuator[1], last_command, drift, lag, delay)
        gap, front = bounds.gap[0] - travel, bounds.front[0]
        # The linear ego must not roll back and then set off: either the brakes are taken as less applied than
        # they are, or the command keeps them on.
        eased = -drift - speed / lag
        egos = [
            (max(actuator, eased), settings.limits.max_command),
        ]
        if actuator < eased:
            egos.append((actuator, -drift))
        # The rows charge the front braking of the whole delay, and the bounds hold some of it already.
        counted = braking[0] * late if braking else 0.0
        ahead, opening = gap + front * delay + counted * (delay + late / 2), front + counted - speed
        for state, ceiling in egos:
            yield View(gap, -speed, state, last_command, ceiling, still, wall=True)
            yield View(ahead, opening, state, last_command, ceiling, braking)
        if speed == 0 and actuator <= -drift:  # an ego that stays at rest has no sag between samples
            rest = View(gap + dip(settings), 0.0, actuator, last_command, min(last_command, -drift), still, wall=True)
            yield rest
            if braking:  # it may have stopped just now, and then the front vehicle's travel during the delay counts
                yield replace(rest, gap=rest.gap + front_motion(front, -braking[0], delay)[0], widest=braking[0])

    def largest_command(self, view: View) -> tuple[float, View] | None:
        """The greatest safe command, and the view as the LP needs it; None if not even full braking is safe."""
        least = self._settings.limits.min_command
        room = self._room(view, view.last_command)
        shortfall = -float((room + self._per_fall * (view.last_command - least)).min())
        if shortfall > RESERVE / 2:
            return None
        if shortfall > -EASE:
            view, room = replace(view, gap=view.gap + shortfall + EASE), room + shortfall + EASE
        change = float((room / np.where(room > 0, self._per_rise, self._per_fall)).min())
        return min(max(view.last_command + change, least), view.ceiling), view

    def best(self, views: Iterator[View], wish: float) -> tuple[float, View] | None:
        """The first view that allows `wish`, or else the one that comes nearest."""
        best = None
        for view in views:
            found = self.largest_command(view)
            if found and found[0] >= wish:
                return found
            if found and (best is None or found[0] > best[0]):
                best = found
        return best

    def emergency_command(self, bounds: Bounds, last_command: float) -> float:
        """The greatest command that stops short of where the front vehicle would stop at its emergency braking."""
        # The least gap comes at the stop only if the front vehicle brakes at least as hard as the ego.
        stop = bounds.front[0] ** 2 / (
            2 * max(self._settings.bound.emergency_braking, -self._settings.limits.min_command)
        )
        beyond = replace(bounds, gap=(bounds.gap[0] + stop, bounds.gap[1] + stop), front=(0.0, 0.0))
        found = self.best((view for view in self.views(beyond, last_command, (), 0.0) if view.wall), math.inf)
        return found[0] if found else self._settings.limits.min_command

    def steady_gap(self, braking: float, accel: float = 0.0) -> float:
        """The gap that is safe at `accel` behind a front vehicle that may brake this hard for ever.

        It allows for the usual errors and ages. It only steers the aim: the constraints use the true ones.
        """
        errors, delay = self._settings.errors, self._settings.delay
        closing = errors.velocity + errors.front_velocity + (braking + errors.unmodelled) * delay.sensing
        closing += accel * (delay.sensing + delay.actuation)
        gap = -errors.gap - closing * (delay.sensing + delay.actuation)
        return -float(self._room(View(gap, -closing, accel, accel, accel, (braking,) * self.periods), accel).min())

    def _room(self, view: View, command: float) -> Array:
        room: Array = self._rows @ (view.gap, view.speed_difference, view.actuator, command, *view.braking, 1.0)
        return room
