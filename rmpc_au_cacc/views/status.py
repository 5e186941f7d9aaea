"""A step's figures. The plain numbers, the markers and `watch` all show these."""

import math
from typing import Any, NamedTuple

from ..cacc.inputs import TOO_CLOSE
from ..cacc.modes import Mode
from ..cacc.step import Step
from ..names import INPUT_TOPICS


class Status(NamedTuple):
    """A step's figures, in m, s and m/s². Brakings are positive, and None is a figure that the step does not have."""

    mode: str
    guaranteed: bool
    gap: float | None
    """The estimated gap. +Inf is nothing ahead, and -Inf is too close to measure."""
    least_safe_gap: float | None
    speed: float | None
    command: float | None
    granted_braking: float
    """The braking that the vehicle ahead may use."""
    braking_limit: float | None
    """The hardest command that the guarantee counts on."""
    promised_braking: float | None
    """The braking that a member has promised its follower to keep within."""
    ages: dict[str, float]
    """The age of each input that has a fresh reading."""


MODE_NUMBERS = {mode.value: number for number, mode in enumerate(Mode)}
AGES = {f"{name}_age": name for name in INPUT_TOPICS}
NUMBERS = (*(name for name in Status._fields if name != "ages"), *AGES)


def numbers_of(status: Status) -> dict[str, float]:
    """The status as a float for each name in NUMBERS. One that the step does not have is NaN."""
    figures: dict[str, Any] = status._asdict() | {name: status.ages.get(of) for name, of in AGES.items()}
    figures["mode"] = MODE_NUMBERS[status.mode]
    return {name: math.nan if figures[name] is None else float(figures[name]) for name in NUMBERS}


def status_of(step: Step) -> Status:
    """The status of a step, from its record alone."""
    inputs, decision = step.inputs, step.decision
    readings = {name: reading for name in INPUT_TOPICS if (reading := getattr(inputs, name))}
    gap = decision.gap
    if inputs.faults.get("gap") == TOO_CLOSE:
        gap = -math.inf
    elif gap is None and inputs.gap:
        gap = math.inf if inputs.gap.at_least else inputs.gap.value
    return Status(
        mode=decision.mode.value,
        guaranteed=decision.guaranteed,
        gap=gap,
        least_safe_gap=decision.least_safe_gap,
        speed=inputs.typical("velocity"),
        command=decision.command,
        granted_braking=decision.grant.braking,
        braking_limit=decision.braking_limit,
        promised_braking=step.member.limit if step.member else None,
        ages={name: max(inputs.time - reading.time, 0.0) for name, reading in readings.items()},
    )
