"""The record of one control step. It serves the node, the CSV, the bag and the report."""

from dataclasses import dataclass

from ..safety.drive import ReferenceStatus
from ..safety.gate.envelope import Grant
from .inputs import Inputs
from .memory import Belief, Memory
from .modes import Mode


@dataclass(frozen=True)
class Plan:
    """The optimum of one problem: the command, the front braking that it allows, and its cost."""

    command: float
    braking: float
    cost: float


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
    """The likely gap in m, while a vehicle is ahead."""
    least_safe_gap: float | None = None
    """What `gap` would be if this command and this grant were only just safe. No decision rests on it."""
    held_back: bool = False
    """A promise or the gap sensor's range keeps it from doing what it is asked. `reason` says which."""
    overridden: bool | None = False
    """The command is not the controller's: the gate has changed it, or none was proposed. None in an old record."""
    reference: ReferenceStatus | None = None
    asked: float | None = None
    """What a law asked for, within the range of commands."""


@dataclass(frozen=True)
class MemberStatus:
    """A member's agreements after a step, for people and for analysis."""

    name: str
    partner: str | None
    follower: str | None
    claims: bool
    """It has an agreement with a vehicle ahead, or asks for one."""
    ahead: str
    behind: str
    """With `ahead`, the state of each agreement in words."""
    limit: float | None
    """The true braking that it has promised to keep within, in m/s²."""
    asked: float | None
    breaking: bool
    """It is braking beyond its promise, and says so."""
    rejected: dict[str, int]
    """The counts of the packets dropped so far, by what was wrong with them."""
    follower_silent_for: float | None = None
    """The time since the follower was heard, in s, once that is longer than `comfort.outage`."""
    store_fault: str = ""
    """Why its newest promises are not stored."""
    wants_a_dip: bool = False
    """A person drives it, and is to slow down and speed up again so that the follower can tell who is ahead."""


@dataclass(slots=True)
class Step:
    """One control step: its inputs, its decision, and how it ran."""

    inputs: Inputs
    bound_weight: float
    decision: Decision
    compute_ms: float
    memory: Memory | None = None
    """What the follower remembered before this step. A step that is read from a bag has none."""
    belief: Belief | None = None
    """What it believed before this step. None after a restart, and for the paper's controller."""
    overrun: bool = False
    """The command went out after its deadline, or a period was skipped."""
    latency_ms: float | None = None
    """From the start of the period to the command going out; only a node knows it."""
    member: MemberStatus | None = None

    @property
    def hampered(self) -> bool:
        """Whether the driver should be warned, although the gap may well be guaranteed."""
        member = self.member
        return self.decision.held_back or bool(member and (member.follower_silent_for or member.store_fault))

    def notes(self, topics: dict[str, str] | None = None) -> list[str]:
        """The step's reason and all that went wrong, in words. `topics` gives the inputs other names."""
        store = [f"it cannot store its promises: {m.store_fault}"] if (m := self.member) and m.store_fault else []
        return [*self.inputs.explain(self.decision.reason, topics), *store, *["deadline missed"] * self.overrun]
