"""What a control step asks of a planner."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from ...rmpc.program import ConicProgram, LinearProgram
from ...rmpc.quadratic import QuadraticProgram
from ...safety.gate.gate import Gate, Proposal
from ...safety.guard import GuardedStep
from ..estimation.observer import Observation
from ..inputs import Inputs
from ..memory import LikelyState, Memory, PlannerMemory
from ..predecessor import Predecessor
from ..profile.settings import VehicleProfile

Situation = TypeVar("Situation")


@dataclass(slots=True)
class VehicleSituation:
    """What a vehicle's planner is told at a step."""

    settings: VehicleProfile
    inputs: Inputs
    memory: Memory
    seen: Observation
    guarded: GuardedStep
    state: LikelyState = field(init=False)
    """The state to plan from."""
    partner: Predecessor | None = field(init=False)
    """The member that is ahead, however far it is trusted."""

    def __post_init__(self) -> None:
        self.state, self.partner = self.seen.cautious, None if self.seen.target.stranger else self.inputs.partner

    @property
    def gate(self) -> Gate:
        """The gate, which may be asked what would pass."""
        return self.guarded.gate

    @property
    def has_preview(self) -> bool:
        """Whether a member ahead is telling its plan."""
        return bool(self.partner and self.partner.preview)

    @property
    def time_gap(self) -> float:
        """The time gap that the user has set."""
        return self.settings.comfort.time_gap if self.inputs.time_gap is None else self.inputs.time_gap

    @property
    def accel(self) -> float:
        """The ego's acceleration."""
        return self.state.accel(self.settings.delay.lag)

    @property
    def settling_speed(self) -> float:
        """The speed at which the ego would settle, if it asked for no more acceleration."""
        return self.state.settling_speed(self.settings.delay.lag)


class Planned(NamedTuple):
    """A proposal, and what the step's record says of how it came about."""

    proposal: Proposal
    memory: PlannerMemory = PlannerMemory()
    wanted: float | None = None
    """The command that the planner would give if the ego had promised nothing."""
    ceilings: dict[str, float] | None = None
    """The ceilings on the command, by their causes."""
    failure: Exception | None = None
    """Why the proposal is only a stand-in for the optimum."""
    asked: float | None = None
    """What a law asked for."""
    restrained: bool = False
    """The proposal is lower than that for the sake of the guarantee."""


class Planner(ABC, Generic[Situation]):
    """A planner for one profile."""

    @abstractmethod
    def plan(self, situation: Situation) -> Planned:
        """Propose a command and a bound."""


class Optimiser(Planner[Situation]):
    """A planner that solves a problem. It keeps nothing between steps, so any number of vehicles may share it."""

    steady_gap: float
    """A gap at which following is easy, in m."""
    program: LinearProgram | ConicProgram | QuadraticProgram
    """The compiled problem."""
    time_limit = math.inf
    """The time after which a solve is given up, in s."""

    @abstractmethod
    def set_weight(self, weight: float) -> None:
        """Change λ, the worth of the bound against the gap."""
