"""The vehicle's simulation as nodes on the wall clock. No node waits for another."""

from typing import Any

from std_msgs.msg import Bool, String

from ... import names
from ...cacc.profile.settings import VehicleProfile
from ...formats import wire
from ...safety.gate.envelope import Grant
from ...sim.scenario import Scenario
from ...sim.world.front import FrontComputer
from ...sim.world.road import Road
from ...sim.world.sensors import DANGER, Sensors
from ...sim.world.truth import FrontCommand, FrontState
from ..vehicle.messages import (
    LATCHED,
    LOSSLESS,
    NEWEST,
    RECENT,
    RELIABLE,
    record_publisher,
    subscribe_record,
    subscribe_value,
    value_publisher,
)
from ..vehicle.runtime import LONGEST_WAIT, Task, seconds
from .simulation import World

SAMPLE_PHASE = 0.8
"""Of the sensors within their period. It leaves their messages some time to arrive before a step."""

RUN_UP = 0.5
"""Seconds for which both vehicles coast, while the nodes finish finding one another."""


class ClockedWorld(World):
    """Both bodies and the ego's sensors. It begins once it has heard from the other two nodes."""

    def __init__(self, node: Any, settings: VehicleProfile, scenario: Scenario, seed: int) -> None:
        super().__init__(node, settings, scenario)
        self._settings, self._scenario, self._seed = settings, scenario, seed
        self._sensors, self._road = Sensors(settings, scenario, seed), Road(settings, scenario, seed)
        self._start: float | None = None
        self._sample_at = self._report_at = 0.0
        self._bound = settings.bound.standing_braking
        self._send = {
            name: value_publisher(node, names.INPUT_TOPICS[name], wire.STAMPED[name], RELIABLE) for name in DANGER
        }
        self._front = record_publisher(node, names.FRONT_STATE, RELIABLE)
        self._truth = record_publisher(node, names.TRUTH, LOSSLESS)
        self._unheard = {"ego", "front"}
        subscribe_value(node, names.COMMAND, "Float64", NEWEST, self._take_command)
        subscribe_record(node, names.FRONT_COMMAND, FrontCommand, NEWEST, self._take_front_command)
        subscribe_record(node, names.GRANT, Grant, RELIABLE, self._take_grant)
        node.create_subscription(String, names.PROFILE, lambda _: self._unheard.discard("ego"), LATCHED)

    def _take_command(self, command: float, _: float | None) -> None:
        if self._catch_up():
            self._road.command(command, travelled=True)

    def _take_grant(self, grant: Grant) -> None:
        self._road.note_grant(grant)
        self._bound = grant.braking

    def _take_front_command(self, command: FrontCommand) -> None:
        self._unheard.discard("front")
        if self._catch_up():
            self._road.front_command(command)

    def poll(self) -> float:
        """Move the bodies up to now, and send what is due."""
        now, step, period = seconds(self._node), self._settings.step, self._sensors.period
        if self._start is None:
            if self._unheard:
                if now >= self._sample_at:
                    self._front(FrontState(now, -RUN_UP, self._road.partner_speed))
                    self._sample_at = now + period
                return LONGEST_WAIT
            self._start = self._report_at = ((now + RUN_UP) // step + 1) * step
            self._sample_at = (now // period + 1 + SAMPLE_PHASE) * period
            self._road = Road(self._settings, self._scenario, self._seed, self._start)
            self._road.rewind(now)
        self._catch_up()
        for message in self._sensors.take(now):
            if now > self._start - step * 0.9:  # so that the ego's first step is the scenario's
                self._send[message.name](message.value, message.stamp)
        return min(self._sample_at, self._report_at, self._sensors.next_due) - seconds(self._node)

    def _catch_up(self) -> bool:
        """Whether the scenario has begun."""
        now, road = seconds(self._node), self._road
        if self._start is None:
            return False
        while (time := min(self._sample_at, self._report_at)) <= now and self.status is None:
            road.advance(time)
            if self._sample_at < self._report_at:
                self._sensors.sample(road, time - self._start)
                self._front(FrontState(time, time - self._start, road.partner_speed))
                self._sample_at += self._sensors.period
            else:
                truth = road.truth()
                self._truth(truth)
                self._account(truth, self._bound)
                self._report_at = (round(time / self._settings.step) + 1) * self._settings.step
        road.advance(now)
        return now >= self._start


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
