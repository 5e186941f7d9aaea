"""A cvxpy quadratic program that is compiled once, and then solved by DAQP for one vector of data after another.

The data enter only through affine expressions. So the equalities are eliminated once, and a step changes only the
linear cost and the right-hand sides. The problem is small and dense, where a dual active-set method is fastest and
exact. Each solve starts from the same guess, so that a replay is exact too.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import daqp
import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Array
from ..deferred import cp
from . import tolerances
from .errors import Infeasible, SolverError

OPTIMAL, INFEASIBLE = 1, -1
"""DAQP's exit flags."""


class Written(NamedTuple):
    """A problem as cvxpy holds it. Its cost is strictly convex in the `decisions`, and equalities fix all else."""

    problem: Any
    decisions: list[Any]
    usually_active: Sequence[Any] = ()
    """The inequalities that a solve begins with as active. A good guess halves its time, and changes nothing else."""


class Condensed(NamedTuple):
    """Minimise x' H x / 2 + f' x subject to A x <= b, where (f, b) = constant + by_data @ data."""

    H: Array
    A: Array
    constant: Array
    by_data: Array
    guess: NDArray[np.intc]
    """1 for each row that is usually active."""


Cache = Callable[[Callable[[], Condensed]], Condensed]
"""Gives a program that was compiled before, or else calls its argument."""


def condense(write: Callable[[Any], Written], size: int) -> Condensed:
    """`write` makes the problem from a vector of data, which must enter it only through affine expressions.

    cvxpy is given the data as one more variable, so that a single pass shows how they enter.
    """
    problem, decisions, usually_active = write(data := cp.Variable(size))
    parts = problem.get_problem_data(cp.OSQP)[0]
    starts, total = parts[cp.settings.PARAM_PROB].var_id_to_col, len(parts["q"])
    kept = np.concatenate([starts[one.id] + np.arange(one.size) for one in (*decisions, data)])
    fixed, equalities, n = np.setdiff1d(np.arange(total), kept), sparse.csc_matrix(parts["A"]), len(kept) - size

    # All of cvxpy's variables are z = Z (x, data, 1).
    Z = np.zeros((total, len(kept) + 1))
    Z[kept, np.arange(len(kept))] = 1.0
    Z[fixed] = scipy.sparse.linalg.splu(equalities[:, fixed]).solve(
        np.column_stack([-equalities[:, kept].toarray(), parts["b"]])
    )
    cost, rows = Z[:, :n].T @ (parts["P"] @ Z), parts["F"] @ Z
    rows[np.abs(rows) <= tolerances.ZERO] = 0.0
    f, b = cost[:, -1] + Z[:, :n].T @ parts["q"], parts["G"] - rows[:, -1]
    inequalities = [one for one in problem.constraints if isinstance(one, cp.constraints.Inequality)]
    guess = [np.full(one.size, any(one is other for other in usually_active), np.intc) for one in inequalities]
    by_data = np.vstack([cost[:, n:-1], -rows[:, n:-1]])
    return Condensed(cost[:, :n].copy(), rows[:, :n].copy(), np.concatenate([f, b]), by_data, np.concatenate(guess))


class QuadraticProgram:
    """`write` makes the problem from a named tuple of data. `sizes` is one with each field's length, or 0 for a number.

    It is compiled at its first solve, unless the `cache` has it.
    """

    def __init__(self, write: Callable[[Any], Written], sizes: Any, cache: Cache) -> None:
        ends = list(accumulate(size or 1 for size in sizes))
        self._places = [slice(end - size, end) if size else end - 1 for size, end in zip(sizes, ends, strict=True)]
        self._write: Callable[[Any], Written] = lambda data: write(sizes._make(data[at] for at in self._places))
        self._size, self._cache, self._time_limit = ends[-1], cache, np.inf

    @cached_property
    def _compiled(self) -> tuple[Condensed, Any]:
        """The matrices, and DAQP's model. The large ones are sparse, which keeps a step out of BLAS and its threads."""
        parts, model = self._cache(lambda: condense(self._write, self._size)), daqp.Model()
        model.setup(parts.H, np.zeros(len(parts.H)), parts.A, np.full(len(parts.A), 1e30))
        model.settings = {"primal_tol": tolerances.SOLVER}
        return parts._replace(A=sparse.csr_array(parts.A), by_data=sparse.csr_array(parts.by_data)), model

    @cached_property
    def parameters(self) -> Any:
        """The data of `problem`."""
        return cp.Parameter(self._size)

    @cached_property
    def written(self) -> Written:
        """The same program, for cvxpy to solve."""
        return self._write(self.parameters)

    @property
    def problem(self) -> Any:
        """Of `written`."""
        return self.written.problem

    def packed(self, data: tuple[Any, ...]) -> Array:
        """The data as one vector, for `solve`."""
        values = np.empty(self._size)
        for place, part in zip(self._places, data, strict=True):
            values[place] = part
        return values

    def solve(self, values: Array, time_limit: float = np.inf) -> Array:
        """The optimal decisions, end to end. Raises `Infeasible` or `SolverError`."""
        parts, model = self._compiled
        if not np.isfinite(values).all():
            raise SolverError("the problem's data are not finite")
        if time_limit != self._time_limit:  # to DAQP, no limit is 0
            model.settings = {"time_limit": max(time_limit, 1e-9) if time_limit < np.inf else 0.0}
            self._time_limit = time_limit
        both = parts.constant + parts.by_data @ values
        cost, bound = both[: len(parts.H)], both[len(parts.H) :]
        model.update(f=cost, bupper=bound, sense=parts.guess.copy())
        x, _, flag, _ = model.solve()
        if flag == INFEASIBLE:
            raise Infeasible("no input keeps the limits for every admissible disturbance")
        if flag != OPTIMAL or not (parts.A @ x - bound).max() <= tolerances.ROUND_OFF:
            raise SolverError(f"DAQP gave no optimum whose residuals check: its exit flag is {flag}")
        return np.array(x)
