"""One control step of a real vehicle: estimate, plan, gate, track."""

from ..rmpc import Infeasible, Polytope
from ..safety.gate.assumptions import Assumptions
from ..safety.guard import Guard
from ..safety.observer.state import StateBounds
from .estimation.observer import Observation, Observer
from .inputs import Inputs
from .memory import LikelyState, Memory, PlannerMemory, SmoothedBounds, TroubleTimers
from .modes import Mode
from .planners.rmpc_au.planner import RmpcPlanner
from .profile.settings import VehicleProfile
from .reasons import doubt, explained, mode_of, with_feedback
from .step import Decision, Plan


class VehicleControl:
    """Keeps no state: a `Memory` goes in and comes out."""

    def __init__(self, settings: VehicleProfile, assumed: Assumptions, terminal: Polytope | None) -> None:
        self._settings, self.solver = settings, RmpcPlanner(settings, terminal)
        self._guard, self._observer = Guard(assumed, self.solver.braking_for), Observer(settings)

    def step(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, Memory]:
        """The decision, and the memory for the next step. No memory is a restart."""
        last = memory if memory and inputs.time > memory.state.estimate.timing.now else self.first_memory(inputs)

        suspect_v2v = self._observer.speeds_drift_apart(last, inputs)
        sure = self._guard.estimate(memory.state if memory else None, inputs, suspect_v2v)
        seen = self._observer.update(last, inputs, sure)
        planned = self.solver.plan(inputs, last, seen, sure.gate)
        verdict, state = sure.decide(planned.proposal._replace(doubt=doubt(self._settings, seen)))

        mode = mode_of(inputs, last.mode, seen, sure.gate, planned, verdict)
        decision = explained(self._settings, inputs, seen, sure.gate, planned, verdict, mode)
        decision = with_feedback(sure.gate.assumed, decision, state)
        return decision, Memory(state, mode, seen.track, seen.trust, planned.course, seen.usual)

    def first_memory(self, inputs: Inputs) -> Memory:
        """For a step that begins a drive, so that no gap has been promised."""
        return Memory(self._guard.beginning(inputs), Mode.OFF, None, TroubleTimers(), PlannerMemory())

    @property
    def steady_gap(self) -> float:
        """About where it settles, before any time gap or allowance for the road."""
        return self.solver.steady_gap

    def set_weight(self, weight: float) -> None:
        """Change lambda."""
        self.solver.set_weight(weight)

    def plan(self, gap: float, speed_difference: float) -> Plan:
        """The optimum for a cruising ego that knows its state exactly and has no grant outstanding."""
        settings, assumed = self._settings, self._settings.assumptions
        speed, inputs = max(settings.limits.max_speed / 2, -speed_difference), Inputs(time=0.0)
        memory, bounds = self.first_memory(inputs), StateBounds.exactly(assumed, gap, speed, -speed_difference)
        sure = self._guard.knowing(bounds, inputs)
        track = LikelyState(gap, speed + speed_difference, 0.0, (), speed, 0.0, 0.0)
        usual = SmoothedBounds(settings.usual_closing_error(assumed.standing_braking), bounds.push.high)
        seen = Observation(*sure[:2], track, track, usual, TroubleTimers(), False, False, "", assumed.brakes)
        planned = self.solver.plan(inputs, memory, seen, sure.gate)
        verdict, _ = sure.decide(planned.proposal)
        if planned.failure or not verdict.passed:
            raise planned.failure or Infeasible("not even full braking keeps the gap")
        assert verdict.command is not None
        return Plan(verdict.command, -verdict.grant.lower, self.solver.trade(gap, -verdict.grant.lower))
