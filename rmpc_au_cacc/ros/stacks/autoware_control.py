"""`autoware_control`: between Autoware's trajectory follower and its command gate."""

import copy
import math
import time
from typing import Any

from ...formats import wire
from ..vehicle.messages import LATCHED
from ..vehicle.parameters import NodeOptions
from ..vehicle.runtime import seconds
from .bridge import PLANNER_TIMEOUT, Adapter, Bridge
from .layout import AUTOWARE

PERIOD = 0.03
"""Of the trajectory follower, in seconds. While the member drives, the gate gets commands at least this often."""

REVERSING = -0.1
"""Below this speed, in m/s, Autoware is parking, and keeps the vehicle to itself."""


class Control(Adapter):
    """Until the member drives, Autoware's commands pass as they are."""

    def __init__(self, node: Any) -> None:
        self._set_up(node, AUTOWARE, NodeOptions)
        self._bridge, self._to_the_gate = Bridge(node, self._settings, self._send), self._publisher("control")
        self._theirs: Any = None
        self._autonomous, self._speed, self._sent_at = False, 0.0, -math.inf
        self._listen("operation_mode", self._take_mode, LATCHED)
        self._listen("odometry", self._take_odometry)
        self._listen("follower", self._take_control)

    def _take_mode(self, state: Any) -> None:
        """In a transition the gate allows so little braking that no profile holds."""
        self._autonomous = (
            state.mode == state.AUTONOMOUS and state.is_autoware_control_enabled and not state.is_in_transition
        )

    def _take_odometry(self, message: Any) -> None:
        if math.isfinite(speed := message.twist.twist.linear.x):
            self._speed = speed

    def _take_control(self, message: Any) -> None:
        self._theirs = message
        self._tell_the_member()
        self._send()

    def _tell_the_member(self) -> None:
        full, theirs = self._settings.limits.min_command, self._theirs.longitudinal if self._theirs else None
        self._bridge.allow(
            theirs is not None and self._autonomous and not min(self._speed, theirs.velocity) < REVERSING
        )
        if theirs is None or not (
            self._heard_within("follower", PLANNER_TIMEOUT) and math.isfinite(theirs.acceleration)
        ):
            self._bridge.wish(full)
        else:  # only its emergency stop asks for more than the profile has
            self._bridge.wish(theirs.acceleration, regardless=theirs.acceleration < full)

    def _send(self, command: float | None = None) -> None:
        message, self._sent_at = self._theirs, seconds(self._node)
        if (command := self._bridge.command if command is None else command) is not None:
            message = copy.copy(message)
            ours = message.longitudinal = copy.deepcopy(message.longitudinal)
            ours.velocity = float(max(self._speed + command * self._settings.delay.lag, 0.0))
            ours.acceleration, ours.is_defined_acceleration, ours.jerk, ours.is_defined_jerk = (
                float(command),
                True,
                0.0,
                False,
            )
            wire.set_time(ours.stamp, self._sent_at)
        self._to_the_gate.publish(message)

    def poll(self) -> float:
        """Go on commanding if the trajectory follower has died."""
        if abs(seconds(self._node) - self._sent_at) >= 1.5 * PERIOD:
            self._tell_the_member()
            self._send() if self._bridge.command is not None else None
            self._sent_at = seconds(self._node)
        self._wiring.look()
        return PERIOD / 2

    def close(self) -> None:
        """Leave the vehicle braking. Autoware's own monitor must then notice that the commands have ceased."""
        if self._bridge.command is not None:
            self._send(-self._bridge.braking)
            time.sleep(0.1)  # for the message to leave


build = Control
