"""The JSON that makes a bag explain itself: each step, and the profile with its terminal set."""

from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from .profile import Profile
from .step import Step
from .terminal import SetFile

RECORD_VERSION = 2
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


STEP_JSON, PROFILE_JSON = TypeAdapter(StepRecord), TypeAdapter(ProfileRecord)


def encode_profile(profile: Profile, terminal: SetFile | None) -> str:
    """A profile and its terminal set as the text of a std_msgs/String."""
    return PROFILE_JSON.dump_json(ProfileRecord(RECORD_VERSION, profile.values, terminal)).decode()


def encode_step(sequence: int, step: Step) -> str:
    """A step as the text of a std_msgs/String."""
    return STEP_JSON.dump_json(StepRecord(RECORD_VERSION, sequence, step)).decode()
