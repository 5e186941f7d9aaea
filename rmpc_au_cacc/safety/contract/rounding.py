"""What a beacon says for the guarantee, with each number rounded to the side on which the statement stays true.

The results are whole numbers of the units below, which the beacon then carries exactly. A limit of the agreement has
no safe side, so it is sent as it is. Nor has a speed reading, which keeps seven digits: `worst_case.RESERVE` covers it.
"""

from ..gate.envelope import Onset
from ..gate.intervals import around
from ..inputs import Anchor
from ..observer.readings import Reading
from .follower import Capabilities

# The number of units in one s, m, m/s or m/s² of each quantity.
TIME, BRAKING, ACCEL, SPEED, TUBE = 1000, 1000, 10, 400, 10
FINE = 10_000
"""The units of lags, errors, scales and periods."""
ROUGH_BRAKING, ROUGH_TIME = 20, 100
"""The units of what a member says of its reference."""

SMALL_SPEED = 100
"""The units of an impulse or a slip."""

BEHIND = 50
"""The number of parts of its tube in which a vehicle's place is told."""


def up(value: float, units: int) -> float:
    """Round up to a whole number of units. A value such as 0.03 stays as it is."""
    nearest = round(value * units)
    return (nearest if nearest / units >= value else nearest + 1) / units


def down(value: float, units: int) -> float:
    """Round down to a whole number of units."""
    return 0.0 - up(-value, units)


def told_capabilities(can: Capabilities) -> Capabilities:
    """Round capabilities to those of a vehicle that can do more, and whose readings are worse."""
    return Capabilities(
        braking=up(can.braking, BRAKING),
        accel=up(can.accel, ACCEL),
        lag=down(can.lag, FINE),
        speed_error=up(can.speed_error, FINE),
        speed_scale=up(can.speed_scale, FINE),
        outliers=can.outliers,
        reading_period=down(can.reading_period, FINE),
        tube=up(can.tube, TUBE),
        impulse=up(can.impulse, SMALL_SPEED),
    )


def told_onset(onset: Onset) -> Onset:
    """Round an onset to one that holds for less time, and allows more braking sooner."""
    return Onset(up(onset.since, TIME), down(onset.until, TIME), up(onset.braking, BRAKING), down(onset.lag, FINE))


def told_anchor(anchor: Anchor, tube: float) -> Anchor:
    """Round an anchor to an earlier one, at which the rear was further back and slower. `tube` is as it is told."""
    return Anchor(down(anchor.time, ROUGH_TIME), up(anchor.behind / tube, BEHIND) * tube, down(anchor.speed, SPEED))


def told_reference_onset(onset: Onset) -> Onset:
    """Round a reference's onset as `told_onset` does, to fewer digits."""
    until, lag = down(onset.until, ROUGH_TIME), down(onset.lag, ROUGH_TIME)
    return Onset(up(onset.since, TIME), until, up(onset.braking, ROUGH_BRAKING), lag)


def told_reading(reading: Reading) -> Reading:
    """Round a reading's time to a span that holds the true one."""
    earliest = down(reading.time, TIME)
    slack = around(0.0, up(reading.doubt, SMALL_SPEED)) if reading.slack else None
    return Reading(reading.value, earliest, up(reading.time + reading.spread - earliest, TIME), slack=slack)
