"""A planner around a law. The law gives an acceleration, and all else has a default.

RMPC-AU drives while there is nothing to ask the law about. It is also a ceiling on the law while the gap must open: to
win the guarantee back, to leave, to make room for a limit, or for want of trust.
"""

import logging
import math
import traceback
from dataclasses import replace

import numpy as np

from ...safety.gate.gate import Proposal, Verdict, has_a_plan
from ..memory import PlannerMemory
from ..predecessor import FROM_ZERO, KNOTS, Forecast
from .choice import NamedLaw
from .common import (
    FOLLOWER,
    WISH,
    accel_to_grant,
    cruise_speed_of,
    for_the_follower,
    keeping_to,
    may_grant,
    moves_off,
    recent_speed,
    signal_at,
    speed_caps,
)
from .interface import Planned, Planner, VehicleSituation
from .laws import Seen
from .rmpc_au.planner import RmpcPlanner
from .rmpc_au.preview import fading, forecast
from .tuning import LAW_HOLDS

FAILED = "the controller has proposed nothing"


class NoProposal(Exception):
    """A law has raised, or has returned no number."""


def seen_in(now: VehicleSituation) -> Seen | None:
    """What a law is told; or None if it is not asked, since the ego is disengaged, blind, or has nothing ahead."""
    state, gate, lag = now.seen.likely, now.gate, now.settings.delay.lag
    if state is None or now.seen.target.empty_road or not now.inputs.engaged:
        return None
    front = head = state.front_speed, state.front_accel
    if now.partner and (preview := now.partner.preview):
        head_accel, own_accel = (plan.at(KNOTS[0]) / KNOTS[0] for plan in (preview.head, preview.offset))
        front = state.front_speed, head_accel + own_accel
        head = max(preview.head_speed - lag * head_accel, 0.0), head_accel
    worst = gate.check(gate.given.allowed, gate.braking_limits(now.seen.wished_limit).in_force)
    last = gate.given.last_command - now.memory.planner.signal
    last = max(last, 0.0) if now.guarded.crawls else last
    own = now.inputs.time, state.gap, state.ego_speed, state.accel(lag)
    return Seen(*own, *front, *head, state.gap - worst.clearance(0.0), last, now.settings.step)


class LawPlanner(Planner[VehicleSituation]):
    """One vehicle's copy of a law. Without a gate there is no guarantee to serve, so nothing `makes_room`."""

    def __init__(self, law: NamedLaw, default: RmpcPlanner, reported: set[str], makes_room: bool) -> None:
        self._name, self._law, self._default = law.name, law.copy(), default
        self._reported, self._makes_room = reported, makes_room
        """The failures that have been logged, by any vehicle of the platoon."""

    def plan(self, situation: VehicleSituation) -> Planned:
        """Propose what the law asks for, within the ceilings that apply to any planner."""
        if situation.inputs.skip_solver or (seen := seen_in(situation)) is None:
            return self._default.plan(situation)
        try:
            asked = self._ask(seen)
        except NoProposal as failure:
            unsolved = replace(situation, inputs=replace(situation.inputs, skip_solver=True))
            return self._default.plan(unsolved)._replace(failure=failure)
        return self._around(situation, asked)

    def _ask(self, seen: Seen) -> float:
        try:
            answer = self._law(seen)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            what = f"raised {type(error).__name__} at {place.filename}:{place.lineno}"
            raise self._failure(what, f": {error}") from None
        try:
            if not math.isnan(asked := float(np.asarray(answer).item())):
                return asked
        except Exception:
            raise self._failure(f"returned a {type(answer).__name__} that is not one number") from None
        raise self._failure("returned NaN")

    def _failure(self, what: str, detail: str = "") -> NoProposal:
        text = f"{FAILED}: {self._name} {what}"
        if text not in self._reported:
            self._reported.add(text)
            logging.getLogger(__name__).warning("%s%s", text, detail)
        return NoProposal(text)

    def _around(self, now: VehicleSituation, asked: float) -> Planned:
        limits, cruise_speed = now.settings.limits, cruise_speed_of(now)
        asked, ceilings = min(max(asked, limits.min_command), limits.max_command), _ceilings(now, cruise_speed)
        wanted = max(min(asked, *ceilings.values()), limits.min_command)
        if now.guarded.crawls and moves_off(now, wanted, wanted):
            wanted = max(wanted, now.gate.assumed.launch)
        proposal = Proposal(wanted, now.seen.wished_limit, self._braking_to_grant(now), accel_to_grant(now))
        verdict = now.gate.decide(proposal)
        if self._makes_room and (now.seen.wary or not _has_room(now, proposal, verdict)):
            opening = self._default.plan(now)
            if opening.proposal.command < wanted:
                return opening._replace(asked=asked, restrained=True)
        assert verdict.command is not None
        let_out, signal = verdict.command, signal_at(now, verdict.command)
        if signal:  # it is added to what passes, or the gate would hide it
            proposal = proposal._replace(command=let_out + signal)
        plan = _forecast(now, let_out + signal) if now.inputs.in_platoon else None
        memory = PlannerMemory(plan, cruise_speed, wish=now.inputs.wish, recent_speed=recent_speed(now), signal=signal)
        return Planned(proposal, memory, min(wanted, let_out), ceilings, asked=asked, restrained=let_out != wanted)

    def _braking_to_grant(self, now: VehicleSituation) -> float:
        """What a partner asks for; or in the pair, what the gap of a moment later could allow for ever."""
        if not may_grant(now):
            return math.nan
        if now.partner:
            return now.partner.asked
        state = now.state
        closing = max(state.ego_speed - state.front_speed, 0.0) * self._default.weights.look_ahead
        return math.nan if now.inputs.in_platoon else self._default.lasting_bound(state.gap - closing)


def _ceilings(now: VehicleSituation, cruise_speed: float | None) -> dict[str, float]:
    ceilings = {cause: keeping_to(now, speed) for cause, speed in speed_caps(now, cruise_speed).items()}
    others = {WISH: now.inputs.wish, FOLLOWER: for_the_follower(now)}
    return ceilings | {cause: most for cause, most in others.items() if most is not None}


def _has_room(now: VehicleSituation, proposal: Proposal, verdict: Verdict) -> bool:
    """Whether the gap is long enough for the guarantee, for leaving, and for both limits that are asked for."""
    plan, wider = verdict.commitment, now.gate.given.wanted
    if not (plan and has_a_plan(plan)) or (wider and not plan.envelope.covers(wider)):
        return False
    refused = now.partner is not None and verdict.grant.braking < proposal.braking
    return verdict.braking_limit <= proposal.braking_limit and not refused


def _forecast(now: VehicleSituation, command: float) -> Forecast:
    """The plan that is told behind: the command lasts for a moment, and then fades."""
    accel, held = command + now.state.drift, np.minimum(FROM_ZERO, LAW_HOLDS / now.settings.pace)
    return forecast(FROM_ZERO, now.settling_speed, accel * held + fading(now.settings, FROM_ZERO - held, accel))
