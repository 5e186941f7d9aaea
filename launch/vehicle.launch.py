"""A member of a platoon and its radio, for a vehicle's computer. It is disengaged until `engage` is called."""

from typing import Any

from rmpc_au_cacc.ros.launching_members import describe_member


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return describe_member()
