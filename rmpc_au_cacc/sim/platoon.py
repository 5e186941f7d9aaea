"""A platoon in the closed loop."""

import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..analysis.truth import Truth
from ..cacc.follower import Follower
from ..cacc.step import Step
from ..names import member_name
from ..platoon import Member
from .computer import Computer, RoadComputer, Tap
from .scenario import Scenario
from .world.lane import SLICE
from .world.lineup import line_up, vehicle_settings
from .world.operator import Operator, Order
from .world.platoon_lane import PlatoonLane

RUN_UP = 3.0
"""The members drive for this many seconds before the scenario begins, so that they know their own state."""

LANE_WIDTH = 3.5


class _Shared(NamedTuple):
    """What all of a platoon's computers have in common. They take their first steps soon after `begins`."""

    lane: PlatoonLane
    scenario: Scenario
    key: bytes
    begins: float
    clock_skew: float
    rng: random.Random
    tap: Tap | None


def platoon_turns(followers: Sequence[Follower], scenario: Scenario, seed: int, tap: Tap | None) -> Iterator[Computer]:
    """Each member's computer whenever its step is due."""
    settings, rng = vehicle_settings([one.profile for one in followers]), random.Random(f"computers {seed}")
    stored, gaps = line_up(followers, scenario, scenario.platoon.formed and scenario.start.speed is None)
    begins = -RUN_UP if scenario.start.speed is None else -SLICE
    sensing = max(SLICE * 4, *(own.tracking.braking and 3 * own.usual_age for own in settings))  # for a first reference
    lane, skew = (
        PlatoonLane(followers, scenario, seed, gaps, begins - sensing),
        min(own.bound.clock_skew for own in settings),
    )
    shared, operator = _Shared(lane, scenario, rng.randbytes(32), begins, skew, rng, tap), Operator(scenario, lane)
    computers = [MemberComputer(index, one, stored[index].text(), shared) for index, one in enumerate(followers)]
    end = max(max(scenario.duration, own.step) + own.deadline for own in settings) + skew
    while lane.time < end:
        for order in operator.orders(lane.time):
            computers[order.vehicle].orders.append(order)
        lane.time += SLICE
        for computer in computers:
            yield from computer.turns(lane.time)


class MemberComputer(RoadComputer):
    """One member, with a clock and a phase of its own. Times are the lane's, unless they are given to the member."""

    def __init__(self, index: int, follower: Follower, stored: str, shared: _Shared) -> None:
        lane, scenario, rng, settings = (
            shared.lane,
            shared.scenario,
            shared.rng,
            vehicle_settings([follower.profile])[0],
        )
        self.index, self._follower, self._stored, self._shared, self._lane = index, follower, stored, shared, lane
        self._driven = scenario.platoon.driven and not index
        restarts = [(time, down) for time, number, down in scenario.platoon.restarts if number == index + 1]
        restarts += scenario.restarts if index + 1 == scenario.platoon.vehicle else ()
        super().__init__(
            settings, lane, scenario, random.Random(rng.random()), restarts, scenario.late_steps_of(index + 1)
        )
        self._offset = shared.clock_skew / 2 * (rng.choice((-1, 1)) if scenario.front.hostile else rng.uniform(-1, 1))
        self._tick = shared.begins + rng.random() * settings.step
        self._beacon_at = lane.time + rng.random() * settings.inputs.v2v_period
        self._wish: float | None = None
        self.orders, self.member = list[Order](), self._start(accepting=True)
        self.member.begin_drive()

    def _start(self, accepting: bool) -> Member:
        def store(text: str) -> None:
            failures = self._scenario.platoon.store_failures
            if any(n == self.index + 1 and 0 <= self._lane.time - time < seconds for time, n, seconds in failures):
                raise OSError("the simulated store has failed")
            self._stored = text

        follower, name, key = self._follower.twin(), member_name(self.index), self._shared.key
        return Member(follower, name, key, accepting=accepting, promises=self._stored, store=store, driven=self._driven)

    def turns(self, until: float) -> Iterator[Computer]:
        """Itself at each step before this time. It sends its beacons between them."""
        lane, index, settings = self._lane, self.index, self._settings
        while (time := min(self._tick + self._late, self._beacon_at)) < until:
            if self._has_restarted(time):
                self.member = self._start(self.member.accepting)
            lane.sample(index, time)
            self._receive(time)
            if self._scenario.platoon.positions:
                self._locate(time)
            if time == self._beacon_at:
                self._beacon_at += settings.inputs.v2v_period
                if time >= self._back_at:
                    lane.broadcast(index, self.member.beacon(time + self._offset), time, self.member.leads)
                continue
            self._road.advance(time)
            if self._takes_its_step:
                yield self
            self._tick += settings.step
            self._draw_lateness()
        lane.move(index, until)

    def _receive(self, time: float) -> None:
        member, offset, tap = self.member, self._offset, self._shared.tap
        for arrival, message in self._lane.sensors[self.index].arrivals(time):
            if arrival >= self._back_at:
                member.offer(message.name, message.value, arrival + offset, message.stamp + offset)
                if tap:
                    tap(self.index, message.name, message.value, arrival + offset, message.stamp + offset)
        for arrival, packet in self._lane.received[self.index].arrivals(time):
            if arrival >= self._back_at:
                member.hear(packet, arrival + offset)

    def _locate(self, time: float) -> None:
        """The lane runs along x. A vehicle that has left it is in the next."""
        self._road.advance(time)
        position = self._settings.position
        along, across = (self._rng.uniform(-0.7, 0.7) * position.error for _ in range(2))
        along += self._road.position - position.to_front
        cut_out, its_follower = self._scenario.cut_out, self._scenario.platoon.vehicle == self.index + 2
        aside = self.index not in self._lane.order or bool(cut_out and its_follower and cut_out.covers(time))
        self.member.locate(along, across + LANE_WIDTH * aside, 0.0, time + self._offset)

    def decide(self) -> Step:
        """Run the member, with its people's orders, and its driver's wish if it is the head."""
        member, time = self.member, self._tick + self._late
        while self.orders:
            _, action, name = self.orders.pop(0)
            if action in ("accept", "dismiss"):
                member.accepting = action == "accept"
            else:
                member.join(name) if action == "join" else member.leave()
        leads = self._lane.order[:1] == [self.index] and not member.partner
        wish, regardless = self._lane.driver.wish(time, self._road) if leads else (None, False)
        self._pedal = self._scenario.pedal(time, self.index + 1)
        if self._driven and self._pedal is None:
            self._pedal = max(wish or 0.0, self._settings.limits.min_command)
        self._wish, member.engaged = wish if self._pedal is None else None, self._pedal is None
        member.update(self._time_of_step + self._offset, self._wish, regardless=regardless, after_overrun=self._overran)
        assert member.step is not None
        return member.step

    def act(self, step: Step) -> Truth | None:
        """Send the command. The grant goes with the next beacon."""
        lane, decision, settings = self._lane, step.decision, self._settings
        self._send(decision.command, decision.braking_limit)
        if self._wish is not None and (behind := lane.behind(self.index)) is not None:
            given = decision.reference.command if decision.reference else decision.command or 0.0
            lane.roads[behind].hindered |= max(self._wish, settings.limits.min_command) < given - 0.5
        truth = self._road.truth(self._offset)
        lane.note_step(self.index, step)
        return truth if 0 <= self._tick + self._offset < max(self._scenario.duration, settings.step) else None
