"""`f1tenth`: between a 1/10-scale car's lidar, planner and motor, and its member."""

import math
import time
from typing import Any

from sensor_msgs.msg import Range

from ... import names
from ...cacc.profile.settings import setting
from ...formats import wire
from ..vehicle.messages import RECENT, RELIABLE, new_message, value_publisher
from ..vehicle.parameters import NodeOptions
from ..vehicle.runtime import seconds
from .bridge import PLANNER_TIMEOUT, Adapter, Bridge
from .layout import DRIVE, F1TENTH
from .scan import Corridor, Geometry

ABOUT = F1TENTH.adapters["f1tenth"]

PERIOD = 0.01
"""The time between two speed commands to the motor, s."""

JOY_TIMEOUT, MUX_TIMEOUT = 0.3, 0.2
"""In s of silence: a joystick is lost after JOY_TIMEOUT, and the stock mux drops teleop after MUX_TIMEOUT."""

SPEED_GAIN = 3.0
"""The gain from the speed error (the planner's speed less the present one) to the wish, 1/s."""


class F1tenthOptions(NodeOptions):
    """The parameters of `f1tenth` that are not in a profile."""

    deadman_button: int = setting(5, ABOUT["deadman_button"], -1, 63)
    wheelbase: float = setting(0.33, ABOUT["wheelbase"], 0.05, 5)
    lidar_offset: float = setting(0.27, ABOUT["lidar_offset"], -1, 5)
    corridor_width: float = setting(0.5, ABOUT["corridor_width"], 0.05, 5)
    longest_vehicle: float = setting(0.8, ABOUT["longest_vehicle"], 0.1, 10)


class Car(Adapter):
    """The F1TENTH adapter node. The motor takes a speed, so it is given the integral of the member's commands."""

    def __init__(self, node: Any) -> None:
        options, settings = self._set_up(node, F1TENTH, F1tenthOptions), self._settings
        lengths = options.lidar_offset, settings.position.to_front, options.corridor_width, options.longest_vehicle
        self._corridor = Corridor(Geometry(options.wheelbase, *lengths, settings.sensing.range))
        self._button, self._held = options.deadman_button, False
        self._bridge = Bridge(node, settings, self._advance)
        self._drive, self._message = self._publisher("drive"), new_message(DRIVE)
        self._gaps, self._gap = node.create_publisher(Range, names.INPUT_TOPICS["gap"], RELIABLE), Range()
        self._rate = value_publisher(node, names.INPUT_TOPICS["gap_rate"], wire.STAMPED["gap_rate"], RELIABLE)
        self._speed = value_publisher(node, names.INPUT_TOPICS["velocity"], wire.STAMPED["velocity"], RELIABLE)
        self._reversing = False
        self._overhang = settings.position.to_front - options.lidar_offset
        self._wanted = self._asked = self._measured = self._acceleration = self._advanced_at = self._sent_at = 0.0
        self._listen("scan", self._take_scan)
        self._listen("odometry", self._take_odometry, RECENT)
        self._listen("planner", self._take_plan)
        self._listen("teleop", self._take_teleop, needed=False)
        if self._button >= 0:
            self._listen("joy", self._take_joy)

    def _take_scan(self, scan: Any) -> None:
        stamp = wire.get_time(scan.header.stamp)
        seen = self._corridor.look(scan, stamp, self._message.drive.steering_angle)
        if seen.rate is not None:
            self._rate(seen.rate, seen.rate_time)
        self._gap.max_range = max(scan.range_max - self._overhang, 1e-3)  # "nothing ahead" holds only so far
        self._gaps.publish(wire.CARRIERS["Range"].fill(self._gap, seen.gap, stamp))

    def _take_odometry(self, message: Any) -> None:
        """Publish the speed without its sign, as the stock odometry is negative forwards. Only a joystick reverses."""
        self._speed(speed := abs(message.twist.twist.linear.x), wire.get_time(message.header.stamp))
        if math.isfinite(speed):
            self._measured = speed

    def _take_teleop(self, message: Any) -> None:
        """Note whether the joystick reverses the car. A speed of zero brakes it, whichever way it was going."""
        self._reversing = message.drive.speed < 0 or (self._reversing and message.drive.speed == 0)

    def _take_plan(self, message: Any) -> None:
        if sound := math.isfinite(message.drive.speed + message.drive.steering_angle):
            self._message.drive.steering_angle = message.drive.steering_angle
            self._message.drive.steering_angle_velocity = message.drive.steering_angle_velocity
        self._wanted = message.drive.speed if sound else 0.0

    def _take_joy(self, message: Any) -> None:
        self._held = any(message.buttons[self._button : self._button + 1])

    def _advance(self) -> None:
        """Integrate up to now, and take on the command that holds from now."""
        now, settings, command = seconds(self._node), self._settings, self._bridge.command
        asked = self._asked + self._acceleration * min(max(now - self._advanced_at, 0.0), settings.inputs.timeout)
        lead = 2 * settings.delay.lag * settings.limits.max_command  # a car that is held back must not wind it up
        asked = min(asked, max(self._measured + lead, self._asked), settings.limits.max_speed)
        if self._heard_within("teleop", MUX_TIMEOUT):
            asked = 0.0 if self._reversing else self._measured
        self._asked = max(asked, 0.0)
        self._acceleration, self._advanced_at = -self._bridge.braking if command is None else command, now

    def _send(self) -> None:
        self._advance()
        self._message.drive.speed, self._sent_at = float(self._asked), self._advanced_at
        wire.set_time(self._message.header.stamp, self._sent_at)
        self._drive.publish(self._message)

    def poll(self) -> float:
        """Send the speed and the wish that are due."""
        if abs(seconds(self._node) - self._sent_at) >= 0.9 * PERIOD:
            held = self._button < 0 or (self._held and self._heard_within("joy", JOY_TIMEOUT))
            self._bridge.allow(held and not self._heard_within("teleop", MUX_TIMEOUT))
            moves = self._wanted > 0 and self._heard_within("planner", PLANNER_TIMEOUT)
            self._bridge.wish(SPEED_GAIN * (self._wanted - self._asked) if moves else self._settings.limits.min_command)
            self._send()
            self._wiring.look()
        return PERIOD

    def close(self) -> None:
        """Bring the motor to rest, on the wall clock. Left alone, it would keep its last speed."""
        while True:
            self._asked = max(self._asked - self._bridge.braking * PERIOD, 0.0)
            self._message.drive.speed = float(self._asked)
            self._drive.publish(self._message)
            time.sleep(PERIOD if self._asked else 0.1)
            if not self._asked:
                return


build = Car
