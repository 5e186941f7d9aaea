"""A profile in the making: each value with its reason, and what the drive left open."""

import math
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import yaml

from ...cacc.profile import Profile, settings_from
from ...cacc.profile.settings import VehicleProfile
from ...errors import InputError
from ...formats.documents import flatten
from ...safety.gate.assumptions import GRAVITY, RoadBounds

CAVEAT = "a starting point, not a certificate"


class NoProfile(InputError):
    """The drive was understood, and no profile covers what it shows."""


def rounded_up(value: float, digits: int = 2) -> float:
    """The value rounded up to `digits` decimals, so that a bound never shrinks."""
    return float(math.ceil(value * 10**digits - 1e-6) / 10**digits)


@dataclass
class Draft:
    """A profile being calibrated. `values` begin as those of the starting profile, by their dotted keys."""

    start: Profile
    values: dict[str, Any]
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    not_shown: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    """What the drive shows and the profile does not cover."""

    @property
    def road(self) -> RoadBounds:
        """The roads that the profile is for."""
        slope, change, drag, growth = (
            self.values[f"road.{key}"] for key in ("slope", "slope_change", "drag", "drag_change")
        )
        return RoadBounds(GRAVITY * slope, GRAVITY * change, drag, growth)

    def put(self, key: str, value: Any, reason: str) -> None:
        """Set a key, with the reason for its value."""
        self.values[key], self.reasons[key] = value, reason

    def at_least(self, key: str, value: float, reason: str) -> None:
        """Raise a key to this value, if it is lower."""
        if value > self.values[key] + 1e-9:
            self.put(key, rounded_up(value, 2 if value > 0.1 else 3), reason)
        else:
            self.reasons.setdefault(key, f"kept; it covers {reason}")

    def at_most(self, key: str, value: float, reason: str) -> None:
        """Lower a key to this value, if it is higher."""
        if value < self.values[key] - 1e-9:
            self.put(key, 0.0 - rounded_up(-value), reason)

    def settings(self) -> VehicleProfile:
        """The values as validated settings. Raises `NoProfile` if they are not valid."""
        try:
            settings = settings_from(self.values, "what the drive shows is beyond any profile")
        except InputError as error:
            raise NoProfile(str(error)) from None
        assert isinstance(settings, VehicleProfile)
        return settings

    def text(self, preamble: list[str]) -> str:
        """The text of a ROS parameter file, with the keys that have a reason or differ from their defaults."""
        defaults = flatten(VehicleProfile().model_dump(mode="json"))
        written = {key for key, value in self.values.items() if key in self.reasons or value != defaults[key]}
        lines = [line for paragraph in preamble for line in _comment(paragraph)]
        for title, items in (("Not shown by this drive:", self.not_shown), ("NOT COVERED:", self.warnings)):
            lines += ["#", f"# {title}"] * bool(items) + [line for item in items for line in _comment(item, "- ")]
        body = self._lines(self.settings().model_dump(mode="json"), written | {"model"}, "")
        return "\n".join([*lines, "/**:", "  ros__parameters:", *body, ""])

    def _lines(self, section: Mapping[str, Any], written: set[str], prefix: str) -> Iterator[str]:
        indent = " " * (6 if prefix else 4)
        for name, value in section.items():
            if isinstance(value, Mapping) and (inner := list(self._lines(value, written, f"{name}."))):
                yield from (f"{indent}{name}:", *inner)
            elif (key := prefix + name) in written:
                remark = f"  # {self.reasons[key]}" if key in self.reasons else ""
                yield indent + yaml.safe_dump({name: value}).strip() + remark


def _comment(text: str, bullet: str = "") -> list[str]:
    """The text as YAML comment lines. Nothing in a file's or a column's name can end the comment."""
    plain = "".join(sign if sign.isprintable() else "?" for sign in text)
    return textwrap.wrap(plain, 118, initial_indent=f"# {bullet}", subsequent_indent="# " + " " * len(bullet))
