"""What a control step asks of a planner."""

import math
from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

from ...rmpc.program import ConicProgram, LinearProgram
from ...rmpc.quadratic import QuadraticProgram
from ...safety.gate.gate import Proposal
from ...safety.guard import GuardedStep
from ..estimation.observer import Observation
from ..inputs import Inputs
from ..memory import Memory, PlannerMemory

Situation = TypeVar("Situation")


class VehicleSituation(NamedTuple):
    """What a vehicle's planner is told at a step."""

    inputs: Inputs
    memory: Memory
    seen: Observation
    guarded: GuardedStep
    """Its gate may be asked what would pass."""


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


class Planner(ABC, Generic[Situation]):
    """A planner for one profile. It keeps nothing from one step to the next, so any number of vehicles may share it."""

    steady_gap: float
    """A gap at which following is easy, in m."""
    program: LinearProgram | ConicProgram | QuadraticProgram
    """The compiled problem."""
    time_limit = math.inf
    """The time after which a solve is given up, in s."""

    @abstractmethod
    def plan(self, situation: Situation) -> Planned:
        """Propose a command and a bound."""

    @abstractmethod
    def set_weight(self, weight: float) -> None:
        """Change λ, the worth of the bound against the gap."""
