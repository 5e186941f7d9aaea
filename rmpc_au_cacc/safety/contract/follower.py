"""Steps 8 and 9 of the proof, towards the front: what a member counts on, what it grants, and when it lets go."""

import math
import secrets
from dataclasses import replace
from typing import NamedTuple

from ..gate.assumptions import Assumptions
from ..gate.envelope import Envelope
from ..guard import GuardState
from ..inputs import SILENT, SKEWED, STILL_BOUND, Leader
from ..observer.inbox import ReadingBuffer
from ..observer.readings import Reading
from .agreement import Claim, ClaimState, Promise
from .freshness import Freshness
from .ledger import Ledger, LedgerEntry
from .promise import Anchor, Onset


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
    """How far it can be behind its reference; 0 if it tracks none."""
    impulse: float = 0.0


class LeaderReport(NamedTuple):
    """The part of a leader's beacon that the guarantee rests on. Times are on its own clock."""

    make: Capabilities
    promise: Promise | None
    accepting: bool
    unable: str
    alarm: bool
    onset: Onset | None
    speed: Reading | None
    anchor: Anchor | None = None
    reference_onset: Onset | None = None
    braking: float | None = None


class FollowerSide:
    """`wanted` is the name that the member has been told to follow. `ahead` goes to it as soon as that is safe."""

    def __init__(
        self, assumed: Assumptions, name: str, ledger: Ledger, mailbox: ReadingBuffer, freshness: Freshness
    ) -> None:
        self._assumed, self._name, self._ledger, self._mailbox = assumed, name, ledger, mailbox
        self._freshness, stored = freshness, ledger.stored
        self.wanted, self.ahead, self.matched, self.clear = stored.wanted, stored.ahead, stored.matched, stored.clear
        self.stranger_braking = max(assumed.stranger_braking, stored.stranger_braking)
        self._tracking, self.front_impulse = stored.tracking, max(assumed.drivetrain.impulse, stored.front_impulse)
        self.confirmed = False
        """The match has been made since the start, and is not in doubt."""
        self.word: LeaderReport | None = None
        self.free = False
        """At the last step it needed no promise: it was disengaged, or its commitment covered a stranger."""
        self._target: float | None = None
        self._disputed = False
        self._heard_at, self._silent = math.inf, False

    def note_time(self, now: float) -> None:
        """Before a step. Until the first beacon there is no silence, so that a restart keeps its ceiling."""
        self._silent = now - self._heard_at > self._assumed.longest_silence

    @property
    def leader(self) -> str:
        """The name in its claim, or nothing."""
        return self.ahead.claim.leader if self.ahead else ""

    @property
    def leaving(self) -> bool:
        """Whether either side has asked to end the agreement."""
        dismissed = self.word and self.ahead and self.ahead.agreed and not self.word.accepting
        return bool(self.ahead and (self.wanted != self.leader or dismissed))

    @property
    def _unable(self) -> str:
        if self.ahead and not self.ahead.agreed:
            return "has dropped its promise"
        if self._silent and self._tracking and self.word and self.ahead and self.ahead.counted < self.word.make.braking:
            return SILENT
        return (self.word.unable if self.word else "") or SKEWED * self._freshness.is_ahead(self.leader)

    @property
    def _close_behind(self) -> bool:
        """Whether it may be nearer than a stranger's gap. Behind a partner that has failed, it is until it is free."""
        return self.matched and not (self.free and self._unable not in STILL_BOUND)

    def entry(self, behind: Promise | None) -> LedgerEntry:
        """What a restart must know, with the promise to the vehicle behind."""
        sides = self.wanted, self.ahead, behind, self._close_behind, self.clear
        return LedgerEntry(*sides, self.stranger_braking, self._tracking and self.ahead is not None, self.front_impulse)

    def partner(self) -> Leader | None:
        """What the next step may count on."""
        if not (self.ahead and self._close_behind and self._ledger.backs(self.ahead)):
            return None
        word, skew = self.word, self._assumed.clock_skew
        onset = word.onset.on_the_ego_clock(skew) if word and word.onset else None
        leader = Leader(
            limit=self.ahead.counted,
            accel=word.make.accel if word else self.stranger_braking,
            onset=onset,
            unable=self._unable,
            leaving=self.leaving,
            confirmed=self.confirmed,
            precise=word is None or self._covers(word.make),
            braking=word.braking if word and not self._silent else None,
        )
        if not (self._tracking and word):  # a restart knows only that the vehicle may brake as a stranger does
            return replace(leader, reach=self.stranger_braking) if self._tracking else leader
        return replace(
            leader,
            reach=word.make.braking,
            onset=word.reference_onset and word.reference_onset.on_the_ego_clock(skew),
            true_onset=onset,
            anchor=word.anchor and word.anchor._replace(time=word.anchor.time - skew),
            speed_scale=word.make.speed_scale,
        )

    def _covers(self, make: Capabilities) -> bool:
        errors = self._assumed.errors
        slow_enough = not make.outliers or make.reading_period >= self._mailbox.delivery.v2v_period
        precise = make.speed_error <= errors.front_velocity and make.speed_scale <= errors.front_velocity_scale
        return precise and make.outliers <= errors.outliers and slow_enough

    def want(self, name: str | None) -> None:
        """Follow this vehicle, or none. A claim is dropped only by a member that needs it no longer."""
        self.wanted = name
        if self.leaving and self.free:
            self.word = self.word if self.wanted == self.leader else None
            self.ahead = None
            self._unmatch()
        if self.ahead is None and self.wanted:
            self.ahead = ClaimState(Claim(self.wanted, secrets.randbits(53)))

    def hear(self, word: LeaderReport, now: float) -> None:
        """Take the newest beacon of the vehicle in its claim."""
        assert self.ahead is not None
        self.ahead, self.word = self.ahead.heard(word.promise, self._name), word
        self._heard_at, self._silent = now, False
        self.stranger_braking, self._tracking = max(self.stranger_braking, word.make.braking), word.make.tube > 0
        self.front_impulse = max(self.front_impulse, word.make.impulse)
        if word.speed and self.matched:
            self._mailbox.relay(word.speed, now)
        self._mailbox.announce(word.alarm and self.matched, now)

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
        self._mailbox.forget("front_velocity")
