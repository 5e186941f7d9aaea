"""`autoware_control`: between Autoware's trajectory follower and its command gate."""

import copy
import math
import time
from collections import deque
from typing import Any

from std_msgs.msg import Bool

from ... import names
from ...formats import wire
from ..vehicle.messages import LATCHED, RELIABLE
from ..vehicle.parameters import NodeOptions
from ..vehicle.runtime import seconds
from .autoware_stops import PARAMETERS, is_an_emergency, weakness
from .bridge import PLANNER_TIMEOUT, Adapter, Bridge
from .layout import AUTOWARE
from .peers import PeerParameters

PERIOD = 0.03
"""The trajectory follower's period, s. While the member drives, the command gate gets commands at least this often."""

REVERSING = -0.1
"""The speed below which Autoware is parking, and keeps the vehicle to itself, m/s."""
ECHO_TIMEOUT, PATIENCE = 0.3, 2.0
"""In s: the command gate must echo a command of ours within ECHO_TIMEOUT. A refusal is logged after PATIENCE."""


class Control(Adapter):
    """The node that puts the member's acceleration into Autoware's commands. Until the member drives, they pass as is.

    It may drive only while the gate is seen to take this adapter's commands, and Autoware's stops match its profile.
    """

    def __init__(self, node: Any) -> None:
        self._set_up(node, AUTOWARE, NodeOptions)
        self._bridge, self._to_the_gate = Bridge(node, self._settings, self._send), self._publisher("control")
        self._incoming: Any = None
        self._autonomous, self._speed, self._sent_at = False, 0.0, -math.inf
        self._stamps, self._echoed_at, self._refusing_since = deque[tuple[int, int]](maxlen=50), -math.inf, math.inf
        self._stack, self._weakness = PeerParameters(node, PARAMETERS), weakness(self._settings, {}, "")
        self._seen_driving = node.create_publisher(Bool, names.SEEN_DRIVING, RELIABLE)
        self._listen("gate_output", self._take_echo)
        self._listen("operation_mode", self._take_mode, LATCHED)
        self._listen("odometry", self._take_odometry)
        self._listen("follower", self._take_control)

    def _take_mode(self, state: Any) -> None:
        """Note if Autoware is autonomous. A transition does not count: it allows too little braking for any profile."""
        self._autonomous = (
            state.mode == state.AUTONOMOUS and state.is_autoware_control_enabled and not state.is_in_transition
        )

    def _take_odometry(self, message: Any) -> None:
        if math.isfinite(speed := message.twist.twist.linear.x):
            self._speed = speed

    def _take_control(self, message: Any) -> None:
        self._incoming = message
        self._tell_the_member()
        self._send()

    def _take_echo(self, message: Any) -> None:
        """Note if the command gate obeys this adapter. It keeps the stamp of the longitudinal command it obeys."""
        stamp = message.longitudinal.stamp
        if ours := (stamp.sec, stamp.nanosec) in self._stamps:
            self._echoed_at = seconds(self._node)
        self._seen_driving.publish(Bool(data=ours and self._bridge.command is not None))

    def _is_backed(self) -> bool:
        """Whether Autoware would carry out the member's stops. A refusal that lasts is logged."""
        now, refusal = seconds(self._node), ""
        if self._weakness:
            refusal = f"{self._weakness}. config/stacks/autoware.param.yaml has the values to set"
        elif abs(now - self._echoed_at) > ECHO_TIMEOUT:
            refusal = f"the command gate does not let out what is sent on {self._to_the_gate.topic_name}"
        self._refusing_since = min(self._refusing_since, now) if refusal else math.inf
        if now >= self._refusing_since + PATIENCE:
            self._node.get_logger().warning(f"Autoware drives, not the member: {refusal}", throttle_duration_sec=10)
        return not refusal

    def _tell_the_member(self) -> None:
        full, theirs = self._settings.limits.min_command, self._incoming.longitudinal if self._incoming else None
        forwards = theirs is not None and not min(self._speed, theirs.velocity) < REVERSING
        self._bridge.allow(forwards and self._autonomous and self._is_backed())
        if theirs is None or not (
            self._heard_within("follower", PLANNER_TIMEOUT) and math.isfinite(theirs.acceleration)
        ):
            self._bridge.wish(full)
        else:
            self._bridge.wish(theirs.acceleration, is_an_emergency(self._settings, theirs.acceleration, self._speed))

    def _send(self, command: float | None = None) -> None:
        message, self._sent_at = copy.copy(self._incoming), seconds(self._node)
        ours = message.longitudinal = copy.deepcopy(message.longitudinal)
        if (command := self._bridge.command if command is None else command) is not None:
            ours.velocity = float(max(self._speed + command * self._settings.delay.lag, 0.0))
            ours.acceleration, ours.is_defined_acceleration = float(command), True
            ours.jerk, ours.is_defined_jerk = 0.0, False
        wire.set_time(ours.stamp, self._sent_at)
        ours.stamp.nanosec ^= 1  # on simulated time, Autoware's own commands may be of the very same moment
        self._stamps.append((ours.stamp.sec, ours.stamp.nanosec))
        self._to_the_gate.publish(message)

    def poll(self) -> float:
        """Go on commanding if the trajectory follower has died."""
        if abs(seconds(self._node) - self._sent_at) >= 1.5 * PERIOD:
            self._tell_the_member()
            self._send() if self._bridge.command is not None else None
            self._sent_at = seconds(self._node)
        if self._stack.look():
            self._weakness = weakness(self._settings, self._stack.found, self._to_the_gate.topic_name)
        self._wiring.look()
        return PERIOD / 2

    def close(self) -> None:
        """Leave the vehicle braking. Autoware's monitor then notices that the commands have ceased."""
        if self._bridge.command is not None:
            self._send(-self._bridge.braking)
            time.sleep(0.1)  # for the message to leave


build = Control
