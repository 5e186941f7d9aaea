"""One control step. A vehicle's planner is behind the gate, and the paper's is exact on its model and needs none."""

import math
from copy import copy
from dataclasses import replace

from ..errors import InputError
from ..rmpc.errors import Infeasible
from ..safety.gate.envelope import Grant
from ..safety.guard import Guard
from ..safety.observer.inbox import TOO_CLOSE_RUN
from ..safety.observer.state import StateBounds
from .estimation.observer import Observation, Observer
from .inputs import REQUIRED, Inputs
from .memory import LikelyState, Memory, PlannerMemory, SmoothedBounds, TroubleTimers
from .modes import Mode
from .planners.choice import NamedLaw
from .planners.interface import Planner, VehicleSituation
from .planners.law_planner import LawPlanner
from .planners.paper import PaperPlanner
from .planners.rmpc_au.planner import RmpcPlanner
from .predecessor import Predecessor
from .profile.settings import PaperProfile, VehicleProfile
from .profile.terminal import SetFile, assumptions_of
from .reasons import doubt, explained, mode_of
from .step import Decision, Plan


class VehicleControl:
    """Estimate, plan, gate, drive. It keeps no state but a law's own: a `Memory` goes in and comes out."""

    gated = True

    def __init__(self, settings: VehicleProfile, terminal: SetFile | None) -> None:
        self._settings, self.optimiser = settings, RmpcPlanner(settings, terminal.polytope if terminal else None)
        self._guard = Guard(assumptions_of(settings, terminal), self.optimiser.braking_for)
        self._observer, self._reported = Observer(settings), set[str]()
        self._planner: Planner[VehicleSituation] = self.optimiser

    def under(self, law: NamedLaw | None) -> "VehicleControl":
        """The same control, with a fresh copy of this law as its planner."""
        control = copy(self)
        control._planner = LawPlanner(law, self.optimiser, self._reported, self.gated) if law else self.optimiser
        return control

    def first_memory(self, inputs: Inputs) -> Memory:
        """The memory before a step that begins a drive, so that no gap has been promised."""
        return Memory(self._guard.beginning(inputs), Mode.OFF, None, TroubleTimers(), PlannerMemory())

    def step(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, Memory]:
        """The decision, and the memory for the next step. No memory is a restart."""
        return self.decide(self.observe(inputs, memory))

    def observe(self, inputs: Inputs, memory: Memory | None) -> VehicleSituation:
        """The first half of a step: what is known, and the gate."""
        last = memory if memory and inputs.time > memory.state.estimate.timing.now else self.first_memory(inputs)
        suspect_v2v = self._observer.speeds_drift_apart(last, inputs)
        guarded = self._guard.step(memory.state if memory else None, inputs, suspect_v2v)
        return VehicleSituation(self._settings, inputs, last, self._observer.update(last, inputs, guarded), guarded)

    def decide(self, situation: VehicleSituation) -> tuple[Decision, Memory]:
        """The second half: the planner proposes, and the gate decides."""
        planned, seen, guarded = self._planner.plan(situation), situation.seen, situation.guarded
        verdict, sent, state = guarded.decide(planned.proposal._replace(doubt=doubt(self._settings, seen)))
        mode = mode_of(situation, planned, verdict)
        decision = explained(self._settings, situation, planned, verdict, sent, mode)
        return decision, Memory(state, mode, seen.likely, seen.timers, planned.memory, seen.smoothed)

    def granting(self, memory: Memory, ahead: Predecessor, grant: Grant) -> Memory:
        """The memory of a recorded vehicle that sent this grant too."""
        known = memory.state.estimate.granting(self._guard.assumptions(ahead), grant)
        return replace(memory, state=memory.state._replace(estimate=known))

    def optimum(self, gap: float, speed_difference: float) -> Plan:
        """The optimum for a cruising ego that knows its state exactly and has no grant outstanding."""
        settings, assumed = self._settings, self._settings.assumptions
        speed, inputs = max(settings.limits.max_speed / 2, -speed_difference), Inputs(time=0.0)
        guarded = self._guard.knowing(StateBounds.exactly(assumed, gap, speed, -speed_difference), inputs)
        likely = LikelyState(gap, speed + speed_difference, 0.0, (), speed, 0.0, 0.0)
        usual = SmoothedBounds(settings.usual_closing_error(assumed.standing_braking), assumed.road.push.high)
        known = guarded.estimate, guarded.news, likely, likely, usual
        seen = Observation(*known, TroubleTimers(), blind=False, wary=False, broken="", wished_limit=assumed.brakes)
        planned = self.optimiser.plan(VehicleSituation(settings, inputs, self.first_memory(inputs), seen, guarded))
        verdict, _, _ = guarded.decide(planned.proposal)
        if planned.failure or not verdict.passed:
            raise planned.failure or Infeasible("not even full braking keeps the gap")
        assert verdict.command is not None
        return Plan(verdict.command, verdict.grant.braking, self.optimiser.trade(gap, verdict.grant.braking))


class PaperControl:
    """The paper's controller, as it is printed. It remembers nothing between steps."""

    gated = True

    def __init__(self, settings: PaperProfile, terminal: SetFile | None) -> None:
        self._settings, self.optimiser = settings, PaperPlanner(settings, terminal.polytope if terminal else None)
        self.optimum = self.optimiser.optimum

    def under(self, law: NamedLaw | None) -> "PaperControl":
        """Itself, since it takes no law."""
        if law:
            raise InputError(f"the paper profile has no gate to put {law.name} behind: choose a vehicle's, such as car")
        return self

    def first_memory(self, inputs: Inputs) -> None:
        """There is no memory."""

    def step(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, None]:
        """The decision. Without a plan, the command is at most zero and the front vehicle is granted nothing."""
        settings, nothing = self._settings, self._grant(0.0, inputs.time)
        if not inputs.engaged:
            return Decision(None, nothing, Mode.OFF, False, "disengaged"), None
        if any(name in inputs.faults or getattr(inputs, name) is None for name in REQUIRED):
            return Decision(self._stop(inputs), nothing, Mode.STOP, False, "an input is lost", overridden=True), None
        planned = self.optimiser.plan(inputs)
        proposal, failure = planned.proposal, planned.failure
        if isinstance(failure, Infeasible):
            decision = Decision(
                proposal.command, nothing, Mode.RECOVER, False, f"infeasible: {failure}", infeasible=True
            )
        elif failure:
            decision = Decision(proposal.command, nothing, Mode.FALLBACK, False, str(failure), solver_failed=True)
        else:
            guaranteed = settings.terminal.kind != "none" and not proposal.doubt
            decision = Decision(proposal.command, self._grant(proposal.braking, inputs.time), Mode.FOLLOW, guaranteed)
        return replace(decision, overridden=failure is not None), None

    def _stop(self, inputs: Inputs) -> float:
        settings, limits = self._settings, self._settings.limits
        speed = max(inputs.velocity.value, 0.0) if inputs.velocity else math.inf
        braking = limits.min_command if inputs.too_close >= TOO_CLOSE_RUN else -settings.stop_deceleration
        return max(braking, -speed / settings.step, limits.min_command)

    def _grant(self, bound: float, time: float) -> Grant:
        return Grant(0.0 - bound, bound, time, time + self._settings.step)
