"""A platoon's world as a node on the wall clock: every body, its sensors, the radio and the people."""

from array import array
from collections.abc import Sequence
from functools import partial
from typing import Any

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Float64, String, UInt8MultiArray
from std_srvs.srv import SetBool

from ... import names
from ...cacc.follower import Follower
from ...cacc.profile import Profile
from ...cacc.records.codec import decode_step
from ...sim.scenario import Scenario
from ...sim.world.lane import Lane
from ...sim.world.lineup import line_up, vehicle_settings
from ...sim.world.operator import Operator, Order
from ...sim.world.platoon_lane import PlatoonLane
from ..vehicle.messages import NEWEST, RECENT, RELIABLE, Mailbox, value_publisher
from ..vehicle.runtime import seconds
from .clocked import ClockedWorld, VehiclePort

POLL_PERIOD = 0.025


class MemberPort(VehiclePort):
    """The further topics and services of a `vehicle` node."""

    def __init__(self, node: Any, name: str) -> None:
        super().__init__(node, name)
        wishes = names.WISH, names.EMERGENCY_WISH
        self.wish = [value_publisher(node, self.topic(topic), "Float64", RELIABLE) for topic in wishes]
        self.beacons = node.create_publisher(UInt8MultiArray, self.topic(names.BEACON_IN), RELIABLE)
        self._parameters = node.create_client(SetParameters, self.topic("vehicle/set_parameters"))
        self._accept = node.create_client(SetBool, self.topic(names.ACCEPT))

    @property
    def takes_orders(self) -> bool:
        """Whether the node has started, and its services are found."""
        return self.ready and self._parameters.service_is_ready() and self._accept.service_is_ready()

    def give(self, order: Order) -> None:
        """Give an order as a person would, by the node's parameter and service."""
        if order.action in ("accept", "dismiss"):
            self._accept.call_async(SetBool.Request(data=order.action == "accept"))
        else:
            ahead = Parameter("ahead", value=order.name).to_parameter_msg()
            self._parameters.call_async(SetParameters.Request(parameters=[ahead]))


class PlatoonWorld(ClockedWorld):
    """A platoon's world. Its vehicles start as strangers, and are told to join."""

    early = POLL_PERIOD
    _lane: PlatoonLane | None
    _ports: Sequence[MemberPort]

    def __init__(self, node: Any, profiles: Sequence[Profile], scenario: Scenario, seed: int) -> None:
        settings = vehicle_settings(profiles)
        super().__init__(
            node, settings[0], scenario, [MemberPort(node, names.member_name(i)) for i in range(len(settings))]
        )
        self._scenario, self._seed, self._mailbox = scenario, seed, Mailbox(node)
        self._vehicles = [Follower(one) for one in profiles]
        self._stored, self._gaps = line_up(self._vehicles, scenario, formed=False)
        for index, port in enumerate(self._ports):
            for kind, topic, qos, take in (
                (Float64, names.BRAKING_LIMIT, NEWEST, self._take_limit),
                (UInt8MultiArray, names.BEACON_OUT, RECENT, self._take_beacon),
                (String, names.STEP, RECENT, self._take_step),
            ):
                self._mailbox.subscribe(kind, port.topic(topic), partial(take, index), qos)

    def _take_limit(self, index: int, message: Any) -> None:
        self._ports[index].timeout_braking = message.data

    def _take_beacon(self, index: int, message: Any) -> None:
        if lane := self._lane:
            status = lane.statuses[index]
            lane.broadcast(index, bytes(message.data), seconds(self._node), not (status and status.partner))

    def _take_step(self, index: int, message: Any) -> None:
        if self._lane and (record := decode_step(message.data, names.STEP)):
            self._lane.note_step(index, record.step)
            self._ports[index].granted = record.step.decision.grant.braking

    def poll(self) -> float:
        """Take the members' messages, and go on as any clocked world."""
        self._mailbox.drain()
        return super().poll()

    def _begin(self, now: float, start: float) -> Lane | None:
        if not all(port.takes_orders for port in self._ports):
            return None
        lane = PlatoonLane(self._vehicles, self._scenario, self._seed, self._gaps, now, start)
        self._operator = Operator(self._scenario, lane)
        for index, (port, stored) in enumerate(zip(self._ports, self._stored, strict=True)):
            port.give(Order(index, "join", stored.wanted or ""))
        return lane

    def _exchange(self, now: float) -> float:
        lane = self._lane
        assert lane
        for order in self._operator.orders(elapsed := now - lane.start):
            self._ports[order.vehicle].give(order)
        for port, received in zip(self._ports, lane.received, strict=True):
            for packet in received.take(elapsed + POLL_PERIOD / 2):
                port.beacons.publish(UInt8MultiArray(data=array("B", packet)))
        wish, regardless = lane.driver.wish(elapsed, lane.roads[lane.order[0]])
        self._ports[lane.order[0]].wish[regardless](wish, now)
        return POLL_PERIOD - (seconds(self._node) + POLL_PERIOD / 4) % POLL_PERIOD
