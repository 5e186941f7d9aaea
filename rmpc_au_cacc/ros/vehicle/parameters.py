"""ROS parameters, checked and described by the same declarations as a profile file."""

import sys
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult

from ...cacc.profile import DEFAULT_PROFILE, OF_ROS, Profile, load_profile
from ...cacc.profile.settings import SCHEMAS, setting
from ...errors import InputError
from ...formats import wire
from ...formats.documents import S, Section, flatten, leaves, limits_of, validated
from ..processes import SIMULATION_ARGUMENTS
from .arguments import refuse_ignored
from .misspelling import is_meant_for_us, namesake

MOST_LISTED, LINE_LENGTH = 8, 100

STAMPED_TYPES = {f"inputs.{name}_type": kind for name, kind in wire.STAMPED.items()}
"""The keys that make every input a stamped one, as in a simulation, and by default in `vehicle`."""


class NodeOptions(Section):
    """What a node takes besides the keys of its profile."""

    profile: str = setting(
        "", f"NAME|FILE: the profile (default: {DEFAULT_PROFILE}). Other parameters override its keys"
    )


Options = TypeVar("Options", bound=NodeOptions)


def source_of(topic: str) -> Any:
    """The option that names where this input comes from."""
    return setting("", f"TOPIC or TOPIC:PATH*FACTOR, in place of {topic}")


def _given_parameters(node: Any, *schemas: type[Section]) -> tuple[dict[str, Any], list[str]]:
    """The parameters that are meant for this node, and notes on the rest. A parent launch file may set any."""
    known = {key for section in schemas for key, _ in leaves(section)}
    notes = refuse_ignored(sys.argv[1:], node.get_fully_qualified_name(), known)
    given = {name: p.value for name, p in node.get_parameters_by_prefix("").items() if not name.startswith(OF_ROS)}
    for name in given:
        node.undeclare_parameter(name)
    if others := sorted(name for name in given if not is_meant_for_us(name, known)):
        listed = [
            f"{name!r:.60} (ours is {key})" if (key := namesake(name, known)) else f"{name!r:.60}" for name in others
        ]
        listed.sort(key=lambda text: not text.endswith(")"))
        more = f" and {len(others) - MOST_LISTED} more" * (len(others) > MOST_LISTED)
        notes.append(f"ignoring parameters that are not this node's: {', '.join(listed[:MOST_LISTED])}{more}")
    return {name: value for name, value in given.items() if name not in others}, notes


def _log_notes(node: Any, notes: list[str]) -> None:
    for note in notes:
        node.get_logger().info(note)


def read_options(node: Any, schema: type[S]) -> S:
    """The options of a node that has no profile."""
    given, notes = _given_parameters(node, schema)
    _log_notes(node, notes)
    return validated(schema, given, "parameters")


def read_parameters(
    node: Any, schema: type[Options], usual: str = DEFAULT_PROFILE, quiet: bool = False
) -> tuple[Options, Profile]:
    """The node's own options and its profile. A misspelt parameter is refused, as is one that ROS would ignore."""
    given, notes = _given_parameters(node, schema, *SCHEMAS.values())
    # A near miss of an option is the option's fault to word, and anything else is the profile's.
    of_a_profile = {key for section in SCHEMAS.values() for key, _ in leaves(section)}
    own = {name for name in given.keys() - of_a_profile if is_meant_for_us(name, schema.model_fields)}
    options = validated(schema, {name: given[name] for name in own}, "parameters")
    name = options.profile or ("paper" if given.get("model") == "paper" else usual)
    profile = load_profile(name, {key: value for key, value in given.items() if key not in own})
    _log_notes(node, [profile.headline] * (not quiet) + notes)
    return options, profile


def log_changed_keys(node: Any, profile: Profile) -> None:
    """Log the keys that are not at their defaults, a few to a line. `ros2 param dump` shows them all."""
    usual = Profile(type(profile.settings)()).values
    changed = [
        f"{key}={value}".replace(" ", "\xa0")
        for key, value in profile.values.items()
        if value not in (usual.get(key), STAMPED_TYPES.get(key))
    ]
    lines = textwrap.wrap(" ".join(changed), LINE_LENGTH, break_long_words=False, break_on_hyphens=False)
    _log_notes(node, [f"not at the default: {line}".replace("\xa0", " ") for line in lines])


def declare_parameters(
    node: Any, *sections: BaseModel, live: Mapping[str, Callable[[Any], None]] | None = None
) -> None:
    """Show the effective values as described parameters. All are read-only but those with a setter in `live`."""
    setters, on_sim_time = live or {}, node.get_parameter("use_sim_time").value
    for section in sections:
        values = flatten(section.model_dump(mode="json", exclude_none=True))
        for name, field in leaves(type(section)):
            if name not in values:
                continue
            descriptor = ParameterDescriptor(
                description=field.description or SIMULATION_ARGUMENTS[name], read_only=name not in setters
            )
            descriptor.dynamic_typing = name in setters  # so that 3 will do for 3.0
            low, high = limits_of(field)
            if low is not None and high is not None and isinstance(values[name], int):
                descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
            elif low is not None and high is not None:
                descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
            node.declare_parameter(name, values[name], descriptor, ignore_override=True)

    def apply(parameters: list[Any]) -> Any:
        if any(p.name == "use_sim_time" and p.value != on_sim_time for p in parameters):
            return SetParametersResult(successful=False, reason="a running node cannot change clocks: restart it")
        try:
            for parameter in parameters:
                if parameter.name in setters:
                    setters[parameter.name](parameter.value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(apply)
