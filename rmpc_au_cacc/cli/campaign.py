"""Try a profile in many seeded runs with faults, and search for its worst case.

Starts, the front vehicle, the link and the errors vary up to what the profile allows. Each guaranteed step must be
followed by the least gap, and its intervals must hold the true state. The exit status is 1 if a run fails in that, is
infeasible or withdraws the guarantee, or if a vehicle does not drive off, brakes needlessly on a steady road, or has a
collision that it could have avoided.
With --vehicles, members also join, leave and restart, their stores fail, and a broken promise is a failure too.
Then the closest runs are repeated with more lag, delay and noise than the profile states, until they end in contact.
"""

import json
import shlex
from argparse import ArgumentParser, Namespace
from collections import Counter

from ..analysis.truth import NOBODY
from ..cacc.profile.settings import VehicleProfile
from ..names import member_name
from ..sim.campaigns.campaign import SCALES, Margin, explore, margin
from ..sim.campaigns.trials import COUNTS, Outcome, Trial, trials_on
from ..sim.setups import followers_of
from ..sim.studies.runner import runner
from .common import Result, add_controller, add_vehicles, add_workers, number, profiles_of
from .display import progress

MAX_FAILURES = 10
STEPS_PER_MARGIN_RUN, MARGIN_RUNS = 10_000, 30


def add_arguments(parser: ArgumentParser) -> None:
    """Add the options of `campaign`."""
    add_vehicles(parser)
    add_controller(parser)
    parser.add_argument("--steps", type=number(1, 1e9, int), default=50_000, metavar="N", help="default: 50000")
    parser.add_argument("--seed", type=number(0, 2**63, int), default=0, metavar="N", help="default: 0")
    add_workers(parser)
    parser.add_argument("--no-margins", action="store_true", help="stay within the profile's assumptions")


def run(args: Namespace) -> Result:
    """The totals, the worst run, any failures and the margins."""
    followers, totals = followers_of(profiles := profiles_of(args), args.controller), Counter[str]()
    vehicles: list[Result] = [
        {"name": member_name(index), "min_gap": None} | dict.fromkeys(COUNTS, 0) for index in range(args.vehicles or 0)
    ]
    failures: list[Outcome] = []
    closest: list[Outcome] = []
    margins: dict[str, Margin] = {}
    with runner(args.jobs, args.cluster) as run, progress("starting") as done:
        run_trials = trials_on(run, followers)
        for outcome in explore(run_trials, followers, args.steps, args.seed):
            totals.update({"runs": 1, "failed_runs": int(outcome.failed)} | {k: getattr(outcome, k) for k in COUNTS})
            for row, own in zip(vehicles, outcome.vehicles, strict=True):
                row |= {key: row[key] + getattr(own, key) for key in COUNTS}
                row["min_gap"] = (
                    min(row["min_gap"] or own.min_gap, own.min_gap) if own.min_gap < NOBODY else row["min_gap"]
                )
            failures = [*failures, *[outcome] * outcome.failed][:MAX_FAILURES]
            closest = sorted([*closest, outcome], key=lambda one: round(one.min_gap, 6))[:MARGIN_RUNS]
            done(totals["steps"] / args.steps, f"least gap {closest[0].min_gap:.3f} m, {totals['failed_runs']} failed")
        if isinstance(profiles[0].settings, VehicleProfile) and not (args.no_margins or failures):
            for name, key in SCALES.items():
                done(len(margins) / len(SCALES), f"more {name} than the profile states")
                margins[name] = margin(run_trials, closest[: args.steps // STEPS_PER_MARGIN_RUN + 2], key)
    verdict = (
        f"{totals['failed_runs']} of {totals['runs']} runs failed" if failures else "the guarantee held in every run"
    )
    return {
        "ok": not failures,
        "verdict": verdict,
        **totals,
        "min_gap": closest[0].min_gap,
        **({"vehicles": vehicles} if vehicles else {}),
        "margins": [
            {"multiple_of": name, "held_at": m.held_at, "broke_at": m.broke_at, "contact_at": m.contact_at}
            for name, m in margins.items()
        ],
        "failures": [_command(args, outcome.trial) for outcome in failures],
        "closest_run": [_command(args, closest[0].trial)],
        "runs_beyond_the_margins": [_command(args, m.breaking) for m in margins.values() if m.breaking],
    }


def _command(args: Namespace, trial: Trial) -> str:
    profile = [f"--profile={','.join(args.profile)}"] if args.profile else []
    profile += [f"--vehicles={args.vehicles}"] if args.vehicles else []
    profile += [f"--controller={args.controller}"] if args.controller else []
    scenario = json.dumps(trial.scenario.model_dump(exclude_defaults=True)).replace('"', "")
    words = [*profile, *(f"--set={text}" for text in args.set), f"--seed={trial.seed}", "--scenario", scenario]
    return shlex.join(["rmpc-cacc", "simulate", *words])
