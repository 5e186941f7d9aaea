"""One step of the guarantee: estimate, let a planner propose, and pass that through the gate."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from .estimation import Innovations, StateEstimate, estimate
from .gate.assumptions import Assumptions
from .gate.crawl import must_hold
from .gate.envelope import Envelope, lease_of
from .gate.fallback import fallback
from .gate.gate import Commitment, Gate, GateInputs, Proposal, Verdict, has_a_plan
from .gate.intervals import Interval, around
from .gate.timing import Timing
from .gate.worst_case import WorstCase
from .inputs import UNLIKE, GuardInputs
from .monitor.doubts import BREACH, DISAGREEMENT, Doubts
from .monitor.target import Target
from .observer.correction import Contradictions
from .observer.inbox import TOO_CLOSE_RUN
from .observer.state import StateBounds

UNSTORED = "its stored promises are out of date, so a restart could lose the gap"
UNCONFIRMED = "the vehicle ahead is not yet seen to be the partner"
LOST = "the vehicle ahead has vanished from the gap sensor"
BLIND = "the gap or the ego's speed is lost"
OUT_OF_TUBE = "the ego may be outside its tube"

BARELY = 0.25
"""The least that weak brakes are taken to slow the ego by, in m/s²."""


class GuardState(NamedTuple):
    """All that the guarantee remembers."""

    estimate: StateEstimate
    commitment: Commitment | None


class GuardedStep(NamedTuple):
    """What is known for sure at a step, before its decision."""

    estimate: StateEstimate
    news: Innovations
    gate: Gate

    def decide(self, proposal: Proposal) -> tuple[Verdict, GuardState]:
        """Pass a planner's proposal through the gate, and add the feedback if the vehicle tracks a reference."""
        if self.estimate.tracked and not self.estimate.tracked.in_tube:  # so it takes on no lower braking limit
            proposal = proposal._replace(braking_limit=math.inf)
        verdict = self._verdict(proposal)
        decided = verdict.command, verdict.grant, verdict.braking_limit, has_a_plan(verdict.commitment)
        sent = self.estimate.after_sending(self.gate.assumed, *decided)
        commitment = verdict.commitment
        if commitment and commitment.envelope.true and self.estimate.doubts.emergency:
            commitment = None  # the tube is no ceiling for a partner that has left it
        return verdict, GuardState(sent, commitment)

    def _verdict(self, proposal: Proposal) -> Verdict:
        gate, verdict = self.gate, self.gate.decide(proposal)
        if verdict.command is not None and must_hold(
            gate.assumed, self.estimate, gate.now.last_command, verdict.command
        ):
            return gate.decide(proposal._replace(command=-gate.assumed.holding))
        return verdict


class Guard:
    """Keeps no state: a `GuardState` goes in and comes out.

    `usual_grant` gives the braking that the pair's planner grants at a gap. It is used only after a restart.
    """

    def __init__(self, assumed: Assumptions, usual_grant: Callable[[float], float]) -> None:
        self._assumed, self._usual_grant = assumed, usual_grant
        self._usual = assumed.stranger_braking, assumed.drivetrain.front_impulse

    def beginning(self, facts: GuardInputs) -> GuardState:
        """For a step that begins a drive, so that no gap has been promised."""
        return GuardState(StateEstimate.fresh(self._assumptions(facts), facts), None)

    def estimate(self, state: GuardState | None, facts: GuardInputs, suspect_v2v: bool) -> GuardedStep:
        """No `state` is a restart, perhaps in the middle of a drive. So is a clock that has jumped back."""
        assumed = self._assumptions(facts)
        forgotten = state is None or (facts.time <= state.estimate.timing.now and state.commitment is not None)
        if state is None or facts.time <= state.estimate.timing.now:
            state = self.beginning(facts)
        known, news = estimate(assumed, state.estimate, facts, suspect_v2v)
        limit = state.commitment.braking_limit if state.commitment else math.inf
        situation = _situation(assumed, facts, known, news, self._assumed.stranger_braking, limit)
        held = self._inherited(assumed, facts, known, situation) if forgotten else state.commitment
        if held and held.envelope.true and facts.link and facts.link.partner and facts.link.partner.silent:
            held = None  # as a ceiling, the tube's rear would brake unseen, and the ego with it
        return GuardedStep(known, news, Gate(assumed, situation, _Checks(assumed, known), held))

    def knowing(self, bounds: StateBounds, facts: GuardInputs) -> GuardedStep:
        """For one problem on its own: these intervals are given, no command is acting, and nothing has been granted."""
        assumed, standing, still = self._assumed, Envelope(self._assumed.standing_braking), around(0.0)
        known = StateEstimate(
            Timing(facts.time, facts.time), bounds, still, still, standing, standing, Target(), Doubts()
        )
        news = Innovations(facts, Contradictions(), ())
        situation = _situation(assumed, facts, known, news, assumed.stranger_braking, math.inf)
        return GuardedStep(known, news, Gate(assumed, situation, _Checks(assumed, known), None))

    def _assumptions(self, facts: GuardInputs) -> Assumptions:
        assumed, link = self._assumed, facts.link
        if link is None or (link.stranger_braking, link.front_impulse) == self._usual:
            return assumed
        return _behind(assumed, max(link.stranger_braking, assumed.stranger_braking), link.front_impulse)

    def _inherited(self, assumed: Assumptions, facts: GuardInputs, known: StateEstimate, now: GateInputs) -> Commitment:
        """The ceiling after a restart. A member has stored what it counted on, and the pair's follower must guess."""
        envelope = known.granted
        if facts.link is None:
            closed = max(known.bounds.ahead.closing.middle, 0.0) * lease_of(0.0, 0.0, assumed).until
            braking = self._usual_grant(known.bounds.ahead.gap.middle + closed)
            envelope = Envelope(assumed.standing_braking).with_grant(braking, facts.time, assumed)
        elif known.target.stranger:
            envelope = Envelope(max(facts.link.stored_braking or 0.0, assumed.standing_braking))
        return Commitment(envelope, now.promised)


@lru_cache(maxsize=16)
def _behind(assumed: Assumptions, stranger_braking: float, front_impulse: float) -> Assumptions:
    drivetrain = replace(assumed.drivetrain, front_impulse=front_impulse)
    return replace(assumed, stranger_braking=stranger_braking, drivetrain=drivetrain)


class _Checks:
    """The worst cases of one step, each made once. Of two accounts of the vehicle ahead, the worse counts."""

    def __init__(self, assumed: Assumptions, known: StateEstimate) -> None:
        self._assumed, self._known, self._bounds = assumed, known, known.bounds
        self._made: list[WorstCase] = []
        if known.reckoning:
            accounts = (self._new(one, known.granted, assumed.brakes) for one in (known.bounds, known.reckoning.bounds))
            self._bounds = min(accounts, key=lambda worst: worst.clearance(0.0)).bounds

    def __call__(self, envelope: Envelope, limit: float) -> WorstCase:
        for worst in self._made:
            if worst.envelope == envelope and worst.braking_limit == limit:
                return worst
        self._made.append(self._new(self._bounds, envelope, limit))
        return self._made[-1]

    def _new(self, bounds: StateBounds, envelope: Envelope, limit: float) -> WorstCase:
        known, assumed = self._known, self._assumed
        if known.doubts.weak_brakes_at is not None:
            assumed, bounds = _with_weak_brakes(assumed, bounds, known.doubts.least_gain(assumed), limit)
        return WorstCase(assumed, known.timing, bounds, known.last_command.high, envelope, limit, known.tracked)


def _with_weak_brakes(
    assumed: Assumptions, bounds: StateBounds, gain: float, limit: float
) -> tuple[Assumptions, StateBounds]:
    """With this least gain; or if that might never stop the ego at this limit, with one that only just does."""
    gain = min(max(gain, (assumed.road.pull + assumed.unmodelled + BARELY) / limit), assumed.gain.low)
    least, most = bounds.actuator
    actuator = Interval(least, max(most, most * gain / assumed.gain.low))
    return replace(assumed, gain=Interval(gain, assumed.gain.high)), replace(bounds, actuator=actuator)


def _situation(
    assumed: Assumptions,
    facts: GuardInputs,
    known: StateEstimate,
    news: Innovations,
    stated_braking: float,
    limit: float,
) -> GateInputs:
    """`limit` is the last plan's. One that brakes fully needs no tube."""
    link, target = facts.link, known.target
    leaving = link and link.partner and link.partner.leaving and known.allowed is known.granted
    broken = known.doubts.broken or known.doubts.emergency or facts.too_close >= TOO_CLOSE_RUN
    promised, own = (link and link.promised) or assumed.brakes, known.tracked
    failed = link and link.partner and not link.partner.bound and link.partner.unable != UNLIKE
    strayed = failed and known.granted.true  # no reading need show that a partner has left its tube
    out_of_tube = own is not None and not own.in_tube and min(promised, limit) < assumed.brakes
    return GateInputs(
        start=known.timing.start,
        engaged=facts.engaged,
        last_command=own.asked if own else min(max(known.last_command.low, 0.0), known.last_command.high),
        allowed=known.allowed,
        granted=known.granted,
        assured=Envelope(stated_braking) if target.stranger else known.granted,
        wanted=Envelope(max(assumed.stranger_braking, known.allowed.standing)) if leaving else None,
        promised=promised,
        # A vehicle that is neither seen nor heard has most likely changed lane, and full braking would be needless.
        same_target=not (
            news.found.new_vehicle or (target.lost and not target.is_told_of(facts) and not target.frozen)
        ),
        as_assumed=known.timing.regular and not (any(news.found) or news.widened or out_of_tube),
        gap_first=bool(broken or out_of_tube or strayed),
        regardless=bool(link and link.regardless),
        fallback=fallback(assumed, facts, known, news),
        doubt=_doubt(assumed, facts, known, news) or OUT_OF_TUBE * out_of_tube,
    )


def _doubt(assumed: Assumptions, facts: GuardInputs, known: StateEstimate, news: Innovations) -> str:
    """Why a step with a plan is not guaranteed all the same, or nothing."""
    link, target, outliers = facts.link, known.target, assumed.errors.outliers
    partner = link.partner if link and not target.stranger else None
    stored = link.stored_braking if link and not partner else None
    unsure = target.long_lost(assumed) or not target.is_told_of(facts) or (partner and not partner.precise)
    reasons = (
        (not facts.engaged, "disengaged"),
        (known.doubts.emergency or news.found.accel_breach, BREACH),
        (target.frozen or known.bounds.ahead.odometry.frozen, "the gap sensor has frozen"),
        (known.doubts.blind, BLIND),
        (known.timing.overrun, "the step began after its deadline"),
        (facts.too_close > outliers, "a gap reading said too close"),
        (known.doubts.broken or known.reckoning, known.doubts.broken or DISAGREEMENT),
        (partner and partner.unable, f"the vehicle ahead {partner and partner.unable}"),
        (target.lost and unsure, LOST),
        (partner and not partner.confirmed, UNCONFIRMED),
        (stored is not None and stored < assumed.stranger_braking, UNSTORED),
        (news.outliers and not outliers, "a reading did not fit the others"),
    )
    return next((reason for applies, reason in reasons if applies), "")
