"""What each adapter does for its member: engaging it, passing on the wish, and the command time-out."""

import math
from itertools import combinations
from typing import Any

from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from ... import names
from ...cacc.profile.settings import VehicleProfile
from ...errors import InputError
from ..vehicle.messages import NEWEST, RELIABLE, message_class, subscribe_value, value_publisher
from ..vehicle.parameters import Options, declare_parameters, read_parameters
from ..vehicle.runtime import Task, seconds
from ..vehicle.wiring import Wiring
from .layout import Stack

PLANNER_TIMEOUT = 0.3
"""Seconds of silence after which the stack's planner is taken for dead."""

REPEAT, RETRY = 0.05, 0.2
"""In s: REPEAT is the time between two messages on driver_override, and RETRY between two calls of engage."""


class Adapter(Task):
    """The base of the adapter nodes: it reads a vehicle's profile, and opens some of a stack's topics."""

    def _set_up(self, node: Any, stack: Stack, schema: type[Options]) -> Options:
        for port in stack.ports.values():
            message_class(port.type_name)
        topics = {name: node.resolve_topic_name(port.topic) for name, port in stack.ports.items()}
        for one, other in combinations(topics, 2):
            if topics[one] == topics[other]:
                raise InputError(f"{one}_topic and {other}_topic are both {topics[one]}: each needs a topic of its own")
        options, profile = read_parameters(node, schema, stack.name, quiet=True)
        if not isinstance(profile.settings, VehicleProfile):
            raise InputError("an adapter needs its member's profile, and not the paper's")
        declare_parameters(node, options)
        self._node, self._ports, self._settings, self._wiring = node, stack.ports, profile.settings, Wiring(node)
        self._heard_at: dict[str, float] = {}
        return options

    def _listen(self, name: str, take: Any, qos: Any = NEWEST, needed: bool = True) -> None:
        def received(message: Any) -> None:
            self._heard_at[name] = seconds(self._node)
            take(message)

        port = self._ports[name]
        subscription = self._node.create_subscription(message_class(port.type_name), port.topic, received, qos)
        if needed:
            self._wiring.expect(subscription, lambda: name in self._heard_at)

    def _publisher(self, name: str) -> Any:
        port = self._ports[name]
        publisher = self._node.create_publisher(message_class(port.type_name), port.topic, RELIABLE)
        self._wiring.offer(publisher)
        return publisher

    def _heard_within(self, name: str, time: float) -> bool:
        return abs(seconds(self._node) - self._heard_at.get(name, math.inf)) <= time


class Bridge:
    """An adapter's link to its member. It runs in the adapter's process, so that the time-out outlives the controller.

    Times are compared by their size, so that a clock that jumps back puts off no braking.
    """

    def __init__(self, node: Any, settings: VehicleProfile, on_command: Any) -> None:
        self._node, self._on_command = node, on_command
        self._timeout, self.braking = settings.step + settings.deadline, -settings.limits.min_command
        """The deceleration that the command time-out applies, m/s²."""
        self._allowed, self._engaging, self._late = False, False, False
        self._command: tuple[float, float] | None = None
        self._told_at = self._asked_at = math.inf
        self._answer: Any = None
        self._engage = node.create_client(SetBool, names.ENGAGE)
        self._override = node.create_publisher(Bool, names.OVERRIDE, RELIABLE)
        self._wish = value_publisher(node, names.WISH, "Float64", RELIABLE)
        self._emergency = value_publisher(node, names.EMERGENCY_WISH, "Float64", RELIABLE)
        subscribe_value(node, names.BRAKING_LIMIT, "Float64", NEWEST, self._take_limit)
        subscribe_value(node, names.COMMAND, "Float64", NEWEST, self._take_command)

    def _take_limit(self, limit: float, _: float | None) -> None:
        self.braking = limit if 0 < limit < math.inf else self.braking

    def _take_command(self, command: float, _: float | None) -> None:
        if self._allowed and math.isfinite(command):
            self._command, self._engaging, self._late = (command, seconds(self._node)), False, False
            self._on_command()

    @property
    def command(self) -> float | None:
        """The member's command, or the time-out's braking if that is overdue. None until its first since `allow`."""
        if self._command is None:
            return None
        if abs(seconds(self._node) - self._command[1]) <= self._timeout:
            return self._command[0]
        if not self._late:
            self._late = True
            self._node.get_logger().warning(f"no command: braking at {self.braking:.1f} m/s2", throttle_duration_sec=2)
        return -self.braking

    def wish(self, acceleration: float, regardless: bool = False) -> None:
        """Pass on the acceleration that the stack wants. With `regardless`, it is an emergency wish too."""
        self._wish(acceleration, 0.0)
        self._emergency(acceleration if regardless else 0.0, 0.0)

    def allow(self, allowed: bool) -> None:
        """Say, often, whether the member may drive. It is engaged once each time, so one that restarts stays off."""
        now = seconds(self._node)
        if allowed != self._allowed:
            self._allowed, self._engaging, self._command, self._told_at = allowed, allowed, None, math.inf
            self._asked_at = math.inf
        if abs(now - self._told_at) >= REPEAT:
            self._told_at = now
            self._override.publish(Bool(data=not allowed))
        if self._answer is not None and self._answer.done():
            if not (result := self._answer.result()).success:
                self._node.get_logger().warning(f"the member is {result.message}", throttle_duration_sec=5)
            self._answer = None
        if self._engaging and abs(now - self._asked_at) >= RETRY and self._engage.service_is_ready():
            if self._answer is not None:
                self._engage.remove_pending_request(self._answer)
            self._asked_at, self._answer = now, self._engage.call_async(SetBool.Request(data=True))
