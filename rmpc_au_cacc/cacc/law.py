"""One control step of a real vehicle: believe, wish, choose a mode, plan, remember."""

from dataclasses import dataclass, replace

from ..rmpc import Infeasible, Polytope, SolverError
from ..safety.intervals import around
from ..safety.lease import Envelope, Grant, Lease, lease_of
from ..safety.observer import StateBounds
from ..safety.timing import Timing
from ..safety.worst_case import WorstCase
from . import comfort, spacing
from .belief import Belief, Estimator
from .inputs import TOO_CLOSE_RUN, Inputs
from .memory import Memory, Track
from .modes import Mode, Situation, next_mode
from .planner import Planner, Wishes
from .settings import VehicleProfile
from .step import Decision, Plan
from .trust import broken_assumption

PLANNED = (Mode.FOLLOW, Mode.SENSOR, Mode.ACC, Mode.HOLD)
IN_USE = -1.0
"""Below this acceleration the front vehicle is taken to be using its grant."""

OVERSPEED = 3.0
"""By how many m/s the ego may exceed its cap. The terminal set ends not far beyond."""

REASONS = {
    Mode.OFF: "disengaged",
    Mode.EMERGENCY: "the front vehicle has left its bound",
    Mode.STOP: "the gap or the ego's speed is lost",
    Mode.RECOVER: "outside the safe set",
    Mode.ACC: "a long outage of V2V",
}


@dataclass(frozen=True)
class Wish:
    """What the ego would like, safe or not."""

    command: float
    recovery: float
    """The command for when there is no plan. It never accelerates."""
    surplus: float
    """The gap less the aim."""
    time_gap: float


@dataclass(frozen=True)
class Outlook:
    """The worst case that the step plans for."""

    worst: WorstCase
    safe_command: float | None
    """The wish if that is safe, else the greatest safe command, if there is one."""
    safe_from_stranger: bool


class VehicleLaw:
    """Keeps no state: a `Memory` goes in and comes out."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None) -> None:
        self._settings, self._assumed, self._estimator = settings, settings.assumptions, Estimator(settings)
        self.solver = Planner(settings, terminal)
        standing = settings.bound.standing_braking
        self._standing, self._unbound = Envelope(standing), Envelope(settings.bound.emergency_braking)
        self._gap_per_accel = (spacing.steady_gap(settings, standing, 1.0) - spacing.steady_gap(settings, standing)) / 2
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
        settings, assumed = self._settings, self._assumed
        speed = max(settings.limits.max_speed / 2, -speed_difference)
        track = Track(gap, speed + speed_difference, 0.0, (), speed, 0.0, 0.0)
        wish = comfort.cruising(settings, track, gap - self.steady_gap, 0.0, 0.0)
        bounds = StateBounds(around(0.0), around(gap), around(track.front_speed), around(speed))
        worst = WorstCase(assumed, Timing(0.0, 0.0), bounds, 0.0, self._standing, assumed.brakes)
        if (safe := worst.largest_command(wish)) is None:
            raise Infeasible("not even full braking keeps the gap")
        choice = self.solver.solve(worst, safe, Wishes(wish, 0.0, gap, speed_difference), assumed.widest_braking)
        command = min(choice.command, safe)
        return Plan(command, worst.widest_grant(command, choice.braking), choice.cost)

    def first_memory(self, time: float) -> Memory:
        """For a step at `time` that begins a drive, so that nothing has been promised."""
        return self._estimator.fresh(time, restart=False)

    def decide(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, Memory]:
        """The decision, and the memory for the next step."""
        if memory is None or inputs.time <= memory.time:
            memory = self._estimator.fresh(inputs.time, inputs.engaged and (memory is None or memory.committed))
        belief = self._estimator.update(memory, inputs)
        if belief.found.new_vehicle or not inputs.engaged:  # nothing is promised
            memory = replace(memory, committed=False, safe_from_stranger=False)
        wish = self._wish(inputs, memory, belief)
        outlook = self._outlook(inputs, memory, belief, wish)
        mode = self._mode(inputs, memory, belief, wish, outlook)
        if planned := mode in PLANNED:
            decision = self._planned(mode, inputs, memory, belief, wish, outlook)
        else:
            decision = self._unplanned(mode, inputs, memory, belief, wish, outlook)
        if belief.trust.since_breach == 0 or belief.found.accel_breach:
            reason = REASONS[Mode.EMERGENCY] if inputs.engaged else decision.reason
            decision = replace(decision, breach=True, guaranteed=False, reason=reason)

        assumed, start = self._assumed, belief.timing.start
        restarted_at = memory.restarted_at
        return decision, Memory(
            time=belief.timing.now,
            period_start=start,
            mode=mode,
            command=assumed.commands if decision.command is None else around(decision.command),
            previous_command=belief.last_command,
            envelope=memory.envelope.since(start).with_lease(lease_of(-decision.grant.lower, start, assumed)),
            braking_limit=outlook.worst.braking_limit,
            bounds=belief.bounds,
            track=belief.track,
            trust=belief.trust,
            time_gap=wish.time_gap,
            committed=memory.committed or planned,
            safe_from_stranger=memory.safe_from_stranger or (planned and outlook.safe_from_stranger),
            restarted_at=None if restarted_at is None or start > restarted_at + self._lease_time else restarted_at,
        )

    @property
    def _lease_time(self) -> float:
        return lease_of(0.0, 0.0, self._assumed).until

    def _worst_case(self, belief: Belief, envelope: Envelope, braking_limit: float) -> WorstCase:
        return WorstCase(self._assumed, belief.timing, belief.bounds, belief.last_command.high, envelope, braking_limit)

    def _wished_limit(self, inputs: Inputs) -> float:
        return min(inputs.braking_limit or self._assumed.brakes, self._assumed.brakes)

    def _wish(self, inputs: Inputs, memory: Memory, belief: Belief) -> Wish:
        settings, track, trust = self._settings, belief.track, belief.trust
        last = 0.0 if memory.mode == Mode.OFF else memory.command.high
        if track is None:
            stopping = min(last, -settings.stop_deceleration)
            return Wish(stopping, stopping, 0.0, memory.time_gap)
        unheard = trust.stranger or trust.since_heard > settings.comfort.outage or memory.mode == Mode.ACC
        wanted, needed = max(settings.comfort.time_gap, settings.comfort.acc_time_gap * unheard), 0.0
        if trust.stranger or inputs.braking_limit:  # then the safe gap grows with the speed
            worst = self._worst_case(
                belief, self._unbound if trust.stranger else self._standing, self._wished_limit(inputs)
            )
            needed = spacing.gap_to_cruise(worst, track) + settings.comfort.margin - self.steady_gap
        time_gap = spacing.next_time_gap(settings, memory.time_gap, wanted, needed, track.ego_speed)
        time_gap = time_gap if inputs.engaged else settings.comfort.time_gap
        aim = self.steady_gap + time_gap * track.ego_speed + self._gap_per_accel * max(track.front_accel, 0.0)
        command = comfort.cruising(settings, track, track.gap - aim, time_gap, last)
        command = min(command, 0.0) if inputs.too_close else command
        return Wish(command, min(command, comfort.avoiding(settings, track), 0.0), track.gap - aim, time_gap)

    def _outlook(self, inputs: Inputs, memory: Memory, belief: Belief, wish: Wish) -> Outlook:
        """A harder worst case is taken on only once it asks for no more braking than the ego would use anyway."""

        def outlook(envelope: Envelope, limit: float) -> Outlook:
            worst = self._worst_case(belief, envelope, limit)
            return Outlook(worst, worst.largest_command(wish.command), envelope is self._unbound)

        def is_easy(harder: Outlook) -> bool:
            return harder.safe_command is not None and harder.safe_command >= wish.recovery

        wished_limit = self._wished_limit(inputs)
        limit = max(memory.braking_limit, wished_limit)
        if belief.trust.stranger:
            present = outlook(self._unbound, limit)
            if not (memory.safe_from_stranger or is_easy(present)):  # on the way there, allow for ordinary braking
                return outlook(self._standing, limit)
        else:
            present = outlook(memory.envelope, limit)
        if wished_limit < limit and wish.recovery >= -wished_limit and belief.trust.since_breach > 0:
            gentler = outlook(present.worst.envelope, wished_limit)
            return gentler if is_easy(gentler) else present
        return present

    def _mode(self, inputs: Inputs, memory: Memory, belief: Belief, wish: Wish, outlook: Outlook) -> Mode:
        trust, track, safe = belief.trust, belief.track, outlook.safe_command
        situation = Situation(
            engaged=inputs.engaged,
            too_close=inputs.too_close >= TOO_CLOSE_RUN,
            since_breach=trust.since_breach,
            since_blind=trust.since_blind,
            since_unheard=trust.since_unheard,
            long_outage=trust.since_heard > self._settings.comfort.outage,
            stranger=trust.stranger,
            feasible=safe is not None,
            comfortable=safe is not None and safe >= wish.recovery,
            ego_speed=track.ego_speed if track else 0.0,
            front_speed=track.front_speed if track else 0.0,
            surplus=wish.surplus,
        )
        begins_anew = belief.found.new_vehicle or memory.restarted_at == inputs.time
        return next_mode(Mode.RECOVER if begins_anew else memory.mode, situation)

    def _planned(
        self, mode: Mode, inputs: Inputs, memory: Memory, belief: Belief, wish: Wish, outlook: Outlook
    ) -> Decision:
        """The LP picks, and the worst case confirms. If the LP fails, the safe command serves with no new grant."""
        settings, worst, track, safe = self._settings, outlook.worst, belief.track, outlook.safe_command
        assert track is not None
        assert safe is not None
        wished, stranger, now = wish.command, belief.trust.stranger, belief.timing.start
        if mode == Mode.HOLD:
            wished = comfort.holding(settings, 0.0 if memory.mode == Mode.OFF else memory.command.high)
            safe = min(safe, wished) if wished <= wish.command else worst.largest_command(wished) or safe
        in_use = track.front_accel < IN_USE and mode == Mode.FOLLOW
        keep = min(memory.envelope.at(now), self.solver.steady_braking) if in_use else 0.0
        wishes = Wishes(wished, keep, track.gap, track.front_speed - track.ego_speed)
        objection = self._objection(inputs, belief, outlook)
        reason = objection or ("a stranger is ahead" if stranger else REASONS.get(mode, ""))
        limit = worst.braking_limit
        try:
            if inputs.skip_solver:
                raise SolverError("no time was left to solve")
            needs_room = stranger or self._wished_limit(inputs) < limit
            widest = settings.bound.standing_braking if needs_room else settings.terminal.bound_cap
            choice = self.solver.solve(worst, safe, wishes, widest)
        except (Infeasible, SolverError) as error:
            reason, grant, infeasible = (
                objection or str(error),
                self._standing_grant(now),
                isinstance(error, Infeasible),
            )
            return Decision(
                safe, grant, Mode.FALLBACK, not objection, reason, infeasible, solver_failed=True, braking_limit=limit
            )
        command = min(choice.command, safe)
        grant = Grant(-worst.widest_grant(command, choice.braking), choice.accel, now, now + settings.bound.lease)
        return Decision(command, grant, mode, not objection, reason, braking_limit=limit)

    def _objection(self, inputs: Inputs, belief: Belief, outlook: Outlook) -> str:
        """Why a step in the safe set is not guaranteed all the same, or nothing."""
        settings = self._settings
        objections = {
            "the step began after its deadline": belief.timing.overrun,
            "a gap reading said too close": inputs.too_close,
            "the ego is over its speed cap": belief.bounds.ego_speed.high > settings.limits.max_speed + OVERSPEED,
            "the gap to a stranger is still opening": belief.trust.stranger and not outlook.safe_from_stranger,
            "there is no terminal set": settings.terminal.kind == "none",
        }
        return next((text for text, applies in objections.items() if applies), broken_assumption(belief.trust))

    def _unplanned(
        self, mode: Mode, inputs: Inputs, memory: Memory, belief: Belief, wish: Wish, outlook: Outlook
    ) -> Decision:
        """A mode with no guarantee. An ego that is committed to the safe set still keeps to it, or brakes fully."""
        settings, safe, full = self._settings, outlook.safe_command, self._settings.limits.min_command
        command, reason, limit = wish.recovery, REASONS[mode], outlook.worst.braking_limit
        if mode == Mode.STOP:
            command = min(command, -settings.stop_deceleration)
        if mode == Mode.EMERGENCY:
            safe_anyway = self._worst_case(belief, self._unbound, -full).largest_command(command)
            command = full if safe_anyway is None else safe_anyway
        elif safe is not None:
            command = max(command, -limit)
        if memory.committed:
            ceiling = full if safe is None else safe
            if belief.track and memory.restarted_at is not None:
                ceiling = max(ceiling, self._after_restart(memory, belief, belief.track, command))
            command = min(command, ceiling)
        if inputs.too_close >= TOO_CLOSE_RUN and inputs.engaged:
            command, reason = full, "closer than the gap sensor can measure"
        infeasible = safe is None and mode in (Mode.RECOVER, Mode.EMERGENCY)
        grant, sent = self._standing_grant(belief.timing.start), None if mode == Mode.OFF else max(command, full)
        return Decision(sent, grant, mode, False, reason, infeasible, braking_limit=limit)

    def _after_restart(self, memory: Memory, belief: Belief, track: Track, wish: float) -> float:
        """The greatest command that is safe under what this controller would have granted before it restarted.

        The guarantee must assume the widest grant, but braking for that one would be needless on a steady road.
        """
        settings, closing = self._settings, max(track.ego_speed - track.front_speed, 0.0)
        likely = self.solver.braking_for(track.gap + closing * self._lease_time)
        envelope = self._standing
        for lease in memory.envelope.leases:
            envelope = envelope.with_lease(Lease(min(lease.braking, likely), lease.until))
        assumed, last_command = self._assumed, belief.last_command.high
        if memory.mode == Mode.OFF:  # the last command is unknown, but it rose no faster than is comfortable
            last_command = track.actuator + settings.comfort.jerk * settings.step
        worst = WorstCase(assumed, belief.timing, belief.bounds, last_command, envelope, assumed.brakes)
        safe = worst.largest_command(wish)
        return settings.limits.min_command if safe is None else safe

    def _standing_grant(self, now: float) -> Grant:
        bound = self._settings.bound
        return Grant(-bound.standing_braking, bound.standing_accel, now, now + bound.lease)
