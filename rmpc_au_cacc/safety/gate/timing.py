"""A2: when a step really happens. Steps are due on a grid of periods, and each may begin up to `deadline` late."""

from dataclasses import dataclass

from .assumptions import Assumptions

RESOLUTION = 2e-6
"""Times that differ by less than this many seconds are the same. An epoch time in a float is no finer."""

LONG_AGO = 1000.0


@dataclass(slots=True)
class Timing:
    """Of one step."""

    now: float
    """No reading is newer than this, and the command goes out after it."""
    start: float
    """The latest that the period can have begun. The command acts within `actuation` of this."""
    periods: int = 1
    """Since the last step."""
    regular: bool = True
    """The step is within `deadline` of one period after the last, whose command went out in time."""
    overrun: bool = False
    """The step is later than `deadline` allows."""
    late_by: float = 0.0
    """Of an overrun: how far `start` is after the old grid, to which the next step may well keep."""


def timing_of(assumed: Assumptions, told: float, newest_reading: float, last_start: float) -> Timing:
    """`told` is the time that the caller gave: the period's start, or the clock when the step began.

    No step is early, so the grid lies at or before every step so far. An overrun begins a new grid.
    """
    now = newest_reading if newest_reading > told + RESOLUTION else told
    periods = max(round((told - last_start) / assumed.period), 1)
    due = last_start + periods * assumed.period
    start = due if due < told - RESOLUTION else told
    overrun = now - start > assumed.deadline + RESOLUTION
    regular = periods == 1 and abs(now - due) <= assumed.deadline + RESOLUTION
    if overrun:
        return Timing(now, now, periods, regular, overrun, late_by=now - start)
    return Timing(now, start, periods, regular)


def since(seconds: float, elapsed: float, again: bool) -> float:
    """The time since something last happened, one step on."""
    return 0.0 if again else seconds if seconds == LONG_AGO else min(round(seconds + elapsed, 6), LONG_AGO)
