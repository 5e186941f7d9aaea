"""The times of a bag's messages, which may be zero, out of order, or on a clock that starts again."""

import numpy as np

from ..arrays import Array

JUMP = 1.0
"""The step back, in seconds, beyond which a clock has started again. Less is only disorder."""

UNSET_FOR = 20
"""The wait, in periods, after messages at time 0 that shows that the clock was not yet set."""


def usual_step(times: Array) -> float:
    """The median time between messages, in seconds."""
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else 0.0


def with_clock_set(arrivals: Array) -> Array:
    """The arrival times, with those from before the recorder had a clock placed just before the first real one."""
    unset = arrivals == 0
    if unset.all() or not unset.any():
        return arrivals
    first, step = arrivals[~unset].min(), usual_step(arrivals[~unset])
    if first <= max(JUMP, UNSET_FOR * step):
        return arrivals
    return np.where(unset, first - step * np.cumsum(unset[::-1])[::-1] / unset.sum(), arrivals)


def starts_again(arrivals: Array, values: Array) -> bool:
    """Whether messages, as they were written, are of a few runs over the same times, which sorting would shuffle."""
    if not 0 < (np.diff(arrivals) < -JUMP).sum() <= len(arrivals) / 10:
        return False
    values = np.nan_to_num(values, posinf=0.0, neginf=0.0).clip(-1e6, 1e6)
    as_written, when_sorted = (np.abs(np.diff(v)).sum() for v in (values, values[np.argsort(arrivals, kind="stable")]))
    return bool(when_sorted > 3 * as_written)


def carried_on(arrivals: Array) -> Array:
    """The offset for each arrival time that makes a restarted clock carry on."""
    steps = np.diff(arrivals, prepend=arrivals[0])
    return np.cumsum(np.where(steps < -JUMP, usual_step(arrivals) - steps, 0.0))


def measured_at(arrivals: Array, stamps: Array) -> tuple[Array, int]:
    """One time for each message, by its stamp as far as that can be believed; and how many stamps cannot.

    The stamps may be on another clock, which runs at another pace. The arrivals are in order.
    """
    stamped = np.isfinite(stamps) & (stamps > 0)
    if stamped.sum() < 2 or np.ptp(stamps[stamped]) == 0:
        return arrivals, int(np.isfinite(stamps).sum())
    steps, waits = np.diff(stamps[stamped]), np.diff(arrivals[stamped])
    if (steps == 0).mean() > 0.5 and usual_step(stamps[stamped]) > 100 * usual_step(arrivals) > 0:  # mostly stuck
        return arrivals, len(stamps)
    pace = usual_step(stamps[stamped]) / (usual_step(arrivals[stamped]) or np.inf)
    jumped = (steps < -JUMP) | (
        steps > 10 * JUMP + 10 * max(pace, 1.0) * np.maximum(waits, usual_step(stamps[stamped]))
    )
    known = np.cumsum([0.0, *np.where(jumped, np.maximum(waits * pace, 1e-3), steps)])
    # Each message without a stamp is timed from the nearest that has one.
    nearest = np.interp(np.arange(len(stamps)), np.flatnonzero(stamped), np.arange(stamped.sum())).round().astype(int)
    times = known[nearest] + (arrivals - arrivals[stamped][nearest]) * pace
    unstamped = ~stamped & ~((stamps == 0) & (np.abs(times + stamps[stamped][0]) < JUMP))  # a simulation may begin at 0
    return times, int(jumped.sum() + unstamped.sum())
