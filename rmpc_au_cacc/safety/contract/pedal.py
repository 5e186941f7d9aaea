"""How hard a person is braking, for a member that gives no command and so can only feel it."""

from ..gate.assumptions import Assumptions
from ..observer.readings import Reading


def sure_braking(assumed: Assumptions, readings: dict[str, tuple[Reading, ...]]) -> float:
    """The minimum braking that the vehicle is heading for, in m/s², by its newest readings.

    Through a lag, the demand is the acceleration plus the lag times its rise. So sudden braking shows at once.
    """
    errors, felt, speeds = assumed.errors, readings.get("acceleration", ()), readings.get("velocity", ())
    wrong = errors.outliers
    if len(felt) > wrong:
        rise = _greatest_rise(felt, errors.acceleration, wrong)
        return -max(reading.value for reading in felt[: wrong + 1]) - assumed.lag.low * min(rise, 0.0)
    return -_greatest_rise(speeds, errors.velocity, wrong)


def _greatest_rise(readings: tuple[Reading, ...], error: float, wrong: int) -> float:
    """The maximum rate of change from the oldest readings to the newest. Zero if they are too few or too close."""
    new, old = readings[: wrong + 1], readings[-1 - wrong :]
    if not readings or (span := new[0].time + new[0].spread - old[-1].time) <= 0:
        return 0.0
    return (max(reading.value for reading in new) - min(reading.value for reading in old) + 2 * error) / span
