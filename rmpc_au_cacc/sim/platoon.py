"""The closed loop of a platoon, without ROS."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from ..cacc.follower import Follower
from ..cacc.step import Step
from ..names import member_name
from ..platoon import Member
from .scenario import Scenario
from .world.lane import SLICE, Lane
from .world.lineup import line_up, vehicle_settings
from .world.operator import Operator, Order
from .world.truth import Truth

RUN_UP = 3.0
"""The members drive for this many seconds before the scenario begins, so that they know their own state."""

LANE_WIDTH = 3.5

Tap = Callable[[int, str, float, float, float | None], None]
"""Sees each reading that reaches a member: its index, and then as for the pair."""


def simulate_platoon(
    followers: Sequence[Follower], scenario: Scenario, seed: int = 0, tap: Tap | None = None
) -> Iterator[tuple[int, Step, Truth]]:
    """Each step of each member, with its index and its true state. `followers` may name one object many times.

    A collision ends the drive, once each member has taken a step.
    """
    settings, rng = vehicle_settings([one.profile for one in followers]), random.Random(f"computers {seed}")
    vehicles = [(one.profile, one.terminal) for one in followers]
    stored, gaps = line_up(vehicles, scenario, scenario.platoon.formed and scenario.start.speed is None)
    begins = -RUN_UP if scenario.start.speed is None else -SLICE
    sensing = max(SLICE * 4, *(own.tracking.braking and 3 * own.usual_age for own in settings))  # for a first reference
    lane, key = Lane(vehicles, scenario, seed, gaps, begins - sensing), rng.randbytes(32)
    skew = min(own.bound.clock_skew for own in settings)
    computers = [
        _Computer(index, follower, lane, scenario, key, stored[index].text(), begins, skew, rng, tap)
        for index, follower in enumerate(followers)
    ]
    operator, started, collided = Operator(scenario, lane), set[int](), False
    end = max(max(scenario.duration, own.step) + own.deadline for own in settings) + skew
    while lane.time < end:
        for order in operator.orders(lane.time):
            computers[order.vehicle].orders.append(order)
        lane.time += SLICE
        for computer in computers:
            for index, step, truth in computer.run(lane.time):
                yield index, step, truth
                started.add(index)
                collided |= truth.collided
                if collided and len(started) == len(computers):
                    return


class _Computer:
    """One member, with a clock and a phase of its own. Times are the lane's, unless they are given to the member."""

    def __init__(
        self,
        index: int,
        follower: Follower,
        lane: Lane,
        scenario: Scenario,
        key: bytes,
        stored: str,
        begins: float,
        skew: float,
        rng: random.Random,
        tap: Tap | None,
    ) -> None:
        self._index, self._follower, self._lane, self._scenario, self._tap = index, follower, lane, scenario, tap
        self._settings, self._key, self._stored = vehicle_settings([follower.profile])[0], key, stored
        self._rng, period = random.Random(rng.random()), self._settings.step
        self._offset = skew / 2 * (rng.choice((-1, 1)) if scenario.front.hostile else rng.uniform(-1, 1))
        self._tick, self._late, self._overran = begins + rng.random() * period, 0.0, False
        self._beacon_at = lane.time + rng.random() * self._settings.inputs.v2v_period
        own = scenario.restarts if index == scenario.platoon.vehicle - 1 else ()
        self._restarts = sorted(
            [*own, *((time, down) for time, n, down in scenario.platoon.restarts if n == index + 1)]
        )
        self._back_at, self.orders = -math.inf, list[Order]()
        self._driven = scenario.platoon.driven and not index
        self.member = self._start(accepting=True)
        self.member.begin_drive()

    def _start(self, accepting: bool) -> Member:
        def store(text: str) -> None:
            failures = self._scenario.platoon.store_failures
            if any(n == self._index + 1 and 0 <= self._lane.time - time < seconds for time, n, seconds in failures):
                raise OSError("the simulated store has failed")
            self._stored = text

        name, follower, stored = member_name(self._index), self._follower.twin(), self._stored
        return Member(follower, name, self._key, accepting=accepting, promises=stored, store=store, driven=self._driven)

    def run(self, until: float) -> Iterator[tuple[int, Step, Truth]]:
        """Do all that is due before this time."""
        lane, index, settings = self._lane, self._index, self._settings
        while (time := min(self._tick + self._late, self._beacon_at)) < until:
            while self._restarts and self._restarts[0][0] <= time:
                self._back_at = max(self._back_at, sum(self._restarts.pop(0)))
                self.member = self._start(self.member.accepting)
            lane.move(index, time)
            self._receive(time)
            if self._scenario.platoon.positions:
                self._locate(time)
            if time == self._beacon_at:
                self._beacon_at += settings.inputs.v2v_period
                if time >= self._back_at:
                    lane.broadcast(index, self.member.beacon(time + self._offset), time, self.member.leads)
                continue
            if self._tick >= self._back_at or lane.roads[index].collided:  # a step must tell of that
                step, truth = self._step(time)
                if 0 <= self._tick + self._offset < max(self._scenario.duration, settings.step):  # one at least
                    yield index, step, truth
            share = self._scenario.plant.lateness * self._rng.choice((0.0, 1.0, self._rng.random()))
            self._tick, self._late = self._tick + settings.step, settings.deadline * share
            if index == self._scenario.platoon.vehicle - 1:
                self._late = max(self._late, self._scenario.lateness(self._tick, settings.step))
        lane.move(index, until)

    def _receive(self, time: float) -> None:
        sensors, radio, member = self._lane.sensors[self._index], self._lane.received[self._index], self.member
        while (arrival := sensors.next_due) <= time:
            for message in sensors.take(arrival) if arrival >= self._back_at else sensors.take(arrival)[:0]:
                reading = message.name, message.value, arrival + self._offset, message.stamp + self._offset
                member.offer(*reading)
                if self._tap:
                    self._tap(self._index, *reading)
        while (arrival := radio.next_due) <= time:
            for packet in radio.take(arrival):
                if arrival >= self._back_at:
                    member.hear(packet, arrival + self._offset)

    def _locate(self, time: float) -> None:
        """The lane runs along x. A vehicle that has left it is in the next."""
        lane, position = self._lane, self._settings.position
        along, across = (self._rng.uniform(-0.7, 0.7) * position.error for _ in range(2))
        along += lane.roads[self._index].position - position.to_front
        cut_out, its_follower = self._scenario.cut_out, self._scenario.platoon.vehicle == self._index + 2
        aside = self._index not in lane.order or bool(cut_out and its_follower and cut_out.covers(time))
        self.member.locate(along, across + LANE_WIDTH * aside, 0.0, time + self._offset)

    def _step(self, time: float) -> tuple[Step, Truth]:
        lane, member, road = self._lane, self.member, self._lane.roads[self._index]
        while self.orders:
            _, action, name = self.orders.pop(0)
            if action in ("accept", "dismiss"):
                member.accepting = action == "accept"
            else:
                member.join(name) if action == "join" else member.leave()
        leads = lane.order[:1] == [self._index] and not member.partner
        wish, regardless = lane.driver.wish(time, road) if leads else (None, False)
        pedal = self._scenario.pedal(time, self._index + 1)
        if self._driven and pedal is None:
            pedal = max(wish or 0.0, self._settings.limits.min_command)
        wish, member.engaged = wish if pedal is None else None, pedal is None
        told = time if self._scenario.plant.step_time == "clock" else self._tick
        decision = member.update(told + self._offset, wish, regardless=regardless, after_overrun=self._overran)
        self._overran = self._late > self._settings.deadline
        assert member.step is not None
        if (command := decision.command if pedal is None else pedal) is not None:
            road.command(command, self._late, timeout_braking=decision.braking_limit, limited=pedal is None)
        if wish is not None and (behind := lane.behind(self._index)) is not None:
            given = decision.reference.command if decision.reference else decision.command or 0.0
            lane.roads[behind].hindered |= max(wish, self._settings.limits.min_command) < given - 0.5
        truth = replace(road.truth(), time=time + self._offset)
        lane.note_step(self._index, member.step)
        return member.step, truth
