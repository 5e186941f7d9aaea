"""A member in Autoware, between its trajectory follower and its command gate. The operation mode engages it."""

from typing import Any

from rmpc_au_cacc.ros.launching_members import describe_stack
from rmpc_au_cacc.ros.stacks.layout import AUTOWARE


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return describe_stack(AUTOWARE)
