"""The controller alone, for a vehicle's computer. It is disengaged until its `engage` service is called."""

from typing import Any

from rmpc_au_cacc import names
from rmpc_au_cacc.ros import launching, processes

TOPICS = {
    **names.INPUT_TOPICS,
    "front_emergency": names.EMERGENCY,
    "driver_override": names.OVERRIDE,
    "command": names.COMMAND,
    "bound": names.BOUND,
    "grant": names.GRANT,
}
TYPES = {
    f"{name}_type": f"TYPE: the message type of {topic} (default: Float64)"
    for name, topic in names.INPUT_TOPICS.items()
}
ARGUMENTS = {
    "engaged": "true: start engaged (default: false)",
    "use_sim_time": "true: run on /clock (default: false)",
    **launching.CONTROLLER,
    **launching.MARKERS,
    **launching.topic_arguments(TOPICS),
    **TYPES,
}


def actions(given: launching.Values) -> list[Any]:
    """`ego_vehicle`, and the recorder if it is asked for."""
    parameters = launching.profile_parameters(given) | launching.pick(given, launching.CONTROLLER | launching.MARKERS)
    parameters |= {f"inputs.{name}": kind for name, kind in launching.pick(given, TYPES).items()}
    parameters |= {name: launching.flag(given, name) for name in ("engaged", "use_sim_time")}
    namespace, wired = given.get("namespace", ""), launching.wire(given, TOPICS)
    ego = processes.Process("ego_vehicle", parameters | wired.fields, wired.remappings)
    return [*launching.recorder(given, namespace, wired.topics), launching.node(ego, namespace)]


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return launching.describe(ARGUMENTS, actions, local=False)
