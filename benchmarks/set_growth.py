"""How the time to compute a terminal set grows with the dimension."""

import time

import numpy as np

from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.cacc.profile.terminal import compute_set
from rmpc_au_cacc.rmpc import (
    AffineLaw,
    Budget,
    Polytope,
    SetError,
    System,
    Uncertainty,
    control_invariant_set,
    positive_invariant_set,
)

BUDGET = Budget(seconds=30)


def chain(n: int) -> tuple[System, Uncertainty]:
    """n leaky tanks in a row. The input and the disturbance feed the first."""
    first = np.eye(n)[:, :1]
    unit = Polytope.box([-1], [1])
    limits = Polytope.box(-np.ones(n), np.ones(n))
    return System(0.6 * np.eye(n) + 0.6 * np.eye(n, k=-1), first, first, limits, unit), Uncertainty.scalar(
        unit, 0.2 / 1.5**n
    )


def measure(n: int, kind: str) -> str:
    """One cell of the table."""
    (system, family), start = chain(n), time.perf_counter()
    try:
        if kind == "positive":
            found = positive_invariant_set(system, family, AffineLaw(-0.3 * np.eye(n)[:1]), budget=BUDGET)
        else:
            found = control_invariant_set(system, family, budget=BUDGET)
    except SetError:
        return f"gave up after {time.perf_counter() - start:.0f} s"
    return f"{time.perf_counter() - start:.2f} s, {found.polytope.facets} facets"


def main() -> None:
    """Print the shipped sets' times, then a table by dimension."""
    for name, kind in (("paper", "positive"), ("paper", "control"), ("car", "positive"), ("truck", "positive")):
        start = time.perf_counter()
        stored = compute_set(load_profile(name, {"terminal.kind": kind}))
        print(f"{name}, {kind}: {time.perf_counter() - start:.2f} s, {len(stored.rows)} facets")
    print("\n| States | Positive invariant | Control invariant |\n|---|---|---|")
    for n in (2, 3, 4, 5, 6, 8, 12):
        print(f"| {n} | {measure(n, 'positive')} | {measure(n, 'control')} |", flush=True)


if __name__ == "__main__":
    main()
