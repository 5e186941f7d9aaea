"""One control step of a real vehicle: believe, wish, choose a mode, plan, remember."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..rmpc import Infeasible, Polytope, SolverError
from ..safety.intervals import around
from ..safety.lease import Grant, Lease, lease_of
from ..safety.state import StateBounds
from ..safety.timing import Timing
from ..safety.worst_case import WorstCase
from . import comfort, restraints
from .belief import Belief, Estimator
from .inputs import TOO_CLOSE_RUN, Inputs
from .link import Link, Partner
from .memory import Memory, Track
from .modes import PLANNED, Mode, Situation, next_mode
from .outlook import Outlook, Outlooks
from .planner import OUT_OF_REACH, Planner, Wishes
from .settings import VehicleProfile
from .step import Decision, Plan
from .wishes import Wish, Wisher

IN_USE = 2 / 7
"""Beyond this share of the standing bound, the front vehicle is taken to be using its grant."""

MOVING_OFF = 0.1
"""A member moves off with its partner once both mean to speed up by this many m/s², at full size."""

OVERSPEED = 3.0
"""By how many m/s, at full size, the ego may exceed its cap. The terminal set ends not far beyond."""

REASONS = {
    Mode.OFF: "disengaged",
    Mode.EMERGENCY: "the front vehicle has left its bound",
    Mode.STOP: "the gap or the ego's speed is lost",
    Mode.RECOVER: "outside the safe set",
    Mode.ACC: "a long outage of V2V",
    Mode.CRUISE: "nothing is ahead",
}


class _Now(NamedTuple):
    """All that a step knows before it decides."""

    inputs: Inputs
    memory: Memory
    belief: Belief
    wish: Wish
    outlook: Outlook


class VehicleLaw:
    """Keeps no state: a `Memory` goes in and comes out."""

    def __init__(self, settings: VehicleProfile, terminal: Polytope | None, solver: Planner | None = None) -> None:
        self._settings, self._assumed, self._size = settings, settings.assumptions, settings.size
        self._estimator, self._wisher, self._outlooks = Estimator(settings), Wisher(settings), Outlooks(settings)
        self.solver = solver or Planner(settings, terminal)
        self._lease_time = lease_of(0.0, 0.0, self._assumed).until
        self._warier: dict[float, VehicleLaw] = {}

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
        worst = WorstCase(assumed, Timing(0.0, 0.0), bounds, 0.0, self._outlooks.standing, assumed.brakes)
        if (safe := worst.largest_command(wish)) is None:
            raise Infeasible("not even full braking keeps the gap")
        choice = self.solver.solve(worst, safe, Wishes(wish, 0.0, gap, speed_difference), assumed.widest_braking)
        command = min(choice.command, safe)
        return Plan(command, worst.widest_grant(command, choice.braking), choice.cost)

    def first_memory(self, inputs: Inputs) -> Memory:
        """For a step that begins a drive, so that no gap has been promised."""
        return self._estimator.fresh(inputs.time, False, inputs.link)

    def decide(self, inputs: Inputs, memory: Memory | None) -> tuple[Decision, Memory]:
        """The decision, and the memory for the next step."""
        if (link := inputs.link) and link.stranger_braking > self._assumed.stranger_braking:
            return self._wary_of(link.stranger_braking).decide(inputs, memory)
        if memory is None or inputs.time <= memory.time:
            memory = self._estimator.fresh(inputs.time, inputs.engaged and (memory is None or memory.committed), link)
        belief = self._estimator.update(memory, inputs)
        if belief.found.new_vehicle or not inputs.engaged or (link and _plan_is_void(link, memory)):
            memory = replace(memory, committed=False, safe_from_stranger=False)
        wish = self._wisher.wish(inputs, memory, belief, self.solver.trade)
        if link and link.partner and link.partner.urgent and not belief.trust.stranger:
            wish = self._outlooks.making_room(memory, belief, wish, link.partner.asked)
        now = _Now(inputs, memory, belief, wish, self._outlooks.choose(memory, belief, wish, link))
        mode = self._mode(now)
        decision = self._planned(mode, now) if mode in PLANNED else self._unplanned(mode, now)
        decision = self._as_a_member(link, decision, now) if link else decision
        if belief.trust.since_breach == 0 or belief.found.accel_breach:
            reason = REASONS[Mode.EMERGENCY] if inputs.engaged else decision.reason
            decision = replace(decision, breach=True, guaranteed=False, reason=reason)
        decision = restraints.explained(self._settings, inputs, belief, now.outlook.worst, decision)
        return self._outlooks.with_gaps(decision, belief, now.outlook), self._remembered(mode, decision, now)

    def _wary_of(self, braking: float) -> "VehicleLaw":
        """The same law, for strangers that brake harder than the profile says."""
        if braking not in self._warier:
            bound = self._settings.bound.model_copy(update={"emergency_braking": braking})
            self._warier[braking] = VehicleLaw(self._settings.model_copy(update={"bound": bound}), None, self.solver)
        return self._warier[braking]

    def _mode(self, now: _Now) -> Mode:
        inputs, memory, belief, wish, outlook = now
        trust, track, safe = belief.trust, belief.track, outlook.safe_command
        partner = inputs.link.partner if inputs.link else None
        moving_off = partner and partner.ride and min(partner.ride.accel, wish.command) > MOVING_OFF * self._size
        situation = Situation(
            engaged=inputs.engaged,
            too_close=inputs.too_close >= TOO_CLOSE_RUN,
            since_breach=trust.since_breach,
            since_blind=trust.since_blind if track else 0.0,
            since_unheard=trust.since_unheard,
            long_outage=trust.since_heard > self._settings.comfort.outage,
            stranger=trust.stranger,
            feasible=safe is not None,
            comfortable=safe is not None and safe >= wish.recovery,
            ego_speed=track.ego_speed if track else 0.0,
            front_speed=math.inf if moving_off else track.front_speed if track else 0.0,
            surplus=wish.surplus,
            empty_road=belief.empty_road,
            dropping_back=bool(belief.broken or (partner and partner.leaving)),
            size=self._size,
        )
        begins_anew = belief.found.new_vehicle or memory.restarted_at == inputs.time
        return next_mode(Mode.RECOVER if begins_anew else memory.mode, situation)

    def _planned(self, mode: Mode, now: _Now) -> Decision:
        """The LP picks, and the worst case confirms. If the LP fails, the safe command serves with no new grant."""
        inputs, memory, belief, wish, (worst, safe, _, _) = now
        bound, track, start, trade = self._settings.bound, belief.track, belief.timing.start, self.solver.trade
        assert track is not None
        assert safe is not None
        wished, stranger, limit = wish.command, belief.trust.stranger, worst.braking_limit
        if mode == Mode.HOLD:
            wished = comfort.holding(self._settings, memory.last_command)
            safe = max(min(safe, wished), -limit)
        in_use = track.front_accel < -IN_USE * bound.standing_braking and mode == Mode.FOLLOW
        keep = min(memory.envelope.at(start), wish.aim.braking or trade.braking) if in_use else 0.0
        gap_in_hand = track.gap
        if wish.aim.braking is not None:  # the cost's curve is for the worst road, and the aim is for this one
            gap_in_hand += self.solver.gap_for(wish.aim.braking) - trade.gap - wish.aim.allowance
        needs_room = stranger or belief.broken or belief.wished_limit < limit
        widest = bound.standing_braking if needs_room else self._assumed.widest_braking
        if partner := inputs.link.partner if inputs.link and worst.envelope.accel else None:
            # It is granted what it asks for, and no more, since a grant to a member cannot be taken back.
            keep, gap_in_hand, widest = 0.0, OUT_OF_REACH, worst.envelope.standing
            widest = widest if belief.broken or not partner.confirmed else max(widest, partner.asked)
        elif inputs.link:
            keep, widest = 0.0, bound.standing_braking

        objection, failed, infeasible = self._objection(now), False, False
        reason = "a stranger is ahead" if stranger and mode != Mode.CRUISE else REASONS.get(mode, "")
        if partner and (partner.leaving or (partner.ride and mode == Mode.ACC)):
            reason = "leaving the vehicle ahead" if partner.leaving else "about to close in"
        try:
            if inputs.skip_solver:
                raise SolverError("no time was left to solve")
            wishes = Wishes(wished, keep, gap_in_hand, track.front_speed - track.ego_speed)
            choice = self.solver.solve(worst, safe, wishes, widest)
            command = safe if choice.command > safe - 1e-9 else choice.command
            braking, spare = self._asked(partner, widest, choice.braking, limit) if partner else (choice.braking, 0.0)
            grant = Grant(-worst.widest_grant(command, braking, spare), choice.accel, start, start + bound.lease)
        except (Infeasible, SolverError) as error:
            command, grant, mode, reason = safe, self._standing_grant(start), Mode.FALLBACK, str(error)
            failed, infeasible = True, isinstance(error, Infeasible)
        reason, outliers = objection or reason, belief.outliers
        return Decision(command, grant, mode, not objection, reason, infeasible, failed, False, limit, outliers)

    def _asked(self, partner: Partner, asked: float, chosen: float, limit: float) -> tuple[float, float]:
        """The grant to put to the worst case, and the gap to spare with it.

        That is the LP's, unless the partner needs all that is safe, or asks for more than the terminal set covers.
        """
        if partner.urgent:
            return asked, 0.0
        return (chosen, 0.0) if self.solver.reaches(asked, limit) else (asked, self._settings.comfort.margin)

    def _as_a_member(self, link: Link, decision: Decision, now: _Now) -> Decision:
        """The promise to the vehicle behind binds in every mode, unless a gap with no guarantee needs more."""
        inputs, memory, belief, wish, outlook = now
        command, full, stranger = decision.command, self._settings.limits.min_command, belief.trust.stranger
        checked = decision.mode in PLANNED and outlook.worst.envelope.accel is not None
        grant = decision.grant if checked else replace(decision.grant, lower=-belief.envelope.standing)
        if command is None:
            return replace(decision, grant=grant)
        wanted, floor = min(command, wish.command), -outlook.worst.braking_limit
        if link.promised and command < floor and decision.mode != Mode.EMERGENCY and not belief.broken:
            guarded = belief.empty_road or (outlook.committed and (memory.safe_from_stranger or not stranger))
            needed = floor if guarded or not belief.track else comfort.avoiding(self._settings, belief.track)
            wanted = command = max(command, min(floor, needed))
        if link.regardless and link.wish is not None:
            command = min(command, max(link.wish, full))
        return replace(decision, command=command, grant=grant, wanted=min(wanted, command))

    def _objection(self, now: _Now) -> str:
        """Why a step in the safe set is not guaranteed all the same, or nothing."""
        settings, belief = self._settings, now.belief
        if belief.timing.overrun:
            return "the step began after its deadline"
        if now.inputs.too_close > settings.errors.outliers:
            return "a gap reading said too close"
        if belief.bounds.ego_speed.high > settings.limits.max_speed + OVERSPEED * self._size:
            return "the ego is over its speed cap"
        if belief.trust.stranger and not now.outlook.safe_from_stranger:
            return "the gap to a stranger is still opening"
        if (link := now.inputs.link) and link.partner and not (link.partner.confirmed or belief.trust.stranger):
            return "the vehicle ahead is not yet seen to be the partner"
        if belief.outliers and not (settings.errors.outliers or belief.broken):
            return "a reading did not fit the others"
        return "there is no terminal set" if settings.terminal.kind == "none" else belief.broken

    def _unplanned(self, mode: Mode, now: _Now) -> Decision:
        """A mode with no guarantee. An ego that is committed to the safe set still keeps to it, or brakes fully."""
        inputs, memory, belief, wish, (worst, safe, _, committed) = now
        full, command, reason = self._settings.limits.min_command, wish.recovery, REASONS[mode]
        infeasible = safe is None and mode in (Mode.RECOVER, Mode.EMERGENCY)
        if mode == Mode.STOP:
            command = min(command, -self._settings.stop_deceleration)
        if mode == Mode.EMERGENCY:
            safe_anyway = self._outlooks.worst_case(belief, self._outlooks.unbound, -full).largest_command(command)
            command = full if safe_anyway is None else safe_anyway
        elif safe is not None:
            command = max(command, -worst.braking_limit)
        if committed or (belief.empty_road and mode == Mode.RECOVER and memory.track):
            ceiling = full if safe is None else safe
            if belief.track and memory.restarted_at is not None:
                ceiling = max(ceiling, self._after_restart(now, belief.track, command))
            command = min(command, ceiling) if committed else min(command, -self._settings.stop_deceleration)
        if belief.lost_target and mode == Mode.RECOVER and not committed:
            infeasible, reason = False, "the vehicle ahead has vanished from the gap sensor"
        if inputs.too_close >= TOO_CLOSE_RUN and inputs.engaged:
            command, reason = full, "closer than the gap sensor can measure"
        grant, sent = self._standing_grant(belief.timing.start), None if mode == Mode.OFF else max(command, full)
        return Decision(
            sent, grant, mode, False, reason, infeasible, braking_limit=worst.braking_limit, outliers=belief.outliers
        )

    def _after_restart(self, now: _Now, track: Track, wish: float) -> float:
        """The greatest command that is safe under what this controller would have granted before it restarted.

        The guarantee must assume the widest grant, but braking for that one would be needless on a steady road.
        """
        memory, belief, worst, member = now.memory, now.belief, now.outlook.worst, now.inputs.link
        settings, closing = self._settings, max(track.ego_speed - track.front_speed, 0.0)
        likely = self.solver.braking_for(track.gap + closing * self._lease_time)
        envelope, assumed, last_command = self._outlooks.standing, self._assumed, belief.last_command.high
        if member:  # which has stored what it granted
            envelope = worst.envelope
        for lease in memory.envelope.leases:
            envelope = envelope.with_lease(Lease(min(lease.braking, likely), lease.until))
        if memory.mode == Mode.OFF:  # the last command is unknown, but it rose no faster than is comfortable
            last_command = track.actuator + settings.comfort.jerk * settings.step
        limit = worst.braking_limit if member else assumed.brakes
        safe = WorstCase(assumed, belief.timing, belief.bounds, last_command, envelope, limit).largest_command(wish)
        return settings.limits.min_command if safe is None else safe

    def _standing_grant(self, now: float) -> Grant:
        bound = self._settings.bound
        return Grant(-bound.standing_braking, bound.standing_accel, now, now + bound.lease)

    def _remembered(self, mode: Mode, decision: Decision, now: _Now) -> Memory:
        inputs, memory, belief, wish, outlook = now
        start, restarted_at, planned = belief.timing.start, memory.restarted_at, mode in PLANNED
        committed = outlook.committed or planned
        if planned or (restarted_at is not None and start > restarted_at + self._lease_time):
            restarted_at = None  # from here on, it has a promise of its own to keep, or nobody's
        return Memory(
            time=belief.timing.now,
            period_start=start,
            mode=mode,
            command=self._assumed.commands if decision.command is None else around(decision.command),
            previous_command=belief.last_command,
            envelope=belief.envelope.since(start).with_grant(-decision.grant.lower, start, self._assumed),
            braking_limit=outlook.worst.braking_limit,
            bounds=belief.bounds,
            track=belief.track,
            trust=belief.trust,
            aim=wish.aim,
            committed=committed,
            safe_from_stranger=committed and outlook.safe_from_stranger and (memory.safe_from_stranger or planned),
            restarted_at=restarted_at,
            on_plan=(planned or belief.on_plan) and mode != Mode.EMERGENCY and outlook.safe_command is not None,
            empty_road=belief.empty_road,
            stranger_braking=inputs.link.stranger_braking if inputs.link else None,
        )


def _plan_is_void(link: Link, memory: Memory) -> bool:
    """Whether the vehicle ahead of a member may now brake harder than the last step planned for."""
    if link.stranger_braking != memory.stranger_braking and memory.trust.stranger:
        return True
    if memory.safe_from_stranger:
        return False
    if memory.trust.stranger:
        return link.partner is not None
    return link.partner is None or link.partner.limit > memory.envelope.standing
