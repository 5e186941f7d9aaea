"""Pieces of the launch files. Only `ros2 launch` imports this."""

import posixpath
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription

from .. import names
from .processes import PACKAGE, Process, local_only, split_assignments

Values = dict[str, str]

COMMON = {
    "profile": "NAME|FILE: the profile (default: car)",
    "set": "'KEY=VALUE ...': other values for some of the profile's keys",
    "namespace": "The namespace of the nodes and their topics",
    "record": "true: record the namespace's topics with ros2 bag record",
    "bag_out": "DIR: where to record (default: rosbag2's own choice)",
}


def describe(arguments: Mapping[str, str], actions: Callable[[Values], list[Any]], *, local: bool) -> Any:
    """A launch description whose `actions` are made from the arguments that were given."""
    described = {**COMMON, **arguments}

    def make(context: Any) -> list[Any]:
        given = {name: value for name in described if (value := context.launch_configurations[name])}
        return actions(given)

    environment = [SetEnvironmentVariable(*pair) for pair in local_only().items()] if local else []
    declared = [DeclareLaunchArgument(name, default_value="", description=text) for name, text in described.items()]
    return LaunchDescription([*declared, *environment, OpaqueFunction(function=make)])


def pick(given: Values, wanted: Iterable[str]) -> Values:
    """Those of these arguments that were given."""
    return {name: given[name] for name in wanted if name in given}


def profile_parameters(given: Values) -> dict[str, Any]:
    """The profile and its overrides."""
    return pick(given, ["profile"]) | split_assignments(shlex.split(given.get("set", "")))


def flag(given: Values, name: str) -> bool:
    """An argument that is true or false, and false if it is not given."""
    if (value := given.get(name, "false").lower()) not in ("true", "false"):
        raise ValueError(f"{name} must be true or false, not {given[name]!r}")
    return value == "true"


def topic_arguments(topics: Mapping[str, str]) -> Values:
    """An argument NAME_topic for each topic that may be remapped."""
    return {f"{name}_topic": f"TOPIC: in place of {topic}" for name, topic in topics.items()}


def remappings(given: Values, topics: Mapping[str, str]) -> Values:
    """Those of `topic_arguments` that were given."""
    return {topic: given[f"{name}_topic"] for name, topic in topics.items() if f"{name}_topic" in given}


def node(process: Process, namespace: str) -> Any:
    """A node whose end ends the launch."""
    return Node(
        package=PACKAGE,
        executable=process.executable,
        namespace=namespace or None,
        arguments=process.arguments,
        output="screen",
        on_exit=Shutdown(),
    )


def recorder(given: Values, namespace: str, remapped: Iterable[str] = ()) -> list[Any]:
    """`ros2 bag record` for the controller's topics, if `record` asks for it."""
    if not flag(given, "record"):
        return []
    topics = [posixpath.join("/", namespace, topic) for topic in (*names.RECORDED, *remapped, "/diagnostics")]
    output = ["--output", given["bag_out"]] if "bag_out" in given else []
    command = ["ros2", "bag", "record", "--regex", f"^({'|'.join(map(re.escape, topics))})$", *output]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())]
