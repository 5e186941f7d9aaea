"""Our control step against the same problem in cvxpy, on the same closed-loop states.

Ours is timed as a whole step, with estimation and the gate, and as the solve alone. cvxpy's is the solve alone.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np
from common import in_new_process, machine, peak_megabytes, print_table
from plain import plain_problem

from rmpc_au_cacc.arrays import Array
from rmpc_au_cacc.cacc.follower import Follower
from rmpc_au_cacc.cacc.profile import load_profile
from rmpc_au_cacc.cacc.profile.settings import PaperProfile
from rmpc_au_cacc.sim.loop import closed_loop
from rmpc_au_cacc.sim.scenario import load_scenario

SCENARIOS = ("tour", "stop_and_go", "sinusoid", "adversary")
SOLVERS = ("CLARABEL", "DAQP", "HIGHS", "SCIPY", "OSQP", "SCS")
PATIENCE = 20.0
"""Where cvxpy would take longer than this many seconds, it gets an evenly spaced share of the states."""


@dataclass(frozen=True)
class Timing:
    """Milliseconds for each step, seconds to start, and megabytes for the process."""

    name: str
    steps: Array
    start: float
    memory: float


def ours(profile: str, horizon: int) -> tuple[Timing, Timing, list[Array]]:
    """The timing of the steps and of the solves, and the parameters of each problem that was solved."""
    steps, states, starts = [], list[Array](), []
    for scenario in SCENARIOS:
        began = time.perf_counter()
        follower = Follower(load_profile(profile, {"horizon": horizon}))
        follower.test_solver()
        starts.append(time.perf_counter() - began)
        steps += [step.compute_ms for _, step, _ in closed_loop([follower], load_scenario(scenario))]
    timing = Timing("ours", np.array(steps), starts[0], peak_megabytes())
    program: Any = follower.planner.program
    solve, solves = program.solve, []

    def noting(values: Array, time_limit: float) -> Any:
        began, solution = time.perf_counter(), solve(values, time_limit)
        solves.append(time.perf_counter() - began)
        states.append(values)
        return solution

    program.solve = noting
    for scenario in SCENARIOS:
        list(closed_loop([follower], load_scenario(scenario)))
    return timing, replace(timing, steps=np.array(solves) * 1e3), states


def by_cvxpy(profile: str, horizon: int, plain: bool, solver: str, states: list[Array]) -> Timing | None:
    """The timing, or None if the solver fails, or misses the optimum by more than 1e-3 of its cost."""
    warnings.simplefilter("ignore")
    follower = Follower(load_profile(profile, {"horizon": horizon}))
    settings, began = follower.profile.settings, time.perf_counter()
    problem, parameters = follower.planner.program.problem, follower.planner.program.parameters
    if plain and isinstance(settings, PaperProfile) and follower.terminal:
        problem, parameters = plain_problem(settings, follower.terminal.polytope)
    times, costs = [], []
    for state in [states[0], *states]:
        parameters.value = state
        try:
            problem.solve(solver=solver, warm_start=True)
        except cp.SolverError:
            return None
        times.append(time.perf_counter() - began)
        costs.append(problem.value)
        began = time.perf_counter()
    timing = Timing(solver.lower(), np.array(times[1:]) * 1e3, times[0], peak_megabytes())
    parameters.value = states[0]
    return timing if abs(problem.solve(solver="CLARABEL") / costs[0] - 1) < 1e-3 else None


def best_of_cvxpy(profile: str, horizon: int, plain: bool, states: list[Array]) -> Timing:
    """A few states choose the solver, and the rest time it."""
    trials = {name: by_cvxpy(profile, horizon, plain, name, states[:: len(states) // 5]) for name in SOLVERS}
    seconds, solver = min((float(np.median(trial.steps)) / 1e3, name) for name, trial in trials.items() if trial)
    share = states[:: int(len(states) * seconds / PATIENCE) + 1]
    timing = in_new_process(by_cvxpy, profile, horizon, plain, solver, share)
    assert timing
    return timing


def rows(profiles: list[str], horizons: list[int]) -> Iterator[list[object]]:
    """Ours, then each cvxpy model with the ratios of its median to that of our step, and of our solve."""
    for profile in profiles:
        for horizon in horizons:
            # Ours runs before and after each cvxpy model, so that a change in the machine's speed affects both.
            fast, solves, states = in_new_process(ours, profile, horizon)
            models = {}
            for plain in (True, False) if profile == "paper" else (False,):
                models[plain] = best_of_cvxpy(profile, horizon, plain, states)
                again = in_new_process(ours, profile, horizon)
                fast = replace(fast, steps=np.append(fast.steps, again[0].steps))
                solves = replace(solves, steps=np.append(solves.steps, again[1].steps))
            yield [profile, horizon, "ours, a whole step", *_figures(fast), ""]
            yield ["", "", "ours, the solve", *_figures(solves), ""]
            for plain, slow in models.items():
                ratios = np.median(slow.steps) / np.array([np.median(fast.steps), np.median(solves.steps)])
                name = f"cvxpy, {'plain' if plain else 'our problem'}, {slow.name}"
                yield ["", "", name, *_figures(slow), "{:.1f}×, {:.0f}×".format(*ratios)]


def _figures(timing: Timing) -> list[str]:
    steps = (f"{float(f'{value:.3g}'):g}" for value in np.percentile(timing.steps, [50, 99, 100]))
    return [*steps, f"{timing.start:.2f}", f"{timing.memory:.0f}"]


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--profiles", nargs="+", default=["paper", "car"])
    parser.add_argument("--horizons", nargs="+", type=int, default=[5, 10, 20, 40])
    args = parser.parse_args()
    print(machine())
    header = "Profile", "N", "Solved by", "Median, ms", "p99", "Worst", "Start, s", "MB", "Over our step, solve"
    print_table(header, rows(args.profiles, args.horizons))


if __name__ == "__main__":
    main()
