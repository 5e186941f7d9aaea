"""Many seeded runs: a random sample, a search from the worst of it, and then runs beyond the assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...cacc.follower import Follower
from ...errors import InputError
from ..world.lineup import vehicle_settings
from .random_scenarios import DURATION, GENES, PLATOON_GENES, platoon_scenario_from, scenario_from
from .trials import Outcome, RunTrials, Trial

SEARCH_SHARE = 0.3
GENERATION, PARENTS = 64, 12
MUTATION_CHANCE, MUTATION_SIZE = 0.15, 0.2

SCALES = {"lag": "plant.lag_scale", "delay": "plant.delay_scale", "noise": "plant.error_scale"}
LADDER = (1.01, 1.02, 1.05, 1.1, 1.2, 1.35, 1.5, 1.75, 2.0, 2.5, 3.0, 5.0, 10.0)


@dataclass(frozen=True)
class Margin:
    """Multiples of the profile's value: the last that kept the limit, the next, and the first that ended in contact."""

    held_at: float = 1.0
    broke_at: float | None = None
    contact_at: float | None = None
    breaking: Trial | None = None


def explore(run: RunTrials, followers: Sequence[Follower], steps: int, seed: int) -> Iterator[Outcome]:
    """Outcomes until `steps` steps are judged. Which runs they are does not depend on the number of cores.

    One follower drives behind a front vehicle. Several are a platoon, in which the steps of all but the head count.
    """
    rng, settings, done = np.random.default_rng(seed), followers[0].profile.settings, 0

    def trial(genes: list[float]) -> Trial:
        if len(followers) > 1:
            return Trial(*platoon_scenario_from(genes, vehicle_settings([one.profile for one in followers])))
        return Trial(*scenario_from(genes, settings, followers[0].steady_gap))

    per_run, width = (
        DURATION / settings.step * max(len(followers) - 1, 1),
        GENES if len(followers) == 1 else PLATOON_GENES,
    )
    worst: list[tuple[float, Array]] = []
    while done < steps:
        searching = done >= steps * (1 - SEARCH_SHARE)
        left = steps * (1 if searching else 1 - SEARCH_SHARE) - done
        genes = rng.random((min(int(left / per_run) + 2, GENERATION), width))
        if searching:
            parents = np.array([worst[index][1] for index in rng.integers(len(worst), size=len(genes))])
            genes = (parents + rng.normal(0, MUTATION_SIZE, genes.shape) * (genes < MUTATION_CHANCE)).clip(0, 1)
        trials = [trial(row.tolist()) for row in genes]
        for row, outcome in zip(genes, run(trials), strict=True):
            done += outcome.steps
            worst.append((round(outcome.min_gap, 6), row))
            yield outcome
        worst = sorted(worst, key=lambda pair: pair[0])[:PARENTS]
        if not done and len(worst) == PARENTS:
            raise InputError("no run of this profile reaches the safe set: see what `rmpc-cacc simulate` says")


def margin(run: RunTrials, outcomes: list[Outcome], key: str) -> Margin:
    """Drive these runs again with the vehicle ever worse than its profile says, until one ends in contact."""
    found = Margin()
    for scale in LADDER:
        trials = [Trial(o.trial.scenario.changed({key: scale}), o.trial.seed, o.first) for o in outcomes]
        worst = min(run(trials), key=lambda outcome: outcome.min_gap)
        if not found.breaking:
            found = Margin(found.held_at, scale, None, worst.trial) if worst.violations else Margin(scale)
        if worst.min_gap <= 0:
            return replace(found, contact_at=scale)
    return found
