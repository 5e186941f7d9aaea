"""The closed loop without ROS."""

import math
import random
from collections.abc import Callable, Iterator

from ..cacc.follower import Follower
from ..cacc.inputs import Inbox, Inputs
from ..cacc.settings import PaperProfile, VehicleProfile
from ..cacc.step import Step
from .front import FrontComputer
from .point_masses import LockstepFront, PointMasses
from .road import Road
from .scenario import Scenario
from .sensors import PERIOD, Sensors
from .truth import FrontCommand, FrontState, Truth

RUN_UP_STEPS = 2
"""The sensors run for this long before the first step."""

Tap = Callable[[str, float, float, float | None], None]
"""Sees each message that reaches the ego: the input's name, the value, the time of arrival and the stamp."""


def step_count(scenario: Scenario, step: float) -> int:
    """How many control steps a scenario lasts."""
    return math.ceil(scenario.duration / step - 1e-9)


def simulate(
    follower: Follower, scenario: Scenario, seed: int = 0, tap: Tap | None = None
) -> Iterator[tuple[Step, Truth]]:
    """Drive the scenario from a fresh start, and yield each control step with the true state at its time."""
    settings, follower.memory = follower.profile.settings, None
    if isinstance(settings, PaperProfile):
        return _lockstep(follower, settings, scenario, seed, tap)
    return drive_road(follower.update, follower.new_inbox(), settings, scenario, seed, tap)


def drive_road(
    control: Callable[[Inputs], Step],
    inbox: Inbox,
    settings: VehicleProfile,
    scenario: Scenario,
    seed: int,
    tap: Tap | None = None,
) -> Iterator[tuple[Step, Truth]]:
    """Any controller on the road. The sensors, the front vehicle and the controller each keep their own phase."""
    rng, start = random.Random(f"phases {seed}"), -RUN_UP_STEPS * settings.step
    road, sensors, front = (
        Road(settings, scenario, seed),
        Sensors(settings, scenario, seed),
        FrontComputer(settings, scenario, seed),
    )
    road.rewind(start)
    sample_at, drive_at = (start + rng.random() * PERIOD for _ in range(2))
    for index in range(step_count(scenario, settings.step)):
        tick = round(index * settings.step, 9)
        while (time := min(sample_at, drive_at)) < tick:
            road.advance(time)
            if sample_at < drive_at:
                sensors.sample(road, time)
                sample_at += PERIOD
            else:
                command = front.drive(FrontState(time, time, road.partner_speed))
                road.front_command(command if time >= 0 else FrontCommand(0.0, 0.0))
                drive_at += PERIOD
        road.advance(tick)
        for source in (sensors, front.outgoing):
            while (arrival := source.next_due) <= tick:
                for message in source.take(arrival):
                    if message.name == "front_emergency":
                        inbox.announce(True, arrival)
                    else:
                        inbox.offer(message.name, message.value, arrival, message.stamp)
                    if tap:
                        tap(message.name, message.value, arrival, message.stamp)
        step = control(inbox.collect(tick))
        if step.decision.command is not None:
            road.command(step.decision.command)
        road.note_grant(step.decision.grant)
        front.incoming.send(step.decision.grant, tick)
        yield step, road.truth()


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
