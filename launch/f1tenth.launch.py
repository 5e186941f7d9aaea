"""A member on an F1TENTH car, between its planner and its mux. The joystick's dead-man switch engages it."""

from typing import Any

from rmpc_au_cacc.ros.launching_members import describe_stack
from rmpc_au_cacc.ros.stacks.layout import F1TENTH


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return describe_stack(F1TENTH)
