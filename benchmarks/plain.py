"""The paper's platoon problem as one would write it in cvxpy. It shares no code with the library's formulation."""

from typing import Any

import cvxpy as cp
import numpy as np

from rmpc_au_cacc.cacc.profile.settings import PaperProfile
from rmpc_au_cacc.rmpc import Polytope


def plain_problem(settings: PaperProfile, terminal: Polytope) -> tuple[Any, Any]:
    """The problem and its state parameter. With w = y s and u = p + P s, each row's worst case is a 1-norm."""
    N, dt, limits = settings.horizon, settings.step, settings.limits
    state, p, y = cp.Parameter(2), cp.Variable(N), cp.Variable()
    P = cp.multiply(np.tri(N, k=-1), cp.Variable((N, N)))
    to_speed = dt * np.tri(N + 1, N, k=-1)
    to_gap = dt * np.tri(N + 1, k=-1) @ to_speed
    gap, gap_by_s = state[0] + dt * np.arange(N + 1) * state[1] - to_gap @ p, to_gap @ (y * np.eye(N) - P)
    speed, speed_by_s = state[1] - to_speed @ p, to_speed @ (y * np.eye(N) - P)

    def spread(rows: Any) -> Any:
        return cp.sum(cp.abs(rows), axis=1)

    F = terminal.A
    constraints = [
        y >= 0,
        gap[1:] - spread(gap_by_s[1:]) >= limits.min_gap,
        gap[1:] + spread(gap_by_s[1:]) <= limits.max_gap,
        cp.abs(speed[1:]) + spread(speed_by_s[1:]) <= limits.max_speed_difference,
        p - spread(P) >= limits.min_command,
        p + spread(P) <= limits.max_command,
        F @ cp.hstack([gap[N], speed[N], y]) + spread(F[:, :2] @ cp.vstack([gap_by_s[N], speed_by_s[N]])) <= terminal.b,
    ]
    cost = cp.sum(gap) + cp.norm1(cp.sum(gap_by_s, axis=0)) - settings.bound_weight * y
    return cp.Problem(cp.Minimize(cost), constraints), state
