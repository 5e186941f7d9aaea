"""The closed loop without ROS."""

import math
from collections.abc import Callable, Iterator

from ..cacc.follower import Follower
from ..cacc.settings import PaperProfile
from ..cacc.step import Step
from .point_masses import LockstepFront, PointMasses
from .scenario import Scenario
from .truth import Truth

Tap = Callable[[str, float, float, float | None], None]
"""Sees each message that reaches the ego: the input's name, the value, the time of arrival and the stamp."""


def step_count(scenario: Scenario, step: float) -> int:
    """How many control steps a scenario lasts."""
    return math.ceil(scenario.duration / step - 1e-9)


def simulate(
    follower: Follower, scenario: Scenario, seed: int = 0, tap: Tap | None = None
) -> Iterator[tuple[Step, Truth]]:
    """Drive the scenario from a fresh start, and yield each control step with the true state at its time."""
    return _lockstep(follower, follower.profile.settings, scenario, seed, tap)


def _lockstep(
    follower: Follower, settings: PaperProfile, scenario: Scenario, seed: int, tap: Tap | None
) -> Iterator[tuple[Step, Truth]]:
    world, front, inbox = PointMasses(settings, scenario), LockstepFront(settings, scenario, seed), follower.new_inbox()
    for _ in range(step_count(scenario, settings.step)):
        time = world.time
        heard = front.broadcast(time, world.front_speed)
        for name, value in (("front_velocity", heard), ("gap", world.gap), ("velocity", world.ego_speed)):
            inbox.offer(name, value, time)
            if tap:
                tap(name, value, time, None)
        step = follower.update(inbox.collect(time))
        grant = step.decision.grant
        yield step, world.advance(step.decision.command or 0.0, front.drive(time, world.front_speed, grant), grant)
