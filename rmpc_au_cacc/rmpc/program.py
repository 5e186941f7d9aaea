"""A cvxpy program that is compiled once and then solved for one parameter vector after another."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse

from ..arrays import Array
from ..deferred import cp
from . import tolerances
from .errors import Infeasible, SolverError
from .highs import Status, new_model
from .regions import Region, Regions


class LinearProgram:
    """An LP whose right-hand side depends on `parameters`, in one persistent HiGHS model.

    The parameters become columns with equal bounds, so a solve changes only those bounds. An optimal basis
    stays optimal for as long as it stays feasible, so earlier bases are tried before the solver is.
    """

    def __init__(self, problem: Any, parameters: Any, outputs: list[Any]) -> None:
        self.problem, self.parameters, self.outputs = problem, parameters, outputs
        count = parameters.size
        data = self._data(np.zeros(count))
        b = data["b"]
        shift = np.column_stack([self._data(axis)["b"] - b for axis in np.eye(count)])
        shift[np.abs(shift) <= tolerances.ZERO] = 0.0
        A = sparse.csr_matrix(data["A"])
        A.data[np.abs(A.data) <= tolerances.ZERO] = 0.0
        A.eliminate_zeros()
        starts = data[cp.settings.PARAM_PROB].var_id_to_col
        self._wanted = np.concatenate([starts[output.id] + np.arange(output.size) for output in outputs])

        # Rows without a decision are checked here, with room for round-off. Rows with one become its bounds.
        inequality = np.arange(len(b)) >= data["dims"].zero
        entries = A.getnnz(axis=1)
        given = inequality & (entries == 0)
        self._given = -shift[given], b[given] + tolerances.ROUND_OFF
        single = inequality & (entries == 1) & ~shift.any(axis=1)
        lower, upper = np.full(A.shape[1] + count, -np.inf), np.full(A.shape[1] + count, np.inf)
        columns, factors = A[single].indices, A[single].data
        ends = b[single] / factors
        np.minimum.at(upper, columns[factors > 0], ends[factors > 0])
        np.maximum.at(lower, columns[factors < 0], ends[factors < 0])
        rest = ~given & ~single
        self._matrix = sparse.hstack([A[rest], -shift[rest]], "csr")
        row_lower = np.where(inequality, -np.inf, b)[rest]
        self._model = new_model(self._matrix, row_lower, b[rest], lower, upper)
        self._lower, self._upper = np.concatenate([lower, row_lower]), np.concatenate([upper, b[rest]])
        self._columns = np.arange(A.shape[1], A.shape[1] + count, dtype=np.int32)
        self._shift = np.ascontiguousarray(shift[rest].T)
        self.reload_cost()

    def reload_cost(self) -> None:
        """Read the cost again, after a cvxpy parameter in it has changed."""
        self._cost = np.concatenate([self._data(np.zeros(self.parameters.size))["c"], np.zeros(len(self._columns))])
        self._model.changeColsCost(len(self._cost), np.arange(len(self._cost), dtype=np.int32), self._cost)
        self._regions = Regions(self.parameters.size)

    def solve(self, values: Array, time_limit: float = np.inf) -> Array:
        """The optimal `outputs`, end to end. Raises `Infeasible` or `SolverError`."""
        if len(self._given[1]) and (self._given[0] @ values > self._given[1]).any():
            raise Infeasible("a limit is broken before any input can act")
        known = self._regions.look_up(values)
        return self._optimise(values, time_limit) if known is None else known

    def _optimise(self, values: Array, time_limit: float) -> Array:
        model = self._model
        model.changeColsBounds(len(values), self._columns, values, values)
        # HiGHS compares its limit with the time of all runs together.
        model.setOptionValue("time_limit", model.getRunTime() + time_limit)
        status, point = self._run()
        if point is None and status != Status.kTimeLimit:
            # A plan that rides on its limits can miss them by round-off, and a warm start can go astray.
            model.setOptionValue("primal_feasibility_tolerance", tolerances.RESIDUAL / 2)
            if status != Status.kInfeasible:
                model.clearSolver()
            status, point = self._run()
            model.setOptionValue("primal_feasibility_tolerance", tolerances.SOLVER)
        if status == Status.kInfeasible:
            raise Infeasible("no input keeps the limits for every admissible disturbance")
        if point is None:
            raise SolverError(f"HiGHS gave no optimum whose residuals check: {status.name}")
        self._remember(values, point)
        return np.asarray(point.take(self._wanted))

    def _run(self) -> tuple[Any, Array | None]:
        """The status, and the columns followed by the rows if they are optimal, finite and feasible."""
        self._model.run()
        status = self._model.getModelStatus()
        if status != Status.kOptimal:
            return status, None
        x = np.array(self._model.getSolution().col_value)
        point = np.concatenate([x, self._matrix @ x])
        sound = (point >= self._lower - tolerances.RESIDUAL) & (point <= self._upper + tolerances.RESIDUAL)
        return status, point if sound.all() and np.isfinite(x).all() else None

    def _remember(self, values: Array, point: Array) -> None:
        """Store how the solution moves with the parameters while the present basis holds."""
        if not self._matrix.nnz:
            return
        basic = self._model.getBasicVariables()[1]
        moves = np.array([self._model.getBasisSolve(shift)[1] for shift in self._shift]).T
        slope = np.zeros((self._matrix.shape[1], len(values)))
        slope[basic[basic >= 0]] = moves[basic >= 0]
        if slope[self._columns].any():  # a parameter's own column is basic
            return
        slope[self._columns] = np.eye(len(values))
        slope = np.vstack([slope, self._matrix @ slope])
        self._regions.add(Region.around(values, point, slope, self._lower, self._upper, self._wanted))

    def _data(self, values: Array) -> Any:
        self.parameters.value = values
        return self.problem.get_problem_data(cp.CLARABEL, enforce_dpp=True)[0]


class ConicProgram:
    """The same interface for a concave size metric, solved through cvxpy by Clarabel."""

    def __init__(self, problem: Any, parameters: Any, outputs: list[Any]) -> None:
        self.problem, self.parameters, self.outputs = problem, parameters, outputs

    def reload_cost(self) -> None:
        """Nothing to do: cvxpy reads its parameters at each solve."""

    def solve(self, values: Array, time_limit: float = np.inf) -> Array:
        """The optimal `outputs`, end to end. Raises `Infeasible` or `SolverError`."""
        self.parameters.value = values
        solve_checked(self.problem, cp.CLARABEL, time_limit=time_limit)
        return np.concatenate([output.value for output in self.outputs])


def solve_checked(problem: Any, solver: str, time_limit: float = np.inf) -> None:
    """Solve a cvxpy problem, and accept only an optimum whose residuals check."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # an inaccurate solution is refused below
            problem.solve(solver=solver, time_limit=time_limit)
    except cp.SolverError as error:
        raise SolverError(str(error)) from None
    if problem.status == cp.INFEASIBLE:
        raise Infeasible("no input keeps the limits for every admissible disturbance")
    if problem.status != cp.OPTIMAL or not np.isfinite(problem.value):
        raise SolverError(f"{solver} ended as {problem.status}")
    if not all(np.max(constraint.violation()) <= tolerances.ROUND_OFF for constraint in problem.constraints):
        raise SolverError(f"the solution from {solver} breaks a constraint")
