"""The bound limiter, for a real front vehicle. Give it the profile and the namespace of its follower."""

from typing import Any

from rmpc_au_cacc import names
from rmpc_au_cacc.ros import launching, processes

TOPICS = {"wish": names.WISH, "permitted": names.PERMITTED, "grant": names.GRANT, "front_emergency": names.EMERGENCY}


def actions(given: launching.Values) -> list[Any]:
    """`bound_limiter`, and the recorder if it is asked for."""
    namespace, wired = given.get("namespace", ""), launching.wire(given, TOPICS)
    limiter = processes.Process("bound_limiter", launching.profile_parameters(given) | wired.fields, wired.remappings)
    return [*launching.recorder(given, namespace, wired.topics), launching.node(limiter, namespace)]


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return launching.describe(launching.topic_arguments(TOPICS), actions, local=False)
