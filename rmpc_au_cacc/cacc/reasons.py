"""A step in words: its mode, and why it is not guaranteed. Nothing here changes a command."""

import math

from ..rmpc import Infeasible
from ..safety.drive import Actuation
from ..safety.gate.assumptions import Assumptions
from ..safety.gate.envelope import Envelope
from ..safety.gate.gate import OUTSIDE, Gate, Verdict, has_a_plan
from ..safety.monitor.doubts import BREACH
from ..safety.monitor.target import Target
from ..safety.observer.inbox import TOO_CLOSE_RUN
from ..safety.situation import BLIND, LOST
from .estimation.observer import Observation
from .hindrances import hindrance_of
from .modes import Mode
from .planners.interface import Planned, VehicleSituation
from .planners.law_planner import NoProposal
from .predecessor import Predecessor
from .profile.settings import VehicleProfile
from .step import Decision

OVERSPEED = 3.0
"""The speed beyond its cap that the ego may have, in m/s at full size. The terminal set ends not far beyond."""

V2V_HOLD = 0.5
"""The time for which V2V must have been back before the mode sensor is left, in s."""

ASKS_AFTER = 0.65
"""The share of `sensing.lost_target` after which the driver is asked for, if a lost vehicle is still heard."""
LONGEST_WAIT = 2.0
"""The maximum of `sensing.lost_target` that counts for that, in s."""

OF_MODES = {
    Mode.OFF: "disengaged",
    Mode.EMERGENCY: BREACH,
    Mode.STOP: BLIND,
    Mode.RECOVER: OUTSIDE,
    Mode.ACC: "a long outage of V2V",
    Mode.CRUISE: "nothing is ahead",
    Mode.LOST: f"{LOST}, and is followed by V2V until it is seen again: take over, "
    "and if the lane is clear, disengage and engage again",
}
UNPLANNED = Mode.OFF, Mode.EMERGENCY, Mode.STOP, Mode.RECOVER


def mode_of(situation: VehicleSituation, planned: Planned, verdict: Verdict) -> Mode:
    """The first mode that applies. If the solver failed, the record says fallback in place of any in the safe set."""
    inputs, seen, gate, last = situation.inputs, situation.seen, situation.guarded.gate, situation.memory.mode
    target, ahead = seen.target, inputs.ahead
    waited = target.since_seen >= ASKS_AFTER * min(gate.assumed.lost_target, LONGEST_WAIT)
    # Following by radar lasts after a silence, until the guarantee is won back.
    by_radar = ahead.reach and (ahead.silent or (last in (Mode.ACC, Mode.HOLD) and not gate.held))
    modes = {
        Mode.OFF: not inputs.engaged,
        Mode.EMERGENCY: inputs.too_close >= TOO_CLOSE_RUN or seen.estimate.doubts.emergency,
        Mode.STOP: seen.blind,
        Mode.LOST: _is_lost_but_heard(gate.assumed, target) and waited,
        Mode.RECOVER: _too_close(gate, verdict) and not by_radar,
        Mode.CRUISE: target.empty_road,
        Mode.HOLD: planned.memory.held_at is not None,
        Mode.ACC: gate.given.unbound or not has_a_plan(verdict.commitment) or seen.wary or ahead.leaving,
        Mode.SENSOR: seen.timers.since_unheard <= (V2V_HOLD if last == Mode.SENSOR else 0.0),
    }
    return next((mode for mode, applies in modes.items() if applies), Mode.FOLLOW)


def _is_lost_but_heard(assumed: Assumptions, target: Target) -> bool:
    return target.lost and not target.frozen and target.since_heard < assumed.lost_target


def _too_close(gate: Gate, verdict: Verdict) -> bool:
    """Whether there is no plan; or behind a vehicle that has promised nothing, no room for its ordinary braking."""
    if not gate.given.unbound:
        return not has_a_plan(verdict.commitment)
    ordinary = Envelope(gate.assumed.standing_braking)
    return not verdict.passed and gate.check(ordinary, verdict.braking_limit).clearance(0.0) < 0


def doubt(settings: VehicleProfile, seen: Observation) -> str:
    """A reason to withdraw the guarantee that the gate cannot know of, or nothing."""
    least, most = seen.bounds.ego_speed
    speed = least if settings.drivetrain.slip else most  # with slip, the greatest can be far too high
    reasons = {
        BLIND: seen.blind,
        "the ego is over its speed cap": speed > settings.limits.max_speed + OVERSPEED * settings.size,
        "there is no terminal set": settings.terminal.kind == "none",
    }
    return next((reason for reason, applies in reasons.items() if applies), seen.broken)


def explained(
    settings: VehicleProfile,
    situation: VehicleSituation,
    planned: Planned,
    verdict: Verdict,
    sent: Actuation,
    mode: Mode,
) -> Decision:
    """The decision: what the guard has sent, with how that came about."""
    inputs, seen, failure = situation.inputs, situation.seen, planned.failure
    gap = seen.likely.gap if seen.likely and not (seen.target.empty_road or seen.blind) else None
    no_safe_command = mode in (Mode.RECOVER, Mode.EMERGENCY) and not (verdict.passed or seen.target.lost)
    shown, reason = (
        Mode.FALLBACK if failure and mode not in UNPLANNED else mode,
        _reason(situation, planned, verdict, mode),
    )
    as_proposed = not (failure or planned.restrained) and verdict.command == planned.proposal.command
    hindrance = hindrance_of(settings, situation, planned, verdict, shown)
    return Decision(
        command=sent.command,
        grant=verdict.grant,
        mode=shown,
        guaranteed=verdict.guaranteed,
        reason=_joined(_with_a_laws_failure(reason, failure), hindrance.cause),
        infeasible=isinstance(failure, Infeasible) or no_safe_command,
        solver_failed=failure is not None,
        breach=seen.estimate.doubts.since_breach == 0 or seen.news.found.accel_breach,
        braking_limit=sent.timeout_braking,
        outliers=seen.news.outliers,
        wanted=planned.wanted if inputs.in_platoon else None,
        gap=gap,
        least_safe_gap=_least_safe_gap(situation.guarded.gate, verdict, gap),
        held_back=hindrance.held_back,
        overridden=verdict.command is not None and not as_proposed,
        reference=sent.reference,
        asked=planned.asked,
    )


def _least_safe_gap(gate: Gate, verdict: Verdict, gap: float | None) -> float | None:
    if gap is None or verdict.command is None:
        return None
    worst = gate.check(verdict.checked, verdict.braking_limit)
    least = gap - worst.clearance_granting(max(verdict.command, -verdict.braking_limit), -verdict.grant.lower)
    return least if math.isfinite(least) else None


def _reason(situation: VehicleSituation, planned: Planned, verdict: Verdict, mode: Mode) -> str:
    target = situation.seen.target
    if mode == Mode.LOST:
        return OF_MODES[mode]
    if verdict.doubt == OUTSIDE and mode != Mode.RECOVER and target.stranger:
        return "the gap to a stranger is still opening"
    if verdict.doubt and (mode not in UNPLANNED or target.frozen):
        return verdict.doubt
    if mode == Mode.EMERGENCY and situation.inputs.too_close >= TOO_CLOSE_RUN:
        return "closer than the gap sensor can measure"
    if mode in UNPLANNED:
        return LOST if mode == Mode.RECOVER and target.lost else OF_MODES[mode]
    return str(planned.failure) if planned.failure else _while_guaranteed(situation.inputs.ahead, target, mode)


def _with_a_laws_failure(reason: str, failure: Exception | None) -> str:
    if not isinstance(failure, NoProposal) or reason == str(failure):
        return reason
    return f"{reason}; {failure}" if reason else str(failure)


def _while_guaranteed(ahead: Predecessor, target: Target, mode: Mode) -> str:
    if target.stranger and mode != Mode.CRUISE:
        return "a stranger is ahead"
    if ahead.leaving:
        return "leaving the vehicle ahead"
    return "about to close in" if ahead.preview and mode == Mode.ACC else OF_MODES.get(mode, "")


def _joined(reason: str, cause: str) -> str:
    if not (reason and cause):
        return reason or cause
    return f"{reason}, {'and' if ', but ' in reason else 'but'} {cause}"
