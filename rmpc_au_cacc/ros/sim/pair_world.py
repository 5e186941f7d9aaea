"""The pair's simulation on the wall clock: its world, and its front vehicle."""

from typing import Any

from std_msgs.msg import Bool

from ... import names
from ...analysis.truth import FrontCommand, FrontState
from ...cacc.profile.settings import VehicleProfile
from ...formats import wire
from ...safety.gate.envelope import Grant
from ...sim.scenario import Scenario
from ...sim.world.front import FrontComputer
from ...sim.world.lane import Lane, pair_lane
from ..vehicle.messages import NEWEST, RECENT, RELIABLE, record_publisher, subscribe_record, value_publisher
from ..vehicle.runtime import Task, seconds
from .clocked import RUN_UP, ClockedWorld, VehiclePort

SAMPLE_PHASE = 0.8
"""The sensors' phase within their period. It leaves their messages some time to arrive before a step."""


class PairWorld(ClockedWorld):
    """The pair's world. At each sample it also tells the front vehicle its speed."""

    def __init__(self, node: Any, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        super().__init__(node, settings, scenario, [VehiclePort(node)])
        self._settings, self._scenario, self._seed = settings, scenario, seed
        self._front, self._front_at = record_publisher(node, names.FRONT_STATE, RELIABLE), 0.0
        self._front_is_ready, self._ports[0].granted = False, settings.bound.standing_braking
        subscribe_record(node, names.FRONT_COMMAND, FrontCommand, NEWEST, self._take_front_command)
        subscribe_record(node, names.GRANT, Grant, RELIABLE, self._take_grant)

    def _take_grant(self, grant: Grant) -> None:
        self._ports[0].granted = grant.braking
        if self._lane:
            self._lane.roads[0].note_grant(grant)

    def _take_front_command(self, command: FrontCommand) -> None:
        self._front_is_ready = True
        if lane := self._under_way():
            lane.roads[0].front_command(command)

    def _begin(self, now: float, start: float) -> Lane | None:
        period = self._settings.sensing.period
        if self._front_is_ready and self._ports[0].ready:
            self._front_at = (now // period + 1 + SAMPLE_PHASE) * period
            return pair_lane(self._settings, self._scenario, self._seed, now, self._front_at, start)
        if now >= self._front_at:  # the front vehicle only ever answers
            self._front(FrontState(now, -RUN_UP, self._scenario.front.speeds[0][1]))
            self._front_at = now + period
        return None

    def _exchange(self, now: float) -> float:
        lane = self._lane
        assert lane
        if self._front_at < now:
            self._front(FrontState(now, now - lane.start, lane.roads[0].partner_speed))
            self._front_at = lane.sample_at[0]
        return min(self._front_at, self._report_at, lane.sensors[0].next_due) - seconds(self._node)


class ClockedFrontVehicle(Task):
    """The front vehicle's computer and the radio. It acts on each state that its body sends."""

    def __init__(self, node: Any, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        self._node, self._front, self._start = node, FrontComputer(settings, scenario, seed), 0.0
        name = "front_velocity"
        self._speed = value_publisher(node, names.INPUT_TOPICS[name], wire.STAMPED[name], RELIABLE)
        self._emergency = node.create_publisher(Bool, names.EMERGENCY, RELIABLE)
        self._command = record_publisher(node, names.FRONT_COMMAND, RELIABLE)
        subscribe_record(node, names.FRONT_STATE, FrontState, NEWEST, self._drive)
        subscribe_record(
            node, names.GRANT, Grant, RECENT, lambda grant: self._front.incoming.send(grant, self._elapsed())
        )

    def _elapsed(self) -> float:
        return seconds(self._node) - self._start

    def _drive(self, state: FrontState) -> None:
        self._start = state.time - state.elapsed
        self._command(self._front.drive(state))

    def poll(self) -> float:
        """Deliver the messages that have crossed the link."""
        for message in self._front.outgoing.take(self._elapsed()):
            if message.name == "front_emergency":
                self._emergency.publish(Bool(data=True))
            else:
                self._speed(message.value, message.stamp)
        return self._front.outgoing.next_due - self._elapsed()
