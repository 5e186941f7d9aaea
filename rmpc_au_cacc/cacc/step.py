"""The record of one control step. It serves the node, the CSV, the bag and the report."""

from dataclasses import dataclass
from typing import NamedTuple

from ..safety.gate.envelope import Grant
from .inputs import Inputs
from .link import MemberStatus
from .memory import Memory
from .modes import Mode


@dataclass(frozen=True)
class Plan:
    """The optimum of one problem: the command, the front braking that it allows, and its cost."""

    command: float
    braking: float
    cost: float


class ReferenceStatus(NamedTuple):
    """Of the reference that a vehicle tracks. Speeds and lengths are as its own speed reads them."""

    command: float
    braking_limit: float
    """These two are the gate's, before any feedback."""
    speed: float
    error: float
    """By how many metres the vehicle is ahead of it."""
    in_tube: bool


@dataclass(frozen=True)
class Decision:
    """What the follower decided, and why."""

    command: float | None
    """Acceleration in m/s², or None while disengaged."""
    grant: Grant
    mode: Mode
    guaranteed: bool
    """Whether the gap is guaranteed from this step on, as far as the follower can tell."""
    reason: str = ""
    infeasible: bool = False
    solver_failed: bool = False
    breach: bool = False
    """The front vehicle was seen, or announced itself, to be outside its bound."""
    braking_limit: float | None = None
    """The hardest braking that the guarantee counts on, in m/s². It comes down to a requested one when that is safe.
    The vehicle's time-out is to command this, so one that tracks a reference has it corrected for the road."""
    outliers: tuple[str, ...] = ()
    """The inputs whose newest reading did not fit the others, and was set aside."""
    wanted: float | None = None
    """In a member, the command that it would give if it had promised nothing."""
    gap: float | None = None
    """The likeliest, in metres, while a vehicle is tracked."""
    least_safe_gap: float | None = None
    """What `gap` would be if this command and this grant were only just safe. No decision rests on it."""
    held_back: bool = False
    """A promise or the gap sensor's range keeps it from doing what it is asked. `reason` says which."""
    overridden: bool | None = False
    """The command is not the optimiser's: the gate has changed it, or the solver gave none. None in an old record."""
    reference: ReferenceStatus | None = None


@dataclass(slots=True)
class Step:
    """Enough to repeat the step on its own."""

    inputs: Inputs
    bound_weight: float
    decision: Decision
    compute_ms: float
    memory: Memory | None = None
    """What the follower remembered before this step."""
    overrun: bool = False
    """The command went out after its deadline, or a period was skipped."""
    latency_ms: float | None = None
    """From the start of the period to the command going out; only a node knows it."""
    member: MemberStatus | None = None

    @property
    def hampered(self) -> bool:
        """Whether its driver should be warned, although the gap may well be guaranteed."""
        member = self.member
        return self.decision.held_back or bool(member and (member.follower_silent_for or member.store_fault))

    def notes(self, topics: dict[str, str] | None = None) -> list[str]:
        """Its reason and all that went wrong, in words. `topics` gives the inputs other names."""
        store = [f"it cannot store its promises: {m.store_fault}"] if (m := self.member) and m.store_fault else []
        return [*self.inputs.explain(self.decision.reason, topics), *store, *["deadline missed"] * self.overrun]
