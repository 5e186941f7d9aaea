"""The pair in the closed loop: on a road, and in the paper's own world."""

import itertools
import random
from collections.abc import Iterator
from dataclasses import replace

from ..analysis.truth import FrontCommand, FrontState, Truth
from ..cacc.follower import Follower
from ..cacc.inputs import Inputs
from ..cacc.profile.settings import PaperProfile, VehicleProfile
from ..cacc.step import Step
from .computer import Computer, RoadComputer, Tap
from .scenario import Scenario
from .world.front import FrontComputer
from .world.lane import pair_lane
from .world.point_masses import LockstepFront, PointMasses

RUN_UP_STEPS = 2
"""The sensors run for this long before the first step."""


class PairComputer(RoadComputer):
    """The follower's computer. The sensors and the front vehicle each keep their own phase."""

    def __init__(
        self, follower: Follower, settings: VehicleProfile, scenario: Scenario, seed: int, tap: Tap | None
    ) -> None:
        rng, period = random.Random(f"phases {seed}"), settings.sensing.period
        begins = -RUN_UP_STEPS * max(settings.step, 2 * period)
        self._lane = pair_lane(settings, scenario, seed, begins, begins + rng.random() * period)
        self._front = FrontComputer(settings, scenario, seed)
        self._front_at = begins + rng.random() * self._front.period
        faults = scenario.restarts, scenario.late_steps_of(None)
        super().__init__(settings, self._lane, scenario, random.Random(f"lateness {seed}"), *faults)
        self._follower, self._inbox, self._tap = follower, follower.new_inbox(), tap

    def turns(self) -> Iterator["PairComputer"]:
        """Itself at each step, with `truth` as it was when that was due."""
        for count in range(self._scenario.step_count(self._settings.step)):
            self._tick = round(count * self._settings.step, 9)
            self._advance(self._tick)
            if count and self._has_restarted(self._tick):
                self._inbox.clear()
                self._follower.restart()
            if self._takes_its_step:
                self.truth = self._road.truth()
                self._draw_lateness()
                self._advance(self._tick + self._late)
                self._receive(self._tick + self._late)
                yield self

    def finish(self) -> None:
        """After the last turn, let its command act for a period."""
        self._tick = round(self._tick + self._settings.step, 9)
        self._advance(self._tick)
        self._receive(self._tick)
        self.truth = self._road.truth()

    def _advance(self, until: float) -> None:
        while (time := self._front_at) < until:
            self._lane.move(0, time)
            command = self._front.drive(FrontState(time, time, self._road.partner_speed))
            self._road.front_command(command if time >= 0 else FrontCommand(0.0, 0.0))
            self._front_at += self._front.period
        self._lane.move(0, until)

    def _receive(self, until: float) -> None:
        for arrival, message in (*self._lane.sensors[0].arrivals(until), *self._front.outgoing.arrivals(until)):
            if arrival < self._back_at:
                continue
            stamp = None if message.name == "front_velocity" and self._scenario.link.unstamped else message.stamp
            if message.name == "front_emergency":
                self._inbox.announce(True, arrival)
            else:
                self._inbox.offer(message.name, message.value, arrival, stamp)
            if self._tap:
                self._tap(0, message.name, message.value, arrival, stamp)

    def collect(self) -> Inputs:
        """The inputs of the step that is due."""
        requests = [request for request in self._scenario.braking_limits if request[0] <= self._tick]
        self._pedal, limit = self._scenario.pedal(self._tick), max(requests)[1] if requests else None
        inputs = self._inbox.collect(self._time_of_step, engaged=self._pedal is None, braking_limit=limit)
        return replace(inputs, after_overrun=True) if self._overran else inputs

    def decide(self) -> Step:
        """Run the controller on what has arrived."""
        return self._follower.update(self.collect())

    def act(self, step: Step) -> Truth:
        """Send the command and the grant."""
        self._send(step.decision.command)
        self._road.note_grant(step.decision.grant)
        self._front.incoming.send(step.decision.grant, self._tick + self._late)
        return self.truth


class PaperComputer(Computer):
    """The paper's follower, whose world moves in step with it."""

    def __init__(
        self, follower: Follower, settings: PaperProfile, scenario: Scenario, seed: int, tap: Tap | None
    ) -> None:
        self._world, self._front = PointMasses(settings, scenario), LockstepFront(settings, scenario, seed)
        self._follower, self._inbox, self._tap = follower, follower.new_inbox(), tap
        self._steps = scenario.step_count(settings.step)

    def turns(self) -> Iterator[Computer]:
        """Itself at each step."""
        return itertools.repeat(self, self._steps)

    def decide(self) -> Step:
        """Run the controller on the exact state."""
        world, heard = self._world, self._front.broadcast(self._world.time, self._world.front_speed)
        for name, value in (("front_velocity", heard), ("gap", world.gap), ("velocity", world.ego_speed)):
            self._inbox.offer(name, value, world.time)
            if self._tap:
                self._tap(0, name, value, world.time, None)
        return self._follower.update(self._inbox.collect(world.time))

    def act(self, step: Step) -> Truth:
        """Move both vehicles by one step."""
        world, grant = self._world, step.decision.grant
        return world.advance(
            step.decision.command or 0.0, self._front.drive(world.time, world.front_speed, grant), grant
        )
