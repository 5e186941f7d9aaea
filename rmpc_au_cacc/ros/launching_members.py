"""The launch of one member and its radio, alone or in a stack. Only `ros2 launch` imports this."""

from importlib.util import find_spec
from typing import Any

from launch.actions import GroupAction
from launch.logging import get_logger

from .. import names
from ..formats.keys import read_key
from . import discovery, launching
from .processes import Process, missing_package
from .stacks.layout import Stack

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
    **launching.CONTROLLER,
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
COMPUTER = {
    "use_sim_time": "true: run on /clock (default: false)",
    "remote_ros": "true: look for ROS peers beyond this computer; false: never (default: only if you set that up)",
    **launching.MARKERS,
}


def describe_member() -> Any:
    """The launch description of a member on its own topics."""
    own = {"engaged": "true: start engaged (default: false)", **launching.topic_arguments(TOPICS), **TYPES}
    return launching.describe(MEMBER | RADIO | COMPUTER | own, _actions, local=False)


def describe_stack(stack: Stack) -> Any:
    """The launch description of a member with a stack's adapters, which engage it."""
    own = {f"{name}_topic": f"TOPIC: {port.about} (default: {port.topic})" for name, port in stack.ports.items()}
    own |= {name: about for options in stack.adapters.values() for name, about in options.items()}
    own["profile"] = f"NAME|FILE: the profile (default: {stack.name})"
    if stack.agents:
        own["simulator"] = f"{'|'.join(stack.agents)}: be this agent of the simulator. It sets the defaults that fit it"
    member = {name: about for name, about in MEMBER.items() if name != "driven"}
    return launching.describe(
        member | RADIO | COMPUTER | own, lambda given: _actions(stack.with_defaults(given), stack), local=False
    )


def _actions(given: launching.Values, stack: Stack | None = None) -> list[Any]:
    for name, port in stack.ports.items() if stack else ():
        if find_spec(port.type_name.partition("/")[0]) is None:
            raise ValueError(missing_package(port.type_name))
        if ":" in given.get(f"{name}_topic", ""):
            raise ValueError(f"{name}_topic takes whole messages of {port.type_name}, and no field")
    if "key_file" not in given:
        raise ValueError("name the platoon's key with key_file:=FILE. Make one with: rmpc-cacc key FILE")
    read_key(given["key_file"])  # launch logs the command line of a node that fails, so a key must not get into one
    parameters = launching.profile_parameters(given) | launching.pick(given, MEMBER | launching.MARKERS)
    parameters |= {f"inputs.{name}": kind for name, kind in launching.pick(given, TYPES).items()}
    parameters |= {name: launching.flag(given, name) for name in ("engaged", "use_sim_time")}
    namespace, wired = given.get("namespace", ""), launching.wire(given, TOPICS)
    nodes = [Process("vehicle", parameters | wired.fields, wired.remappings)]
    nodes = stack.processes(nodes[0], given) if stack else nodes
    if radio := launching.pick(given, RADIO):
        clock = {"use_sim_time": parameters["use_sim_time"]}
        nodes.append(Process("radio", radio | launching.pick(given, ["key_file"]) | clock))
    else:
        get_logger().warning("no address is given, so no radio is started: something else must carry the beacons")
    recorded = [*wired.topics, *nodes[0].remappings.values(), *names.RECORDED_OF_A_MEMBER]
    # An adapter enforces the time-out, so it must outlive its member.
    started = [launching.node(one, namespace, vital=not stack or one.executable in stack.adapters) for one in nodes]
    # The group keeps the environment of a launch file that includes this one as it was.
    return [
        GroupAction([*launching.setting(_discovery(given)), *launching.recorder(given, namespace, recorded), *started])
    ]


def _discovery(given: launching.Values) -> dict[str, str]:
    if "remote_ros" in given:
        return {} if launching.flag(given, "remote_ros") else discovery.local_only()
    environment, warning = discovery.beside_a_stack()
    if warning:
        get_logger().warning(warning)
    return environment
