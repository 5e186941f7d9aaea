"""What a drive shows of how the vehicle answers its command."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, ndimage

from ...arrays import Array
from ...errors import InputError
from ...formats.clocks import usual_step
from .actuator import Actuator, acting
from .fit import Fit, Fitter
from .log import Channel, Log
from .sensors import FEWEST, Sensor

SHORTEST, LONGEST_FIT, LONGEST = 10.0, 600.0, 6 * 3600.0
"""Seconds: the least that the command must act, the most that is fitted, and the most that is read."""

FINEST = 0.03
"""Readings that are closer than this many seconds are averaged, since a fast sensor's errors are not independent."""

SPAN = 0.5
"""Accelerations are compared as means over this many seconds."""


@dataclass(frozen=True)
class Comparison:
    """The measured and the fitted acceleration wherever the command acts, as means over SPAN."""

    times: Array
    speed: Array
    measured: Array
    fitted: Array
    noise: float
    """The standard deviation that the speed's noise gives to `measured`."""

    @property
    def push(self) -> Array:
        """What slope and drag add: the median of the rest over some eight seconds."""
        count = int(8 / (usual_step(self.times) or 8)) | 1
        return np.asarray(ndimage.median_filter(self.measured - self.fitted, count, mode="nearest"))


@dataclass(frozen=True)
class Response:
    """The fit, and how far the drive went."""

    fit: Fit
    halves: list[Fit]
    """For braking and for driving, if the two differ."""
    comparison: Comparison
    seconds: float
    """For how long the command acted."""
    hardest: float
    """The hardest braking command that was held until the vehicle had answered it, as a positive number."""
    notes: list[str]


def fit_response(log: Log, sensors: dict[str, Sensor], crawl: float) -> Response:
    """From the speed, or from the acceleration if that agrees with the speed and is sharper."""
    command, speed = log.channels["command"], _checked_speed(log, sensors)
    acts = acting(command, log.channels.get("engaged"), speed, crawl)
    if (seconds := float(acts.values.sum() * acts.period)) < SHORTEST:
        raise InputError(
            f"the command acts on a moving vehicle for only {seconds:.1f} s, and {SHORTEST:g} s are needed. It counts "
            f"while it is repeated, the vehicle is engaged, and the speed is above {crawl:.2g} m/s"
        )
    liveliest, notes = _liveliest(command, acts), []
    if liveliest is not acts:
        notes.append(f"the fit is to the liveliest {LONGEST_FIT / 60:g} minutes, and is checked against the rest")
    if not (fitter := _fitter(command, sensors["velocity"], speed, liveliest, of_a_speed=True)):
        raise InputError("the speed has too few readings while the command acts")
    fit = fitter.whole()
    if "acceleration" in sensors and (other := _fitter(command, sensors["acceleration"], speed, liveliest)):
        if not _agree(fit, sharper := other.whole(fit.actuator)):
            notes.append(
                "the acceleration answers otherwise than the speed, as if filtered or scaled: the fit ignores it"
            )
        elif sharper.deviations.lag < fit.deviations.lag:
            fitter, fit = other, sharper
    halves = fitter.halves(fit.actuator)
    comparison = _compare(command, speed, acts, [one.actuator for one in halves or [fit]], sensors["velocity"].noise)
    return Response(fit, halves, comparison, seconds, _hardest(command, acts, fit.actuator), notes)


def explained(sensors: dict[str, Sensor], command: Channel, actuator: Actuator) -> dict[str, Sensor]:
    """The same sensors, without the outliers that were only the vehicle's answer to a sharp command."""
    return sensors | {
        name: sensor.expecting(actuator.answer(command, sensor.readings.times, integrated=name == "velocity"))
        for name, sensor in sensors.items()
        if name in ("velocity", "acceleration")
    }


def _checked_speed(log: Log, sensors: dict[str, Sensor]) -> Channel:
    if "velocity" not in sensors:
        raise InputError(f"the speed has fewer than {FEWEST} different readings")
    speed, largest = sensors["velocity"].sound, np.abs(log.channels["command"].values).max()
    span = max(np.ptp(sensor.readings.times) for sensor in sensors.values())
    if span > LONGEST or speed.period > SPAN:
        raise InputError(
            f"the speed is read every {speed.period:.3g} s for {span:.3g} s, and the limits are "
            f"{SPAN:g} s and {LONGEST / 3600:g} hours. In a table, see --time-column and --time-unit"
        )
    if np.ptp(speed.times) < SHORTEST:
        raise InputError(f"the drive lasts only {np.ptp(speed.times):.3g} s, and {SHORTEST:g} s are needed")
    if (top := np.quantile(speed.values, 0.95)) > 70:
        raise InputError(f"the speed reaches {top:.3g} m/s: if it is in another unit, state that in its column's name")
    if largest > 20:
        raise InputError(f"the command reaches {largest:.3g}, so it is no acceleration in m/s²: see --command-topic")
    return speed


def _liveliest(command: Channel, acts: Channel) -> Channel:
    """`acts`, but only in the part of a long drive in which the command moves most."""
    if np.ptp(acts.times) <= LONGEST_FIT:
        return acts
    now, before = (command.values[command.last_at(acts.times - back)] for back in (0, 1))
    moved, width = np.cumsum(acts.values * (now - before) ** 2), int(LONGEST_FIT / acts.period) - 1
    start = acts.times[np.argmax(moved[width:] - moved[:-width])]
    return Channel(acts.times, acts.values * (acts.times >= start) * (acts.times <= start + LONGEST_FIT))


def _stretches(acts: Channel, times: Array) -> Array:
    """For each time, the number of the unbroken run in which the command acts, or 0 if it does not."""
    at = acts.last_at(times)
    return np.asarray(acts.values[at] * (1 + np.cumsum(1 - acts.values)[at]))


def _fitter(command: Channel, sensor: Sensor, speed: Channel, acts: Channel, of_a_speed: bool = False) -> Fitter | None:
    measured = sensor.readings
    if (count := int(FINEST / measured.period + 0.99)) > 1:
        whole = len(sensor.sound.times) // count * count
        times, values = (row[:whole].reshape(-1, count) for row in (sensor.sound.times, sensor.sound.values))
        measured = Channel(times.mean(axis=1), values.mean(axis=1)).where(np.ptp(times, axis=1) < 3 * FINEST)
    apart = np.diff(measured.times, prepend=-np.inf) > FINEST / 5
    measured = measured.where(apart & (_stretches(acts, measured.times) > 0))
    stretches = _stretches(acts, measured.times)
    if (stretches[4:] == stretches[:-4]).sum() < FEWEST:
        return None
    return Fitter(command, measured, stretches, np.interp(measured.times, speed.times, speed.values), of_a_speed)


def _agree(one: Fit, other: Fit) -> bool:
    """Within three standard deviations, and a little more for the sensors' ages and the speed's scale."""
    allowed = 3 * np.hypot(one.deviations[:3], other.deviations[:3]) + (0.01, 0.01, 0.025)
    differences = np.subtract(one.actuator[:3], other.actuator[:3])
    delays_agree = abs(differences[:2].sum()) <= 3 * np.hypot(one.delay_deviation, other.delay_deviation) + 0.015
    return bool((np.abs(differences) <= allowed).all() and delays_agree)


def _compare(command: Channel, speed: Channel, acts: Channel, actuators: list[Actuator], noise: float) -> Comparison:
    """Each acceleration is the difference between the mean speeds of two spans in a row."""
    gained = sum(one.answer(command, speed.times, integrated=True) for one in actuators) + np.zeros(len(speed.times))
    before, after = (speed.last_at(speed.times + shift + speed.period / 3) for shift in (-SPAN, SPAN))
    stretches, middle = _stretches(acts, speed.times), np.arange(len(before))
    whole = (stretches > 0) & (stretches[before] == stretches[after]) & (before < middle) & (middle < after)
    whole &= after - before >= 1.5 * SPAN / speed.period
    if not whole.any():
        raise InputError(f"the command never acts for {2 * SPAN:g} s without a break in it or in the speed")
    before, middle, after = before[whole], middle[whole], after[whole]

    def rise(values: Array) -> Array:
        total, times = integrate.cumulative_trapezoid(values, speed.times, initial=0), speed.times
        late, early = ((total[b] - total[a]) / (times[b] - times[a]) for a, b in ((middle, after), (before, middle)))
        return np.asarray((late - early) / (times[after] - times[before]) * 2)

    noise *= np.sqrt(2 * speed.period / SPAN) / SPAN
    return Comparison(speed.times[whole], speed.values[whole], rise(speed.values), rise(gained), noise)


def _hardest(command: Channel, acts: Channel, actuator: Actuator) -> float:
    """A command counts as answered once the lag has let nine tenths of it through."""
    times = acts.times[acts.values > 0]
    reached = -actuator._replace(gain=1.0).answer(command, times).min()
    return float(max(min(reached / 0.9, -command.values[command.last_at(times)].min(), -actuator.floor), 0.0))
