"""The stored form of a step. These keys are the format, whatever the controller's classes call their fields.

A field is filled from the attribute of the same name. If a class renames one, give the new name here as an alias.
"""

from pydantic import BaseModel, ConfigDict, Field

Pair = tuple[float, float]
Four = tuple[float, float, float, float]
PlanRecord = tuple[tuple[float, ...], float]
"""The speed that a plan adds by each knot, and its age."""


class _Record(BaseModel):
    model_config = ConfigDict(from_attributes=True, populate_by_name=True, defer_build=True)


class ReadingRecord(_Record):
    """A value that was measured from `time` to `time + spread`."""

    value: float
    time: float
    spread: float = 0.0
    at_least: bool = False
    slack: Pair | None = None


class AheadRecord(_Record):
    """What the step was told of the vehicle ahead. An onset is since, until, braking and lag."""

    contract: str = "lease"
    stranger_braking: float = 0.0
    front_impulse: float = 0.0
    stored_braking: float | None = None
    limit: float = 0.0
    accel: float = 0.0
    onset: Four | None = None
    unable: str = ""
    braking: float | None = None
    leaving: bool = False
    confirmed: bool = True
    precise: bool = True
    reach: float | None = None
    true_onset: Four | None = None
    anchor: tuple[float, float, float] | None = None
    speed_scale: float = 0.0
    asked: float = 0.0
    urgent: bool = False
    lag: float = 0.0
    preview: tuple[float, PlanRecord, PlanRecord, float] | None = None
    silence: float = 0.0
    tube: float = 0.0


class InputsRecord(_Record):
    """All that the step was told."""

    time: float
    front_velocity: ReadingRecord | None = None
    gap: ReadingRecord | None = None
    velocity: ReadingRecord | None = None
    gap_rate: ReadingRecord | None = None
    acceleration: ReadingRecord | None = None
    slope: ReadingRecord | None = None
    earlier: dict[str, tuple[ReadingRecord, ...]] = {}
    v2v_unstamped: bool = False
    v2v_messages: int = 0
    faults: dict[str, str] = {}
    too_close: int = 0
    ahead: AheadRecord = Field(default_factory=AheadRecord)
    front_emergency: bool = False
    engaged: bool = True
    after_overrun: bool = False
    skip_solver: bool = False
    steady: bool = False
    promised: float | None = None
    braking_limit: float | None = None
    set_speed: float | None = None
    time_gap: float | None = None
    wish: float | None = None
    regardless: bool = False
    signal: float = 0.0
    most_accel: float | None = None


class GrantRecord(_Record):
    """The bound that was sent to the vehicle ahead."""

    lower: float
    upper: float
    issued: float
    expiry: float


class DecisionRecord(_Record):
    """What the step decided. A reference is its command, braking limit, speed, error, and whether it is in its tube."""

    command: float | None
    grant: GrantRecord
    mode: str
    guaranteed: bool
    reason: str = ""
    infeasible: bool = False
    solver_failed: bool = False
    breach: bool = False
    braking_limit: float | None = None
    outliers: tuple[str, ...] = ()
    wanted: float | None = None
    gap: float | None = None
    least_safe_gap: float | None = None
    held_back: bool = False
    overridden: bool | None = None
    reference: tuple[float, float, float, float, bool] | None = None
    asked: float | None = None


class MemberRecord(_Record):
    """A member's agreements after the step."""

    name: str
    partner: str | None
    follower: str | None
    claims: bool
    ahead: str
    behind: str
    limit: float | None
    asked: float | None
    breaking: bool
    rejected: dict[str, int]
    follower_silent_for: float | None = None
    store_fault: str = ""
    wants_a_dip: bool = False


class StepBody(_Record):
    """One step. The belief is: stranger, lost, empty road, likely gap, the target's first moment, and mismatch."""

    inputs: InputsRecord
    bound_weight: float
    decision: DecisionRecord
    compute_ms: float
    belief: tuple[bool, bool, bool, float | None, float | None, bool] | None = None
    overrun: bool = False
    latency_ms: float | None = None
    member: MemberRecord | None = None


class StoredStep(_Record):
    """The JSON on the step topic. The sequence counts from the node's start, so a missing record shows."""

    version: int
    sequence: int
    step: StepBody
    release: str = ""
    memory: str | None = None
    """Opaque. Only the `release` that wrote it can use it."""
