"""The process loop that every node shares."""

import gc
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.signals import SignalHandlerOptions

from ...errors import InputError
from ..launcher import Launcher
from ..many_processes import looking_for_every_process
from .waiting import Waiter

LONGEST_WAIT = 0.05
LAUNCHER_PERIOD = 0.25


class Task:
    """What a node does between messages. `status` is set to end the process."""

    status: int | None = None

    def poll(self) -> float:
        """Do what is due, and return the seconds until something next is."""
        return LONGEST_WAIT

    def close(self) -> None:
        """Do what must be done before the node ends. Messages can still be sent."""


def seconds(node: Any) -> float:
    """The node's time, s. It is read for each message, so no `Time` object is made."""
    return float(node.get_clock().handle.get_now().nanoseconds / 1e9)


def run(name: str, build: Callable[[Any], Task], interrupted: Callable[[], bool], launcher: Launcher) -> int:
    """Run a node until it is done, is interrupted or has lost its launcher, and return its exit status.

    There are no ROS timers: they stall when the clock steps back and skip periods without saying so.
    """
    with looking_for_every_process():
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            print(f"{name}: bad ROS arguments: {error}", file=sys.stderr)
            return 2
        node = rclpy.create_node(name, automatically_declare_parameters_from_overrides=True)
    try:
        task, waiter = build(node), Waiter(node)
        node.get_logger().info("ready")  # the first line logged inspects every module, which is too slow for a step
        gc.freeze()  # a full collection of what cvxpy loaded would take longer than the deadline
        try:
            look_at = 0.0
            while not interrupted() and task.status is None:
                due = min(task.poll(), LONGEST_WAIT) + (now := time.monotonic())
                if now >= look_at:
                    look_at = now + LAUNCHER_PERIOD
                    if launcher.gone:
                        node.get_logger().error("the program that launched this node has gone, so the node ends")
                        return 1
                waiter.wait(due)
        finally:
            task.close()
            waiter.close()
        return task.status or 0
    except InputError as error:
        node.get_logger().fatal(str(error))
        return 2
    finally:
        node.destroy_node()
        rclpy.shutdown()
