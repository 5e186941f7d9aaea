"""Pieces of the launch files. Only `ros2 launch` imports this."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch_ros.actions import Node

from launch import LaunchDescription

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


def pick(given: Values, names: Iterable[str]) -> Values:
    """Those of these arguments that were given."""
    return {name: given[name] for name in names if name in given}


def profile_parameters(given: Values) -> dict[str, Any]:
    """The profile and its overrides."""
    return pick(given, ["profile"]) | split_assignments(shlex.split(given.get("set", "")))


def node(process: Process, namespace: str, remappings: Mapping[str, str] | None = None) -> Any:
    """A node whose end ends the launch."""
    return Node(
        package=PACKAGE,
        executable=process.executable,
        namespace=namespace or None,
        arguments=process.arguments,
        remappings=list((remappings or {}).items()),
        output="screen",
        on_exit=Shutdown(),
    )


def recorder(given: Values, namespace: str) -> list[Any]:
    """`ros2 bag record` for the controller's topics, if `record` asks for it."""
    if given.get("record", "false").lower() not in ("true", "false"):
        raise ValueError(f"record must be true or false, not {given['record']!r}")
    if given.get("record", "false").lower() == "false":
        return []
    own = "v2v/.*|sim/.*|gap|velocity|gap_rate|acceleration|accel_cmd|step_record|effective_profile"
    pattern = f"^({'/'.join(['', *filter(None, namespace.split('/'))])}/({own})|/diagnostics)$"
    output = ["--output", given["bag_out"]] if "bag_out" in given else []
    command = ["ros2", "bag", "record", "--regex", pattern, *output]
    return [ExecuteProcess(cmd=command, output="screen", on_exit=Shutdown())]
