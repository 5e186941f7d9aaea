"""What a beacon says for the guarantee, with each number rounded to the side on which the statement stays true.

The results are whole numbers of the units below, which the beacon then carries exactly. A limit of the agreement has
no safe side, so it is sent as it is. Nor has a speed reading, which keeps seven digits: `worst_case.RESERVE` covers it.
"""

from ..gate.intervals import around
from ..observer.readings import Reading
from .follower import Capabilities
from .promise import Anchor, Onset

TIME, BRAKING, ACCEL, FINE = 1000, 1000, 10, 10_000
"""Units in one s, in one m/s² of braking and of acceleration, and in one of anything that is small."""

SPEED, TUBE, ROUGH_BRAKING, ROUGH_TIME = 400, 10, 20, 100
"""In one m/s, in one m of a tube, and in one m/s² and one s of what a member says of its reference."""

SMALL_SPEED = 100
"""In one m/s of an impulse or of a slip."""

BEHIND = 50
"""Where a vehicle is within its tube is told in so many parts of the tube."""


def up(value: float, units: int) -> float:
    """The least whole number of units that is no less. A value such as 0.03 stays as it is."""
    nearest = round(value * units)
    return (nearest if nearest / units >= value else nearest + 1) / units


def down(value: float, units: int) -> float:
    """The greatest that is no more."""
    return 0.0 - up(-value, units)


def told_make(make: Capabilities) -> Capabilities:
    """A vehicle that is more capable, and whose readings are worse."""
    return Capabilities(
        braking=up(make.braking, BRAKING),
        accel=up(make.accel, ACCEL),
        lag=down(make.lag, FINE),
        speed_error=up(make.speed_error, FINE),
        speed_scale=up(make.speed_scale, FINE),
        outliers=make.outliers,
        reading_period=down(make.reading_period, FINE),
        tube=up(make.tube, TUBE),
        impulse=up(make.impulse, SMALL_SPEED),
    )


def told_onset(onset: Onset) -> Onset:
    """One that holds for less time, and allows more braking sooner."""
    return Onset(up(onset.since, TIME), down(onset.until, TIME), up(onset.braking, BRAKING), down(onset.lag, FINE))


def told_anchor(anchor: Anchor, tube: float) -> Anchor:
    """An earlier time, at which the rear was further back and slower. `tube` is as it is told."""
    return Anchor(down(anchor.time, ROUGH_TIME), up(anchor.behind / tube, BEHIND) * tube, down(anchor.speed, SPEED))


def told_reference_onset(onset: Onset) -> Onset:
    """As `told_onset`, in fewer digits."""
    until, lag = down(onset.until, ROUGH_TIME), down(onset.lag, ROUGH_TIME)
    return Onset(up(onset.since, TIME), until, up(onset.braking, ROUGH_BRAKING), lag)


def told_reading(reading: Reading) -> Reading:
    """The same value, taken at some moment within a span that holds the true one."""
    earliest = down(reading.time, TIME)
    slack = around(0.0, up(reading.doubt, SMALL_SPEED)) if reading.slack else None
    return Reading(reading.value, earliest, up(reading.time + reading.spread - earliest, TIME), slack=slack)
