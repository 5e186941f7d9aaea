"""Persistent HiGHS models.

HiGHS suits the paper's problem, which is a large sparse LP. A step changes only the bounds that hold the state.
"""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from ..arrays import Array
from . import tolerances
from .errors import SolverError

Status = highspy.HighsModelStatus


def new_model(matrix: Any, row_lower: Array, row_upper: Array, lower: Array, upper: Array) -> Any:
    """A silent simplex model, with no cost yet, that keeps its basis between solves.

    The thread count is left alone: HiGHS fixes it at the first solve in a process and fails if it then changes.
    """
    model: Any = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.setOptionValue("presolve", "off")
    model.setOptionValue("solver", "simplex")
    model.setOptionValue("small_matrix_value", tolerances.ZERO)
    model.setOptionValue("primal_feasibility_tolerance", tolerances.SOLVER)
    model.setOptionValue("dual_feasibility_tolerance", tolerances.SOLVER)
    rows = sparse.csr_matrix(matrix)
    model.addVars(len(lower), lower, upper)
    model.addRows(rows.shape[0], row_lower, row_upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return model


class Support:
    """Maximises one direction after another over {z : A z <= b}."""

    def __init__(self, A: Array, b: Array) -> None:
        free = np.full(A.shape[1], np.inf)
        self._model = new_model(A, np.full(len(b), -np.inf), b, -free, free)
        self._columns = np.arange(A.shape[1], dtype=np.int32)

    def __call__(self, direction: Array) -> float:
        """max direction . z, which is +inf if unbounded and -inf if the set is empty."""
        self._model.changeColsCost(len(self._columns), self._columns, -direction)
        for strategy in (4, 1, 4):  # primal from the last basis; after numerical trouble, dual and primal afresh
            self._model.setOptionValue("simplex_strategy", strategy)
            self._model.run()
            status = self._model.getModelStatus()
            if status == Status.kOptimal:
                return -float(self._model.getObjectiveValue())
            if status in (Status.kUnbounded, Status.kInfeasible):
                return np.inf if status == Status.kUnbounded else -np.inf
            self._model.clearSolver()
        raise SolverError(f"HiGHS could not evaluate a support function: {status.name}")

    def add(self, row: Array, bound: float) -> None:
        """Add the constraint row . z <= bound."""
        self._model.addRow(-np.inf, bound, len(row), self._columns, row)

    def move(self, index: int, bound: float) -> None:
        """Give a row another right-hand side."""
        self._model.changeRowBounds(index, -np.inf, bound)
