"""Robust MPC with adjustable uncertainty sets, for any linear system. See docs/library.md."""

from ..errors import InputError
from .controller import Controller, Solution, Tube
from .errors import Infeasible, SetError, SolverError
from .invariant import Budget, InvariantSet, control_invariant_set, positive_invariant_set
from .lifted import invariance_defect
from .polytope import Polytope
from .problem import AffineLaw, Problem, System
from .tolerable import largest_tolerable_set
from .uncertainty import LinearSize, LogVolume, Uncertainty, UncertaintySet

__all__ = [
    "AffineLaw",
    "Budget",
    "Controller",
    "Infeasible",
    "InputError",
    "InvariantSet",
    "LinearSize",
    "LogVolume",
    "Polytope",
    "Problem",
    "SetError",
    "Solution",
    "SolverError",
    "System",
    "Tube",
    "Uncertainty",
    "UncertaintySet",
    "control_invariant_set",
    "invariance_defect",
    "largest_tolerable_set",
    "positive_invariant_set",
]
