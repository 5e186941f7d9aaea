"""A sweep: every combination of some keys' values, each over some seeds."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...cacc.follower import Follower
from ...errors import InputError, LimitError
from ...names import member_name
from ..journey import drawn
from ..scenario import Scenario
from ..setups import check_fit, followers_of, profiles_for, scenario_for, split_overrides
from ..simulation import run_drive, summary_of
from .cruise import settled
from .response import gains_at
from .runner import Crew, Run

MOST_ROWS, MOST_RUNS = 2_000, 100_000
CONFIDENCE = 0.95
OF_THE_MACHINE = ("median_step_ms", "p99_step_ms")
"""These figures would differ from one run of a sweep to the next."""

Figures = dict[str, Any]


class Setup(NamedTuple):
    """The arguments of `simulate`, and a wave's frequency. A varied key is one of these, or an override."""

    scenario: str | Scenario
    profile: str | Sequence[str]
    vehicles: int | None
    controller: str | None
    gate: bool
    overrides: Mapping[str, Any]
    frequency: float = 0.0


class Job(NamedTuple):
    """One run."""

    crew: Crew
    scenario: Scenario
    seed: int
    frequency: float


def of_a_drive(job: Job) -> Figures:
    """The numbers of `simulate --json`, and the share of the runs that collide or have a bad verdict."""
    followers = job.crew.followers()
    scenario = drawn(job.scenario, job.seed, followers[0].profile.settings, len(followers) * (len(followers) > 1))
    summary = summary_of(run_drive(followers, scenario, job.seed), scenario)
    numbers = {key: value for key, value in summary.items() if value is None or type(value) in (int, float)}
    numbers = {key: value for key, value in numbers.items() if key not in OF_THE_MACHINE}
    return numbers | {
        "collision_share": float(summary["impact_speed"] is not None),
        "failed_share": 1.0 - summary["ok"],
    }


def once_settled(job: Job) -> Figures:
    """The pair's bound and gap behind a steady vehicle."""
    gap, bound = settled(job.crew.followers()[0], seed=job.seed)
    return {"bound": bound, "mean_gap": gap}


def of_a_wave(job: Job) -> Figures:
    """Each follower's gain."""
    gains = gains_at(job.crew.followers(), job.scenario, job.seed, job.frequency)
    return {f"gain_{member_name(index)}": gain for index, gain in enumerate(gains, start=1)}


def sweep(
    base: Setup,
    varied: Mapping[str, Sequence[Any]],
    seeds: range,
    measure: Callable[[Job], Figures],
    run: Run,
    progress: Callable[[float], None] = lambda _: None,
) -> list[Figures]:
    """A row for each combination: its values, the figures' means, and their `intervals`. All is checked first."""
    count = math.prod(map(len, varied.values()))
    if count > MOST_ROWS or count * len(seeds) > MOST_RUNS:
        asked = f"{count:,} rows of {len(seeds):,} seeds"
        raise LimitError(f"{asked} exceed the limit of {MOST_ROWS:,} rows or {MOST_RUNS:,} runs")
    combinations = [dict(zip(varied, values, strict=True)) for values in itertools.product(*varied.values())]
    prepared = [_prepared(base, values) for values in combinations]
    results = []
    for figures in run(measure, (job._replace(seed=seed) for job in prepared for seed in seeds)):
        results.append(figures)
        progress(len(results) / count / len(seeds))
    groups = (results[start : start + len(seeds)] for start in range(0, len(results), len(seeds)))
    return [values | _means(group, without=values) for values, group in zip(combinations, groups, strict=True)]


def _prepared(base: Setup, values: Mapping[str, Any]) -> Job:
    own = {key: value for key, value in values.items() if key in Setup._fields and key != "overrides"}
    setup = base._replace(**own, overrides={**base.overrides, **{k: v for k, v in values.items() if k not in own}})
    if not (isinstance(setup.gate, bool) and isinstance(setup.profile, str | list)):
        raise InputError(f"gate takes true or false, and profile a name, not {values}")
    of_the_profile, of_the_scenario = split_overrides(setup.overrides)
    profiles = profiles_for(setup.profile, setup.vehicles, of_the_profile)
    scenario = scenario_for(setup.scenario, profiles[0].settings, of_the_scenario)
    check_fit(scenario, "this", profiles[0].settings, setup.vehicles)
    followers: list[Follower] = followers_of(profiles, setup.controller, setup.gate, computes_sets=True)
    return Job(Crew.of(followers), scenario, 0, setup.frequency)


def _means(runs: Sequence[Figures], without: Mapping[str, Any]) -> Figures:
    """Each mean is over the runs that have the figure, with Student's interval if those are several."""
    means, intervals = dict[str, Any](), dict[str, Any]()
    for key in (key for key in runs[0] if key not in without):
        values = np.array([run[key] for run in runs if run.get(key) is not None], float)
        means[key], intervals[key] = float(values.mean()) if len(values) else None, None
        if len(values) > 1:
            half = special.stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * values.std(ddof=1) / math.sqrt(len(values))
            intervals[key] = [float(means[key] - half), float(means[key] + half)]
    return means | {"intervals": intervals}
