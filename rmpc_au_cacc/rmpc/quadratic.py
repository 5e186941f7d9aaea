"""A cvxpy quadratic program that is compiled once, and then solved by DAQP for one vector of data after another.

The data enter only through affine expressions. So the equalities are eliminated once, and a step changes only the
linear cost and the right-hand sides. The problem is small and dense, where a dual active-set method is fastest and
exact. It starts cold, so that a replay is exact too.
"""

from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import cvxpy as cp
import daqp
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Array
from . import tolerances
from .errors import Infeasible, SolverError

OPTIMAL, INFEASIBLE = 1, -1
"""DAQP's exit flags."""

MOST_COMPILED = 32


class Written(NamedTuple):
    """A problem as cvxpy holds it. Its cost is strictly convex in the `decisions`, and equalities fix all else."""

    problem: Any
    decisions: list[Any]


class Condensed(NamedTuple):
    """Minimise x' H x / 2 + (f + F data)' x subject to A x <= b + B data.

    F, A and B are sparse, which also keeps a step out of BLAS and its threads.
    """

    H: Array
    f: Array
    F: Any
    A: Any
    b: Array
    B: Any


_COMPILED: dict[Hashable, Condensed] = {}


def packed(data: tuple[Any, ...]) -> Array:
    """Numbers, lists and arrays as one vector, for `solve`."""
    values: list[float] = []
    for part in data:
        values += part if isinstance(part, list) else part.tolist() if isinstance(part, np.ndarray) else [part]
    return np.array(values)


def condense(write: Callable[[Any], Written], size: int) -> Condensed:
    """`write` makes the problem from a vector of data, which must enter it only through affine expressions.

    cvxpy is given the data as one more variable, so that a single pass shows how they enter.
    """
    problem, decisions = write(data := cp.Variable(size))
    parts = problem.get_problem_data(cp.OSQP)[0]
    starts, total = parts[cp.settings.PARAM_PROB].var_id_to_col, len(parts["q"])
    kept = np.concatenate([starts[one.id] + np.arange(one.size) for one in (*decisions, data)])
    fixed, equalities, n = np.setdiff1d(np.arange(total), kept), sparse.csc_matrix(parts["A"]), len(kept) - size

    # All of cvxpy's variables are z = Z (x, data, 1).
    Z = np.zeros((total, len(kept) + 1))
    Z[kept, np.arange(len(kept))] = 1.0
    Z[fixed] = splu(equalities[:, fixed]).solve(np.column_stack([-equalities[:, kept].toarray(), parts["b"]]))
    cost, rows = Z[:, :n].T @ (parts["P"] @ Z), parts["F"] @ Z
    rows[np.abs(rows) <= tolerances.ZERO] = 0.0
    F, A, B = map(sparse.csr_matrix, (cost[:, n:-1], rows[:, :n], -rows[:, n:-1]))
    f, b = cost[:, -1] + Z[:, :n].T @ parts["q"], parts["G"] - rows[:, -1]
    return Condensed(cost[:, :n].copy(), f, F, A, b, B)


class QuadraticProgram:
    """`write` makes the problem from a named tuple of data. `sizes` is one with each field's length, or 0 for a number.

    Programs with an equal `key` are compiled only once. Each solve starts from no active constraint, so that its result
    does not depend on the solves before it.
    """

    def __init__(self, write: Callable[[Any], Written], sizes: Any, key: Hashable) -> None:
        ends = list(accumulate(size or 1 for size in sizes))

        def from_a_vector(vector: Any) -> Written:
            pairs = zip(sizes, ends, strict=True)
            return write(sizes._make(vector[end - size : end] if size else vector[end - 1] for size, end in pairs))

        if key not in _COMPILED:
            if len(_COMPILED) >= MOST_COMPILED:
                _COMPILED.clear()
            _COMPILED[key] = condense(from_a_vector, ends[-1])
        self._write, self._parts, self._model = from_a_vector, (parts := _COMPILED[key]), daqp.Model()
        self._inactive, self._time_limit = np.zeros(len(parts.b), np.intc), np.inf
        self._model.setup(parts.H, parts.f, parts.A.toarray(), np.full(len(parts.b), 1e30))
        self._model.settings = {"primal_tol": tolerances.SOLVER}

    @cached_property
    def parameters(self) -> Any:
        """The data of `problem`."""
        return cp.Parameter(self._parts.F.shape[1])

    @cached_property
    def written(self) -> Written:
        """The same program, for cvxpy to solve."""
        return self._write(self.parameters)

    @property
    def problem(self) -> Any:
        """Of `written`."""
        return self.written.problem

    def solve(self, values: Array, time_limit: float = np.inf) -> Array:
        """The optimal decisions, end to end. Raises `Infeasible` or `SolverError`."""
        parts, model = self._parts, self._model
        if not np.isfinite(values).all():
            raise SolverError("the problem's data are not finite")
        if time_limit != self._time_limit:  # to DAQP, no limit is 0
            self._time_limit, model.settings = (
                time_limit,
                {"time_limit": max(time_limit, 1e-9) if time_limit < np.inf else 0.0},
            )
        bound = parts.b + parts.B @ values
        model.update(f=parts.f + parts.F @ values, bupper=bound, sense=self._inactive.copy())
        x, _, flag, _ = model.solve()
        if flag == INFEASIBLE:
            raise Infeasible("no input keeps the limits for every admissible disturbance")
        if flag != OPTIMAL or not (parts.A @ x - bound).max() <= tolerances.ROUND_OFF:
            raise SolverError(f"DAQP gave no optimum whose residuals check: its exit flag is {flag}")
        return np.array(x)
