"""A6: what a member promises of its true motion, and how it keeps that through its own lag, slope and errors.

By A1 its acceleration is at least z = a + (the least p) - (the greatest e), and z follows its demand through the lag.
So if no command brakes beyond `command_limit(L)`, it never brakes harder than L; and its braking cannot jump.

A member that tracks promises the same of its reference, and that it keeps within its tube (step 11). Only its first
promise, of the hardest braking that it can reach, is of the vehicle itself.
"""

import math

from ..gate.assumptions import Assumptions
from ..gate.envelope import Onset
from ..gate.intervals import Interval
from ..gate.timing import Timing


def true_braking(assumed: Assumptions, command_limit: float) -> float:
    """The hardest that the vehicle can really brake, if it commands no more than this."""
    if tracking := assumed.tracking:
        return command_limit if command_limit <= tracking.braking else tracking.reach
    return command_limit * assumed.gain.high + _further_braking(assumed)


def command_limit(assumed: Assumptions, limit: float) -> float:
    """The hardest braking that the vehicle may command under a promised limit. It is the inverse of `true_braking`."""
    if limit >= true_braking(assumed, assumed.brakes):
        return assumed.brakes
    if assumed.tracking:
        return min(limit, assumed.tracking.braking)
    return (limit - _further_braking(assumed)) / assumed.gain.high


def stopping_limit(assumed: Assumptions, limit: float) -> float:
    """`command_limit`, but never too little to stop the vehicle."""
    return max(command_limit(assumed, limit), assumed.gentlest)


def least_limit(assumed: Assumptions, actuator: Interval, commands: Interval) -> float:
    """The minimum limit that the vehicle can promise now, given its actuator and its pending commands."""
    return -min(actuator.low, _least_demand(assumed, commands)) + _further_braking(assumed)


def onset_of(
    timing: Timing, assumed: Assumptions, actuator: Interval, commands: Interval, dead_time: float = 0.0
) -> Onset:
    """A member's onset after a step. `commands` holds that step's command and the one before.

    No other can act until `dead_time` into the next period, which by A2 begins at most `deadline` sooner than it seems.
    """
    until = max(timing.start - timing.late_by + assumed.period - assumed.deadline + dead_time, timing.now)
    demand = min(_least_demand(assumed, commands), actuator.low)
    lowest = demand + (actuator.low - demand) * math.exp((timing.now - until) / assumed.lag.low)
    return Onset(timing.now, until, max(_further_braking(assumed) - lowest, 0.0), assumed.lag.low)


def _least_demand(assumed: Assumptions, commands: Interval) -> float:
    return assumed.demand(commands).low


def _further_braking(assumed: Assumptions) -> float:
    return assumed.unmodelled - assumed.road.push.low + assumed.drivetrain.more_braking
