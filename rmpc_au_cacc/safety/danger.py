"""The fallback at one step: the rule of `gate.fallback`, applied to the estimate and turned into commands."""

import math

from .estimation import Innovations, StateEstimate
from .gate.assumptions import Assumptions
from .gate.fallback import SHEDDING, SLIGHT, Encounter, Fallback, needs_of
from .inputs import GuardInputs
from .observer.inbox import TOO_CLOSE_RUN

LAST_ONSET = 0.9
"""Time, in s, for which a silent partner's last announced braking counts. By then that has been measured."""


def fallback(assumed: Assumptions, inputs: GuardInputs, known: StateEstimate, news: Innovations) -> Fallback:
    """The maximum commands with and without a plan."""
    trend, blind = known.bounds.ahead.trend, _without_readings(assumed, inputs, known, news)
    unknown = trend is None or known.target.was_a_ghost(assumed, inputs)
    if known.target.empty_road or unknown:  # too fast for the sensor's range, or nothing is known yet
        accel = -SHEDDING if known.target.empty_road else 0.0
        return Fallback(min(_command_for(assumed, known, accel), blind), blind)

    assert trend is not None
    errors, expected = assumed.errors, max(trend.braking, _announced_braking(assumed, inputs, known))
    closing_error = errors.gap_rate if inputs.gap_rate else errors.velocity + errors.front_velocity
    ego, ahead = (trend.ego_speed, known.drive.accel(known.bounds)), (trend.speed, trend.accel, trend.braking, expected)
    needs, even = needs_of(assumed, Encounter(trend.gap, *ego, *ahead, closing_error)), math.inf
    if needs.braking is not None:
        even = _keeping_a_promise(inputs.promised, _command_for(assumed, known, -needs.braking))
    shed = _command_for(assumed, known, needs.accel)
    if known.target.stranger:  # the ego does not speed up behind it
        shed = min(shed, 0.0, _command_for(assumed, known, 0.0))
    return Fallback(min(even, shed, blind), min(even, blind) if known.contradicted else blind)


def _announced_braking(assumed: Assumptions, inputs: GuardInputs, known: StateEstimate) -> float:
    """The braking that the vehicle ahead has announced, or has been seen to exceed, or may use unseen."""
    ahead = inputs.ahead
    if known.target.stranger:
        return 0.0
    if ahead.braking is not None:
        return ahead.braking
    if ahead.silent and ahead.onset and known.timing.now < ahead.onset.since + LAST_ONSET:
        return ahead.onset.braking
    if inputs.front_emergency and not ahead.has_promised:  # the pair's alarm has no number
        return assumed.stranger_braking
    unmeasured = inputs.velocity is None  # its speed is known only from the ego's
    return known.granted.at(known.timing.now) if unmeasured or known.doubts.since_breach == 0 else 0.0


def _command_for(assumed: Assumptions, known: StateEstimate, accel: float) -> float:
    """The command that gives at most a true acceleration, even with weak brakes on the present road."""
    if not known.doubts.blind and (with_feedback := known.drive.command_for(assumed, accel)) is not None:
        return with_feedback
    demand = accel - known.bounds.push.high - assumed.unmodelled
    return demand / (assumed.gain.high if demand > 0 else known.doubts.least_gain(assumed))


def _keeping_a_promise(promised: float | None, command: float) -> float:
    """The command, raised to the promise if it is beyond that only by what may be noise. A real need will grow."""
    return -promised if promised and -promised - SLIGHT < command < -promised else command


def _without_readings(assumed: Assumptions, inputs: GuardInputs, known: StateEstimate, news: Innovations) -> float:
    """The maximum command, where the readings leave nothing to work out the rule from."""
    if inputs.too_close >= TOO_CLOSE_RUN:
        return assumed.commands.low
    if known.doubts.blind:
        return -assumed.stop_braking
    unbelieved = inputs.too_close or ("gap" in news.outliers and not assumed.errors.outliers)
    return 0.0 if unbelieved or known.doubts.held_back else math.inf
