"""Fitting the vehicle's response to its command from a recorded drive."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate, ndimage

from ...arrays import Array
from ...errors import InputError
from ...formats.clocks import usual_step
from .actuator import CRAWL, Actuator, acting, answer_of
from .fit import Fit, Fitter
from .log import Log, LoggedSignal
from .sensors import FEWEST, Sensor

SHORTEST, LONGEST_FIT, LONGEST = 10.0, 600.0, 6 * 3600.0
"""In s: the command must act for SHORTEST, at full size. At most LONGEST_FIT is fitted, and LONGEST is read."""

FINEST = 0.03
"""The spacing below which readings are averaged, s, since a fast sensor's errors are not independent."""

SPAN = 0.5
"""The time over which accelerations are averaged for comparison, s, at full size."""

LATEST = 0.07
"""The delay behind the speed beyond which a measured acceleration is taken to have been filtered, s."""


@dataclass(frozen=True)
class Comparison:
    """The measured and the fitted acceleration wherever the command acts, as means. The speed is without its slip."""

    times: Array
    speed: Array
    measured: Array
    fitted: Array

    @property
    def push(self) -> Array:
        """The acceleration from slope and drag: the residual's moving median over about 8 s."""
        count = int(8 / (usual_step(self.times) or 8)) | 1
        return np.asarray(ndimage.median_filter(self.measured - self.fitted, count, mode="nearest"))


@dataclass(frozen=True)
class Response:
    """The fitted response of a vehicle, with the signals that it rests on and the hardest braking among them."""

    fit: Fit
    halves: list[Fit]
    """Separate fits for braking and for driving, if the two differ."""
    command: LoggedSignal
    speed: LoggedSignal
    """The measured speed, without its outliers."""
    noise: float
    acts: LoggedSignal
    commanded: LoggedSignal
    """1 where the vehicle is engaged and commanded, at any speed. `acts` also needs more than a crawl."""
    comparison: Comparison
    hardest: float
    """The hardest braking command that was held until the vehicle had answered it, as a positive number."""
    notes: list[str]
    filtered: bool
    """Whether the measured acceleration lags the speed, as if it were filtered."""
    rings: Actuator | None
    """The second-order response, if the vehicle overshoots. `fit` is then the nearest one that does not."""

    @property
    def brakes(self) -> Fit:
        """The fit for braking."""
        return self.halves[0] if self.halves else self.fit

    @property
    def drive(self) -> Fit:
        """The fit for driving."""
        return self.halves[1] if self.halves else self.fit

    @property
    def actuators(self) -> list[Actuator]:
        """The actuators whose sum is the fitted response."""
        return [one.actuator for one in self.halves or [self.fit]]

    @property
    def seconds(self) -> float:
        """The total time for which the command acted, s."""
        return float(self.acts.values.sum() * self.acts.period)

    def stretches(self, times: Array) -> Array:
        """For each time, the number of the unbroken run in which the command acts, or 0 if it does not."""
        return _stretches(self.acts, times)


def fit_response(log: Log, sensors: dict[str, Sensor], size: float) -> Response:
    """Fit the response to the speed, or to the acceleration if that agrees with the speed and is more precise."""
    command, shortest = log.channels["command"], SHORTEST * math.sqrt(size)
    acts = acting(command, log.channels.get("engaged"), speed := _checked_speed(log, sensors, shortest), size)
    if (seconds := float(acts.values.sum() * acts.period)) < shortest:
        raise InputError(
            f"the command acts on a moving vehicle for only {seconds:.1f} s, and {shortest:.2g} s are needed. It "
            f"counts while it is repeated, the vehicle is engaged, and the speed is above {CRAWL * size:.2g} m/s"
        )
    liveliest, notes, filtered, noise = _liveliest(command, acts), [], False, sensors["velocity"].noise
    if liveliest is not acts:
        notes.append(f"the fit is to the liveliest {LONGEST_FIT / 60:g} minutes, and is checked against the rest")
    if not (fitter := _fitter(command, sensors["velocity"], speed, liveliest, of_a_speed=True)):
        raise InputError("the speed has too few readings while the command acts")
    fit = fitter.whole()
    fit, rings = fitter.ringing(fit)
    plain = not (rings or any(fit.actuator[5:]))
    if rings:
        notes.append(f"the answer overshoots, with a damping ratio of {rings.lag / rings.ring / 2:.2f}: see the errors")
    if "acceleration" in sensors and (other := _fitter(command, sensors["acceleration"], speed, liveliest)):
        filtered = _is_late(sensors["acceleration"].sound, speed, fit.actuator, command)
        if plain and not filtered and _agree(fit, sharper := other.whole(fit.actuator)):
            fitter, fit = (other, sharper) if sharper.deviations.lag < fit.deviations.lag else (fitter, fit)
    halves = [] if rings else fitter.halves(fit.actuator)
    comparison = _compare(command, speed, acts, [one.actuator for one in halves or [fit]], SPAN * math.sqrt(size))
    hardest = _hardest(command, acts, (halves or [fit])[0].actuator)
    commanded = acting(command, log.channels.get("engaged"), speed, size, -np.inf)
    speed = sensors["velocity"].without_lone_outliers
    return Response(fit, halves, command, speed, noise, acts, commanded, comparison, hardest, notes, filtered, rings)


def _is_late(accel: LoggedSignal, speed: LoggedSignal, actuator: Actuator, command: LoggedSignal) -> bool:
    """Whether an acceleration's integral fits the speed clearly better if it is taken to be late, as if filtered."""
    times = speed.times[speed.times < speed.times[0] + LONGEST_FIT]
    true = speed.values[: len(times)] / (1 + actuator.answer(command, times).slip.clip(min=-0.9))
    gained, later = integrate.cumulative_trapezoid(accel.values, accel.times, initial=0), speed.last_at(times + 1)
    later, delays = later.clip(max=len(times) - 1), np.linspace(0, 0.6, 31)
    rests = (true - np.interp(times + delay, accel.times, gained) for delay in delays)
    misfits = np.array([np.var(rest[later] - rest) for rest in rests])
    return bool(delays[misfits.argmin()] > LATEST and misfits.min() < 0.7 * misfits[0])


def explained(sensors: dict[str, Sensor], response: Response) -> dict[str, Sensor]:
    """The sensors without the outliers that were only the vehicle's response to a sharp command."""

    def expecting(name: str, sensor: Sensor) -> Sensor:
        readings = sensor.readings
        accel, gained, slip = answer_of(response.actuators, response.command, readings.times, response.speed)
        return sensor.expecting(gained + slip * readings.values if name == "velocity" else accel)

    return sensors | {name: expecting(name, sensors[name]) for name in sensors.keys() & {"velocity", "acceleration"}}


def _checked_speed(log: Log, sensors: dict[str, Sensor], shortest: float) -> LoggedSignal:
    if "velocity" not in sensors:
        raise InputError(f"the speed has fewer than {FEWEST} different readings")
    speed, largest = sensors["velocity"].sound, np.abs(log.channels["command"].values).max()
    span = max(np.ptp(sensor.readings.times) for sensor in sensors.values())
    if span > LONGEST or speed.period > SPAN:
        raise InputError(
            f"the speed is read every {speed.period:.3g} s for {span:.3g} s, and the limits are "
            f"{SPAN:g} s and {LONGEST / 3600:g} hours. In a table, see --time-column and --time-unit"
        )
    if np.ptp(speed.times) < shortest:
        raise InputError(f"the drive lasts only {np.ptp(speed.times):.3g} s, and {shortest:.2g} s are needed")
    if (top := np.quantile(speed.values, 0.95)) > 70:
        raise InputError(f"the speed reaches {top:.3g} m/s: if it is in another unit, state that in its column's name")
    if largest > 20:
        raise InputError(f"the command reaches {largest:.3g}, so it is no acceleration in m/s²: see --command-topic")
    return speed


def _liveliest(command: LoggedSignal, acts: LoggedSignal) -> LoggedSignal:
    """`acts`, but only in the part of a long drive in which the command moves most."""
    if np.ptp(acts.times) <= LONGEST_FIT:
        return acts
    now, before = (command.values[command.last_at(acts.times - back)] for back in (0, 1))
    moved, width = np.cumsum(acts.values * (now - before) ** 2), int(LONGEST_FIT / acts.period) - 1
    start = acts.times[np.argmax(moved[width:] - moved[:-width])]
    return LoggedSignal(acts.times, acts.values * (acts.times >= start) * (acts.times <= start + LONGEST_FIT))


def _stretches(acts: LoggedSignal, times: Array) -> Array:
    """For each time, the number of the unbroken run in which the command acts, or 0 if it does not."""
    at = acts.last_at(times)
    return np.asarray(acts.values[at] * (1 + np.cumsum(1 - acts.values)[at]))


def _fitter(
    command: LoggedSignal, sensor: Sensor, speed: LoggedSignal, acts: LoggedSignal, of_a_speed: bool = False
) -> Fitter | None:
    measured = sensor.readings
    if (count := int(FINEST / measured.period + 0.99)) > 1:
        whole = len(sensor.sound.times) // count * count
        times, values = (row[:whole].reshape(-1, count) for row in (sensor.sound.times, sensor.sound.values))
        measured = LoggedSignal(times.mean(axis=1), values.mean(axis=1)).where(np.ptp(times, axis=1) < 3 * FINEST)
    apart = np.diff(measured.times, prepend=-np.inf) > FINEST / 5
    measured = measured.where(apart & (_stretches(acts, measured.times) > 0))
    stretches = _stretches(acts, measured.times)
    if (stretches[4:] == stretches[:-4]).sum() < FEWEST:
        return None
    return Fitter(command, measured, stretches, speed, of_a_speed)


def _agree(one: Fit, other: Fit) -> bool:
    """Whether two fits agree within three standard deviations, and a little for the sensors' ages and speed scale."""
    allowed = 3 * np.hypot(one.deviations[:3], other.deviations[:3]) + (0.01, 0.01, 0.025)
    differences = np.subtract(one.actuator[:3], other.actuator[:3])
    delays_agree = abs(differences[:2].sum()) <= 3 * np.hypot(one.delay_deviation, other.delay_deviation) + 0.015
    return bool((np.abs(differences) <= allowed).all() and delays_agree)


def _compare(
    command: LoggedSignal, speed: LoggedSignal, acts: LoggedSignal, actuators: list[Actuator], span: float
) -> Comparison:
    """The measured and fitted accelerations, each from the mean speeds of two consecutive spans."""
    _, gained, slip = answer_of(actuators, command, speed.times, speed)
    before, after = (speed.last_at(speed.times + shift + speed.period / 3) for shift in (-span, span))
    stretches, middle = _stretches(acts, speed.times), np.arange(len(before))
    whole = (stretches > 0) & (stretches[before] == stretches[after]) & (before < middle) & (middle < after)
    whole &= after - before >= 1.5 * span / speed.period
    if not whole.any():
        raise InputError(f"the command never acts for {2 * span:.2g} s without a break in it or in the speed")
    before, middle, after = before[whole], middle[whole], after[whole]

    def rise(values: Array) -> Array:
        total, times = integrate.cumulative_trapezoid(values, speed.times, initial=0), speed.times
        late, early = ((total[b] - total[a]) / (times[b] - times[a]) for a, b in ((middle, after), (before, middle)))
        return np.asarray((late - early) / (times[after] - times[before]) * 2)

    true = speed.values / (1 + slip.clip(min=-0.9))
    return Comparison(speed.times[whole], true[whole], rise(true), rise(gained))


def _hardest(command: LoggedSignal, acts: LoggedSignal, actuator: Actuator) -> float:
    """The hardest braking command, as a positive number, of which the lag let nine tenths through."""
    times = acts.times[acts.values > 0]
    reached = -float(actuator._replace(gain=1.0).answer(command, times).accel.min())
    return max(min(reached / 0.9, -float(command.values[command.last_at(times)].min()), -actuator.floor), 0.0)
