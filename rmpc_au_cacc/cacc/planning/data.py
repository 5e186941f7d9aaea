"""All that differs from one step's problem to the next: numbers at a step, and cvxpy expressions in its text."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array

STAGES = 12
"""Of the nominal trajectory."""

FAR = 1000.0
"""Added to a row that is not to bind."""


class Rows(NamedTuple):
    """A worst case for one command and bound, about which the problem is posed."""

    gaps: Any
    """At each sample before the horizon's end."""
    tail: Any
    """At its end: the gap, the speed difference, the actuator and the braking ahead."""


class Data(NamedTuple):
    """Accelerations are true ones, and commands are those less `drift`."""

    # The nominal trajectory.
    state: Any
    """The gap, the predecessor's speed and acceleration, and the ego's."""
    drift: Any
    predecessor: Any
    """The acceleration that it is expected to demand in each stage."""
    feedforward: Any
    last_departure: Any
    desired_gap: Any
    """After each stage. What a wider bound needs comes on top."""
    least_gap: Any
    ceiling: Any
    top_speed: Any
    floor: Any
    """On the first command."""

    # The bound, as braking beyond what the predecessor may use for ever.
    price: Any
    """λ."""
    widest: Any
    needed: Any
    widest_lasting: Any
    in_hand: Any
    """By how much the bound may exceed the lasting one, since the gap is longer than desired."""

    # The worst cases.
    cruising: Rows
    granted: Any
    """What earlier grants allow already, in each period and after the last."""
    last_command: Any
    worst: Rows = Rows((), ())
    command: Any = 0.0
    """That of `worst`."""
    rise: Any = 0.0
    """By how much that exceeds the last, if it does."""
    waived: Any = ()
    """Added to each facet of the terminal set that speaks of a time when the ego stands."""

    @classmethod
    def sizes(cls, horizon: int, facets: int) -> "Data":
        """The length of each field, and 0 for a number."""
        staged = dict.fromkeys(("predecessor", "feedforward", "desired_gap", "ceiling", "top_speed"), STAGES)
        rows = Rows(horizon, 4)
        others = {"state": 5, "cruising": rows, "granted": horizon + 1, "worst": rows, "waived": facets}
        return cls._make({**staged, **others}.get(name, 0) for name in cls._fields)

    @property
    def total(self) -> int:
        """Of these sizes."""
        return sum(sum(size) if isinstance(size, Rows) else size or 1 for size in self)

    def of(self, vector: Any) -> "Data":
        """The reverse of `packed`, for these sizes."""
        end = 0

        def part(size: Any) -> Any:
            nonlocal end
            if isinstance(size, Rows):
                return Rows(*map(part, size))
            end += size or 1
            return vector[end - size : end] if size else vector[end - 1]

        return Data(*map(part, self))

    def packed(self) -> Array:
        """As one vector."""
        values: list[float] = []
        for part in self[:-1]:
            for one in part if isinstance(part, Rows) else (part,):
                values += one if isinstance(one, list) else one.tolist() if isinstance(one, np.ndarray) else [one]
        return np.concatenate([values, self.waived])
