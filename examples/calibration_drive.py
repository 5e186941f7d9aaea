"""Send a table of commands to a vehicle's interface, and log the drive for `rmpc-cacc calibrate`.

It looks at nothing ahead: use a closed, level, straight track, with a driver ready. The driver's override ends it.

python examples/calibration_drive.py config/test_drive.csv drive.csv --ros-args -r __ns:=/a
"""

import argparse
import csv
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import rclpy
from geometry_msgs.msg import AccelStamped, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.utilities import remove_ros_args
from sensor_msgs.msg import Range
from std_msgs.msg import Bool, Float64

INPUTS: dict[str, tuple[Any, Callable[[Any], float]]] = {
    "velocity": (TwistStamped, lambda message: message.twist.linear.x),
    "acceleration": (AccelStamped, lambda message: message.accel.linear.x),
    "gap": (Range, lambda message: message.range),
    "gap_rate": (TwistStamped, lambda message: message.twist.linear.x),
}


def drive(node: Any, commands: list[tuple[float, float]], log: list[dict[str, float]]) -> None:
    """Add a row to the log for each command and each reading."""
    overrides: list[bool] = []

    def take(name: str, message: Any) -> None:
        if abs(value := INPUTS[name][1](message)) < float("inf"):
            log.append({"time": message.header.stamp.sec + message.header.stamp.nanosec / 1e9, name: value})

    for name, (kind, _) in INPUTS.items():
        node.create_subscription(kind, name, lambda message, name=name: take(name, message), 50)
    node.create_subscription(Bool, "driver_override", lambda message: overrides.append(message.data), 50)
    publisher = node.create_publisher(Float64, "accel_cmd", 1)
    print(f"Waiting for the interface in {node.get_namespace()}", flush=True)
    while not (log and publisher.get_subscription_count()):
        rclpy.spin_once(node, timeout_sec=0.1)
    print(f"Driving for {commands[-1][0]:.0f} s", flush=True)
    start = time.monotonic()
    for due, command in commands:
        while (wait := start + due - time.monotonic()) > 0:
            rclpy.spin_once(node, timeout_sec=wait)
        if any(overrides):
            return print("The driver took over")
        log.append({"time": time.time(), "command": command})
        publisher.publish(Float64(data=command))


def main() -> None:
    """Drive, and write what was logged even if the drive is cut short."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("commands", type=Path, help="a CSV file with the columns time and command")
    parser.add_argument("log", type=Path, help="a new CSV file")
    parser.add_argument("--odometry", action="store_true", help="the topic velocity has an Odometry, of either sign")
    args = parser.parse_args(remove_ros_args(sys.argv)[1:])
    if args.odometry:
        INPUTS["velocity"] = Odometry, lambda message: abs(message.twist.twist.linear.x)
    try:
        commands = [
            (float(row["time"]), float(row["command"]))
            for row in csv.DictReader(args.commands.read_text().splitlines())
        ]
        file = args.log.open("x", newline="")
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{type(error).__name__}: {error}")
    rclpy.init()
    log: list[dict[str, float]] = []
    try:
        with suppress(KeyboardInterrupt, ExternalShutdownException):
            drive(rclpy.create_node("calibration_drive"), commands, log)
    finally:
        with file:
            writer = csv.DictWriter(file, ["time", "command", *INPUTS])
            writer.writeheader()
            writer.writerows(sorted(log, key=lambda row: row["time"]))
        print(f"Wrote {args.log}")


if __name__ == "__main__":
    main()
