"""One control step of a real vehicle: believe, choose a mode, and plan."""

from dataclasses import replace

from ..rmpc import Infeasible, Polytope, SolverError
from ..safety.lease import Grant
from ..safety.timing import Timing, timing_of
from ..safety.worst_case import Braking, View
from . import comfort
from .belief import Belief, Estimator
from .inputs import TOO_CLOSE_RUN, Inputs
from .memory import Memory, Track
from .modes import Mode, Situation, next_mode
from .planner import Planner, Wishes
from .settings import VehicleProfile
from .step import Decision, Plan
from .trust import doubt

PLANNED = (Mode.FOLLOW, Mode.SENSOR, Mode.ACC, Mode.HOLD)
IN_USE = -1.0
"""Below this acceleration the front vehicle is taken to be using its grant."""

OVERSPEED = 3.0
"""By how many m/s the ego may exceed its cap. The terminal set and the closed form end not far beyond."""

REASONS = {
    Mode.OFF: "disengaged",
    Mode.EMERGENCY: "the front vehicle has left its bound",
    Mode.STOP: "the gap or the ego's speed is lost",
    Mode.RECOVER: "outside the safe set",
    Mode.ACC: "a long outage of V2V",
}


class VehicleLaw:
    """Keeps no state: a `Memory` goes in and comes out."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None) -> None:
        self._settings, self._estimator, self._braking = settings, Estimator(settings), Braking(settings)
        self.solver = Planner(settings, terminal, self._braking)
        standing, self._lease_time = settings.bound.standing_braking, settings.lease_steps * settings.step
        self._gap_per_accel = (self._braking.steady_gap(standing, 1.0) - self._braking.steady_gap(standing)) / 2
        """An ego that is speeding up needs more gap. Half of it is aimed for, and the margin gives the rest."""

    @property
    def steady_gap(self) -> float:
        """The gap to aim for at a steady speed, before any time gap."""
        return self.solver.steady_gap

    def set_weight(self, weight: float) -> None:
        """Change lambda."""
        self.solver.set_weight(weight)

    def plan(self, gap: float, speed_difference: float) -> Plan:
        """The optimum for a cruising ego that knows its state exactly and has no grant outstanding."""
        settings, delay = self._settings, self._settings.delay.actuation
        ego = settings.limits.max_speed / 2
        track = Track(gap, ego + speed_difference, 0.0, (), ego, 0.0, 0.0)
        wish = comfort.cruising(settings, track, gap - self.solver.steady_gap, 0.0, 0.0)
        limits = settings.limits.max_command, self._braking.envelope(())
        view = View(gap + speed_difference * delay, speed_difference, 0.0, 0.0, *limits)
        choice = self.solver.solve(view, Wishes(wish, 0.0, gap, speed_difference))
        return Plan(choice.command, choice.braking, choice.cost)

    def first_memory(self, time: float) -> Memory:
        """For a step at `time` that begins a drive, so that nothing has been promised."""
        return self._estimator.fresh(time, restart=False)

    def decide(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, Memory]:
        """The decision, and the memory for the next step."""
        settings = self._settings
        if memory is None or inputs.time <= memory.time:
            memory = self._estimator.fresh(inputs.time, inputs.engaged and (memory is None or memory.committed))
        timing = timing_of(settings, inputs.time, inputs.newest, memory.time - memory.late)
        belief = self._estimator.update(memory, inputs, timing)
        trust, track = belief.trust, belief.track
        previous = Mode.RECOVER if belief.found.jump or memory.restarted_at == inputs.time else memory.mode
        last = 0.0 if memory.mode == Mode.OFF else memory.commands[0][1]
        long_outage = trust.since_heard > settings.comfort.outage
        open_up = long_outage or trust.partner is not None or previous == Mode.ACC
        time_gap = comfort.next_time_gap(settings, memory.time_gap, open_up, track.ego if track else 0.0)
        time_gap = time_gap if inputs.engaged else settings.comfort.time_gap

        wish = recovery = min(last, -settings.stop_deceleration)
        surplus = 0.0
        if track:
            aim = self.solver.steady_gap + time_gap * track.ego + self._gap_per_accel * max(track.front_accel, 0.0)
            surplus = track.gap - aim
            wish = comfort.cruising(settings, track, surplus, time_gap, last)
            wish = min(wish, 0.0) if inputs.too_close else wish
            recovery = min(wish, comfort.avoiding(settings, track), 0.0)
        envelope, late = self._braking.envelope(belief.grants), timing.now - timing.start
        safe = self._braking.best(self._braking.views(belief.bounds, belief.last_command[1], envelope, late), wish)
        situation = Situation(
            engaged=inputs.engaged,
            too_close=inputs.too_close >= TOO_CLOSE_RUN,
            since_breach=trust.since_breach,
            since_blind=trust.since_blind,
            since_unheard=trust.since_unheard,
            long_outage=long_outage,
            stranger=trust.partner is not None,
            feasible=safe is not None,
            comfortable=safe is not None and safe[0] >= recovery,
            ego_speed=track.ego if track else 0.0,
            front_speed=track.front if track else 0.0,
            surplus=surplus,
        )
        mode = next_mode(previous, situation)
        committed = memory.committed and not belief.found.jump and mode != Mode.OFF
        if mode in PLANNED and safe and track:
            wish = comfort.holding(settings, last) if mode == Mode.HOLD else wish
            decision, committed = self._planned(mode, inputs, timing, belief, track, wish, *safe), True
        else:
            ceiling = safe[0] if safe else settings.limits.min_command
            if track and memory.restarted_at is not None:
                ceiling = max(ceiling, self._after_restart(belief, track, memory.mode == Mode.OFF, recovery, late))
            command, reason = self._unplanned(mode, belief, recovery, ceiling if committed else None), REASONS[mode]
            if situation.too_close and inputs.engaged:
                command, reason = settings.limits.min_command, "closer than the gap sensor can measure"
            decision = Decision(command, self._standing(timing.start), mode, False, reason)
            decision = replace(decision, infeasible=safe is None and mode in (Mode.RECOVER, Mode.EMERGENCY))
        breach = trust.since_breach == 0 or belief.found.accel_breach
        if breach:
            reason = REASONS[Mode.EMERGENCY] if inputs.engaged else decision.reason
            decision = replace(decision, breach=True, guaranteed=False, reason=reason)

        limits, command = settings.limits, decision.command
        acting = (limits.min_command, limits.max_command) if command is None else (command, command)
        grants = (-decision.grant.lower, *belief.grants)[: settings.lease_steps]
        state = belief.bounds, track, trust, time_gap, committed
        old_grants_last = memory.restarted_at is not None and timing.start < memory.restarted_at + self._lease_time
        restarted_at = memory.restarted_at if old_grants_last else None
        return decision, Memory(timing.now, mode, (acting, belief.last_command), grants, *state, late, restarted_at)

    def _after_restart(self, belief: Belief, track: Track, first: bool, wish: float, late: float) -> float:
        """The greatest command that is safe under what this controller would have granted before it restarted.

        The guarantee must assume the widest grant, but braking for that one would be needless on a steady road.
        """
        likely = self.solver.braking_for(track.gap + max(track.ego - track.front, 0.0) * self._lease_time)
        envelope = tuple(min(braking, likely) for braking in self._braking.envelope(belief.grants))
        last_command = track.actuator + self._settings.comfort.jerk * self._settings.step
        last_command = last_command if first else belief.last_command[1]
        safe = self._braking.best(self._braking.views(belief.bounds, last_command, envelope, late), wish)
        return safe[0] if safe else self._settings.limits.min_command

    def _planned(
        self,
        mode: Mode,
        inputs: Inputs,
        timing: Timing,
        belief: Belief,
        track: Track,
        wish: float,
        largest: float,
        view: View,
    ) -> Decision:
        """Solve the LP. If that fails, the closed form gives a safe command under the grants already made."""
        settings, now = self._settings, timing.start
        reason = doubt(belief.trust) or ("there is no terminal set" if settings.terminal.kind == "none" else "")
        if belief.bounds.ego[1] > settings.limits.max_speed + OVERSPEED:
            reason = "the ego is over its speed cap"
        if timing.overrun or inputs.too_close:
            reason = "the step began after its deadline" if timing.overrun else "a gap reading was out of range"
        in_use = track.front_accel < IN_USE and mode == Mode.FOLLOW
        keep = min(max(belief.grants), self.solver.steady_braking) if in_use else 0.0
        try:
            if inputs.skip_solver:
                raise SolverError("no time was left to solve")
            choice = self.solver.solve(view, Wishes(wish, keep, track.gap, track.front - track.ego))
        except (Infeasible, SolverError) as error:
            command, grant = min(wish, largest), self._standing(now)
            failure = {"solver_failed": True, "infeasible": isinstance(error, Infeasible)}
            return Decision(command, grant, Mode.FALLBACK, not reason, reason or str(error), **failure)
        grant = Grant(-choice.braking, choice.accel, now, now + settings.bound.lease)
        return Decision(choice.command, grant, mode, not reason, reason or REASONS.get(mode, ""))

    def _unplanned(self, mode: Mode, belief: Belief, recovery: float, ceiling: float | None) -> float | None:
        """The command of a mode with no guarantee. `ceiling` holds if the ego is committed to the safe set."""
        if mode == Mode.OFF:
            return None
        command = recovery
        if mode == Mode.STOP:
            command = min(command, -self._settings.stop_deceleration)
        if mode == Mode.EMERGENCY:
            command = min(command, self._braking.emergency_command(belief.bounds, belief.last_command[1]))
        return max(command if ceiling is None else min(command, ceiling), self._settings.limits.min_command)

    def _standing(self, now: float) -> Grant:
        bound = self._settings.bound
        return Grant(-bound.standing_braking, bound.standing_accel, now, now + bound.lease)
