"""What the ego proposes to the gate: wish, choose a mode, and plan. The guarantee rests on none of it."""

import math
from typing import NamedTuple

from ..rmpc import Infeasible, SolverError
from ..safety.doubts import BREACH
from ..safety.gate import Gate, Proposal
from ..safety.guard import BLIND, LOST
from ..safety.inbox import TOO_CLOSE_RUN
from ..safety.worst_case import WorstCase
from . import comfort
from .belief import Belief
from .inputs import Inputs
from .link import Link, Partner
from .memory import Aim, Memory
from .modes import PLANNED, Mode, Situation, holds, next_mode
from .outlook import Outlook, Outlooks
from .planner import OUT_OF_REACH, Planner, Wishes
from .settings import VehicleProfile
from .wishes import Wish, Wisher

IN_USE = 2 / 7
"""Beyond this share of the standing bound, the front vehicle is taken to be using its grant."""

MOVING_OFF = 0.1
"""A member moves off with its partner once both mean to speed up by this many m/s², at full size."""

OVERSPEED = 3.0
"""By how many m/s, at full size, the ego may exceed its cap. The terminal set ends not far beyond."""

REASONS = {
    Mode.OFF: "disengaged",
    Mode.EMERGENCY: BREACH,
    Mode.STOP: BLIND,
    Mode.RECOVER: "outside the safe set",
    Mode.ACC: "a long outage of V2V",
    Mode.CRUISE: "nothing is ahead",
}


class Draft(NamedTuple):
    """A proposal, and what the step's record says of how it came about."""

    proposal: Proposal
    mode: Mode
    reason: str
    """For a step that is guaranteed."""
    aim: Aim
    worst: WorstCase
    wanted: float | None = None
    infeasible: bool = False
    solver_failed: bool = False


class _Now(NamedTuple):
    """All that a step knows before it plans."""

    inputs: Inputs
    memory: Memory
    belief: Belief
    gate: Gate
    wish: Wish
    outlook: Outlook


class Proposer:
    """Keeps no state."""

    def __init__(self, settings: VehicleProfile, solver: Planner) -> None:
        self._settings, self._size, self._solver = settings, settings.size, solver
        self._wisher, self.outlooks = Wisher(settings), Outlooks(settings)

    def propose(self, inputs: Inputs, memory: Memory, belief: Belief, gate: Gate) -> Draft:
        """The draft of one step."""
        wish, link = self._wisher.wish(inputs, memory, belief, self._solver.trade), inputs.link
        if link and link.partner and link.partner.urgent and not belief.target.stranger:
            wish = self.outlooks.making_room(gate, belief, wish, link.partner.asked)
        now = _Now(inputs, memory, belief, gate, wish, self.outlooks.choose(gate, belief, wish))
        situation = self._situation(now)
        mode = next_mode(memory.mode if gate.now.same_target else Mode.RECOVER, situation)
        if holds(memory.mode, situation):
            now = now._replace(wish=wish.at_most(comfort.holding(self._settings, memory.last_command)))
        draft = self._planned(mode, now) if mode in PLANNED else self._unplanned(mode, now)
        return self._as_a_member(link, draft, now) if link else draft

    def _situation(self, now: _Now) -> Situation:
        inputs, _, belief, gate, wish, (worst, safe) = now
        trust, track, target = belief.trust, belief.track, belief.target
        partner = inputs.link.partner if inputs.link else None
        moving_off = partner and partner.ride and min(partner.ride.accel, wish.command) > MOVING_OFF * self._size
        return Situation(
            engaged=inputs.engaged,
            too_close=inputs.too_close >= TOO_CLOSE_RUN,
            since_breach=trust.since_breach,
            since_blind=trust.since_blind if track else 0.0,
            since_unheard=trust.since_unheard,
            long_outage=trust.since_heard > self._settings.comfort.outage,
            stranger=gate.now.unbound,
            feasible=safe is not None and (gate.now.unbound or worst.envelope.covers(gate.now.allowed)),
            comfortable=safe is not None and safe >= wish.recovery,
            ego_speed=track.ego_speed if track else 0.0,
            front_speed=math.inf if moving_off else track.front_speed if track else 0.0,
            surplus=wish.surplus,
            empty_road=target.empty_road or target.long_lost(worst.assumed),
            dropping_back=bool(belief.broken or (partner and partner.leaving)),
            size=self._size,
        )

    def _planned(self, mode: Mode, now: _Now) -> Draft:
        """The LP picks. If it fails, the safe command serves with no new grant."""
        inputs, memory, belief, gate, wish, (worst, safe) = now
        bound, track, trade = self._settings.bound, belief.track, self._solver.trade
        assert track is not None
        assert safe is not None
        limit, granted, unbound = worst.braking_limit, gate.now.granted, gate.now.unbound
        safe = max(min(safe, wish.command), -limit)
        in_use = track.front_accel < -IN_USE * bound.standing_braking and mode == Mode.FOLLOW
        keep = min(granted.at(gate.now.start), wish.aim.braking or trade.braking) if in_use else 0.0
        gap_in_hand = track.gap
        if wish.aim.braking is not None:  # the cost's curve is for the worst road, and the aim is for this one
            gap_in_hand += self._solver.gap_for(wish.aim.braking) - trade.gap - wish.aim.allowance
        needs_room = unbound or belief.broken or belief.target.frozen or belief.wished_limit < limit
        widest = bound.standing_braking if needs_room else worst.assumed.widest_braking
        if partner := inputs.link.partner if inputs.link and worst.envelope.accel else None:
            # It is granted what it asks for, and no more, since a grant to a member cannot be taken back.
            keep, gap_in_hand, widest = 0.0, OUT_OF_REACH, worst.envelope.standing
            widest = widest if unbound or belief.broken or not partner.confirmed else max(widest, partner.asked)
        elif inputs.link:
            keep, widest = 0.0, bound.standing_braking

        doubt = self._doubt(now)
        try:
            if inputs.skip_solver:
                raise SolverError("no time was left to solve")
            wishes = Wishes(wish.command, keep, gap_in_hand, track.front_speed - track.ego_speed)
            choice = self._solver.solve(worst, safe, wishes, widest)
        except (Infeasible, SolverError) as error:
            proposal, infeasible = Proposal(safe, limit, math.nan, math.nan, doubt), isinstance(error, Infeasible)
            return Draft(proposal, mode, str(error), wish.aim, worst, None, infeasible, solver_failed=True)
        command, braking = safe if choice.command > safe - 1e-9 else choice.command, choice.braking
        if partner and (partner.urgent or not self._solver.reaches(widest, limit)):
            # It needs all that is safe, or asks for more than the terminal set covers.
            braking = worst.widest_grant(command, widest, 0.0 if partner.urgent else self._settings.comfort.margin)
        reason = _reason(mode, belief, inputs.link.partner if inputs.link else None)
        return Draft(Proposal(command, limit, braking, choice.accel, doubt), mode, reason, wish.aim, worst)

    def _doubt(self, now: _Now) -> str:
        """What the gate cannot know to withdraw the guarantee for."""
        settings, belief, gate = self._settings, now.belief, now.gate
        if belief.bounds.ego_speed.high > settings.limits.max_speed + OVERSPEED * self._size:
            return "the ego is over its speed cap"
        if not now.outlook.worst.envelope.covers(gate.now.allowed):
            return "the gap to a stranger is still opening"
        return "there is no terminal set" if settings.terminal.kind == "none" else belief.broken

    def _unplanned(self, mode: Mode, now: _Now) -> Draft:
        """A mode with no guarantee. The gate still holds the command to whatever commitment there is."""
        inputs, _, belief, gate, wish, (worst, safe) = now
        full, command, reason = self._settings.limits.min_command, wish.recovery, REASONS[mode]
        infeasible = safe is None and mode in (Mode.RECOVER, Mode.EMERGENCY)
        if mode == Mode.STOP or (belief.target.empty_road and mode == Mode.RECOVER and now.memory.track):
            command = min(command, -self._settings.stop_deceleration)
        if mode == Mode.EMERGENCY:
            safe_anyway = self.outlooks.behind_a_stranger(gate).largest_command(command)
            command = full if safe_anyway is None else safe_anyway
        elif safe is not None:
            command = max(command, -worst.braking_limit)
        if gate.held:
            command = min(command, full if safe is None else safe)
        elif belief.target.lost and mode == Mode.RECOVER:
            infeasible, reason = False, LOST
        if inputs.too_close >= TOO_CLOSE_RUN and inputs.engaged:
            command, reason = full, "closer than the gap sensor can measure"
        proposal = Proposal(max(command, full), worst.braking_limit, math.nan, math.nan, reason)
        return Draft(proposal, mode, reason, wish.aim, worst, infeasible=infeasible)

    def _as_a_member(self, link: Link, draft: Draft, now: _Now) -> Draft:
        """Where the gate would let it break its promise, it does so only as far as its own gap needs."""
        if draft.mode == Mode.OFF:
            return draft
        belief, command, floor = now.belief, draft.proposal.command, -draft.worst.braking_limit
        wanted = min(command, now.wish.command)
        if link.promised and command < floor and draft.mode != Mode.EMERGENCY and not belief.broken:
            guarded = belief.target.empty_road or now.gate.covered
            needed = floor if guarded or not belief.track else comfort.avoiding(self._settings, belief.track)
            wanted = command = max(command, min(floor, needed))
        if link.regardless and link.wish is not None:
            command = min(command, link.wish)
        return draft._replace(proposal=draft.proposal._replace(command=command), wanted=min(wanted, command))


def _reason(mode: Mode, belief: Belief, partner: Partner | None) -> str:
    if belief.target.stranger and mode != Mode.CRUISE:
        return "a stranger is ahead"
    if partner and (partner.leaving or (partner.ride and mode == Mode.ACC)):
        return "leaving the vehicle ahead" if partner.leaving else "about to close in"
    return REASONS.get(mode, "")
