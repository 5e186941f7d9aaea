"""The JSON that makes a bag explain itself: each step, and the profile with its terminal set."""

import json
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError

from ...errors import InputError
from ..profile import Profile
from ..profile.settings import Settings
from ..profile.terminal import SetFile
from ..step import Step
from .migration import migrated

RECORD_VERSION = 5
PROFILE_PERIOD = 10.0
"""The profile is repeated, so that a piece of a split or damaged bag still explains itself."""


@dataclass(frozen=True)
class StepRecord:
    """The JSON on the step topic. The sequence counts from the node's start, so a missing record shows."""

    __pydantic_config__ = ConfigDict(allow_inf_nan=False)

    version: int
    sequence: int
    step: Step


@dataclass(frozen=True)
class ProfileRecord:
    """The JSON on the profile topic."""

    version: int
    values: dict[str, Any]
    terminal: SetFile | None


R = TypeVar("R", StepRecord, ProfileRecord)

_STEP, _PROFILE = TypeAdapter(StepRecord), TypeAdapter(ProfileRecord)


def encode_profile(profile: Profile, terminal: SetFile | None) -> str:
    """A profile and its terminal set as the text of a std_msgs/String."""
    return _PROFILE.dump_json(ProfileRecord(RECORD_VERSION, profile.values, terminal)).decode()


def encode_step(sequence: int, step: Step) -> str:
    """A step as the text of a std_msgs/String."""
    return _STEP.dump_json(StepRecord(RECORD_VERSION, sequence, step)).decode()


def decode_profile(text: str, origin: str) -> ProfileRecord | None:
    """The record, or None if it is damaged. Raises `InputError` for one from a later release."""
    return _decode(_PROFILE, text, origin)


def decode_step(text: str, origin: str, settings: Settings | None = None) -> StepRecord | None:
    """The same for a step. One from an earlier release is migrated, with the `settings` that it was made under."""
    if (record := _decode(_STEP, text, origin)) and record.version == RECORD_VERSION:
        return record
    try:
        stored = json.loads(text)
        if stored["version"] not in range(1, RECORD_VERSION):
            return None
        return _STEP.validate_python(stored | {"step": migrated(stored["step"], stored["version"], settings)})
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _decode(adapter: TypeAdapter[R], text: str, origin: str) -> R | None:
    try:
        record = adapter.validate_json(text)
    except ValidationError:
        record = None
    version = record.version if record else _version(text)
    if isinstance(version, int) and version > RECORD_VERSION:
        raise InputError(f"{origin} has version {version}, and this release reads {RECORD_VERSION}")
    return record


def _version(text: str) -> object:
    try:
        return json.loads(text)["version"]
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
