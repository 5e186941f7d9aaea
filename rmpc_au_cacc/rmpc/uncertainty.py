"""Families of uncertainty sets W = Y S + y, and how their size is measured."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..deferred import cp
from ..errors import InputError
from .arrays import checked, spread, store
from .polytope import Polytope

Range = tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True, eq=False)
class UncertaintySet:
    """One member of a family: W = Y S + y, chosen by the parameters theta."""

    Y: Array
    y: Array
    theta: Array
    primitive: Polytope

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The least and the greatest value of each disturbance."""
        return self.y - self.primitive.supports(-self.Y), self.y + self.primitive.supports(self.Y)


@dataclass(frozen=True, eq=False, init=False)
class Uncertainty:
    """The sets Y S + y with Y = Y0 + sum_i theta_i Y_i, y = y0 + sum_i theta_i y_i and theta in `limits`.

    `scalar`, `diagonal` and `full` build the usual families. In each, theta lists the free entries of Y
    row by row, then y if `offset` gives it a (lower, upper) range; without one, y = 0.
    """

    primitive: Polytope
    limits: Polytope
    Y_basis: Array
    y_basis: Array
    Y0: Array
    y0: Array

    def __init__(
        self,
        primitive: Polytope,
        limits: Polytope,
        Y_basis: ArrayLike,
        y_basis: ArrayLike = 0.0,
        Y0: ArrayLike = 0.0,
        y0: ArrayLike = 0.0,
    ) -> None:
        if primitive.is_empty or not primitive.is_bounded:
            raise InputError(f"primitive (the set S) is {'empty' if primitive.is_empty else 'unbounded'}")
        if limits.is_empty:
            raise InputError("limits on (Y, y) are empty")
        basis = checked("Y_basis", Y_basis, limits.dimension, None, primitive.dimension)
        count, nw, ns = basis.shape
        store(self, primitive=primitive, limits=limits, Y_basis=basis, y_basis=spread("y_basis", y_basis, count, nw))
        store(self, Y0=spread("Y0", Y0, nw, ns), y0=spread("y0", y0, nw))

    @classmethod
    def scalar(
        cls, primitive: Polytope, cap: float, *, floor: float = 0.0, offset: Range | None = None
    ) -> "Uncertainty":
        """Y = theta I, with floor <= theta <= cap."""
        ends = checked("floor", floor, 1), checked("cap", cap, 1, infinite=True)
        return cls._boxed(primitive, np.eye(primitive.dimension)[None], ends, offset)

    @classmethod
    def diagonal(
        cls, primitive: Polytope, cap: ArrayLike, *, floor: ArrayLike = 0.0, offset: Range | None = None
    ) -> "Uncertainty":
        """Y = diag(theta), with floor <= theta <= cap."""
        n = primitive.dimension
        ends = spread("floor", floor, n), spread("cap", cap, n, infinite=True)
        return cls._boxed(primitive, np.array([np.diag(axis) for axis in np.eye(n)]), ends, offset)

    @classmethod
    def full(
        cls, primitive: Polytope, lower: ArrayLike, upper: ArrayLike, *, offset: Range | None = None
    ) -> "Uncertainty":
        """Any matrix Y with lower <= Y <= upper, entry by entry."""
        high = checked("upper", upper, None, primitive.dimension, infinite=True)
        low = spread("lower", lower, *high.shape, infinite=True)
        return cls._boxed(primitive, np.eye(high.size).reshape(-1, *high.shape), (low.ravel(), high.ravel()), offset)

    @classmethod
    def _boxed(
        cls, primitive: Polytope, basis: Array, ends: tuple[Array, Array], offset: Range | None
    ) -> "Uncertainty":
        if offset is None:
            return cls(primitive, Polytope.box(*ends), basis)
        count, nw, ns = basis.shape
        lower, upper = (
            np.concatenate([end, spread("offset", shift, nw, infinite=True)])
            for end, shift in zip(ends, offset, strict=True)
        )
        Y_basis = np.concatenate([basis, np.zeros((nw, nw, ns))])
        return cls(primitive, Polytope.box(lower, upper), Y_basis, np.vstack([np.zeros((count, nw)), np.eye(nw)]))

    def constrained(self, *, Y: ArrayLike = 0.0, y: ArrayLike = 0.0, at_most: float) -> "Uncertainty":
        """The members that also satisfy sum(`Y` * Y) + `y` . y <= at_most."""
        row, constant = self.linear_form(Y, y)
        limits = self.limits.intersect(Polytope([row], checked("at_most", at_most, 1) - constant))
        return Uncertainty(self.primitive, limits, self.Y_basis, self.y_basis, self.Y0, self.y0)

    def linear_form(self, Y: ArrayLike, y: ArrayLike) -> tuple[Array, float]:
        """(row, constant) such that sum(`Y` * Y) + `y` . y = row . theta + constant."""
        on_Y, on_y = spread("Y", Y, *self.Y0.shape), spread("y", y, len(self.y0))
        row = np.tensordot(self.Y_basis, on_Y) + self.y_basis @ on_y
        return row, float((on_Y * self.Y0).sum() + on_y @ self.y0)

    def member(self, theta: ArrayLike) -> UncertaintySet:
        """The set that these parameters choose."""
        values = checked("theta", theta, self.limits.dimension)
        Y = self.Y0 + np.tensordot(values, self.Y_basis, 1)
        return UncertaintySet(Y, self.y0 + values @ self.y_basis, values, self.primitive)


@dataclass(frozen=True, eq=False)
class LinearSize:
    """rho = sum(`Y` * Y) + `y` . y. With no weights on Y given, that part is the trace of Y."""

    Y: ArrayLike | None = None
    y: ArrayLike = 0.0

    def expression(self, family: Uncertainty, theta: Any) -> Any:
        """rho as a cvxpy expression of theta."""
        rows, columns = family.Y0.shape
        row, constant = family.linear_form(np.eye(rows, columns) if self.Y is None else self.Y, self.y)
        return row @ theta + constant


@dataclass(frozen=True)
class LogVolume:
    """rho = log det Y, the log-volume of W up to a constant. It needs a conic solver.

    For a full Y the symmetric part stands in: its log det is concave, and is a lower bound that is exact
    when Y is symmetric.
    """

    def expression(self, family: Uncertainty, theta: Any) -> Any:
        """rho as a cvxpy expression of theta."""
        nw, ns = family.Y0.shape
        if nw != ns:
            raise InputError(f"size LogVolume needs a square Y, not {nw} by {ns}")
        Y = cp.reshape(theta @ family.Y_basis.reshape(-1, nw * ns), (nw, ns), order="C") + family.Y0
        if not (np.abs(family.Y_basis).sum(axis=0) + np.abs(family.Y0))[~np.eye(nw, dtype=bool)].any():
            return sum(cp.log(Y[i, i]) for i in range(nw))
        return cp.log_det((Y + Y.T) / 2)


Size = LinearSize | LogVolume
