"""The closed loop without ROS, for the paper, the pair and platoons."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..analysis.truth import Truth
from ..cacc.follower import Follower
from ..cacc.profile.settings import PaperProfile
from ..cacc.step import Step
from .computer import Computer, Tap
from .journey import drawn
from .pair import PairComputer, PaperComputer
from .platoon import platoon_turns
from .scenario import Scenario


class Row(NamedTuple):
    """A control step of a vehicle, and the true state at its time. The first vehicle with a controller is 0."""

    vehicle: int
    step: Step
    truth: Truth


def closed_loop(
    followers: Sequence[Follower], scenario: Scenario, seed: int = 0, tap: Tap | None = None
) -> Iterator[Row]:
    """Drive a scenario from a fresh start, a step at a time. A collision ends it, once each vehicle has taken a step.

    One follower makes the pair. More make a platoon, and may be one object many times.
    """
    started, collided = set[int](), False
    for computer in turns(followers, scenario, seed, tap):
        step = computer.decide()
        if truth := computer.act(step):
            yield Row(computer.index, step, truth)
            started.add(computer.index)
            collided |= truth.collided
            if collided and len(started) == len(followers):
                return


def turns(followers: Sequence[Follower], scenario: Scenario, seed: int, tap: Tap | None) -> Iterator[Computer]:
    """Each computer whenever its step is due. The world moves on between two of them."""
    scenario = drawn(scenario, seed, followers[0].profile.settings, len(followers) if len(followers) > 1 else None)
    if len(followers) > 1:
        return platoon_turns(followers, scenario, seed, tap)
    (follower := followers[0]).begin_drive()
    if isinstance(settings := follower.profile.settings, PaperProfile):
        return PaperComputer(follower, settings, scenario, seed, tap).turns()
    return PairComputer(follower, settings, scenario, seed, tap).turns()
