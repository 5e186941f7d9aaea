"""What can go wrong with well-formed input."""


class Infeasible(Exception):
    """No admissible policy exists from this state."""


class SolverError(RuntimeError):
    """The solver gave no answer that can be trusted."""


class SetError(RuntimeError):
    """An invariant set is empty or did not converge. The message says what to change."""
