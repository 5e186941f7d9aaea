"""The closed loop without ROS."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import replace

from ..cacc.follower import Follower
from ..cacc.inputs import Inbox, Inputs
from ..cacc.profile.settings import PaperProfile, VehicleProfile
from ..cacc.step import Step
from .scenario import Scenario
from .world.front import FrontComputer
from .world.point_masses import LockstepFront, PointMasses
from .world.road import Road
from .world.sensors import SensorMessage, Sensors
from .world.truth import FrontCommand, FrontState, Truth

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
    """Drive the scenario from a fresh start, and yield each control step with the true state at its time.

    A collision ends the drive.
    """
    settings = follower.profile.settings
    follower.begin_drive()
    if isinstance(settings, PaperProfile):
        return _lockstep(follower, settings, scenario, seed, tap)

    def forget() -> None:
        follower.memory = None

    return drive_road(follower.update, follower.new_inbox(), settings, scenario, seed, tap, forget)


def drive_road(
    control: Callable[[Inputs], Step],
    inbox: Inbox,
    settings: VehicleProfile,
    scenario: Scenario,
    seed: int,
    tap: Tap | None = None,
    forget: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Step, Truth]]:
    """Any controller on the road. At each of the scenario's restarts, `forget` must wipe its memory."""
    world, rng, plant = _World(settings, scenario, seed), random.Random(f"lateness {seed}"), scenario.plant
    restarts, back_at, overran = sorted(scenario.restarts), -math.inf, False
    for index in range(step_count(scenario, settings.step)):
        tick = round(index * settings.step, 9)
        world.advance(tick)
        while index and restarts and restarts[0][0] <= tick:
            back_at = max(back_at, sum(restarts.pop(0)))
            inbox.clear()
            forget()
        if tick < back_at and not world.road.collided:  # a step must tell of that, although the computer is down
            continue
        truth = world.road.truth()
        late = settings.deadline * plant.lateness * rng.choice((0.0, 1.0, rng.random()))
        late = max(late, scenario.lateness(tick, settings.step))
        world.advance(tick + late)
        for arrival, message in world.arrivals(tick + late):
            if arrival < back_at:
                continue
            stamp = None if message.name == "front_velocity" and scenario.link.unstamped else message.stamp
            if message.name == "front_emergency":
                inbox.announce(True, arrival)
            else:
                inbox.offer(message.name, message.value, arrival, stamp)
            if tap:
                tap(message.name, message.value, arrival, stamp)
        limit = max(((time, limit) for time, limit in scenario.braking_limits if time <= tick), default=(0, None))[1]
        pedal, told = scenario.pedal(tick), tick + late if plant.step_time == "clock" else tick
        inputs = inbox.collect(told, engaged=pedal is None, braking_limit=limit)
        step, overran = control(replace(inputs, after_overrun=True) if overran else inputs), late > settings.deadline
        if (command := step.decision.command if pedal is None else pedal) is not None:
            world.road.command(command, late, limited=pedal is None)
        world.road.note_grant(step.decision.grant)
        world.front.incoming.send(step.decision.grant, tick + late)
        yield step, truth
        if truth.collided:
            return


class _World:
    """All but the controller. The sensors and the front vehicle each keep their own phase."""

    def __init__(self, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        rng, start = random.Random(f"phases {seed}"), -RUN_UP_STEPS * max(settings.step, 2 * settings.sensing.period)
        self.road, self.front = Road(settings, scenario, seed), FrontComputer(settings, scenario, seed)
        self._sensors = Sensors(settings, scenario, seed)
        self.road.rewind(start)
        self._sample_at, self._drive_at = (start + rng.random() * part.period for part in (self._sensors, self.front))

    def advance(self, until: float) -> None:
        road = self.road
        while (time := min(self._sample_at, self._drive_at)) < until:
            road.advance(time)
            if self._sample_at < self._drive_at:
                self._sensors.sample(road, time)
                self._sample_at += self._sensors.period
            else:
                command = self.front.drive(FrontState(time, time, road.partner_speed))
                road.front_command(command if time >= 0 else FrontCommand(0.0, 0.0))
                self._drive_at += self.front.period
        road.advance(until)

    def arrivals(self, until: float) -> Iterator[tuple[float, SensorMessage]]:
        """The messages that have reached the ego by now, each with its time of arrival."""
        for source in (self._sensors, self.front.outgoing):
            while (arrival := source.next_due) <= until:
                for message in source.take(arrival):
                    yield arrival, message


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
        truth = world.advance(step.decision.command or 0.0, front.drive(time, world.front_speed, grant), grant)
        yield step, truth
        if truth.collided:
            return
