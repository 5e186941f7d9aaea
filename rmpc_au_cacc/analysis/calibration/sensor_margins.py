"""From the sensors' survey to the keys of assumption A3. No error bound is lowered, since a bias cannot be seen."""

import numpy as np
from scipy import ndimage

from ...arrays import Array
from ...cacc.profile.settings import ABSENT
from .actuator import answer_of
from .draft import Draft, rounded_up
from .log import SENSORS, LoggedSignal
from .response import Response
from .sensors import WINDOW, Sensor, disagreement, jumps

NOISE_SIGMAS = 5
"""An error bound in standard deviations of the noise: four, and a quarter more."""

MOST_OUTLIERS, MOST_WIDENING = 2, 4
"""With more than MOST_OUTLIERS in any 10 readings, a bound is widened by a factor of up to MOST_WIDENING."""

USELESS = {"acceleration": 1.5, "gap_rate": 3.0, "gap": 5.0, "front_velocity": 2.0}
"""The error, in SI units, beyond which an input is useless. An acceleration may have another sign, unit or axis."""

OWN, OPTIONAL = {"velocity", "acceleration"}, ("acceleration", "gap_rate")
"""OWN are the inputs that measure the vehicle itself, and OPTIONAL those that it can do without."""

NEW_TARGET = 1.5
"""The jump of the gap that means another target, m, at full size."""


def left_out(draft: Draft, sensors: dict[str, Sensor], filtered: bool) -> dict[str, str]:
    """The inputs that a vehicle can do without and that would only do harm, each with why."""
    unfit, needed = {}, max(one.readings.period for name, one in sensors.items() if name not in OPTIONAL)
    for name in sensors.keys() & USELESS:
        sensor, bound = sensors[name], max(NOISE_SIGMAS * sensors[name].noise, draft.values[f"errors.{name}"])
        causes = {
            f"is too noisy, at {sensor.noise:.2g}": NOISE_SIGMAS * sensor.noise > USELESS[name],
            "has too many outliers": sensor.bound_with(MOST_OUTLIERS) > MOST_WIDENING * bound / 1.1,
            "comes too seldom": name in OPTIONAL and sensor.readings.period > max(2.5 * needed, 0.11),
            "is late, as if filtered": name == "acceleration" and filtered,
            "is at odds with the speed": name == "acceleration" and _at_odds(draft, sensors) > USELESS[name],
        }
        if cause := next((cause for cause, applies in causes.items() if applies), ""):
            unfit[name] = cause
    return unfit


def allow_for_sensors(draft: Draft, response: Response, sensors: dict[str, Sensor], size: float) -> None:
    """Set the keys of the inputs. `size` is 1 for a full-size vehicle."""
    sensors = sensors | {
        name: _besides_the_drivetrain(draft, response, name, sensors[name]) for name in sensors.keys() & OWN
    }
    for name, cause in sorted((unfit := left_out(draft, sensors, response.filtered)).items()):
        if name in OPTIONAL:
            draft.put(f"errors.{name}", ABSENT, f"it {cause}, so the guarantee hardly uses it")
        (draft.notes if name in OPTIONAL else draft.warnings).append(
            f"{name} {cause}, and is left out: "
            + ("do not wire it" if name in OPTIONAL else "mend it before you drive")
        )
    if "gap" in sensors and "gap_rate" not in sensors:
        draft.put("errors.gap_rate", ABSENT, "the drive had a gap without a rate; if you have one, put its error here")
    sensors = {name: sensor for name, sensor in sensors.items() if name not in unfit}
    for name, sensor in sensors.items():
        _errors(draft, name, sensor)
    _gap_against_its_rate(draft, sensors, size)
    if "acceleration" in sensors and (off := _at_odds(draft, sensors)) > 0:
        reason = f"the {off:.2f} m/s² by which it was at odds with the speed, and 4 times the noise"
        draft.at_least("errors.acceleration", off + 4 * sensors["acceleration"].noise, reason)
    _timing(draft, {name: sensor for name, sensor in sensors.items() if name != "front_velocity"}, sensors)
    draft.not_shown.append(
        "a steady bias or scale error of any sensor, and sensing.range: no bound is below the starting profile's"
    )
    if absent := [name for name in SENSORS if name not in sensors]:
        draft.not_shown.append(f"{', '.join(absent)}, for want of readings: their keys are kept")


def _errors(draft: Draft, name: str, sensor: Sensor) -> None:
    key = f"errors.{name}"
    draft.at_least(key, NOISE_SIGMAS * sensor.noise, f"{NOISE_SIGMAS} times the noise, {sensor.noise:.2g}")
    if (count := sensor.outliers(bound := draft.values[key])) > MOST_OUTLIERS:
        if (wider := 1.1 * sensor.bound_with(MOST_OUTLIERS)) <= MOST_WIDENING * bound:
            draft.at_least(key, wider, f"all but {MOST_OUTLIERS} in any 10 readings, and 10% more")
        else:
            draft.warnings.append(
                f"{name} had {count} outliers in 10 readings, and a profile allows for {MOST_OUTLIERS}: filter it"
            )
    if (count := min(count, MOST_OUTLIERS)) > draft.values["errors.outliers"]:
        draft.put("errors.outliers", count, f"{name} had this many in 10 readings")


def target_changes(sensors: dict[str, Sensor], size: float) -> Array:
    """The times at which the gap sensor turned to another vehicle."""
    if "gap" not in sensors:
        return np.zeros(0)
    rate = sensors["gap_rate"].sound if "gap_rate" in sensors else None
    return jumps(sensors["gap"].sound, rate, max(NEW_TARGET * size, 10 * sensors["gap"].noise))


def _gap_against_its_rate(draft: Draft, sensors: dict[str, Sensor], size: float) -> None:
    """Widen `errors.gap` by how far the gap strays from its rate, which shows slow errors that look like no noise."""
    if not sensors.keys() >= {"gap", "gap_rate"}:
        return
    gap, rate, changes = sensors["gap"].sound, sensors["gap_rate"].sound, target_changes(sensors, size)
    strays = disagreement(gap, rate, 1.0, changes)
    negated = LoggedSignal(rate.times, -rate.values)
    if len(strays) and np.mean(disagreement(gap, negated, 1.0, changes)) < np.mean(strays) / 2:
        draft.warnings.append("gap_rate has the wrong sign: it must be positive while the gap grows")
    elif len(strays):
        reason = f"half of the {strays.max():.2f} m by which it strayed from its rate in 1 s, less that rate's error"
        draft.at_least(
            "errors.gap", (strays.max() - draft.values["errors.gap_rate"]) / 2 * 1.1, f"{reason}, and 10% more"
        )


def _at_odds(draft: Draft, sensors: dict[str, Sensor], span: float = 3.0) -> float:
    """By how many m/s² the acceleration disagrees with the speed, as an accelerometer that feels the slope does."""
    speed, accel, values = sensors["velocity"].sound, sensors["acceleration"].sound, draft.values
    excused = values["errors.velocity"] / span + values["errors.velocity_scale"] * np.abs(accel.values).max()
    slip = values["drivetrain.slip"] + values["drivetrain.spin"]
    excused += slip * (np.abs(accel.values) * np.interp(accel.times, speed.times, speed.values)).max() / span
    return float(disagreement(speed, accel, span, np.zeros(0)).max(initial=0.0) / span - excused)


def _besides_the_drivetrain(draft: Draft, response: Response, name: str, sensor: Sensor) -> Sensor:
    """The sensor without what only looks like its error: slip, impulses, cuts of the drive, stops and locked wheels."""
    values, readings, impulse = draft.values, sensor.readings, draft.values["drivetrain.impulse"]
    accel = answer_of(response.actuators, response.command, readings.times, response.speed).accel
    braking, drive = (ndimage.maximum_filter1d((sign * accel).clip(min=0), WINDOW) for sign in (-1, 1))
    cut, command = drive * (values["drivetrain.least_drive"] < 1), response.command
    if name == "velocity":
        excused = values["drivetrain.slip"] * braking * ndimage.maximum_filter1d(readings.values, WINDOW)
        excused += 3 * cut * readings.period + impulse / 2 * (np.abs(sensor.errors) <= impulse)
    else:
        excused = np.where((response.stretches(readings.times) > 0) & (not impulse), cut, np.inf)
    excused[command.values[command.last_at(readings.times)] < values["limits.min_command"] - 1e-6] = np.inf
    return Sensor(readings, np.sign(sensor.errors) * (np.abs(sensor.errors) - excused).clip(min=0), sensor.noise)


def _timing(draft: Draft, own: dict[str, Sensor], sensors: dict[str, Sensor]) -> None:
    values = draft.values
    periods = {name: sensor.readings.period for name, sensor in own.items()}
    period, reason = max(periods.values()), f"that of {max(periods, key=periods.__getitem__)}, the slowest input"
    if "gap" in own or period > values["sensing.period"]:
        draft.put("sensing.period", round(period, 3), reason)
    if values["errors.outliers"] and (fast := [name for name in own if periods[name] < 0.9 * values["sensing.period"]]):
        draft.not_shown.append(
            f"whether messages of {', '.join(fast)} get lost: if so, send them no faster than sensing.period"
        )
    if unstamped := [name for name, sensor in own.items() if sensor.age is None]:
        draft.not_shown.append(
            f"the age of {', '.join(unstamped)}, which takes both stamps and arrivals: "
            f"up to {values['inputs.latency']:g} s is assumed"
        )
    if ages := [sensor.age for sensor in own.values() if sensor.age is not None]:
        draft.at_least("inputs.latency", min(max(ages) * 1.25, 0.5), f"an age of {max(ages):.3f} s, and 25% more")
    oldest = max(
        periods[name] + (values["inputs.latency"] if one.age is None else one.age) for name, one in own.items()
    )
    draft.at_least("delay.sensing", min(round(oldest, 2), 0.5), "an input's period and its age on arrival")
    if (silence := max(sensor.dropout for sensor in own.values())) > period / 2:
        draft.at_least("sensing.dropout", round(silence, 2), f"a silence of {silence:.2f} s")
    if "front_velocity" in sensors:
        heard = sensors["front_velocity"].readings.period
        draft.at_least("inputs.v2v_period", min(round(heard, 2), 2.0), "the period of front_velocity")
    waiting = values["delay.sensing"] + values["sensing.dropout"] + (2 * values["errors.outliers"] + 1) * period
    needed = rounded_up(max(waiting, values["inputs.latency"] + period))
    draft.at_least("inputs.timeout", min(needed, 2.0), "a dropout, and enough readings to outvote the outliers")
