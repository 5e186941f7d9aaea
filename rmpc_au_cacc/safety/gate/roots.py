"""A search for the last point at which a falling function is not yet negative."""

from collections.abc import Callable

MAX_ROUNDS = 60


def last_nonnegative(function: Callable[[float], float], good: float, bad: float, tolerance: float = 1e-9) -> float:
    """A point in [good, bad) where function >= 0, next to one where it is not, by the Illinois method.

    It needs function(good) >= 0 > function(bad). Stopping early would only cost precision: the result is always a point
    that was tried and found good.
    """
    above, below, moved = function(good), function(bad), 0
    for _ in range(MAX_ROUNDS):
        if bad - good <= tolerance:
            break
        trial = good + (bad - good) * above / (above - below)
        trial = min(max(trial, good + tolerance / 2), bad - tolerance / 2) if above > 0 else (good + bad) / 2
        if (value := function(trial)) >= 0:
            good, above, below, moved = trial, value, below / 2 if moved > 0 else below, 1
            if 0 < value <= tolerance:
                break
        else:
            bad, below, above, moved = trial, value, above / 2 if moved < 0 else above, -1
    return good
