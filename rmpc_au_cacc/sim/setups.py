"""From the names and keys that a user gives to the followers and the scenario of a drive."""

import difflib
import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from ..cacc.follower import Follower
from ..cacc.planners.choice import ControllerChoice, law_of
from ..cacc.profile import Profile, load_profile
from ..cacc.profile.settings import SCHEMAS, Settings, VehicleProfile
from ..cacc.profile.terminal import SetFile, compute_set, load_set
from ..errors import InputError
from ..formats.documents import flatten, leaves
from .episodes import MAX_VEHICLES
from .scenario import Platoon, Scenario, load_scenario
from .ungated import ungated

FAR_TOO_FAST = 1.5

ProfileChoice = str | os.PathLike[str] | Profile
ScenarioChoice = str | os.PathLike[str] | Mapping[str, Any] | Scenario

OF_A_PROFILE = {key for schema in SCHEMAS.values() for key, _ in leaves(schema)}
OF_A_SCENARIO = {key for key, _ in leaves(Scenario)}


def split_overrides(overrides: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of the profile, and of the scenario. A key that both have needs `profile.` or `scenario.` in front."""
    parts: dict[str, dict[str, Any]] = {"profile": {}, "scenario": {}}
    for key, value in flatten(overrides).items():
        owner, _, rest = key.partition(".")
        if owner in parts:
            parts[owner][rest] = value
        elif key in OF_A_PROFILE and key in OF_A_SCENARIO:
            raise InputError(f"both the profile and the scenario have {key}: write profile.{key} or scenario.{key}")
        elif key in OF_A_PROFILE or key in OF_A_SCENARIO:
            parts["profile" if key in OF_A_PROFILE else "scenario"][key] = value
        else:
            nearest = difflib.get_close_matches(key.lower(), sorted(OF_A_PROFILE | OF_A_SCENARIO), n=1, cutoff=0)[0]
            raise InputError(f"unknown key {key!r}; the nearest valid one is {nearest!r}")
    return parts["profile"], parts["scenario"]


def profiles_for(
    profile: ProfileChoice | Sequence[ProfileChoice], vehicles: int | None, overrides: Mapping[str, Any]
) -> list[Profile]:
    """One for the pair, or one for each member. The same choice gives the same object."""
    if vehicles is not None and vehicles not in range(2, MAX_VEHICLES + 1):
        raise InputError(f"vehicles must be from 2 to {MAX_VEHICLES}, or None for the pair, not {vehicles!r}")
    listed = [profile] if isinstance(profile, str | os.PathLike | Profile) else list(profile)
    if len(listed) not in (1, vehicles):
        wanted = f"one for each of the {vehicles} vehicles" if vehicles else "say how many vehicles there are"
        raise InputError(f"{len(listed)} profiles are given: give one, or {wanted}")
    loaded = [_loaded(one, overrides) for one in listed]
    return [loaded[listed.index(one)] for one in listed] * (int(vehicles or 1) // len(listed))


def _loaded(profile: ProfileChoice, overrides: Mapping[str, Any]) -> Profile:
    if isinstance(profile, Profile):
        return profile.changed(overrides) if overrides else profile
    return load_profile(os.fspath(profile), overrides)


def followers_of(
    profiles: Sequence[Profile], controller: ControllerChoice = None, gate: bool = True, *, computes_sets: bool = False
) -> list[Follower]:
    """A follower for each profile, with its solver tested. The same profile object gives the same follower."""
    law, made = law_of(controller), dict[int, Follower]()
    for profile in profiles:
        if id(profile) not in made:
            (follower := Follower(profile, any_set(profile) if computes_sets else None, controller=law)).test_solver()
            made[id(profile)] = follower if gate else ungated(follower)
    return [made[id(profile)] for profile in profiles]


def any_set(profile: Profile) -> SetFile | None:
    """The profile's terminal set; or a new one, if that does not fit."""
    try:
        return load_set(profile)
    except InputError:
        return _computed(profile.settings)


@lru_cache(maxsize=16)
def _computed(settings: Settings) -> SetFile:
    return compute_set(Profile(settings))


def scenario_for(scenario: ScenarioChoice, settings: Settings, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario, fitted to the first vehicle."""
    if isinstance(scenario, Mapping):
        scenario = Scenario().fitted_to(settings).changed(flatten(scenario))
    elif isinstance(scenario, str | os.PathLike):
        scenario = load_scenario(os.fspath(scenario), settings)
    elif not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a name, a file or a dict, not {scenario!r:.60}")
    return scenario.changed(dict(overrides), "overrides") if overrides else scenario


def check_fit(scenario: Scenario, name: str, settings: Settings | None, vehicles: int | None) -> None:
    """Refuse a scenario that these vehicles cannot drive."""
    if isinstance(settings, VehicleProfile) and scenario.ego_speed > FAR_TOO_FAST * settings.limits.max_speed:
        raise InputError(
            f"the drive starts at {scenario.ego_speed:g} m/s, and limits.max_speed is {settings.limits.max_speed:g}"
        )
    if vehicles and scenario.braking_limits:
        raise InputError("braking_limits is for the pair: members settle their limits themselves")
    if not vehicles and (scenario.platoon != Platoon() or scenario.traffic.gap is not None):
        raise InputError(f"{name:.60} is a scenario for a platoon: add --vehicles N")
