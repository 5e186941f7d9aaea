"""A2: when a step really happens. Steps are due on a grid of periods, and each may begin up to `deadline` late."""

from dataclasses import dataclass

from .assumptions import Assumptions

RESOLUTION = 2e-6
"""Times that differ by less than this many seconds are the same. An epoch time in a float is no finer."""

LONG_AGO = 1000.0
"""The value, in s, at which a timer stops counting."""


@dataclass(slots=True)
class Timing:
    """When one step ran, on the ego's clock."""

    now: float
    """The time that the step's estimate is for. No reading is newer, and the command goes out after it."""
    start: float
    """The latest that the period can have begun. The command acts within `actuation` of this."""
    periods: int = 1
    """The number of periods since the last step."""
    regular: bool = True
    """The step is within `deadline` of one period after the last, whose command went out in time."""
    overrun: bool = False
    """The step is later than `deadline` allows."""
    late_by: float = 0.0
    """After an overrun, how far `start` is behind the old grid. The next step may well keep to that grid."""


def timing_of(assumed: Assumptions, told: float, newest_reading: float, last_start: float) -> Timing:
    """The timing of a step that is `told` a time: its period's start, or the clock when it began.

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
    """Advance a timer by `elapsed` seconds, or reset it if its event has happened `again`."""
    return 0.0 if again else seconds if seconds == LONG_AGO else min(round(seconds + elapsed, 6), LONG_AGO)
