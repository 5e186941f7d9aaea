"""Polyhedra in half-space form."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError
from . import tolerances, vertices
from .arrays import checked, store
from .errors import SetError
from .highs import Support


@dataclass(frozen=True, eq=False, init=False)
class Polytope:
    """The set {z : A z <= b}. It may be empty or unbounded. No operation alters it."""

    A: Array
    b: Array

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        rows = checked("Polytope A", A, None, None)
        store(self, A=rows, b=checked("Polytope b", b, len(rows)))

    @classmethod
    def box(cls, lower: ArrayLike, upper: ArrayLike) -> "Polytope":
        """lower <= z <= upper. An infinite end gives no row."""
        low = checked("lower", lower, None, infinite=True)
        high = checked("upper", upper, len(low), infinite=True)
        if (low > high).any() or np.isposinf(low).any() or np.isneginf(high).any():
            raise InputError(f"lower {low} and upper {high} leave no room")
        b = np.concatenate([high, -low])
        finite = np.isfinite(b)
        return cls(np.vstack([np.eye(len(low)), -np.eye(len(low))])[finite], b[finite])

    @property
    def dimension(self) -> int:
        """The length of z."""
        return int(self.A.shape[1])

    @property
    def facets(self) -> int:
        """The number of rows, which after `minimal` is the number of facets."""
        return len(self.b)

    @property
    def is_empty(self) -> bool:
        """Whether no point satisfies every row."""
        return self.support(np.zeros(self.dimension)) == -np.inf

    @property
    def is_bounded(self) -> bool:
        """Whether the set fits in a box."""
        lower, upper = self.bounds
        return bool((lower > -np.inf).all() and (upper < np.inf).all())

    @property
    def is_box(self) -> bool:
        """Whether each row involves one coordinate at most."""
        return bool((np.count_nonzero(self.A, axis=1) <= 1).all())

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and upper corners of the smallest box around the set."""
        axes = np.eye(self.dimension)
        return -self.supports(-axes), self.supports(axes)

    def contains(self, point: ArrayLike, tolerance: float = tolerances.ROUND_OFF) -> bool:
        """Whether A point <= b + tolerance."""
        return bool((self.A @ checked("point", point, self.dimension) <= self.b + tolerance).all())

    def support(self, direction: ArrayLike) -> float:
        """max direction . z over the set: +inf if that is unbounded, -inf if the set is empty."""
        return Support(self.A, self.b)(checked("direction", direction, self.dimension))

    def supports(self, directions: Array) -> Array:
        """`support` of each row of `directions`."""
        support = Support(self.A, self.b)
        return np.array([support(direction) for direction in directions])

    def intersect(self, other: "Polytope") -> "Polytope":
        """The points in both sets."""
        if other.dimension != self.dimension:
            raise InputError(f"other has dimension {other.dimension}, not {self.dimension}")
        return Polytope(np.vstack([self.A, other.A]), np.concatenate([self.b, other.b]))

    def slice(self, values: ArrayLike) -> "Polytope":
        """The set of the leading coordinates when the last ones are held at `values`."""
        held = checked("values", values, None)
        kept = self.dimension - len(held)
        if kept < 1:
            raise InputError(f"values must be fewer than the {self.dimension} coordinates")
        return Polytope(self.A[:, :kept], self.b - self.A[:, kept:] @ held)

    def normalised(self) -> "Polytope":
        """The same set with rows of unit length, less repeated rows and rows that say 0 <= b."""
        length = np.linalg.norm(self.A, axis=1)
        flat = length <= tolerances.ZERO
        if (self.b[flat] < -tolerances.REDUNDANT).any():
            return self._nothing()
        A, b = self.A[~flat] / length[~flat, None], self.b[~flat] / length[~flat]
        tightest_first = np.argsort(b, kind="stable")
        _, first = np.unique(A[tightest_first].round(12) + 0.0, axis=0, return_index=True)
        keep = np.sort(tightest_first[first])
        return Polytope(A[keep], b[keep])

    def minimal(self, check: Callable[[], None] = lambda: None) -> "Polytope":
        """The same set with no redundant row. `check` is called before each LP and may raise to give up."""
        rows = self.normalised()
        if rows.is_empty:
            return self._nothing()
        # A first pass over a growing model discards most rows with small LPs; the second is exact.
        support = Support(rows.A[:0], rows.b[:0])
        candidates: list[int] = []
        for i in np.argsort(rows.b, kind="stable"):
            check()
            if not candidates or support(rows.A[i]) > rows.b[i] + tolerances.REDUNDANT:
                support.add(rows.A[i], rows.b[i])
                candidates.append(i)
        A, b = rows.A[sorted(candidates)], rows.b[sorted(candidates)]
        support = Support(A, b)
        keep = np.zeros(len(b), dtype=bool)
        for k in range(len(b)):
            check()
            support.move(k, b[k] + 1.0)
            keep[k] = support(A[k]) > b[k] + tolerances.REDUNDANT
            support.move(k, b[k] if keep[k] else np.inf)
        return Polytope(A[keep], b[keep])

    def project(self, dimension: int, check: Callable[[], None] = lambda: None) -> "Polytope":
        """The shadow on the first `dimension` coordinates, by Fourier-Motzkin elimination.

        Unlike a projection of vertices, this works on unbounded sets and cannot lose a facet to round-off.
        """
        if not 1 <= dimension <= self.dimension:
            raise InputError(f"dimension must be from 1 to {self.dimension}, not {dimension}")
        result = self.minimal(check)
        while result.dimension > dimension:
            rows = np.column_stack([result.A[:, :-1], result.b])
            last = result.A[:, -1]
            above, below = last > tolerances.ZERO, last < -tolerances.ZERO
            if above.sum() * below.sum() > tolerances.MAX_PROJECTION_ROWS:
                raise SetError(f"projecting {result.facets} facets is too large a job: use fewer states or inputs")
            pairs = rows[above, None] * -last[None, below, None] + rows[None, below] * last[above, None, None]
            pairs /= (last[above, None] - last[None, below])[:, :, None]
            rows = np.vstack([rows[~above & ~below], pairs.reshape(-1, rows.shape[1])])
            result = Polytope(rows[:, :-1], rows[:, -1]).minimal(check)
        return result

    @cached_property
    def vertices(self) -> Array:
        """One row per vertex; none if the set is empty. The set must be bounded."""
        if self.is_empty:
            return np.empty((0, self.dimension))
        if not self.is_bounded:
            raise InputError("an unbounded set has no finite list of vertices")
        if not self.is_box:
            rows = self.normalised()
            return vertices.enumerate_vertices(rows.A, rows.b)
        ends = [sorted({low, high}) for low, high in zip(*self.bounds, strict=True)]
        if np.prod([float(len(pair)) for pair in ends]) > tolerances.MAX_VERTICES:
            raise InputError(f"a box of dimension {self.dimension} has more than {tolerances.MAX_VERTICES} corners")
        return np.array(list(itertools.product(*ends)))

    @property
    def volume(self) -> float:
        """Length, area or volume: 0 if the set is empty or flat, inf if it is unbounded."""
        return vertices.hull_volume(self.vertices) if self.is_bounded else np.inf

    def _nothing(self) -> "Polytope":
        axis = np.eye(self.dimension)[0]
        return Polytope([axis, -axis], [-1.0, -1.0])
