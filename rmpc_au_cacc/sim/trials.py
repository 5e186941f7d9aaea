"""Single runs of a campaign, judged in worker processes."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..cacc.follower import Follower
from ..cacc.modes import Mode
from ..cacc.profile import Profile
from ..cacc.settings import VehicleProfile
from ..cacc.terminal import SetFile
from ..interrupts import interrupts_held
from .loop import simulate
from .scenario import Scenario

UNPLANNED = (Mode.RECOVER, Mode.EMERGENCY, Mode.STOP)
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

    @property
    def failed(self) -> bool:
        """Whether the guarantee was broken or lost."""
        return bool(self.violations or self.infeasible_steps or self.false_alarms)


RunTrials = Callable[[Sequence[Trial]], Iterator[Outcome]]


def judge(follower: Follower, trial: Trial) -> Outcome:
    """Drive the trial."""
    run = list(simulate(follower, trial.scenario, trial.seed))
    promised, first = follower.terminal is not None, trial.first
    if first is None:
        begun = (step.decision.guaranteed if promised else step.decision.mode not in UNPLANNED for step, _ in run)
        first = next((row for row, safe in enumerate(begun) if safe), len(run))
        if any(truth.least_gap <= 0 for _, truth in run[:first]):  # a start so unsafe that it ends in a collision
            first = len(run)
    decisions = [step.decision for step, _ in run[first:]]
    # A controller that has just restarted cannot yet show that it is safe. It must keep the gap all the same.
    knowing, restarted = [], False
    for step, _ in run[first:]:
        restarted = promised and not step.decision.guaranteed and (restarted or step.memory is None)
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
    )


@contextmanager
def workers(profile: Profile, terminal: SetFile | None, jobs: int) -> Iterator[RunTrials]:
    """A function that runs trials on `jobs` cores, and yields their outcomes in order."""
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _begin, (profile, terminal))

    def run(trials: Sequence[Trial]) -> Iterator[Outcome]:
        with interrupts_held():  # workers begin here, and one that is still importing cannot take Ctrl-C quietly
            return pool.map(_judge_here, trials)

    try:
        yield run
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(profile: Profile, terminal: SetFile | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _worker.append(Follower(profile, terminal))


def _judge_here(trial: Trial) -> Outcome:
    return judge(_worker[0], trial)
