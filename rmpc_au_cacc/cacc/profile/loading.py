"""Loading a profile: an ordinary ROS 2 parameter file, with overrides on top."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ...formats.documents import flatten, leaves, node_sections, read_yaml, validated
from ...formats.files import config_directory, find_yaml
from ...names import INPUT_TOPICS
from .settings import SCHEMAS, Settings, VehicleProfile

DEFAULT_PROFILE = "car"

OF_ROS = ("use_sim_time", "qos_overrides.", "start_type_description_service")
OF_THE_NODES = (
    "profile",
    "controller",
    "engaged",
    "simulated",
    "marker_frame",
    *(f"{name}_topic" for name in (*INPUT_TOPICS, "front_emergency", "driver_override", "wish", "emergency_wish")),
    "name",
    "key_file",
    "promises_file",
    "ahead",
    "accepting",
    "driven",
)
"""Parameters that a file may hold beside a profile's keys, as one from `ros2 param dump` does."""


@dataclass(frozen=True)
class Profile:
    """Checked settings, and where they came from."""

    settings: Settings
    path: Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def values(self) -> dict[str, Any]:
        """Every effective value, by its dotted key."""
        return flatten(self.settings.model_dump(mode="json", exclude_none=True))

    @property
    def headline(self) -> str:
        """Which profile this is, and the few numbers that its safety rests on."""
        settings, limits = self.settings, self.settings.limits
        changed = f" with {len(self.overrides)} of its keys set" if self.overrides else ""
        numbers = f"least gap {limits.min_gap:g} m, brakes {-limits.min_command:g} m/s²"
        if isinstance(settings, VehicleProfile):
            numbers += f", lag {settings.delay.lag:g} s, delay {settings.delay.actuation:g} s, front braking "
            numbers += f"{settings.bound.standing_braking:g} to {settings.terminal.bound_cap:g} m/s²"
        return f"profile {self.path}{changed}: {numbers}"

    def changed(self, overrides: Mapping[str, Any]) -> "Profile":
        """The same profile with other values for some keys."""
        settings = settings_from(self.values | dict(overrides), "profile")
        return Profile(settings, self.path, {**self.overrides, **overrides})


def load_profile(name: str = DEFAULT_PROFILE, overrides: Mapping[str, Any] | None = None) -> Profile:
    """A shipped profile by name, or a file. `overrides` maps dotted keys to values."""
    path = find_yaml("profile", name, config_directory())
    given, overrides = _parameters_in(path), dict(overrides or {})
    values = _of_a_profile(given)
    # As for a node, the other keys override the profile that is named. A dump has them all, and may be moved.
    if (named := str(given.get("profile", ""))) and ("model" not in values or os.path.exists(named)):
        base = find_yaml(f"{path}: profile", named, config_directory())
        values = _of_a_profile(_parameters_in(base)) | values
        ending = f".{values.get('terminal.kind', 'positive')}.json"
        inherited = base.parent != config_directory() and base.with_suffix(ending).exists()
        if inherited and values.get("terminal.file", "auto") == "auto" and not path.with_suffix(ending).exists():
            values["terminal.file"] = str(base.with_suffix(ending).absolute())
    return Profile(settings_from(values | overrides, f"profile {name}"), path.absolute(), overrides)


def _parameters_in(path: Path) -> dict[str, Any]:
    """Those for all nodes, and on top of them those for the one node that has a profile's keys."""
    sections = dict(node_sections(document := read_yaml(path)))
    if not sections or any(not dict(node_sections({key: content})) for key, content in document.items()):
        raise InputError(f"{path} must be a ROS 2 parameter file: a section such as '/**', holding 'ros__parameters'")
    known = {key for schema in SCHEMAS.values() for key, _ in leaves(schema)} | {"profile"}
    shared = sections.pop("/**", {})
    ours = [
        key for key, values in sections.items() if known & values.keys() or key.endswith(("/ego_vehicle", "/vehicle"))
    ]
    ours = ours or (list(sections) if not shared else [])
    if len({repr(sorted(_of_a_profile(sections[key]).items())) for key in ours}) > 1:
        raise InputError(f"{path} has different settings for {' and '.join(ours)}: a profile is for one vehicle")
    return shared | (sections[ours[0]] if ours else {})


def _of_a_profile(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in parameters.items() if key not in OF_THE_NODES and not key.startswith(OF_ROS)}


def profile_text(profile: Profile) -> str:
    """A parameter file with every effective value."""
    return yaml.safe_dump(
        {"/**": {"ros__parameters": profile.settings.model_dump(mode="json", exclude_none=True)}}, sort_keys=False
    )


def settings_from(values: Mapping[str, Any], origin: str) -> Settings:
    """Settings from dotted keys. A key that is left out takes the default of its model."""
    model = str(values.get("model", "vehicle"))
    if model not in SCHEMAS:
        raise InputError(f"{origin}: model must be one of {', '.join(SCHEMAS)}, not {model!r}")
    if model == "vehicle":  # a stored profile may have this key, which could only be zero
        values = {key: value for key, value in values.items() if key != "terminal.gain"}
    return validated(SCHEMAS[model], values, origin)
