"""The node between a vehicle and `vehicle`. To make it yours, give `Interface` your own car in place of the stand-in.

python examples/vehicle_interface.py --ros-args -r __ns:=/b -p ahead:=a
"""

import json
import math
import time
from contextlib import suppress
from typing import Any, Protocol

import rclpy
from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import Range
from stand_in_car import Readings, StandInCar
from std_msgs.msg import Bool, Float64, String

PERIOD, TIMEOUT, BRAKING = 0.05, 0.24, 7.0
"""Between two readings, and until a command is missed, in s; and the braking then, in m/s². They are those of `car`,
and serve until a controller has said what its profile is, as in the calibration drive."""
REPEAT = 0.02
"""The command is repeated this often, in s. Some drive-by-wire kits give up after 0.1 s without one."""


class Car(Protocol):
    """What your drive-by-wire system must offer."""

    def read(self) -> Readings:
        """The newest measurements."""

    def accelerate(self, command: float | None) -> None:
        """Give this acceleration, in m/s², until the next call. None leaves the car to its driver."""


class Interface:
    """Publishes the readings, applies the commands, and brakes if they stop.

    On a real vehicle, also enforce the time-out below this computer, which may die too.
    """

    def __init__(self, node: Any, car: Car) -> None:
        self._node, self._car = node, car
        # Each is the profile's unless it is given.
        self._given = {name: node.declare_parameter(name, 0.0).value for name in ("timeout", "braking")}
        self._timeout, self._full = self._given["timeout"] or TIMEOUT, self._given["braking"] or BRAKING
        self._period, self._limit, self._profile = PERIOD, 0.0, ""
        self._overridden, self._due = False, math.inf
        self._command: float | None = None
        self._repeat_at = math.inf
        self._gap, self._override = (
            node.create_publisher(Range, "gap", 10),
            node.create_publisher(Bool, "driver_override", 10),
        )
        self._speed, self._rate = (node.create_publisher(TwistStamped, topic, 10) for topic in ("velocity", "gap_rate"))
        self._accel = node.create_publisher(AccelStamped, "acceleration", 10)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(String, "effective_profile", self._take_profile, latched)
        node.create_subscription(Float64, "braking_limit", self._take_limit, 1)
        node.create_subscription(Float64, "accel_cmd", self._take_command, 1)

    @property
    def _braking(self) -> float:
        """`vehicle` sends the braking for a time-out before each command. `ego_vehicle` counts on the full brakes."""
        return float(self._limit or self._full)

    def _take_profile(self, message: Any) -> None:
        """A command is missed after the step plus the deadline. So delay.actuation must cover the deadline twice."""
        if message.data == self._profile:
            return
        self._profile, log = message.data, self._node.get_logger()
        try:
            values = json.loads(message.data)["values"]
            timeout, full = float(values["step"] + values["deadline"]), -float(values["limits.min_command"])
            period = float(values.get("sensing.period", PERIOD))
            if not all(0 < number < 100 for number in (timeout, full, period)):
                raise ValueError("a number is out of range")
        except (ValueError, LookupError, TypeError) as error:
            log.error(f"the profile cannot be read, so the time-out stays {self._timeout:g} s: {error!r}")
            return
        self._timeout, self._full, self._period = (
            self._given["timeout"] or timeout,
            self._given["braking"] or full,
            period,
        )
        log.info(f"the time-out is {self._timeout:g} s, for a step of {values['step']:g} s")

    def _take_limit(self, message: Any) -> None:
        self._limit = message.data if 0 < message.data < math.inf else self._limit

    def _take_command(self, message: Any) -> None:
        if math.isfinite(message.data) and not self._overridden:
            self._apply(message.data)
            self._due = time.monotonic() + self._timeout

    def _apply(self, command: float | None) -> None:
        self._car.accelerate(command)
        self._command, self._repeat_at = command, math.inf if command is None else time.monotonic() + REPEAT

    def publish(self) -> None:
        """Send one set of readings. Each is stamped with when it was measured, not with when it is sent."""
        read = self._car.read()
        self._overridden = read.driver_acts
        self._override.publish(Bool(data=read.driver_acts))
        if read.driver_acts:
            self._apply(None)
            self._due = math.inf
        gap, speed, rate, accel = (
            Range(range=read.gap, max_range=read.reach),
            TwistStamped(),
            TwistStamped(),
            AccelStamped(),
        )
        speed.twist.linear.x, rate.twist.linear.x, accel.accel.linear.x = read.speed, read.gap_rate, read.acceleration
        for publisher, message in ((self._gap, gap), (self._speed, speed), (self._accel, accel), (self._rate, rate)):
            message.header.stamp = Time(seconds=read.time).to_msg()
            if publisher is not self._rate or math.isfinite(read.gap):  # an empty road has no rate
                publisher.publish(message)

    def spin(self) -> None:
        """Run until ROS ends. It waits on the steady clock, so that no change of the time can put off the brakes."""
        publish_at = time.monotonic()
        while rclpy.ok():
            if (now := time.monotonic()) >= self._due:
                self._apply(-self._braking)
                self._due = math.inf
                self._node.get_logger().warning(f"the commands have stopped: braking at {self._braking:.1f} m/s2")
            if now >= self._repeat_at:
                self._apply(self._command)
            if now >= publish_at:
                self.publish()
                publish_at = max(publish_at + self._period, now)
            wake_at = min(publish_at, self._due, self._repeat_at)
            rclpy.spin_once(self._node, timeout_sec=max(wake_at - time.monotonic(), 0.0))

    def end(self) -> None:
        """Leave the car braking, unless its driver has it."""
        if self._due < math.inf:
            self._car.accelerate(-self._braking)


def main() -> None:
    """Run with the stand-in."""
    rclpy.init()
    node = rclpy.create_node("vehicle_interface")
    interface = Interface(node, StandInCar(node))
    try:
        with suppress(KeyboardInterrupt, ExternalShutdownException):
            interface.spin()
    except Exception:
        if rclpy.ok():  # else ROS was only shut down in the middle of a call
            raise
    finally:
        interface.end()


if __name__ == "__main__":
    main()
