"""A Gymnasium environment: the pair's follower, with the agent as its law. Importing this registers it."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from .analysis.truth import NOBODY
from .cacc.planners.choice import NamedLaw
from .cacc.planners.law_planner import seen_in
from .cacc.planners.laws import Seen
from .cacc.profile import DEFAULT_PROFILE
from .cacc.profile.settings import VehicleProfile
from .errors import InputError
from .sim.campaigns.random_scenarios import episode_from
from .sim.journey import drawn
from .sim.pair import PairComputer
from .sim.scenario import Scenario
from .sim.setups import (
    ProfileChoice,
    ScenarioChoice,
    check_fit,
    followers_of,
    profiles_for,
    scenario_for,
    split_overrides,
)

Vector = NDArray[np.float32]

OBSERVED = ("gap", "speed", "accel", "front_speed", "front_accel", "least_safe_gap", "last_command")
"""The fields of `Seen` that an observation holds, in order."""

CRASH = 1000.0
"""The cost of a collision, which only an agent without the gate can have. No episode's other costs come near it."""


class FollowEnv(gymnasium.Env[Vector, Vector]):
    """The action is an acceleration in m/s², and a step is one control period. The arguments are those of `simulate`.

    Without a `scenario`, each episode draws one within the profile's assumptions, with a start that is safe. While
    nothing is ahead, or the ego is blind, the vehicle drives itself and the action is not used.
    """

    def __init__(
        self,
        scenario: ScenarioChoice | None = None,
        profile: ProfileChoice = DEFAULT_PROFILE,
        gate: bool = True,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        of_the_profile, self._changes = split_overrides(overrides or {})
        self._action, profiles = 0.0, profiles_for(profile, None, of_the_profile)
        (self._follower,) = followers_of(profiles, NamedLaw("the agent", lambda _: self._action), gate)
        assert isinstance(settings := profiles[0].settings, VehicleProfile)
        self._settings, self._scenario = settings, None
        if scenario is not None:
            self._scenario = scenario_for(scenario, settings, self._changes)
            check_fit(self._scenario, "this", settings, None)
        limits, reach = settings.limits, settings.sensing.range
        self.action_space = gymnasium.spaces.Box(limits.min_command, limits.max_command, (1,), np.float32)
        self._low = np.array([0, 0, -20, 0, -20, 0, limits.min_command], np.float32)
        self._high = np.array([reach, 100, 20, 100, 20, reach, limits.max_command], np.float32)
        self.observation_space = gymnasium.spaces.Box(self._low, self._high)
        self._over = True

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """Begin a drive."""
        super().reset(seed=seed)
        self._follower.begin_drive()
        seed = int(self.np_random.integers(2**31)) if seed is None else seed
        self._turns = PairComputer(self._follower, self._settings, self._drawn(seed), seed, None).turns()
        self._computer, self._over = next(self._turns), False
        return self._look(), {"gap": self._true_gap}

    def _drawn(self, seed: int) -> Scenario:
        settings = self._settings
        scenario = self._scenario or scenario_for(episode_from(self.np_random, settings), settings, self._changes)
        return drawn(scenario, seed, settings, None)

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        """Propose an acceleration. A collision terminates the episode, and the scenario's end truncates it."""
        if self._over:
            raise gymnasium.error.ResetNeeded("the episode is over: call reset")
        if np.size(action) != 1:
            raise InputError(f"an action is one acceleration, not {action!r:.60}")
        self._action = float(np.asarray(action).item())
        self._computer.act(step := self._go_on())
        if truncated := next(self._turns, None) is None:
            self._computer.finish()
        truth, decision = self._computer.truth, step.decision
        info = {
            "gap": self._true_gap,
            "min_gap": truth.least_gap if truth.least_gap < NOBODY else np.inf,
            "speed": truth.ego_speed,
            "accel": truth.ego_accel,
            "command": decision.command,
            "overridden": bool(decision.overridden),
            "guaranteed": decision.guaranteed,
        }
        self._over = truth.collided or truncated
        return self._look(), self._reward(info), truth.collided, truncated, info

    def _reward(self, info: dict[str, Any]) -> float:
        """1 - gap / the sensor's range - (acceleration / the hardest braking)², or -CRASH."""
        if info["min_gap"] <= 0:
            return -CRASH
        settings = self._settings
        return float(
            1 - min(info["gap"] / settings.sensing.range, 1.0) - (info["accel"] / settings.limits.min_command) ** 2
        )

    @property
    def _true_gap(self) -> float:
        return self._computer.truth.gap if self._computer.truth.gap < NOBODY else np.inf

    def _look(self) -> Vector:
        situation, self._go_on = self._follower.halfway(self._computer.collect())
        if (seen := seen_in(situation)) is None:
            speed, last = situation.state.ego_speed, situation.memory.last_command
            seen = Seen(0.0, np.inf, speed, situation.accel, speed, 0.0, speed, 0.0, 0.0, last)
        return np.array([getattr(seen, name) for name in OBSERVED], np.float32).clip(self._low, self._high)


gymnasium.register("rmpc_au_cacc/Follow-v0", f"{__name__}:FollowEnv")
