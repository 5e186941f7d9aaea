"""The node between a vehicle and `vehicle`. To make it yours, give `Interface` your own car in place of the stand-in.

python examples/vehicle_interface.py --ros-args -r __ns:=/b -p ahead:=a
"""

import math
import time
from contextlib import suppress
from typing import Any, Protocol

import rclpy
from geometry_msgs.msg import AccelStamped, TwistStamped
from rclpy.executors import ExternalShutdownException
from rclpy.time import Time
from sensor_msgs.msg import Range
from stand_in_car import Readings, StandInCar
from std_msgs.msg import Bool, Float64

PERIOD = 0.05
"""Between two readings, in s. It is the profile's `sensing.period`."""


class Car(Protocol):
    """What your drive-by-wire system must offer."""

    def read(self) -> Readings:
        """The newest measurements."""

    def accelerate(self, command: float | None) -> None:
        """Hold this acceleration, in m/s². None leaves the car to its driver."""


class Interface:
    """Publishes the readings, applies the commands, and brakes if they stop.

    On a real vehicle, also enforce the time-out below this computer, which may die too.
    """

    def __init__(self, node: Any, car: Car) -> None:
        self._node, self._car = node, car
        # The profile's step plus its deadline. Its delay.actuation must cover that deadline twice, and the dead time.
        self._timeout = node.declare_parameter("timeout", 0.24).value
        # `vehicle` sends the braking for a time-out before each command. `ego_vehicle` does not: give it full brakes.
        self._braking = node.declare_parameter("braking", 7.0).value
        self._overridden, self._due = False, math.inf
        self._gap, self._override = (
            node.create_publisher(Range, "gap", 10),
            node.create_publisher(Bool, "driver_override", 10),
        )
        self._speed, self._rate = (node.create_publisher(TwistStamped, topic, 10) for topic in ("velocity", "gap_rate"))
        self._accel = node.create_publisher(AccelStamped, "acceleration", 10)
        node.create_subscription(Float64, "braking_limit", self._take_limit, 1)
        node.create_subscription(Float64, "accel_cmd", self._take_command, 1)

    def _take_limit(self, message: Any) -> None:
        self._braking = message.data if 0 < message.data < math.inf else self._braking

    def _take_command(self, message: Any) -> None:
        if math.isfinite(message.data) and not self._overridden:
            self._car.accelerate(message.data)
            self._due = time.monotonic() + self._timeout

    def publish(self) -> None:
        """Send one set of readings. Each is stamped with when it was measured, not with when it is sent."""
        read = self._car.read()
        self._overridden = read.driver_acts
        self._override.publish(Bool(data=read.driver_acts))
        if read.driver_acts:
            self._car.accelerate(None)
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
                self._car.accelerate(-self._braking)
                self._due = math.inf
                self._node.get_logger().warning(f"the commands have stopped: braking at {self._braking:.1f} m/s2")
            if now >= publish_at:
                self.publish()
                publish_at = max(publish_at + PERIOD, now)
            rclpy.spin_once(self._node, timeout_sec=max(min(publish_at, self._due) - time.monotonic(), 0.0))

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
