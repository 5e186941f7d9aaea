"""Fitting actuators to one measured signal by least squares, with the uncertainty of the result."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import integrate, linalg, ndimage, optimize

from ...arrays import Array, Flags
from ...safety.gate.intervals import Interval
from .actuator import Actuator, answer_of
from .drift import Drift
from .log import LoggedSignal
from .sensors import scatter

RANGES = {
    "dead_time": (0.0, 1.5, 1.0),
    "lag": (0.02, 3.0, 1.0),
    "gain": (-10.0, 10.0, 1.0),
    "floor": (-20.0, -0.3, 5.0),
    "ceiling": (0.2, 20.0, 2.0),
    "power": (0.5, 5000.0, 20.0),
    "loss": (0.0, 1.0, 1.0),
    "slip": (0.0, 0.08, 0.01),
    "spin": (0.0, 0.03, 0.01),
    "ring": (0.03, 1.5, 0.3),
}
"""The minimum, the maximum and the usual size of each parameter that is fitted."""

ROUNDS, MOST_ASIDE = 4, 0.6

ROAD_SPAN, USUAL_ROAD, ANY_ROAD = 1.0, 0.5, (-1.8, 1.0)
"""The road's mean push over ROAD_SPAN, s, is usually within USUAL_ROAD, and always within ANY_ROAD, in m/s²."""

USUAL_MISFIT = 2.5
"""The standard deviations beyond which a residual counts ever less, so that a locked wheel does not sway the fit."""

DAMPED = 0.75
"""The damping ratio above which a response has no overshoot to speak of."""

AROUND_A_JUMP, SHARP = 0.2, 0.6
"""In s: AROUND_A_JUMP is left out on each side of a jump in speed, unless a sharp command came within SHARP."""

SIGMAS = 3
"""The number of standard deviations in a stated uncertainty."""

FINEST = 0.002
"""The minimum standard deviation of a dead time or lag (s) or gain, since times and scales are no more exact."""

BLOCK = 4.0
"""The length of the jackknife's blocks, s. The fit is repeated without each, to see how much it leans on any one."""

CLEARLY_BETTER, OF_A_LIMIT = 25.0, 0.06
"""A richer model must cut the sum of squares by CLEARLY_BETTER and by 1 %, or by OF_A_LIMIT if it limits the drive."""


@dataclass(frozen=True)
class Fit:
    """A fitted actuator, and the covariance of its dead time, lag and gain."""

    actuator: Actuator
    covariance: Array

    @property
    def deviations(self) -> Actuator:
        """The standard deviations of the dead time, the lag and the gain."""
        return Actuator(*np.sqrt(np.diag(self.covariance)).tolist())

    @property
    def delay_deviation(self) -> float:
        """The standard deviation of dead time plus lag, which a gentle drive shows far better than either."""
        return float(np.sqrt(self.covariance[:2, :2].sum()))

    def span(self, name: str) -> Interval:
        """The interval of `dead_time`, `lag` or `gain`. Neither time is negative, or exceeds the sum of both."""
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
    """Fits actuators to a `measured` speed or acceleration. `stretches` number the runs in which the command acts."""

    def __init__(
        self, command: LoggedSignal, measured: LoggedSignal, stretches: Array, speed: LoggedSignal, of_a_speed: bool
    ) -> None:
        self._command, self._readings, self._stretches = command, measured, stretches
        self._speed, self._of_a_speed = speed, of_a_speed
        self._select(np.ones(len(stretches), dtype=bool))

    def whole(self, start: Actuator | None = None) -> Fit:
        """The best single actuator. On the way, the noise is learnt, and outliers and gear shifts are set aside."""
        starts = [Actuator(*three) for three in itertools.product((0.05, 0.3, 0.7), (0.1, 0.4, 1.0), (1.0, -1.0))]
        actuator = start or min(starts, key=lambda one: self._squares([one]))
        for done in range(ROUNDS):
            self._set_aside(actuator, shifts=done > 0)
            self._drift.learn(self._without_drag(self._residual([actuator])))
            fit = self._solve([actuator])[0]
            actuator = (fit := self._enriched(fit, limits=done > 1) if done < ROUNDS - 1 else fit).actuator
        return self._pruned(fit)

    def halves(self, whole: Actuator) -> list[Fit]:
        """Separate fits for braking and for driving, if they clearly differ. Otherwise an empty list."""
        brakes, drive = whole._replace(ceiling=0.0, power=0.0, spin=0.0), whole._replace(floor=0.0, slip=0.0)
        starts = [brakes]
        if whole.slip:  # lag and slip look alike
            starts.append(brakes._replace(lag=whole.lag / 3, slip=whole.slip / 3))
        fits = min(
            (self._solve([one, drive]) for one in starts),
            key=lambda both: self._squares([one.actuator for one in both]),
        )
        return fits if self._is_better([fit.actuator for fit in fits], [whole]) else []

    def ringing(self, plain: Fit) -> tuple[Fit, Actuator | None]:
        """The nearest first-order fit and the second-order actuator if it clearly overshoots, else `plain` and None."""
        delay = plain.actuator.dead_time + plain.actuator.lag
        start = plain.actuator._replace(dead_time=delay / 2, lag=delay / 2, ring=delay / 2, slip=0.0, spin=0.0)
        rings = self._solve([start])[0].actuator
        if not (rings.lag < 2 * DAMPED * rings.ring and self._is_better([rings], [plain.actuator])):
            return plain, None
        for _ in range(2):
            self._drift.learn(self._without_drag(self._residual([rings])))
            rings = (fit := self._solve([rings])[0]).actuator
        # The plain one has the same mean delay, so after a step the two come to the same speed.
        sooner = min(rings.ring, rings.lag) / 2
        nearest = rings._replace(dead_time=rings.dead_time + sooner, lag=rings.lag - sooner, ring=0.0)
        return Fit(nearest, fit.covariance), rings

    def _enriched(self, best: Fit, limits: bool) -> Fit:
        """The fit with each slip that the vehicle clearly has, and each saturation too if `limits` is set."""
        commands, top = self._command.values[self._command.last_at(self._measured.times)], self._speed.values.max()
        most, least = float(commands.max(initial=0.0)), float(commands.min(initial=0.0))
        trials = [{"power": 0.6 * most * float(top), "loss": 0.1}, {"floor": 0.85 * least}]
        trials = [{"slip": 0.004}, {"spin": 0.004}] * self._of_a_speed + [*trials, {"ceiling": 0.85 * most}] * limits
        for trial in trials:
            if all(trial.values()) and not trial.keys() & set(_unknowns(best.actuator)):
                fit = self._solve([best.actuator._replace(**trial)])[0]
                best = fit if self._is_better([fit.actuator], [best.actuator]) else best
        return best

    def _pruned(self, best: Fit) -> Fit:
        """The fit without the parameters that only seemed needed while the others were still wrong."""
        for name in _unknowns(best.actuator)[3:]:
            if name != "loss":
                without = {one: Actuator._field_defaults[one] for one in (name, *["loss"] * (name == "power"))}
                fit = self._solve([best.actuator._replace(**without)])[0]
                share = OF_A_LIMIT if name in ("ceiling", "power") else 0.01
                best = best if self._is_better([best.actuator], [fit.actuator], share) else fit
        return best

    def _solve(self, starts: list[Actuator]) -> list[Fit]:
        """Fit every parameter that these actuators use by least squares, starting from their values."""
        unknowns = [(at, name) for at, one in enumerate(starts) for name in _unknowns(one)]
        low, high, scale = np.transpose([RANGES[name] for _, name in unknowns])
        drag = linalg.orth(self._drift.whiten(self._drag))

        def build(x: Array) -> list[Actuator]:
            found = dict(zip(unknowns, (x * scale).tolist(), strict=True))
            return [one._replace(**{name: found[at, name] for name in _unknowns(one)}) for at, one in enumerate(starts)]

        def misfit(x: Array) -> Array:
            return self._misfit(build(x), drag)

        start = np.array([getattr(starts[at], name) for at, name in unknowns]) / scale
        bounds = low / scale, high / scale
        inside = np.clip(start, bounds[0] + 0.005, bounds[1] - 0.005)
        best = optimize.least_squares(misfit, inside, bounds=bounds, ftol=1e-4, xtol=1e-4, max_nfev=25)
        covariance = _covariance(best.jac, best.fun, np.r_[self._drift.times, self._measured.times[self._spans[0]]])
        firsts = (unknowns.index((at, "dead_time")) for at in range(len(starts)))
        blocks = [covariance[at : at + 3, at : at + 3] for at in firsts]
        return [Fit(one, block + FINEST**2 * np.eye(3)) for one, block in zip(build(best.x), blocks, strict=True)]

    def _select(self, kept: Flags, breaks: Flags | None = None) -> None:
        self._measured, times = self._readings.where(kept), self._readings.times
        stretches = self._stretches + (0 if breaks is None else np.cumsum(breaks))
        self._drift = Drift(self._measured.times, stretches[kept], of_a_speed=self._of_a_speed)
        drag = np.interp(times, self._speed.times, self._speed.values) ** 2  # the air's, times an unknown factor
        drag = integrate.cumulative_trapezoid(drag, times, initial=0) if self._of_a_speed else drag
        self._drag, own = drag[kept, None], stretches[kept]
        starts = np.flatnonzero(np.diff(self._measured.times // ROAD_SPAN, prepend=-1) + np.diff(own, prepend=-1))
        ends = np.r_[starts[1:], len(own)] - 1
        long_enough = self._measured.times[ends] - self._measured.times[starts] > ROAD_SPAN / 2
        self._spans = np.array([starts, ends])[:, long_enough]

    def _misfit(self, actuators: list[Actuator], drag: Array) -> Array:
        """The whitened residual, followed by a penalty in each span for a push that no road would give."""
        (first, last), times = self._spans, self._measured.times
        accel, gained, slip = answer_of(actuators, self._command, times, self._speed)
        if self._of_a_speed:
            share = 1 + slip.clip(min=-0.9)
            rest = self._measured.values / share - gained
            push, white = (rest[last] - rest[first]) / (times[last] - times[first]), self._drift.whiten(rest)
            white *= share.mean()  # else a greater slip would seem to shrink the noise
        else:
            total, white = np.cumsum(rest := self._measured.values - accel), self._drift.whiten(rest)
            push = (total[last] - total[first]) / (last - first)
        white -= drag @ (drag.T @ white)
        white = np.sign(white) * USUAL_MISFIT * np.sqrt(2 * np.log1p((white / USUAL_MISFIT) ** 2 / 2))
        return np.append(white, push / USUAL_ROAD + (push - push.clip(*ANY_ROAD)) / 0.1)

    def _set_aside(self, actuator: Actuator, shifts: bool) -> None:
        """Leave out the residual's outliers and, if `shifts` is set, the moments at which the speed jumps."""
        times, rest = self._readings.times, self._residual([actuator], self._readings)
        found = scatter(LoggedSignal(times, rest), trending=self._of_a_speed)
        near_an_end = ndimage.maximum_filter1d(self._stretches, 3) != ndimage.minimum_filter1d(self._stretches, 3)
        self._select(sound := (np.abs(found.errors) <= max(4 * found.noise, 0.02)) & ~near_an_end)
        if shifts and self._of_a_speed:
            accel = actuator.answer(self._command, times, self._speed).accel
            jumps = _jumps(
                LoggedSignal(times, rest).where(sound), self._readings.values[sound], accel[sound], found.noise
            )
            near = np.abs(times - jumps[np.searchsorted(jumps, times - AROUND_A_JUMP)])
            commands = self._command.values[self._command.last_at(times - np.array([[0.0], [SHARP]]))]
            # A misfit just after a sharp command to the brakes is what the fit is to mend.
            aside = (near <= AROUND_A_JUMP) & ~((accel < 0) & (np.ptp(commands, axis=0) >= 1))
            if aside.mean() < MOST_ASIDE:
                self._select(sound & ~aside, aside)

    def _residual(self, actuators: list[Actuator], measured: LoggedSignal | None = None) -> Array:
        measured = measured or self._measured
        accel, gained, slip = answer_of(actuators, self._command, measured.times, self._speed)
        return np.asarray(
            measured.values / (1 + slip.clip(min=-0.9)) - gained if self._of_a_speed else measured.values - accel
        )

    def _without_drag(self, rest: Array) -> Array:
        factor = np.linalg.lstsq(self._drift.whiten(self._drag), self._drift.whiten(rest), rcond=None)[0]
        return np.asarray(rest - self._drag @ factor)

    def _squares(self, actuators: list[Actuator]) -> float:
        return float(np.sum(self._misfit(actuators, linalg.orth(self._drift.whiten(self._drag))) ** 2))

    def _is_better(self, richer: list[Actuator], plainer: list[Actuator], share: float = 0.01) -> bool:
        before = self._squares(plainer)
        return before - self._squares(richer) > max(CLEARLY_BETTER, before * share)


def _unknowns(actuator: Actuator) -> list[str]:
    """The names of the parameters to fit. A floor or a ceiling of 0 only separates braking from driving."""
    has = {name: 0 < abs(value) < np.inf for name, value in actuator._asdict().items()} | {"loss": actuator.power > 0}
    return [name for at, name in enumerate(Actuator._fields) if at < 3 or has[name]]


def _jumps(rest: LoggedSignal, speed: Array, accel: Array, noise: float) -> Array:
    """The times at which a speed's residual changes unusually fast, or the drive is cut. The last is inf."""
    apart, blur = max(round(AROUND_A_JUMP / rest.period), 1), 6 * noise / AROUND_A_JUMP
    spans, drive = rest.times[apart:] - rest.times[:-apart], np.minimum(accel[apart:], accel[:-apart])
    slopes, gained = ((values[apart:] - values[:-apart]) / spans for values in (rest.values, speed))
    sudden = np.abs(slopes - ndimage.median_filter(slopes, 12 * apart + 1, mode="nearest"))
    road = ndimage.median_filter(slopes, 40 * apart + 1, mode="reflect")
    cut = (gained - road < drive / 4) & (drive > max(blur, 0.3))
    shifts = cut | (sudden > max(8 * np.median(sudden), blur, 0.2))
    return np.append((rest.times[apart:] - spans / 2)[shifts], np.inf)


def _covariance(jacobian: Array, misfit: Array, times: Array) -> Array:
    """The least-squares covariance, widened where the blocks of the drive disagree more than it says (a jackknife)."""
    information = jacobian.T @ jacobian + 0.1 * np.eye(jacobian.shape[1])
    order = np.argsort(times, kind="stable")
    jacobian, misfit, cuts = jacobian[order], misfit[order], np.flatnonzero(np.diff(times[order] // BLOCK)) + 1
    shifts = [
        np.linalg.solve(information - part.T @ part, part.T @ rest)
        for part, rest in zip(np.split(jacobian, cuts), np.split(misfit, cuts), strict=True)
    ]
    ratios, directions = linalg.eigh(information @ np.transpose(shifts) @ shifts @ information, information)
    return np.asarray(directions * np.maximum(ratios, 1.0) @ directions.T)
