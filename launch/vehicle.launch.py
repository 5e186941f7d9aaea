"""A member of a platoon and its radio, for a vehicle's computer. It is disengaged until `engage` is called."""

from typing import Any

from launch.actions import GroupAction
from launch.logging import get_logger

from rmpc_au_cacc import names
from rmpc_au_cacc.formats.keys import read_key
from rmpc_au_cacc.ros import discovery, launching, processes

INPUTS = {name: topic for name, topic in names.INPUT_TOPICS.items() if name != "front_velocity"}
TOPICS = {
    **INPUTS,
    "position": names.POSITION,
    "wish": names.WISH,
    "emergency_wish": names.EMERGENCY_WISH,
    "driver_override": names.OVERRIDE,
    "command": names.COMMAND,
    "braking_limit": names.BRAKING_LIMIT,
    "allowed_braking": names.ALLOWED_BRAKING,
}
TYPES = {
    f"{name}_type": f"TYPE: the message type of {TOPICS[name]} (default: a stamped one)"
    for name in (*INPUTS, "position")
}
MEMBER = {
    "name": "NAME: this member's, which no other has (default: the last part of the namespace)",
    "key_file": "FILE: the platoon's key, from rmpc-cacc key (required)",
    "promises_file": "FILE: where promises are kept through a restart (default: in ROS_HOME, by the name)",
    "ahead": "NAME: the member to follow",
    "accepting": "false: take no follower (default: true)",
    "driven": "true: a person drives this vehicle, which is the head. It gives no command (default: false)",
}
RADIO = {
    "address": "IP:PORT: where the radio sends beacons. Without it, no radio is started",
    "listen": "IP:PORT: where it receives them (default: address, which suits broadcast and multicast)",
    "interface": "IP: for multicast, this vehicle's own on the radio network",
}
ARGUMENTS = {
    **MEMBER,
    **RADIO,
    "engaged": "true: start engaged (default: false)",
    "use_sim_time": "true: run on /clock (default: false)",
    "remote_ros": "true: look for ROS peers beyond this computer; false: never (default: only if you set that up)",
    **launching.MARKERS,
    **launching.topic_arguments(TOPICS),
    **TYPES,
}


def actions(given: launching.Values) -> list[Any]:
    """`vehicle`, `radio` if it has an address, and the recorder if it is asked for."""
    if "key_file" not in given:
        raise ValueError("name the platoon's key with key_file:=FILE. Make one with: rmpc-cacc key FILE")
    read_key(given["key_file"])  # launch logs the command line of a node that fails, so a key must not get into one
    parameters = launching.profile_parameters(given) | launching.pick(given, MEMBER | launching.MARKERS)
    parameters |= {f"inputs.{name}": kind for name, kind in launching.pick(given, TYPES).items()}
    parameters |= {name: launching.flag(given, name) for name in ("engaged", "use_sim_time")}
    namespace, remappings = given.get("namespace", ""), launching.remappings(given, TOPICS)
    nodes = [processes.Process("vehicle", parameters, remappings)]
    if radio := launching.pick(given, RADIO):
        clock = {"use_sim_time": parameters["use_sim_time"]}
        nodes.append(processes.Process("radio", radio | launching.pick(given, ["key_file"]) | clock))
    else:
        get_logger().warning("no address is given, so no radio is started: something else must carry the beacons")
    local = launching.setting(_discovery(given))
    recorder = launching.recorder(given, namespace, [*remappings.values(), *names.RECORDED_OF_A_MEMBER])
    # The group keeps the environment of a launch file that includes this one as it was.
    return [GroupAction([*local, *recorder, *(launching.node(process, namespace) for process in nodes)])]


def _discovery(given: launching.Values) -> dict[str, str]:
    if "remote_ros" in given:
        return {} if launching.flag(given, "remote_ros") else discovery.local_only()
    environment, warning = discovery.beside_a_stack()
    if warning:
        get_logger().warning(warning)
    return environment


def generate_launch_description() -> Any:
    """The entry point of `ros2 launch`."""
    return launching.describe(ARGUMENTS, actions, local=False)
