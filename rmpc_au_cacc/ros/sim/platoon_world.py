"""A platoon's world as a node on the wall clock: every body, its sensors, the radio and the people."""

import math
from array import array
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, String, UInt8MultiArray
from std_srvs.srv import SetBool

from ... import names
from ...cacc.profile import Profile
from ...cacc.profile.terminal import load_set
from ...cacc.records.codec import decode_step
from ...formats import wire
from ...sim.scenario import Scenario
from ...sim.world.lane import Lane
from ...sim.world.lineup import line_up, vehicle_settings
from ...sim.world.operator import Operator, Order
from ...sim.world.sensors import DANGER
from ..vehicle.messages import LATCHED, LOSSLESS, NEWEST, RECENT, RELIABLE, Mailbox, record_publisher, value_publisher
from ..vehicle.runtime import LONGEST_WAIT, seconds
from .clocked import RUN_UP
from .simulation import World

POLL_PERIOD = 0.025


class _Port:
    """The topics and services of one `vehicle` node."""

    def __init__(self, node: Any, index: int) -> None:
        self.name = names.member_name(index)
        self.send = {
            name: value_publisher(node, self.topic(names.INPUT_TOPICS[name]), wire.STAMPED[name], RELIABLE)
            for name in DANGER
        }
        self.wish = {
            regardless: value_publisher(node, self.topic(topic), "Float64", RELIABLE)
            for regardless, topic in enumerate((names.WISH, names.EMERGENCY_WISH))
        }
        self.truth = record_publisher(node, self.topic(names.TRUTH), LOSSLESS)
        self.beacons = node.create_publisher(UInt8MultiArray, self.topic(names.BEACON_IN), RELIABLE)
        self._parameters = node.create_client(SetParameters, self.topic("vehicle/set_parameters"))
        self._accept = node.create_client(SetBool, self.topic(names.ACCEPT))
        self.heard, self.limit, self.granted = False, 0.0, 0.0

    def topic(self, relative: str) -> str:
        """In the vehicle's namespace."""
        return f"{self.name}/{relative}"

    @property
    def ready(self) -> bool:
        """Whether the node has started, and can be given orders."""
        return self.heard and self._parameters.service_is_ready() and self._accept.service_is_ready()

    def give(self, order: Order) -> None:
        """As a person would, by the node's parameter and service."""
        if order.action in ("accept", "dismiss"):
            self._accept.call_async(SetBool.Request(data=order.action == "accept"))
        else:
            ahead = Parameter("ahead", value=order.name).to_parameter_msg()
            self._parameters.call_async(SetParameters.Request(parameters=[ahead]))


class PlatoonWorld(World):
    """It begins once every vehicle is ready. They start as strangers, and are told to join."""

    def __init__(self, node: Any, profiles: Sequence[Profile], scenario: Scenario, seed: int) -> None:
        settings = vehicle_settings(profiles)
        super().__init__(node, settings[0], scenario)
        self._settings, self._scenario, self._seed, self._least_gap = settings, scenario, seed, math.inf
        tubes = [load_set(one) if own.tracking.braking else None for one, own in zip(profiles, settings, strict=True)]
        self._vehicles = list(zip(profiles, tubes, strict=True))
        self._stored, self._gaps = line_up(self._vehicles, scenario, formed=False)
        self._ports, self._mailbox = [_Port(node, index) for index in range(len(settings))], Mailbox(node)
        self._running: tuple[Lane, Operator] | None = None
        self._start = self._report_at = 0.0
        for index, port in enumerate(self._ports):
            node.create_subscription(Float64, port.topic(names.COMMAND), partial(self._take_command, index), NEWEST)
            for kind, topic, qos, take in (
                (String, names.PROFILE, LATCHED, lambda _, port=port: setattr(port, "heard", True)),
                (Float64, names.BRAKING_LIMIT, NEWEST, lambda message, port=port: setattr(port, "limit", message.data)),
                (UInt8MultiArray, names.BEACON_OUT, RECENT, partial(self._take_beacon, index)),
                (String, names.STEP, RECENT, partial(self._take_step, index)),
            ):
                self._mailbox.subscribe(kind, port.topic(topic), take, qos)

    def _take_command(self, index: int, message: Any) -> None:
        if self._running and (now := seconds(self._node)) >= self._start:
            lane = self._running[0]
            self._advance(lane, now)
            lane.roads[index].command(message.data, travelled=True, timeout_braking=self._ports[index].limit)

    def _take_beacon(self, index: int, message: Any) -> None:
        if self._running:
            status = (lane := self._running[0]).statuses[index]
            lane.broadcast(index, bytes(message.data), seconds(self._node), not (status and status.partner))

    def _take_step(self, index: int, message: Any) -> None:
        if self._running and (record := decode_step(message.data, names.STEP)):
            self._running[0].note_step(index, record.step)
            self._ports[index].granted = record.step.decision.grant.braking

    def poll(self) -> float:
        """Move the bodies up to now, and send what is due."""
        self._mailbox.drain()
        now, step = seconds(self._node), self._settings[0].step
        if self._running is None:
            if not all(port.ready for port in self._ports):
                return LONGEST_WAIT
            self._start = self._report_at = ((now + RUN_UP) // step + 1) * step
            lane = Lane(self._vehicles, self._scenario, self._seed, self._gaps, now, self._start)
            self._running = lane, Operator(self._scenario, lane)
            for index, (port, stored) in enumerate(zip(self._ports, self._stored, strict=True)):
                port.give(Order(index, "join", stored.wanted or ""))
        (lane, operator), elapsed = self._running, now - self._start
        self._advance(lane, now)
        for order in operator.orders(elapsed):
            self._ports[order.vehicle].give(order)
        for port, sensors, received in zip(self._ports, lane.sensors, lane.received, strict=True):
            for message in sensors.take(now + POLL_PERIOD):  # their stamps say how old they are
                if elapsed > -step * 0.9:  # so that each vehicle's first step is the scenario's
                    port.send[message.name](message.value, min(message.stamp, now))
            for packet in received.take(elapsed + POLL_PERIOD / 2):
                port.beacons.publish(UInt8MultiArray(data=array("B", packet)))
        wish, regardless = lane.driver.wish(elapsed, lane.roads[lane.order[0]])
        self._ports[lane.order[0]].wish[regardless](wish, now)
        return POLL_PERIOD - (seconds(self._node) + POLL_PERIOD / 4) % POLL_PERIOD

    def _advance(self, lane: Lane, now: float) -> None:
        step = self._settings[0].step
        while self._report_at <= now and self.status is None:
            lane.advance(self._report_at)
            truths = [road.truth() for road in lane.roads]
            for port, truth in zip(self._ports, truths, strict=True):
                port.truth(truth)
            closest = min(range(len(truths)), key=lambda index: truths[index].least_gap)
            truth, port = replace(truths[closest], violation=any(one.violation for one in truths)), self._ports[closest]
            self._account(truth, port.granted, f"{port.name} hit the vehicle ahead")
            self._report_at = (round(self._report_at / step) + 1) * step
        lane.advance(now)
