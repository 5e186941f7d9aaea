"""One control step of a real vehicle: estimate, plan, gate."""

from ..rmpc import Infeasible, Polytope
from ..safety.estimation import Estimate, News
from ..safety.gate import Gate, Proposal, Verdict
from ..safety.guard import Guard
from ..safety.lease import Envelope
from ..safety.state import StateBounds
from ..safety.timing import Timing
from ..safety.worst_case import WorstCase
from . import comfort, restraints
from .belief import Belief, Believer
from .inputs import Inputs
from .memory import Aim, Memory, Track, Trust
from .modes import PLANNED, Mode
from .planner import Planner, Wishes
from .proposals import Draft, Proposer
from .settings import VehicleProfile
from .step import Decision, Plan


class VehicleLaw:
    """Keeps no state: a `Memory` goes in and comes out."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None) -> None:
        self._settings, self._assumed, self.solver = settings, settings.assumptions, Planner(settings, terminal)
        self._guard = Guard(self._assumed, self.solver.braking_for)
        self._believer, self._proposer = Believer(settings), Proposer(settings, self.solver)

    @property
    def steady_gap(self) -> float:
        """The gap to aim for at a steady speed, before any time gap or allowance for the road."""
        return self.solver.trade.gap

    def set_weight(self, weight: float) -> None:
        """Change lambda."""
        self.solver.set_weight(weight)

    def plan(self, gap: float, speed_difference: float) -> Plan:
        """The optimum for a cruising ego that knows its state exactly and has no grant outstanding."""
        settings, assumed = self._settings, self._assumed
        speed = max(settings.limits.max_speed / 2, -speed_difference)
        track = Track(gap, speed + speed_difference, 0.0, (), speed, 0.0, 0.0)
        wish = comfort.cruising(settings, track, gap - self.steady_gap, 0.0, 0.0)
        bounds = StateBounds.exactly(assumed, gap, speed, -speed_difference)
        worst = WorstCase(assumed, Timing(0.0, 0.0), bounds, 0.0, Envelope(assumed.standing_braking), assumed.brakes)
        if (safe := worst.largest_command(wish)) is None:
            raise Infeasible("not even full braking keeps the gap")
        choice = self.solver.solve(worst, safe, Wishes(wish, 0.0, gap, speed_difference), assumed.widest_braking)
        command = min(choice.command, safe)
        return Plan(command, worst.widest_grant(command, choice.braking), choice.cost)

    def first_memory(self, inputs: Inputs) -> Memory:
        """For a step that begins a drive, so that no gap has been promised."""
        return Memory(self._guard.beginning(inputs), Mode.OFF, None, Trust(), Aim(self._settings.comfort.time_gap))

    def decide(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, Memory]:
        """The decision, and the memory for the next step. No memory is a restart."""
        state = memory.state if memory else None
        last = memory if memory and inputs.time > memory.state.estimate.timing.now else self.first_memory(inputs)
        made: list[tuple[Belief, Gate, Draft]] = []

        def propose(estimate: Estimate, news: News, gate: Gate) -> Proposal:
            belief = self._believer.update(last, inputs, estimate, news, gate)
            made.append((belief, gate, draft := self._proposer.propose(inputs, last, belief, gate)))
            return draft.proposal

        verdict, state = self._guard.step(state, inputs, propose, self._believer.speeds_drift_apart(last))
        [(belief, gate, draft)] = made
        decision = restraints.explained(self._settings, inputs, belief, draft.worst, _told(verdict, belief, draft))
        decision = self._proposer.outlooks.with_gaps(decision, gate, belief, draft.worst)
        return decision, Memory(state, draft.mode, belief.track, belief.trust, draft.aim)


def _told(verdict: Verdict, belief: Belief, draft: Draft) -> Decision:
    """The gate's verdict, with how it came about."""
    reason = verdict.doubt if verdict.doubt and (draft.mode in PLANNED or belief.target.frozen) else draft.reason
    return Decision(
        verdict.command,
        verdict.grant,
        Mode.FALLBACK if draft.solver_failed else draft.mode,
        verdict.guaranteed,
        reason,
        draft.infeasible,
        draft.solver_failed,
        breach=belief.estimate.doubts.since_breach == 0 or belief.news.found.accel_breach,
        braking_limit=verdict.braking_limit,
        outliers=belief.news.outliers,
        wanted=draft.wanted,
    )
