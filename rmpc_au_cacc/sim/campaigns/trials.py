"""Single runs of a campaign, judged in worker processes."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise

import numpy as np

from ...analysis.braking import Motion, needless_brakings, ordered_braking, was_avoidable
from ...analysis.spacing import LENGTH
from ...analysis.stalls import stalls, withheld
from ...analysis.truth import NOBODY, Truth
from ...cacc.follower import Follower
from ...cacc.modes import Mode
from ...cacc.profile.settings import Settings, VehicleProfile
from ...cacc.step import Step
from ...platoon import promises
from ...safety.inputs import EXPOSED
from ...safety.situation import UNSTORED
from ..loop import closed_loop
from ..scenario import Scenario
from ..studies.runner import Crew, Run
from .containment import missed
from .random_scenarios import is_steady

UNPLANNED = (Mode.RECOVER, Mode.EMERGENCY, Mode.STOP)
COUNTS = (
    "steps",
    "violations",
    "infeasible_steps",
    "false_alarms",
    "solver_failures",
    "breaches",
    "false_guarantees",
    "wrong_intervals",
    "stalls",
    "needless_brakings",
    "avoidable_collisions",
)
TIME_TO_NOTICE = 3.0

Steps = list[tuple[Step, Truth]]
Span = tuple[float, float]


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
    """The guarantee was withdrawn, or a breach was called, with every assumption kept and no sensor lost."""
    solver_failures: int
    min_gap: float
    breaches: int = 0
    """Steps in which a member braked harder than the one behind it counted on."""
    false_guarantees: int = 0
    """Steps marked guaranteed that by their own account need twice their gap. Few drives would go on to show that."""
    wrong_intervals: int = 0
    """Steps marked guaranteed whose intervals did not hold the true state."""
    stalls: int = 0
    """Times that a vehicle was asked to go, was free to, and stood."""
    needless_brakings: int = 0
    """Only on a steady road."""
    avoidable_collisions: int = 0
    """Outside the guarantee, where full braking would have been in time."""
    vehicles: tuple["Outcome", ...] = ()
    """In a platoon, the outcome of each."""

    @property
    def failed(self) -> bool:
        """Whether the guarantee was broken or lost, a vehicle did not go, or it braked too much or too little."""
        return any(getattr(self, name) for name in COUNTS if name not in ("steps", "solver_failures"))


RunTrials = Callable[[Sequence[Trial]], Iterator[Outcome]]


def judge(followers: Sequence[Follower], trial: Trial) -> Outcome:
    """Drive the trial, and judge each vehicle."""
    runs: list[Steps] = [[] for _ in followers]
    for index, step, truth in closed_loop(followers, trial.scenario, trial.seed):
        runs[index].append((step, truth))
    silences = accumulate(map(_silences, runs))
    each = tuple(map(_judged, followers, [trial] * len(runs), runs, silences))
    if len(each) == 1:
        return each[0]
    totals = {name: sum(getattr(one, name) for one in each) for name in COUNTS}
    totals["steps"] -= each[0].steps
    first, least = max(one.first for one in each), min(one.min_gap for one in each)
    return Outcome(trial, first, min_gap=least, vehicles=each, **totals)


def _judged(follower: Follower, trial: Trial, run: Steps, silences: list[Span]) -> Outcome:
    """A guaranteed step binds for as long as the vehicle stays engaged, and until one of the `silences`."""
    guarantees, bound_since, settings = follower.terminal is not None, list[int | None](), follower.profile.settings
    void = {row for row, (_, truth) in enumerate(run) if any(start <= truth.time < end for start, end in silences)}
    for row, (step, truth) in enumerate(run):
        decision, since = step.decision, bound_since[-1] if row else None
        if since is None and truth.collided:  # no guarantee was broken
            break
        begins = decision.guaranteed if guarantees else decision.mode not in UNPLANNED
        begins = row >= (trial.first or 0) and (begins or row == trial.first)
        ends = decision.mode == Mode.OFF or row in void
        bound_since.append(None if ends else row if since is None and begins else since)
    rows = [row for row, since in enumerate(bound_since) if since is not None]
    # The guarantee begins after that step's actuation delay, which the next true state still covers.
    truths = [run[row][1] for row in rows if row >= (bound_since[row] or 0) + 2]
    excused = _excused(trial, run) if guarantees and isinstance(settings, VehicleProfile) else set()
    knowing = [run[row][0].decision for row in rows if row not in excused]
    withdrawn = sum(guarantees and not d.guaranteed and d.mode not in (Mode.STOP, Mode.RECOVER) for d in knowing)
    steps = [step for row, (step, _) in enumerate(run[: len(bound_since)]) if row not in void]
    return Outcome(
        trial,
        rows[0] if rows else len(run),
        steps=len(rows),
        violations=sum(truth.violation for truth in truths),
        infeasible_steps=sum(decision.infeasible for decision in knowing),
        false_alarms=withdrawn + sum(one.decision.breach or bool(one.member and one.member.breaking) for one in steps),
        solver_failures=sum(run[row][0].decision.solver_failed for row in rows),
        min_gap=min((truth.least_gap for truth in truths), default=np.inf),
        breaches=sum(run[row][1].breach for row in rows if run[row][0].member),
        false_guarantees=sum(step.decision.guaranteed and _shortfall(step) > truth.gap > 0 for step, truth in run),
        wrong_intervals=_wrong_intervals(trial, run, void),
        stalls=_stalls(settings, run),
        needless_brakings=_needless_brakings(settings, run) if is_steady(trial.scenario) else 0,
        avoidable_collisions=int(_avoidable_collision(settings, run)),
    )


def _wrong_intervals(trial: Trial, run: Steps, void: set[int]) -> int:
    """A step's intervals are in the next one's memory."""
    unnoticed, count = _unnoticed(trial, run) | void, 0
    for row, ((step, truth), (after, _)) in enumerate(pairwise(run)):
        if step.decision.guaranteed and after.memory and row not in unnoticed:
            count += bool(missed(trial.scenario, step, after.memory.state.estimate, truth))
    return count


def _stalls(settings: Settings, run: Steps) -> int:
    speeds = np.array([truth.ego_speed for _, truth in run])
    return len(stalls(speeds, np.array([withheld(step, settings) for step, _ in run]), settings))


def _motion(run: Steps) -> Motion:
    rows = [
        (t.gap if t.gap < NOBODY else np.inf, t.ego_speed, t.ego_accel, t.front_speed, t.front_accel) for _, t in run
    ]
    return Motion(*np.reshape(rows, (-1, len(Motion._fields))).T)


def _needless_brakings(settings: Settings, run: Steps) -> int:
    ordered = np.array([ordered_braking(step) for step, _ in run])
    granted = np.array([step.decision.grant.braking for step, _ in run])
    return len(needless_brakings(_motion(run), ordered, granted, settings))


def _avoidable_collision(settings: Settings, run: Steps) -> bool:
    """Since a driver last had the vehicle, or its computer was down."""
    if not (isinstance(settings, VehicleProfile) and run and run[-1][1].collided):
        return False
    last = next(row for row, (_, truth) in enumerate(run) if truth.collided)
    breaks = [row for row, (step, _) in enumerate(run[: last + 1]) if step.decision.mode == Mode.OFF or not step.memory]
    return was_avoidable(_motion(run[max(breaks, default=0) : last + 1]), settings)


def _silences(run: Steps) -> list[Span]:
    """From each that breaks A12, until the member is guaranteed again. So long, nothing behind it is either."""
    spans: list[Span] = []
    for step, truth in run:
        under_way = bool(spans) and spans[-1][1] == np.inf
        if step.inputs.ahead.silent and not under_way:
            spans.append((truth.time, np.inf))
        elif under_way and step.decision.guaranteed:
            spans[-1] = spans[-1][0], truth.time
    return spans


def _shortfall(step: Step) -> float:
    return (step.decision.least_safe_gap or 0.0) - (step.decision.gap or 0.0)


def _excused(trial: Trial, run: Steps) -> set[int]:
    """The steps that need not say `guaranteed`, although they must keep the gap.

    A controller cannot show that it is safe just after a restart, or after the vehicle ahead has left the lane. Nor can
    a member whose store is failing, or whose partner cannot show it.
    """
    excused, unnoticed = set[int](), _unnoticed(trial, run)
    for row, (step, _) in enumerate(run):
        anew = step.memory is None or row in unnoticed or row - 1 in excused
        if not step.decision.guaranteed and (
            anew or UNSTORED in step.decision.reason or EXPOSED in step.decision.reason
        ):
            excused.add(row)
    return excused


def _unnoticed(trial: Trial, run: Steps) -> set[int]:
    """The steps just after the vehicle ahead has left the lane. That breaks A4, and takes some readings to show."""
    rows, changed_at = set[int](), 0.0 if any(time < 1 for time, _ in trial.scenario.platoon.exits) else -np.inf
    for row, ((step, truth), (_, before)) in enumerate(zip(run, run[:1] + run, strict=False)):
        opened = (before.front_speed - before.ego_speed) * (truth.time - before.time)
        if step.member and before.gap < NOBODY and truth.gap - before.gap - opened > LENGTH:
            changed_at = truth.time
        if truth.time < changed_at + TIME_TO_NOTICE:
            rows.add(row)
    return rows


def trials_on(run: Run, followers: Sequence[Follower]) -> RunTrials:
    """A function that has trials judged by a runner's workers."""
    return partial(run, partial(_judged_quietly, Crew.of(followers)))


def _judged_quietly(crew: Crew, trial: Trial) -> Outcome:
    """Stores fail here on purpose."""
    (stores := logging.getLogger(promises.__name__)).disabled = True
    try:
        return judge(crew.followers(), trial)
    finally:
        stores.disabled = False
