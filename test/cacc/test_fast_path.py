"""Reused bases and warm starts give the optimum of a fresh solve."""

import numpy as np
import pytest
from plain import plain_problem

from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.rmpc import Infeasible
from rmpc_au_cacc.rmpc.program import LinearProgram


@pytest.fixture
def solver_runs(monkeypatch):
    runs, optimise = [], LinearProgram._optimise
    monkeypatch.setattr(LinearProgram, "_optimise", lambda *arguments: runs.append(1) or optimise(*arguments))
    return runs


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize(("horizon", "weight"), [(5, 1), (10, 3), (14, 8)])
def test_the_papers_optimum_is_that_of_the_plain_formulation(horizon, weight, solver_runs):
    follower = Follower(load_profile("paper", {"horizon": horizon, "bound_weight": weight}))
    problem, parameter = plain_problem(follower.profile.settings, follower.terminal.polytope)
    rng, feasible = np.random.default_rng(horizon), []
    for centre in [(10.5, -4.5), *rng.uniform([10, -5], [20, 5], (24, 2))]:
        for state in centre + rng.normal(0, 0.02, (4, 2)):
            parameter.value = state
            feasible.append(np.isfinite(problem.solve(solver="CLARABEL")))
            if feasible[-1]:
                assert follower.plan(*state).cost == pytest.approx(problem.value, abs=1e-4)
            else:
                with pytest.raises(Infeasible):
                    follower.plan(*state)
    assert len(solver_runs) < sum(feasible) < len(feasible)
