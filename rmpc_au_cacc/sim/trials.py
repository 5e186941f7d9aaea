"""Single runs of a campaign, judged in worker processes."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ..cacc.follower import Follower
from ..cacc.modes import Mode
from ..cacc.profile import Profile
from ..cacc.settings import VehicleProfile
from ..cacc.step import Step
from ..cacc.terminal import SetFile
from ..interrupts import interrupts_held
from .loop import simulate
from .platoon import simulate_platoon
from .road import LENGTH
from .scenario import Scenario
from .truth import NOBODY, Truth

UNPLANNED = (Mode.RECOVER, Mode.EMERGENCY, Mode.STOP)
COUNTS = ("steps", "violations", "infeasible_steps", "false_alarms", "solver_failures", "breaches")
TIME_TO_NOTICE = 3.0
_worker: list[Follower] = []


@dataclass(frozen=True)
class Trial:
    """A run. It is judged from its first guaranteed step, unless `first` says from which."""

    scenario: Scenario
    seed: int
    first: int | None = None


@dataclass(frozen=True)
class Outcome:
    """Counts of the judged steps."""

    trial: Trial
    first: int
    steps: int
    violations: int
    infeasible_steps: int
    false_alarms: int
    """The guarantee was withdrawn with every assumption kept and no sensor lost."""
    solver_failures: int
    min_gap: float
    breaches: int = 0
    """Steps in which a member braked harder than the one behind it counted on."""
    vehicles: tuple["Outcome", ...] = ()
    """In a platoon, the outcome of each."""

    @property
    def failed(self) -> bool:
        """Whether the guarantee was broken or lost."""
        return bool(self.violations or self.infeasible_steps or self.false_alarms or self.breaches)


RunTrials = Callable[[Sequence[Trial]], Iterator[Outcome]]


def judge(follower: Follower, trial: Trial) -> Outcome:
    """Drive the trial."""
    return _judged(follower, trial, list(simulate(follower, trial.scenario, trial.seed)))


def judge_platoon(followers: Sequence[Follower], trial: Trial) -> Outcome:
    """Drive the trial. Every gap is judged throughout, since a platoon starts safe."""
    runs: list[list[tuple[Step, Truth]]] = [[] for _ in followers]
    for index, step, truth in simulate_platoon(followers, trial.scenario, trial.seed):
        runs[index].append((step, truth))
    each = tuple(_judged(follower, replace(trial, first=0), run) for follower, run in zip(followers, runs, strict=True))
    totals = {name: sum(getattr(one, name) for one in each) for name in COUNTS}
    totals["steps"] -= each[0].steps
    return Outcome(trial, 0, min_gap=min(one.min_gap for one in each), vehicles=each, **totals)


def _judged(follower: Follower, trial: Trial, run: list[tuple[Step, Truth]]) -> Outcome:
    promised, first = follower.terminal is not None, trial.first
    if first is None:
        begun = (step.decision.guaranteed if promised else step.decision.mode not in UNPLANNED for step, _ in run)
        first = next((row for row, safe in enumerate(begun) if safe), len(run))
        if any(truth.least_gap <= 0 for _, truth in run[:first]):  # a start so unsafe that it ends in a collision
            first = len(run)
    decisions = [step.decision for step, _ in run[first:]]
    # A controller that has just restarted cannot yet show that it is safe. It must keep the gap all the same.
    # Nor can a member for a while after the vehicle ahead has left the lane.
    knowing, changed_at = [], 0.0 if any(time < 1 for time, _ in trial.scenario.platoon.exits) else -np.inf
    restarted = any(step.member and step.memory and step.memory.restarted_at is not None for step, _ in run[:1])
    for (step, truth), (_, before) in zip(run[first:], run[first : first + 1] + run[first:], strict=False):
        opened = (before.front_speed - before.ego_speed) * (truth.time - before.time)
        changed = before.gap < NOBODY and truth.gap - before.gap - opened > LENGTH
        changed_at = truth.time if step.member and changed else changed_at
        anew = step.memory is None or truth.time < changed_at + TIME_TO_NOTICE
        restarted = promised and not step.decision.guaranteed and (restarted or anew)
        knowing += [] if restarted and isinstance(follower.profile.settings, VehicleProfile) else [step.decision]
    # The guarantee begins after the first step's actuation delay, which the next true state still covers.
    truths = [truth for _, truth in run[first + 2 :]]
    return Outcome(
        trial,
        first,
        steps=len(decisions),
        violations=sum(truth.violation for truth in truths),
        infeasible_steps=sum(decision.infeasible for decision in knowing),
        false_alarms=sum(promised and not d.guaranteed and d.mode not in (Mode.STOP, Mode.RECOVER) for d in knowing),
        solver_failures=sum(decision.solver_failed for decision in decisions),
        min_gap=min((truth.least_gap for truth in truths), default=np.inf),
        breaches=sum(truth.breach for step, truth in run[first:] if step.member),
    )


@contextmanager
def workers(followers: Sequence[Follower], jobs: int) -> Iterator[RunTrials]:
    """A function that runs trials on `jobs` cores, and yields their outcomes in order."""
    distinct = list(dict.fromkeys(followers))
    made_of = [(one.profile, one.terminal) for one in distinct], [distinct.index(one) for one in followers]
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _begin, made_of)

    def run(trials: Sequence[Trial]) -> Iterator[Outcome]:
        with interrupts_held():  # workers begin here, and one that is still importing cannot take Ctrl-C quietly
            return pool.map(_judge_here, trials)

    try:
        yield run
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(distinct: list[tuple[Profile, SetFile | None]], order: list[int]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    followers = [Follower(*parts) for parts in distinct]
    _worker.extend(followers[index] for index in order)


def _judge_here(trial: Trial) -> Outcome:
    return judge_platoon(_worker, trial) if len(_worker) > 1 else judge(_worker[0], trial)
