"""A step in words: its mode, why it is not guaranteed, and why it does less than it is asked."""

import math
from dataclasses import replace

from ..rmpc import Infeasible
from ..safety.gate.assumptions import Assumptions
from ..safety.gate.envelope import Envelope
from ..safety.gate.gate import Gate, Verdict, has_a_plan
from ..safety.guard import BLIND, LOST, GuardState
from ..safety.monitor.doubts import BREACH
from ..safety.observer.inbox import TOO_CLOSE_RUN
from ..safety.observer.state import ANY_SPEED
from ..safety.tube.drive import law_of
from .estimation.observer import Observation
from .inputs import Inputs
from .modes import Mode
from .planners.rmpc_au.limits import CAP, FOLLOWER, RANGE, SET_SPEED, WISH
from .planners.rmpc_au.planner import Planned
from .profile.settings import VehicleProfile
from .step import Decision, ReferenceStatus

NOTICEABLE = 0.1
"""A command within this many m/s² of what was asked is taken for that."""

OVERSPEED = 3.0
"""By how many m/s, at full size, the ego may exceed its cap. The terminal set ends not far beyond."""

V2V_HOLD = 0.5
"""Seconds for which V2V must have been back before the mode sensor is left."""

ASKS_AFTER, LONGEST_WAIT = 0.65, 2.0
"""The driver is asked for once a vehicle that is still heard has been lost for this share of `sensing.lost_target`, or
of so many seconds."""

OUTSIDE = "outside the safe set"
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


def mode_of(inputs: Inputs, last: Mode, seen: Observation, gate: Gate, planned: Planned, verdict: Verdict) -> Mode:
    """The first that applies. If the solver failed, the record says fallback in place of any in the safe set."""
    target, partner = seen.target, inputs.link.partner if inputs.link else None
    waited = target.since_seen >= ASKS_AFTER * min(gate.assumed.lost_target, LONGEST_WAIT)
    # That lasts after a silence, until the guarantee is won back.
    by_radar = partner and partner.reach and (partner.silent or (last in (Mode.ACC, Mode.HOLD) and not gate.held))
    modes = {
        Mode.OFF: not inputs.engaged,
        Mode.EMERGENCY: inputs.too_close >= TOO_CLOSE_RUN or seen.estimate.doubts.emergency,
        Mode.STOP: seen.blind,
        Mode.LOST: target.lost and not target.frozen and waited and target.since_heard < gate.assumed.lost_target,
        Mode.RECOVER: _too_close(gate, verdict) and not by_radar,
        Mode.CRUISE: target.empty_road,
        Mode.HOLD: planned.course.held_at is not None,
        Mode.ACC: gate.now.unbound or not has_a_plan(verdict.commitment) or seen.wary or (partner and partner.leaving),
        Mode.SENSOR: seen.trust.since_unheard <= V2V_HOLD * (last == Mode.SENSOR),
    }
    return next((mode for mode, applies in modes.items() if applies), Mode.FOLLOW)


def _too_close(gate: Gate, verdict: Verdict) -> bool:
    """Whether there is no plan; or behind a vehicle that has promised nothing, no room for its ordinary braking."""
    if not gate.now.unbound:
        return not has_a_plan(verdict.commitment)
    ordinary = Envelope(gate.assumed.standing_braking)
    return not verdict.passed and gate.check(ordinary, verdict.braking_limit).clearance(0.0) < 0


def doubt(settings: VehicleProfile, seen: Observation) -> str:
    """What the gate cannot know to withdraw the guarantee for."""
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
    inputs: Inputs,
    seen: Observation,
    gate: Gate,
    planned: Planned,
    verdict: Verdict,
    mode: Mode,
) -> Decision:
    """The gate's verdict, with how it came about."""
    command, failure, limit = verdict.command, planned.failure, verdict.braking_limit
    gap, least = seen.track.gap if seen.track and not (seen.target.empty_road or seen.blind) else None, math.nan
    if gap is not None and command is not None:
        least = gap - gate.check(verdict.checked, limit).clearance_granting(max(command, -limit), -verdict.grant.lower)
    decision = Decision(
        command,
        verdict.grant,
        Mode.FALLBACK if failure and mode not in UNPLANNED else mode,
        verdict.guaranteed,
        _reason(inputs, seen, planned, verdict, mode),
        isinstance(failure, Infeasible)
        or (mode in (Mode.RECOVER, Mode.EMERGENCY) and not (verdict.passed or seen.target.lost)),
        solver_failed=failure is not None,
        breach=seen.estimate.doubts.since_breach == 0 or seen.news.found.accel_breach,
        braking_limit=verdict.braking_limit,
        outliers=seen.news.outliers,
        wanted=planned.wanted if inputs.link else None,
        gap=gap,
        least_safe_gap=least if math.isfinite(least) else None,
        overridden=command is not None and (failure is not None or command != planned.proposal.command),
    )
    return _with_what_holds_it_back(settings, inputs, seen, planned, decision)


def with_feedback(assumed: Assumptions, decision: Decision, state: GuardState) -> Decision:
    """What goes to a vehicle that tracks a reference. The gate's numbers become the reference's."""
    own, command, limit = state.estimate.tracked, decision.command, decision.braking_limit
    if own is None or command is None or limit is None:
        return decision
    now = own.reference
    timeout = law_of(assumed).timeout(now, limit) if limit < assumed.brakes else limit
    reference = ReferenceStatus(command, limit, now.speed, now.error, own.in_tube)
    return replace(decision, command=state.estimate.command.high, braking_limit=timeout, reference=reference)


def _reason(inputs: Inputs, seen: Observation, planned: Planned, verdict: Verdict, mode: Mode) -> str:
    partner = inputs.link.partner if inputs.link else None
    if mode == Mode.LOST:
        return OF_MODES[mode]
    if verdict.doubt == OUTSIDE and mode != Mode.RECOVER and seen.target.stranger:
        return "the gap to a stranger is still opening"
    if verdict.doubt and (mode not in UNPLANNED or seen.target.frozen):
        return verdict.doubt
    if mode == Mode.EMERGENCY and inputs.too_close >= TOO_CLOSE_RUN:
        return "closer than the gap sensor can measure"
    if mode in UNPLANNED:
        return LOST if mode == Mode.RECOVER and seen.target.lost else OF_MODES[mode]
    if planned.failure:
        return str(planned.failure)
    if seen.target.stranger and mode != Mode.CRUISE:
        return "a stranger is ahead"
    if partner and (partner.leaving or (partner.preview and mode == Mode.ACC)):
        return "leaving the vehicle ahead" if partner.leaving else "about to close in"
    return OF_MODES.get(mode, "")


def _with_what_holds_it_back(
    settings: VehicleProfile, inputs: Inputs, seen: Observation, planned: Planned, decision: Decision
) -> Decision:
    """When no vehicle ahead is the cause."""
    command, link, ceilings, limit = decision.command, inputs.link, planned.ceilings, decision.braking_limit or 0.0
    if command is None or not (seen.track and ceilings):
        return decision
    wish = link.wish if link else None
    if link and link.promised and wish is not None and wish < min(command, -limit) - NOTICEABLE:
        return _with(decision, f"its promise allows braking of only {-command:.1f} m/s², not {-wish:.1f}", held=True)
    if link and link.signal and wish is not None and decision.mode == Mode.CRUISE:
        return _with(decision, "it is varying its speed as a signal to its follower")
    knows_its_speed = seen.bounds.ego_speed.high < ANY_SPEED.high / 2  # the first readings may all be outliers
    if not (seen.target.empty_road and knows_its_speed) or decision.mode not in (Mode.CRUISE, Mode.RECOVER):
        return decision

    asked = ceilings.get(
        WISH, min(ceilings.get(SET_SPEED, math.inf), settings.comfort.acceleration - seen.cautious.drift)
    )
    lowest = min(ceilings, key=ceilings.__getitem__)
    if decision.mode == Mode.CRUISE and asked < command + NOTICEABLE:
        return decision
    near_its_range = ceilings.get(RANGE, -math.inf) < min(asked, ceilings[CAP]) - NOTICEABLE
    if decision.mode == Mode.RECOVER or (near_its_range and ceilings.get(SET_SPEED, math.inf) > ceilings[lowest]):
        return _with(decision, _of_the_range(settings, inputs, limit), held=True)
    set_speed = inputs.set_speed_with(settings)
    causes = {
        SET_SPEED: f"comfort.set_speed is {set_speed:g} m/s",
        CAP: f"limits.max_speed is {settings.limits.max_speed:g} m/s",
        FOLLOWER: f"its follower asks it to speed up by no more than {(link and link.most_accel) or 0:.1f} m/s²",
    }
    return _with(decision, causes[lowest]) if lowest in causes and ceilings[lowest] < asked - NOTICEABLE else decision


def _of_the_range(settings: VehicleProfile, inputs: Inputs, braking: float) -> str:
    reach = next((gap.value for gap in inputs.recent("gap") if gap.at_least), settings.sensing.range)
    source = "sensing.range" if reach == settings.sensing.range else "by its messages"
    limited = f", since it may brake at only {braking:.1f} m/s²" * (braking < -settings.limits.min_command)
    return f"the gap sensor's range of {reach:g} m ({source}) allows no more speed{limited}"


def _with(decision: Decision, cause: str, held: bool = False) -> Decision:
    link = ", and " if ", but " in decision.reason else ", but " * bool(decision.reason)
    return replace(decision, reason=decision.reason + link + cause, held_back=held)
