"""The least that a 5 Hz rclpy node can do, for the soak: on a timer, publish a number, and then how late that was."""

import time

import rclpy
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import Float64

PERIOD = 0.2


def main() -> None:
    """Its periods start at multiples of the period on the wall clock, as a vehicle's do."""
    rclpy.init()
    node = rclpy.create_node("bare")
    command, latency = (node.create_publisher(Float64, topic, 10) for topic in ("command", "latency_ms"))

    due = 0.0

    def step() -> None:
        nonlocal due
        command.publish(Float64(data=0.0))
        late = time.time() - due
        latency.publish(Float64(data=late * 1e3))
        due = time.time() + timer.time_until_next_call() / 1e9

    timer = node.create_timer(PERIOD, step)
    while time.time() % PERIOD > 1e-4:
        pass
    timer.reset()
    due = time.time() + timer.time_until_next_call() / 1e9
    try:
        rclpy.spin(node)
    except (KeyboardInterrupt, ExternalShutdownException):
        return


if __name__ == "__main__":
    main()
