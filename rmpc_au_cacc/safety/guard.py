"""One step of the guarantee: estimate, let a planner propose, pass that through the gate, and drive."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from .drive import Actuation, DirectDrive
from .estimation import Innovations, StateEstimate, estimate
from .gate.assumptions import Assumptions
from .gate.crawl import crawls, must_hold
from .gate.envelope import Envelope
from .gate.gate import Commitment, Gate, Proposal, Verdict
from .gate.intervals import Interval, around
from .gate.timing import Timing
from .gate.worst_case import WorstCase
from .inputs import GuardInputs, VehicleAhead
from .monitor import envelopes
from .monitor.doubts import Doubts
from .monitor.target import Target
from .observer.correction import Contradictions
from .observer.state import StateBounds
from .situation import gate_inputs
from .tube import TrackingDrive, TubeWorstCase

BARELY = 0.25
"""The minimum deceleration that weak brakes are taken to give, in m/s²."""


class GuardState(NamedTuple):
    """All that the guarantee remembers from one step to the next."""

    estimate: StateEstimate
    commitment: Commitment | None
    command: float | None = None
    braking_limit: float = math.inf
    """`command` and `braking_limit` are the gate's last decision, before any feedback."""


class GuardedStep(NamedTuple):
    """A step that has its estimate and its gate, and waits for a planner's proposal."""

    estimate: StateEstimate
    news: Innovations
    gate: Gate

    @property
    def crawls(self) -> bool:
        """Whether the ego may roll back, so that it may only brake or move off firmly."""
        speed = self.estimate.drive.speed(self.estimate.bounds)
        return crawls(self.gate.assumed, speed, self.gate.given.last_command)

    def decide(self, proposal: Proposal) -> tuple[Verdict, Actuation, GuardState]:
        """The gate's verdict, what that sends to the vehicle, and the state for the next step."""
        assumed, known = self.gate.assumed, self.estimate
        if not known.drive.in_tube:  # so it takes on no lower braking limit
            proposal = proposal._replace(braking_limit=math.inf)
        verdict = self.gate.decide(proposal)
        if self._must_hold(verdict.command):
            verdict = self.gate.decide(proposal._replace(command=-assumed.holding))
        drive, sent = known.drive.commanded(assumed, verdict)
        after = known.granting(assumed, verdict.grant)
        after.drive, after.command = drive, known.command if sent.command is None else around(sent.command)
        commitment = _without_a_tube(verdict.commitment) if known.doubts.emergency else verdict.commitment
        return verdict, sent, GuardState(after, commitment, verdict.command, verdict.braking_limit)

    def _must_hold(self, command: float | None) -> bool:
        gate, min_speed = self.gate, self.estimate.bounds.ego_speed.low
        return (
            command is not None and self.crawls and must_hold(gate.assumed, min_speed, gate.given.last_command, command)
        )


class Guard:
    """The guarantee for one profile. It keeps no state: a `GuardState` goes in and comes out.

    `usual_grant` gives the braking that the pair's planner grants at a gap. It is used only after a restart.
    """

    def __init__(self, assumed: Assumptions, usual_grant: Callable[[float], float]) -> None:
        self._assumed, self._usual_grant = assumed, usual_grant

    def beginning(self, inputs: GuardInputs) -> GuardState:
        """The state before a step that begins a drive, so that no gap has been promised."""
        return GuardState(StateEstimate.fresh(self.assumptions(inputs.ahead), inputs), None)

    def step(self, state: GuardState | None, inputs: GuardInputs, suspect_v2v: bool) -> GuardedStep:
        """Begin a step. No `state` is a restart, perhaps in the middle of a drive. So is a clock that jumps back."""
        assumed, restarted = self.assumptions(inputs.ahead), False
        if state is None or inputs.time <= state.estimate.timing.now:
            state, restarted = self.beginning(inputs), state is None or state.commitment is not None
        (known, news), held = estimate(assumed, state.estimate, inputs, suspect_v2v), state.commitment
        last_limit = held.braking_limit if held else math.inf
        given = gate_inputs(assumed, inputs, known, news, self._assumed.stranger_braking, last_limit)
        if restarted:
            ahead = known.bounds.ahead, known.granted, known.target
            held = Commitment(envelopes.restart_ceiling(assumed, inputs, *ahead, self._usual_grant), given.promised)
        if inputs.ahead.silent:
            held = _without_a_tube(held)
        return GuardedStep(known, news, Gate(assumed, given, _Checks(assumed, known), held))

    def knowing(self, bounds: StateBounds, inputs: GuardInputs) -> GuardedStep:
        """A step on its own, from given intervals. No command is acting, and nothing has been granted."""
        assumed, standing, still = self._assumed, Envelope(self._assumed.standing_braking), around(0.0)
        timing, news = Timing(inputs.time, inputs.time), Innovations(inputs, Contradictions(), ())
        known = StateEstimate(timing, bounds, still, still, standing, standing, Target(), Doubts(), DirectDrive())
        given = gate_inputs(assumed, inputs, known, news, assumed.stranger_braking, math.inf)
        return GuardedStep(known, news, Gate(assumed, given, _Checks(assumed, known), None))

    def assumptions(self, ahead: VehicleAhead) -> Assumptions:
        """The profile's assumptions, widened for a vehicle ahead that is known to do more (A8)."""
        assumed = self._assumed
        braking = max(ahead.stranger_braking, assumed.stranger_braking)
        impulse = max(ahead.front_impulse, assumed.drivetrain.front_impulse)
        same = braking == assumed.stranger_braking and impulse == assumed.drivetrain.front_impulse
        return assumed if same else _widened(assumed, braking, impulse)


@lru_cache(maxsize=16)
def _widened(assumed: Assumptions, stranger_braking: float, front_impulse: float) -> Assumptions:
    drivetrain = replace(assumed.drivetrain, front_impulse=front_impulse)
    return replace(assumed, stranger_braking=stranger_braking, drivetrain=drivetrain)


def _without_a_tube(commitment: Commitment | None) -> Commitment | None:
    """The commitment, or None if it rests on a partner's tube. As a ceiling, an unseen tube would stop the ego."""
    return None if commitment and commitment.envelope.true else commitment


def worst_case(
    assumed: Assumptions,
    timing: Timing,
    bounds: StateBounds,
    last_command: float,
    envelope: Envelope,
    braking_limit: float,
    drive: DirectDrive,
) -> WorstCase:
    """The worst case from some intervals, with the tubes if either vehicle has one."""
    if isinstance(drive, TrackingDrive) or bounds.ahead.rear:
        return TubeWorstCase(assumed, timing, bounds, last_command, envelope, braking_limit, drive)
    return WorstCase(assumed, timing, bounds.extremes, last_command, envelope, braking_limit)


class _Checks:
    """The worst cases of one step, each made once. Of two estimates (`monitor.accounts`), the worse counts."""

    def __init__(self, assumed: Assumptions, known: StateEstimate) -> None:
        self._assumed, self._known, self._bounds = assumed, known, known.bounds
        self._made: list[WorstCase] = []
        if known.reckoning:
            accounts = known.bounds, known.reckoning.bounds
            self._bounds = min(accounts, key=lambda one: self._new(one, known.granted, assumed.brakes).clearance(0.0))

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
        return worst_case(assumed, known.timing, bounds, known.last_command.high, envelope, limit, known.drive)


def _with_weak_brakes(
    assumed: Assumptions, bounds: StateBounds, gain: float, limit: float
) -> tuple[Assumptions, StateBounds]:
    """Lower the minimum gain to `gain`; or if that might never stop the ego at this limit, to one that just does."""
    gain = min(max(gain, (assumed.road.pull + assumed.unmodelled + BARELY) / limit), assumed.gain.low)
    least, most = bounds.actuator
    actuator = Interval(least, max(most, most * gain / assumed.gain.low))
    return replace(assumed, gain=Interval(gain, assumed.gain.high)), replace(bounds, actuator=actuator)
