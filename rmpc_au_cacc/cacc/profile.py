"""Loading a profile: an ordinary ROS 2 parameter file, with overrides on top."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..formats.documents import flatten, read_yaml, validated
from ..formats.files import config_directory, find_yaml
from .settings import SCHEMAS, Settings, VehicleProfile

DEFAULT_PROFILE = "car"


@dataclass(frozen=True)
class Profile:
    """Checked settings, and where they came from."""

    settings: Settings
    path: Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @property
    def values(self) -> dict[str, Any]:
        """Every effective value, by its dotted key."""
        return flatten(self.settings.model_dump(mode="json"))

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
    document = read_yaml(path)
    section = document.get("/**") if isinstance(document, dict) and len(document) == 1 else None
    values = section.get("ros__parameters") if isinstance(section, dict) and len(section) == 1 else None
    if not isinstance(values, dict):
        raise InputError(f"{path} must be a ROS 2 parameter file with one section, '/**', holding 'ros__parameters'")
    overrides = dict(overrides or {})
    return Profile(settings_from(flatten(values) | overrides, f"profile {name}"), path.absolute(), overrides)


def chosen_profile(name: str | None, overrides: Mapping[str, Any], otherwise: Profile | None) -> Profile:
    """The named profile, or else `otherwise`, or else the default; with the overrides on top."""
    return otherwise.changed(overrides) if otherwise and not name else load_profile(name or DEFAULT_PROFILE, overrides)


def profile_text(profile: Profile) -> str:
    """A parameter file with every effective value."""
    return yaml.safe_dump({"/**": {"ros__parameters": profile.settings.model_dump(mode="json")}}, sort_keys=False)


def settings_from(values: Mapping[str, Any], origin: str) -> Settings:
    """Settings from dotted keys. A key that is left out takes the default of its model."""
    model = str(values.get("model", "vehicle"))
    if model not in SCHEMAS:
        raise InputError(f"{origin}: model must be one of {', '.join(SCHEMAS)}, not {model!r}")
    return validated(SCHEMAS[model], values, origin)
