"""What a member asks of the vehicle behind and does for its ride, and how it tells of that agreement."""

import math

from ..cacc.profile.settings import VehicleProfile
from ..safety.contract.agreement import Promise
from ..safety.contract.leader import ROUND_OFF, LeaderSide
from ..safety.contract.promise import true_braking
from ..safety.gate.assumptions import Assumptions
from ..safety.gate.envelope import BoundLimiter, Grant
from . import signals
from .beacon import FollowerPart, LeaderPart
from .prices import Prices, pricing_of
from .signals import SpeedDip

URGENT_HOLD = 0.5
"""Seconds for which a request for room outlasts its cause."""

LEAST_SPEED = 2.0
"""Below this many m/s, at full size, a vehicle gives no signal."""


class LeaderRole:
    """Around a `LeaderSide`, which holds the promise itself. `settled` is the limit that it would like while all is calm."""

    def __init__(
        self, settings: VehicleProfile, assumed: Assumptions, duty: LeaderSide, accepting: bool, driven: bool
    ) -> None:
        self._settings, self._assumed, self.pricing = settings, assumed, pricing_of(settings, assumed)
        self._duty, self.accepting, self._driven = duty, accepting, driven
        self.settled = duty.promise.limit if duty.promise else duty.hardest
        self._follower: FollowerPart | None = None
        self._limiter = BoundLimiter(-duty.hardest, settings.bound.standing_accel, settings.bound.clock_skew)
        self._needed, self._needed_until = 0.0, -math.inf
        self._signal: SpeedDip | None = None
        self._heard_at, self._ever_heard = math.inf, False

    @property
    def prices(self) -> Prices | None:
        """Those of the member behind, or None if it has not been heard since a restart."""
        return b"" if self._driven or not self._duty.promise else self._follower.prices if self._follower else None

    @property
    def wants_a_dip(self) -> bool:
        """Whether its driver is to slow down and speed up again, so that the follower can tell who is ahead."""
        return self._driven and self._follower is not None and self._follower.signal is not None

    def hear(self, sender: str, said: FollowerPart, for_this_member: bool, now: float) -> None:
        """Take the newest beacon of its follower, or of a member that asks to be that."""
        claim = said.claim if for_this_member else None
        self._duty.hear(sender, claim, said.clear, self.accepting)
        if (promise := self._duty.promise) is None:
            self.release()
        elif promise.follower == sender:
            self._heard_at, self._ever_heard = now, True
            if claim:
                self._follower = said
                if said.accel_grant:
                    self._limiter.receive(Grant(-promise.limit, *said.accel_grant), now)

    def release(self) -> None:
        """Forget the follower."""
        self._duty.release()
        self._follower, self.settled = None, self._duty.hardest

    def asked(self, now: float) -> float:
        """The limit that it asks for."""
        return max(self.settled, self._needed if now <= self._needed_until else 0.0)

    def need(self, command: float, now: float) -> None:
        """The member wants to give this command."""
        tracking = self._assumed.tracking  # more than is tracked would take a stranger's gap behind
        needed = min(true_braking(self._assumed, -command), tracking.braking if tracking else self._duty.hardest)
        if needed > self.settled + ROUND_OFF and (needed >= self._needed or now > self._needed_until - URGENT_HOLD / 2):
            self._needed, self._needed_until = needed, now + URGENT_HOLD

    def planned_limit(self, now: float) -> float | None:
        """The hardest braking that it should plan to command, so as to be able to promise what it asks for."""
        return self.pricing.command_limit(self.asked(now)) if self._duty.limit < math.inf else None

    def most_accel(self, now: float) -> float | None:
        """What the follower would like it to keep within."""
        return self._limiter.bound(now)[1] if self._duty.promise and self.prices != b"" else None

    def signal(self, now: float, speed: float) -> float:
        """What to add to the command, if the follower has asked for a signal. One that has begun is finished."""
        settings, asked = self._settings, self._follower.signal if self._follower else None
        busy = self._signal and self._signal.start <= now < self._signal.end
        if asked and not busy and abs(now - asked.start) <= settings.step and speed > LEAST_SPEED * settings.size:
            self._signal = asked._replace(accel=min(asked.accel, signals.FIRMEST))
        return self._signal.command(now, settings.step) if self._signal else 0.0

    def beacon(self, stored: Promise | None, unable: str, alarm: bool, braking: float | None, now: float) -> LeaderPart:
        """Its part of a beacon. Only a promise that has been stored is told."""
        asked, signalled = self.asked(now), self._signal.start if self._signal else None
        duty, said = self._duty, (stored, asked, asked > self.settled, self.accepting, unable, alarm)
        return LeaderPart(*said, duty.onset, self._driven, signalled, duty.anchor, duty.reference_onset, braking)

    def silence(self, now: float) -> float | None:
        """For how many seconds the follower has not been heard, if that is more than a bad radio explains."""
        self._heard_at = min(self._heard_at, now)  # at the first step, and if the clock jumps back
        silence = now - self._heard_at
        return round(silence, 3) if self._duty.promise and silence > self._settings.comfort.outage else None

    def describe(self, now: float, speed: float, breaking: bool) -> str:
        """The state of the agreement, in words."""
        if not (promise := self._duty.promise):
            return "leading no member"
        name = promise.follower
        if breaking:
            return f"braking beyond its promise to {name}"
        if (silence := self.silence(now)) is None:
            dip = ", which waits for a dip: slow down by about 5 km/h, and speed up again" * self.wants_a_dip
            return f"leading {name}{dip}" if self.accepting else f"waiting for {name} to drop back"
        allowed, full = self.pricing.command_limit(promise.limit), self._assumed.brakes
        cost = "the promise costs no braking"
        if allowed < full - 0.05:
            further = speed * speed / 2 * (1 / allowed - 1 / full)
            cost = f"the promise allows braking of {allowed:.1f} m/s², not {full:g}"
            cost += f", so a stop takes about {further:.{int(further < 10)}f} m more" * (further > 0.1)
        since = "" if self._ever_heard else " since the start,"
        return f"leading {name}, silent{since} for {silence:.0f} s: {cost}. If {name} has gone, forget_follower ends it"
