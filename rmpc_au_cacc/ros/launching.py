"""Pieces of the launch files. Only `ros2 launch` imports this."""

import atexit
import contextlib
import difflib
import os
import posixpath
import re
import shlex
import signal
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple

from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, SetEnvironmentVariable, Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchDescription

from .. import names
from ..formats.fields import parse_source
from . import launcher
from .discovery import local_only
from .processes import CONTROLLERS, PACKAGE, Process, split_assignments

Values = dict[str, str]

COMMON = {
    "profile": "NAME|FILE: the profile (default: car)",
    "set": "'KEY=VALUE ...': other values for some of the profile's keys",
    "namespace": "The namespace of the nodes and their topics",
    "record": "true: record the namespace's topics with ros2 bag record",
    "bag_out": "DIR: where to record (default: rosbag2's own choice)",
    "storage": "mcap|sqlite3: of that bag (default: rosbag2's own choice)",
}

CONTROLLER = {"controller": f"NAME: {CONTROLLERS} (default: rmpc-au)"}
MARKERS = {"marker_frame": "FRAME: of the markers, with its origin at the front bumper (default: base_link)"}

OF_ANY_FIELD = (*names.INPUT_TOPICS, "wish", "emergency_wish", "driver_override", "front_emergency")
REFUSED = 2
"""The exit status of a node that was given bad input."""

OF_LAUNCH = ("launch-prefix", "launch-prefix-filter", "sigterm_timeout", "sigkill_timeout", "emulate_tty")


def describe(arguments: Mapping[str, str], actions: Callable[[Values], list[Any]], *, local: bool) -> Any:
    """A launch description whose `actions` are made from the arguments that were given."""
    described = {**COMMON, **arguments}

    def make(context: Any) -> list[Any]:
        _refuse_unknown(context, described)
        given = {name: value for name in described if (value := context.launch_configurations[name])}
        return actions(given)

    environment = setting(local_only()) if local else []
    declared = [DeclareLaunchArgument(name, default_value="", description=text) for name, text in described.items()]
    return LaunchDescription([*declared, *environment, OpaqueFunction(function=make)])


def setting(environment: Mapping[str, str]) -> list[Any]:
    """The actions that set these variables for the processes that come after them."""
    return [SetEnvironmentVariable(*pair) for pair in environment.items()]


def _refuse_unknown(context: Any, known: Collection[str]) -> None:
    """Refuse an unknown argument. `ros2 launch` takes any NAME:=VALUE, so a slip would leave the default in force.

    A file that includes this one has arguments of its own. Then only a slip in the profile's name can be told.
    """
    own_file = os.path.basename(context.get_locals_as_dict().get("current_launch_file_path", ""))
    if own_file in map(os.path.basename, sys.argv[1:]):
        suspects = [argument.partition(":=")[0] for argument in context.argv]
    else:
        given = [] if context.launch_configurations["profile"] else list(context.launch_configurations)
        suspects = difflib.get_close_matches("profile", given, cutoff=0.85)
    for name in suspects:
        if name not in (*known, *OF_LAUNCH):
            nearest = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0)[0]
            raise ValueError(f"unknown argument {name!r}; the nearest valid one is {nearest!r} (see --show-args)")


def pick(given: Values, wanted: Iterable[str]) -> Values:
    """The `wanted` arguments that were given."""
    return {name: given[name] for name in wanted if name in given}


def profile_parameters(given: Values) -> dict[str, Any]:
    """The parameters that name the profile and override its keys."""
    return pick(given, ["profile"]) | split_assignments(shlex.split(given.get("set", "")))


def flag(given: Values, name: str) -> bool:
    """An argument that is true or false, and false if it is not given."""
    if (value := given.get(name, "false").lower()) not in ("true", "false"):
        raise ValueError(f"{name} must be true or false, not {given[name]!r}")
    return value == "true"


def topic_arguments(topics: Mapping[str, str]) -> Values:
    """An argument NAME_topic for each topic that may be remapped."""
    return {
        f"{name}_topic": f"TOPIC{'[:PATH*FACTOR]' * (name in OF_ANY_FIELD)}: in place of {topic}"
        for name, topic in topics.items()
    }


class Wired(NamedTuple):
    """The NAME_topic arguments that were given: as remappings, as parameters if they name a field, and as topics."""

    remappings: Values
    fields: Values
    topics: list[str]


def wire(given: Values, topics: Mapping[str, str]) -> Wired:
    """Sort the NAME_topic arguments that were given into remappings and parameters."""
    wired = Wired({}, {}, [])
    for name, own in topics.items():
        if text := given.get(option := f"{name}_topic"):
            source = parse_source(text, option)
            if source.path and name not in OF_ANY_FIELD:
                raise ValueError(f"{option} takes a topic, and no field")
            wired.fields.update({option: text}) if source.path else wired.remappings.update({own: text})
            wired.topics.append(source.topic)
    return wired


def node(process: Process, namespace: str, vital: bool = True) -> Any:
    """The action that starts a node. The end of a `vital` one ends the launch, as does any node's refusal to start.

    Only an exception gives `ros2 launch` an exit status other than 0.
    """

    def ended(event: Any, context: Any) -> list[Any]:
        status = 0 if context.is_shutdown and event.returncode == -signal.SIGINT else event.returncode
        if not (vital or context.is_shutdown or status == REFUSED):
            get_logger().error(f"{process.executable} ended with status {status}. The adapter goes on")
            return []
        if status:
            raise RuntimeError(f"{process.executable} ended with status {status}")
        if context.get_locals_as_dict().get("recording_lost", False):
            raise RuntimeError("the recording was lost")
        return [] if context.is_shutdown else [Shutdown(reason=f"{process.executable} ended")]

    return Node(
        package=PACKAGE,
        executable=process.executable,
        namespace=process.within(namespace) or None,
        arguments=process.arguments,
        output="screen",
        additional_env={launcher.VARIABLE: str(os.getpid())},
        on_exit=ended,
    )


def recorder(given: Values, namespace: str, remapped: Iterable[str] = ()) -> list[Any]:
    """`ros2 bag record` for the controller's topics, if `record` asks for it. The drive goes on without it."""
    if not flag(given, "record"):
        if "bag_out" in given:
            get_logger().warning("bag_out is given without record:=true, so nothing is recorded")
        return []
    topics = [posixpath.join("/", namespace, topic) for topic in (*names.RECORDED, *remapped, "/diagnostics")]
    output = ["--output", given["bag_out"]] if "bag_out" in given else []
    if given.get("storage", names.STORAGES[0]) not in names.STORAGES:
        raise ValueError(f"storage must be {' or '.join(names.STORAGES)}, not {given['storage']!r}")
    output += ["--storage", given["storage"]] if "storage" in given else []
    command = ["ros2", "bag", "record", "--regex", f"^({'|'.join(map(re.escape, topics))})$", *output]

    def ended(event: Any, context: Any) -> None:
        if not context.is_shutdown:
            context.extend_globals({"recording_lost": True})
            get_logger().error(f"the recorder ended with status {event.returncode}. The drive goes on, NOT recorded")

    def stop() -> None:  # SIGTERM ends the launcher without a word to its processes
        if action.process_details and action.return_code is None:
            with contextlib.suppress(KeyError, ProcessLookupError):
                os.kill(action.process_details["pid"], signal.SIGINT)

    action = ExecuteProcess(cmd=command, output="screen", on_exit=ended)
    atexit.register(stop)
    return [action]
