"""The text of the two topics that make a bag explain itself: each step, and the profile with its terminal set."""

from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic_core import from_json

from ...errors import InputError
from ..follower import Follower
from ..memory import Memory
from ..planners.choice import RMPC_AU
from ..profile.settings import Settings
from ..profile.terminal import SetFile
from ..release import RELEASE
from ..step import Step
from .migration import migrated
from .schema import StoredStep

RECORD_VERSION = 5
PROFILE_PERIOD = 10.0
"""Seconds after which the profile is repeated, so that a piece of a split or damaged bag still explains itself."""


@dataclass(frozen=True)
class StepRecord:
    """A step as it is read back."""

    __pydantic_config__ = ConfigDict(allow_inf_nan=False, defer_build=True)
    version: int
    sequence: int
    step: Step
    release: str
    memory: str | None

    def remembered(self) -> Memory | None:
        """The memory before the step, if this release wrote one that is sound."""
        try:
            return _MEMORY.validate_json(self.memory) if self.memory and self.release == RELEASE else None
        except ValidationError:
            return None


class ProfileRecord(BaseModel):
    """The JSON on the profile topic."""

    version: int
    values: dict[str, Any]
    terminal: SetFile | None
    controller: str = RMPC_AU
    """A name, and never more than that: nothing that reads a bag imports it."""
    gated: bool = True


_STEP = TypeAdapter(StepRecord)
_MEMORY = TypeAdapter(Memory | None, config=ConfigDict(ser_json_inf_nan="constants"))


def encode_profile(follower: Follower) -> str:
    """A follower's profile, terminal set and controller as the text of a std_msgs/String."""
    return ProfileRecord(
        version=RECORD_VERSION,
        values=follower.profile.values,
        terminal=follower.terminal,
        controller=follower.controller,
        gated=follower.control.gated,
    ).model_dump_json()


def encode_step(sequence: int, step: Step) -> str:
    """A step as the text of a std_msgs/String."""
    memory = _MEMORY.dump_json(step.memory).decode() if step.memory else None
    return StoredStep.model_validate(StepRecord(RECORD_VERSION, sequence, step, RELEASE, memory)).model_dump_json()


def decode_profile(text: str, origin: str) -> ProfileRecord | None:
    """The profile in a text, or None if that is damaged. Raises `InputError` for one from a later release."""
    try:
        return ProfileRecord.model_validate(_parsed(text, origin))
    except ValidationError:
        return None


def decode_step(text: str, origin: str, settings: Settings | None = None) -> StepRecord | None:
    """The step in a text, likewise. One from an earlier release is migrated, with the `settings` that it ran under."""
    if not (stored := _parsed(text, origin)):
        return None
    try:
        if stored["version"] < RECORD_VERSION:
            stored["step"] = migrated(stored["step"], stored["version"], settings)
        return _STEP.validate_python(StoredStep.model_validate(stored).model_dump(by_alias=True))
    except (ValueError, LookupError, TypeError, AttributeError):
        return None


def _parsed(text: str, origin: str) -> dict[str, Any] | None:
    try:
        stored = from_json(text)
        version = stored["version"]
    except (ValueError, KeyError, TypeError):
        return None
    if isinstance(version, int) and version > RECORD_VERSION:
        raise InputError(f"{origin} has version {version}, and this release reads {RECORD_VERSION}")
    return stored if version in range(1, RECORD_VERSION + 1) else None
