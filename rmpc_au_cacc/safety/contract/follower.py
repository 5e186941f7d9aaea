"""Steps 8 and 9 of the proof, towards the front: what a member counts on, what it grants, and when it lets go."""

import math
import secrets
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope, Onset
from ..guard import GuardState
from ..inputs import SILENT, SKEWED, STILL_BOUND, Anchor, Contract, VehicleAhead
from ..observer.inbox import ReadingBuffer
from ..observer.readings import Reading
from .agreement import Claim, ClaimState, Promise
from .freshness import Freshness
from .ledger import Ledger, LedgerEntry


class Capabilities(NamedTuple):
    """What a member is capable of, and how good its speed readings are."""

    braking: float
    accel: float
    lag: float
    speed_error: float
    speed_scale: float
    outliers: int
    reading_period: float
    tube: float = 0.0
    """How far it can be behind its reference, in m; 0 if it tracks none."""
    impulse: float = 0.0


class LeaderReport(NamedTuple):
    """The part of a leader's beacon that the guarantee rests on. Times are on its own clock."""

    capabilities: Capabilities
    promise: Promise | None
    accepting: bool
    unable: str
    """Why it cannot vouch for its motion at present."""
    alarm: bool
    """It is braking beyond its promise."""
    onset: Onset | None
    speed: Reading | None
    anchor: Anchor | None = None
    reference_onset: Onset | None = None
    """With `anchor`, only if it tracks a reference."""
    braking: float | None = None
    """The braking that it commands, or that its driver applies, while it cannot give an onset."""


class FollowerSide:
    """A member's agreement with the vehicle ahead.

    `wanted` is the name that the member has been told to follow. Its claim, `ahead`, goes to that as soon as is safe.
    """

    def __init__(
        self, assumed: Assumptions, name: str, ledger: Ledger, inbox: ReadingBuffer, freshness: Freshness
    ) -> None:
        self._assumed, self._name, self._ledger, self._inbox = assumed, name, ledger, inbox
        self._freshness, stored = freshness, ledger.stored
        self.wanted, self.ahead, self.matched, self.clear = stored.wanted, stored.ahead, stored.matched, stored.clear
        self.stranger_braking = max(assumed.stranger_braking, stored.stranger_braking)
        self._tracking, self.front_impulse = stored.tracking, max(assumed.drivetrain.impulse, stored.front_impulse)
        self.confirmed = False
        """The match has been made since the start, and is not in doubt."""
        self.report: LeaderReport | None = None
        self.free = False
        """At the last step the member needed no promise: it was disengaged, or its commitment covered a stranger."""
        self._target: float | None = None
        self._disputed = False
        self._heard_at, self._silent = math.inf, False

    def note_time(self, now: float) -> None:
        """Check for silence before a step. There is none until the first beacon, so a restart keeps its ceiling."""
        self._silent = now - self._heard_at > self._assumed.longest_silence

    @property
    def leader(self) -> str:
        """The name in the claim, or nothing."""
        return self.ahead.claim.leader if self.ahead else ""

    @property
    def leaving(self) -> bool:
        """Whether either side has asked to end the agreement."""
        dismissed = self.report and self.ahead and self.ahead.agreed and not self.report.accepting
        return bool(self.ahead and (self.wanted != self.leader or dismissed))

    @property
    def _unable(self) -> str:
        if self.ahead and not self.ahead.agreed:
            return "has dropped its promise"
        if self.ahead and self.report:
            counts_on_a_tube = self._tracking and self.ahead.counted < self.report.capabilities.braking
            if self._silent and counts_on_a_tube:
                return SILENT
        if self.report and self.report.unable:
            return self.report.unable
        return SKEWED if self._freshness.is_ahead(self.leader) else ""

    @property
    def _close_behind(self) -> bool:
        """Whether it may be nearer than a stranger's gap. Behind a partner that has failed, it is until it is free."""
        return self.matched and not (self.free and self._unable not in STILL_BOUND)

    def entry(self, behind: Promise | None) -> LedgerEntry:
        """What a restart must know, with the promise to the vehicle behind."""
        sides = self.wanted, self.ahead, behind, self._close_behind, self.clear
        return LedgerEntry(*sides, self.stranger_braking, self._tracking and self.ahead is not None, self.front_impulse)

    @property
    def partners_excuse(self) -> str | None:
        """None if there is no promise to count on. Otherwise why the partner cannot vouch for it, or nothing."""
        return self._unable if self.ahead and self._close_behind and self._ledger.backs(self.ahead) else None

    def partner(self) -> VehicleAhead | None:
        """The promise that the next step may count on, if there is one."""
        if not self.ahead or (unable := self.partners_excuse) is None:
            return None
        report, skew = self.report, self._assumed.clock_skew
        partner = VehicleAhead(
            contract=Contract.PROMISE,
            limit=self.ahead.counted,
            accel=self.stranger_braking,
            unable=unable,
            leaving=self.leaving,
            confirmed=self.confirmed,
            reach=self.stranger_braking if self._tracking else None,
        )
        if report is None:  # a restart knows only that the vehicle may do what a stranger does
            return partner
        can, onset = report.capabilities, report.onset and report.onset.on_the_ego_clock(skew)
        partner.accel, partner.onset, partner.precise = can.accel, onset, self.precise
        partner.braking = None if self._silent else report.braking
        if self._tracking:
            partner.reach, partner.true_onset, partner.speed_scale = can.braking, onset, can.speed_scale
            partner.onset = report.reference_onset and report.reference_onset.on_the_ego_clock(skew)
            partner.anchor = report.anchor and report.anchor._replace(time=report.anchor.time - skew)
        return partner

    @property
    def precise(self) -> bool:
        """Whether the speed readings of the vehicle in its claim are as good as its own profile assumes (A3)."""
        if self.report is None:
            return True
        can, errors = self.report.capabilities, self._assumed.errors
        slow_enough = not can.outliers or can.reading_period >= self._inbox.delivery.v2v_period
        precise = can.speed_error <= errors.front_velocity and can.speed_scale <= errors.front_velocity_scale
        return precise and can.outliers <= errors.outliers and slow_enough

    def want(self, name: str | None) -> None:
        """Follow this vehicle, or none. A claim is dropped only by a member that needs it no longer."""
        self.wanted = name
        if self.leaving and self.free:
            self.report = self.report if self.wanted == self.leader else None
            self.ahead = None
            self._unmatch()
        if self.ahead is None and self.wanted:
            self.ahead = ClaimState(Claim(self.wanted, secrets.randbits(53)))

    def hear(self, report: LeaderReport, now: float) -> None:
        """Take the newest beacon of the vehicle in its claim."""
        assert self.ahead is not None
        self.ahead, self.report = self.ahead.heard(report.promise, self._name), report
        self._heard_at, self._silent = now, False
        self.stranger_braking, self._tracking = (
            max(self.stranger_braking, report.capabilities.braking),
            report.capabilities.tube > 0,
        )
        self.front_impulse = max(self.front_impulse, report.capabilities.impulse)
        if report.speed and self.matched:
            self._inbox.relay(report.speed, now)
        self._inbox.announce(report.alarm and self.matched, now)

    def after_step(self, state: GuardState, engaged: bool, asked: float | None) -> bool:
        """Grant what is `asked`, as far as the commitment covers it. True if the target may be another than before."""
        commitment, estimate = state.commitment, state.estimate
        covered = commitment.envelope if commitment and commitment.command is not None else None
        self.free = not engaged or (covered is not None and covered.covers(Envelope(self.stranger_braking)))
        self.clear, self._disputed = self.clear or self.free, estimate.reckoning is not None or estimate.target.frozen
        if self.ahead and asked is not None and asked >= 0:
            room = math.inf if not engaged else covered.standing if covered else self.ahead.granted
            self.ahead = self.ahead.granting(min(asked, room))
        since, self._target = self._target, estimate.bounds.ahead.since
        if changed := estimate.target.empty_road or self._target not in (None, since):
            self._unmatch()
        return changed

    def match(self, verdict: bool | None) -> None:
        """A7: whether the target is the vehicle in its claim, if that can be told. Call it after each step."""
        # Until the named vehicle has accepted, another member may be between, which copies all that it does.
        if verdict is False or not (self.ahead and self.ahead.agreed):
            self.confirmed = False
        elif verdict:
            self.matched = self.confirmed = True
        # A doubt may be unfounded, so the promise is counted on until the gap is open, and V2V while it tells of worse.
        if self.free and not (self.confirmed or self._disputed):
            self._unmatch()
        self.want(self.wanted)

    def _unmatch(self) -> None:
        self.matched = self.confirmed = False
        self._inbox.forget("front_velocity")
