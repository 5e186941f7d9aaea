"""`simulate`: one drive, from what a user names to its figures."""

import json
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..analysis.builder import DriveBuilder
from ..analysis.drive import Drive
from ..analysis.metrics import summarise_all
from ..cacc.follower import Follower
from ..cacc.planners.choice import ControllerChoice
from ..cacc.profile import DEFAULT_PROFILE
from ..errors import InputError
from ..interrupts import ended_by
from ..names import STORAGES
from .conditions import conditions_of
from .journey import drawn
from .loop import closed_loop
from .result import Simulation
from .scenario import DEFAULT_SCENARIO, Scenario
from .setups import (
    ProfileChoice,
    ScenarioChoice,
    check_fit,
    followers_of,
    profiles_for,
    scenario_for,
    split_overrides,
)
from .world.behind import traffic_behind


def simulate(
    scenario: ScenarioChoice = DEFAULT_SCENARIO,
    profile: ProfileChoice | Sequence[ProfileChoice] = DEFAULT_PROFILE,
    vehicles: int | None = None,
    controller: ControllerChoice = None,
    gate: bool = True,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    *,
    bag: str | os.PathLike[str] | None = None,
    storage: str = STORAGES[0],
    progress: Callable[[float], None] | None = None,
) -> Simulation:
    """Drive a scenario, which is a name, a file or a dict, with the pair or with a platoon of `vehicles` members.

    `profile` is a name or a file, or a list with one for each member. `controller` is rmpc-au, acc, ploeg, path,
    `module:name`, or a callable from `Seen` to an acceleration. Without the `gate`, nothing is guaranteed.
    `overrides` takes dotted keys of the profile and of the scenario. `progress` is told the share that is done.
    """
    of_the_profile, of_the_scenario = split_overrides(overrides or {})
    profiles = profiles_for(profile, vehicles, of_the_profile)
    name = os.fspath(scenario) if isinstance(scenario, str | os.PathLike) else "a scenario"
    scenario = scenario_for(scenario, profiles[0].settings, of_the_scenario)
    check_fit(scenario, name, profiles[0].settings, vehicles)
    followers = followers_of(profiles, controller, gate, computes_sets=bool(of_the_profile))
    drives = run_drive(followers, scenario, seed := _whole(seed), Path(bag) if bag else None, storage, progress)
    summary = summary_of(drives, drawn(scenario, seed, profiles[0].settings, vehicles))
    return Simulation(f"A simulation of “{name}”", summary, drives, followers[0].terminal)


def summary_of(drives: Sequence[Drive], scenario: Scenario) -> dict[str, Any]:
    """The figures of a simulated drive, as JSON holds them."""
    behind = traffic_behind(drives[-1], scenario.traffic.behind) if scenario.traffic.behind else {}
    summary = summarise_all(drives) | behind | {"conditions": conditions_of(drives, scenario)}
    return dict(json.loads(json.dumps(summary), parse_constant=lambda _: None))


def _whole(seed: int) -> int:
    try:
        return operator.index(seed)
    except TypeError:
        raise InputError(f"seed must be a whole number, not {seed!r:.60}") from None


def run_drive(
    followers: Sequence[Follower],
    scenario: Scenario,
    seed: int = 0,
    bag: Path | None = None,
    storage: str = STORAGES[0],
    progress: Callable[[float], None] | None = None,
) -> list[Drive]:
    """Simulate the pair, or a platoon if there are several. Record if there is a `bag`.

    Ctrl-C then takes effect between two steps, so that the bag can be closed with all that was driven.
    """
    builders = [DriveBuilder(follower.profile.settings) for follower in followers]
    interrupts, driven, recorder = list[int](), 0.0, None
    with ExitStack() as stack:
        if bag:
            from .taping import taping  # the libraries for bags are slow to import

            stack.enter_context(ended_by(lambda number, _: interrupts.append(number)))
            recorder = stack.enter_context(taping(followers, bag, storage))
        for row in closed_loop(followers, scenario, seed, recorder.tap if recorder else None):
            builders[row.vehicle].add_step(row.step)
            builders[row.vehicle].add_truth(row.truth)
            driven = row.truth.time
            if recorder:
                recorder.add(row)
            if progress and not row.vehicle:
                progress(driven / scenario.duration)
            if interrupts:
                break
    if interrupts:
        raise KeyboardInterrupt(f"interrupted: {bag} holds the first {driven:.1f} s of the drive")
    built = zip(builders, followers, strict=True)
    return [replace(builder.build(), controller=one.controller, gated=one.control.gated) for builder, one in built]
