"""Fitting actuators to one measured signal by least squares, with the uncertainty of the result."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import integrate, linalg, ndimage, optimize

from ...arrays import Array, Flags
from ...safety.intervals import Interval
from .actuator import Actuator
from .drift import Drift
from .log import Channel
from .sensors import scatter

LOWEST, HIGHEST = (0.0, 0.02, -10.0), (1.5, 3.0, 10.0)
"""Of the dead time, the lag and the gain."""

SIGMAS = 3
"""The standard deviations in an uncertainty."""

FINEST = 0.002
"""No standard deviation is less than this, since times and scales are no better."""

BLOCK = 4.0
"""The fit is repeated without each block of this many seconds, to see how much it leans on any one."""

CLEARLY_BETTER = 40.0
"""A richer model must lower the sum of squares by this much, and by a hundredth."""


@dataclass(frozen=True)
class Fit:
    """An actuator, and the covariance of its dead time, lag and gain."""

    actuator: Actuator
    covariance: Array

    @property
    def deviations(self) -> Actuator:
        """The standard deviation of each of the three."""
        return Actuator(*np.sqrt(np.diag(self.covariance)).tolist())

    @property
    def delay_deviation(self) -> float:
        """That of the dead time plus the lag, which a gentle drive shows far better than either."""
        return float(np.sqrt(self.covariance[:2, :2].sum()))

    def span(self, name: str) -> Interval:
        """Where `dead_time`, `lag` or `gain` lies. Neither of the first two is negative, or exceeds their sum."""
        value, spread = getattr(self.actuator, name), SIGMAS * getattr(self.deviations, name)
        if name == "gain":
            return Interval(value - spread, value + spread)
        both = self.actuator.dead_time + self.actuator.lag + SIGMAS * self.delay_deviation
        return Interval(max(value - spread, 0.0), min(value + spread, both))

    def uncertainty(self, name: str) -> float:
        """How far the estimate is from the further end of its span."""
        value, span = getattr(self.actuator, name), self.span(name)
        return float(max(value - span.low, span.high - value))


class Fitter:
    """`measured` is a speed or an acceleration. Its `stretches` number the runs in which the command acts."""

    def __init__(self, command: Channel, measured: Channel, stretches: Array, speed: Array, of_a_speed: bool) -> None:
        self._command, self._of_a_speed = command, of_a_speed
        self._all = measured, stretches, speed
        self._use(np.ones(len(speed), dtype=bool))

    def whole(self, start: Actuator | None = None) -> Fit:
        """The best single actuator. On the way, the noise is learnt and outliers are set aside."""
        starts = [Actuator(*three) for three in itertools.product((0.05, 0.3, 0.7), (0.1, 0.4, 1.0), (1.0, -1.0))]
        actuator = start or min(starts, key=lambda one: self._squares([one]))
        for _ in range(3):
            self._use(self._sound(actuator))
            self._drift.learn(self._without_drag(self._rest([actuator])))
            fit = self._clipped(self._refined([actuator._replace(floor=-np.inf, ceiling=np.inf)])[0])
            actuator = fit.actuator
        return fit

    def halves(self, whole: Actuator) -> list[Fit]:
        """One actuator for braking and one for driving, if they clearly differ. Else nothing."""
        fits = self._refined([whole._replace(ceiling=0.0), whole._replace(floor=0.0)])
        return fits if self._is_better([fit.actuator for fit in fits], [whole]) else []

    def _clipped(self, plain: Fit) -> Fit:
        """The same with a floor or a ceiling, if the vehicle clearly does less than the extreme commands ask."""
        best, commands = plain, self._command.values[self._command.last_at(self._measured.times)]
        for end, extreme in (("floor", min(commands.min(), 0)), ("ceiling", max(commands.max(), 0))):

            def build(x: Array, end: str = end, extreme: float = extreme, of: Fit = best) -> list[Actuator]:
                return [Actuator(x[0], x[1], x[2], *of.actuator[3:])._replace(**{end: x[3] * extreme})]

            fit = self._solve(build, [*best.actuator[:3], 0.85], [*LOWEST, 0.2], [*HIGHEST, 1.0])[0]
            if abs(getattr(fit.actuator, end)) < 0.95 * abs(extreme) and self._is_better(
                [fit.actuator], [best.actuator]
            ):
                best = fit
        return best

    def _refined(self, starts: list[Actuator]) -> list[Fit]:
        def build(x: Array) -> list[Actuator]:
            return [Actuator._make([*x[3 * at : 3 * at + 3].tolist(), *one[3:]]) for at, one in enumerate(starts)]

        return self._solve(build, [x for one in starts for x in one[:3]], LOWEST * len(starts), HIGHEST * len(starts))

    def _solve(
        self,
        build: Callable[[Array], list[Actuator]],
        start: Sequence[float],
        low: Sequence[float],
        high: Sequence[float],
    ) -> list[Fit]:
        """The first unknowns are the dead time, lag and gain of each actuator that `build` makes of them."""
        drag = linalg.orth(self._drift.whiten(self._drag))

        def misfit(x: Array) -> Array:
            white = self._drift.whiten(self._rest(build(x)))
            return np.asarray(white - drag @ (drag.T @ white))

        inside = np.clip(start, np.add(low, 0.005), np.subtract(high, 0.005))
        best = optimize.least_squares(misfit, inside, bounds=(low, high), ftol=1e-5, xtol=1e-4, max_nfev=40)
        covariance = _covariance(best.jac, best.fun, self._drift.times)
        blocks = [covariance[at : at + 3, at : at + 3] for at in range(0, len(covariance) - 2, 3)]
        return [Fit(one, block + FINEST**2 * np.eye(3)) for one, block in zip(build(best.x), blocks, strict=True)]

    def _use(self, kept: Flags) -> None:
        measured, stretches, speed = self._all
        self._measured = measured.where(kept)
        self._drift = Drift(self._measured.times, stretches[kept], of_a_speed=self._of_a_speed)
        drag = speed**2  # the air's, times an unknown factor
        drag = integrate.cumulative_trapezoid(drag, measured.times, initial=0) if self._of_a_speed else drag
        self._drag = drag[kept, None]

    def _sound(self, actuator: Actuator) -> Flags:
        """Which readings are no outliers, now that the response is taken out of them."""
        measured = self._all[0]
        rest = measured.values - actuator.answer(self._command, measured.times, integrated=self._of_a_speed)
        found = scatter(Channel(measured.times, rest), trending=self._of_a_speed)
        near_an_end = ndimage.maximum_filter1d(self._all[1], 3) != ndimage.minimum_filter1d(self._all[1], 3)
        return np.asarray((np.abs(found.errors) <= max(4 * found.noise, 0.02)) & ~near_an_end)

    def _rest(self, actuators: list[Actuator]) -> Array:
        times, integrated = self._measured.times, self._of_a_speed
        return self._measured.values - sum(one.answer(self._command, times, integrated=integrated) for one in actuators)

    def _without_drag(self, rest: Array) -> Array:
        factor = np.linalg.lstsq(self._drift.whiten(self._drag), self._drift.whiten(rest), rcond=None)[0]
        return np.asarray(rest - self._drag @ factor)

    def _squares(self, actuators: list[Actuator]) -> float:
        return float(np.sum(self._drift.whiten(self._without_drag(self._rest(actuators))) ** 2))

    def _is_better(self, richer: list[Actuator], plainer: list[Actuator]) -> bool:
        before = self._squares(plainer)
        return before - self._squares(richer) > max(CLEARLY_BETTER, before / 100)


def _covariance(jacobian: Array, misfit: Array, times: Array) -> Array:
    """The textbook one, widened in each direction in which the blocks of the drive disagree more (a jackknife)."""
    information = jacobian.T @ jacobian + 0.1 * np.eye(jacobian.shape[1])
    cuts = np.flatnonzero(np.diff(times // BLOCK)) + 1
    shifts = [
        np.linalg.solve(information - part.T @ part, part.T @ rest)
        for part, rest in zip(np.split(jacobian, cuts), np.split(misfit, cuts), strict=True)
    ]
    ratios, directions = linalg.eigh(information @ np.transpose(shifts) @ shifts @ information, information)
    return np.asarray(directions * np.maximum(ratios, 1.0) @ directions.T)
