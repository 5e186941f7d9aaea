"""What a member asks of the vehicle behind and does for its ride, and how it tells of that agreement."""

import math

from ..cacc.profile.settings import VehicleProfile
from ..safety.contract.leader import ROUND_OFF, LeaderSide
from ..safety.contract.limiter import BoundLimiter
from ..safety.contract.promise import true_braking
from ..safety.gate.assumptions import Assumptions
from ..safety.gate.envelope import Grant
from . import signals
from .beacon import FollowerPart, LeaderPart
from .decoding import FromBehind
from .prices import Prices, pricing_of
from .signals import SpeedDip

URGENT_HOLD = 0.5
"""The time for which a request for room outlasts its cause, in s."""

LEAST_SPEED = 2.0
"""The speed below which a vehicle makes no dip, in m/s at full size."""


class LeaderRole:
    """A member as a leader, around the `LeaderSide` that holds the promise itself.

    `settled` is the limit that it would like while all is calm.
    """

    def __init__(
        self, settings: VehicleProfile, assumed: Assumptions, side: LeaderSide, accepting: bool, driven: bool
    ) -> None:
        self._settings, self._assumed, self.pricing = settings, assumed, pricing_of(settings, assumed)
        self._side, self.accepting, self._driven = side, accepting, driven
        self.settled = side.promise.limit if side.promise else side.hardest
        self._follower: FollowerPart | None = None
        self._limiter = BoundLimiter(-side.hardest, settings.bound.standing_accel, settings.bound.clock_skew)
        self._needed, self._needed_until = 0.0, -math.inf
        self._signal: SpeedDip | None = None
        self._heard_at, self._ever_heard = math.inf, False

    @property
    def prices(self) -> Prices | None:
        """The prices of the member behind, or None if that has not been heard since a restart."""
        return b"" if self._driven or not self._side.promise else self._follower.prices if self._follower else None

    @property
    def wants_a_dip(self) -> bool:
        """Whether its driver is to slow down and speed up again, so that the follower can tell who is ahead."""
        return self._driven and self._follower is not None and self._follower.signal is not None

    def hear(self, sender: str, beacon: FromBehind, for_this_member: bool, now: float) -> None:
        """Take the newest beacon of its follower, or of a member that asks to be that."""
        claim, said = beacon.claim if for_this_member else None, beacon.follower
        self._side.hear(sender, claim, beacon.clear, self.accepting)
        if (promise := self._side.promise) is None:
            self.release()
        elif promise.follower == sender:
            self._heard_at, self._ever_heard = now, True
            if claim:
                self._follower = said
                if said.accel_grant:
                    self._limiter.receive(Grant(-promise.limit, *said.accel_grant), now)

    def release(self) -> None:
        """Forget the follower."""
        self._side.release()
        self._follower, self.settled = None, self._side.hardest

    def asked(self, now: float) -> float:
        """The limit that it asks for."""
        return max(self.settled, self._needed if now <= self._needed_until else 0.0)

    def need(self, command: float, now: float) -> None:
        """Ask for the room that a command needs, if the promise does not allow that."""
        tracking = self._assumed.tracking  # more than is tracked would take a stranger's gap behind
        needed = min(true_braking(self._assumed, -command), tracking.braking if tracking else self._side.hardest)
        if needed > self.settled + ROUND_OFF and (needed >= self._needed or now > self._needed_until - URGENT_HOLD / 2):
            self._needed, self._needed_until = needed, now + URGENT_HOLD

    def planned_limit(self, now: float) -> float | None:
        """The hardest braking that it should plan to command, so as to be able to promise what it asks for."""
        return self.pricing.command_limit(self.asked(now)) if self._side.limit < math.inf else None

    def most_accel(self, now: float) -> float | None:
        """The acceleration that the follower would like it to keep within."""
        return self._limiter.bound(now)[1] if self._side.promise and self.prices != b"" else None

    def signal(self, now: float, speed: float) -> float:
        """What to add to the command, if the follower has asked for a signal. One that has begun is finished."""
        settings, asked = self._settings, self._follower.signal if self._follower else None
        busy = self._signal and self._signal.start <= now < self._signal.end
        if asked and not busy and abs(now - asked.start) <= settings.step and speed > LEAST_SPEED * settings.size:
            self._signal = asked._replace(accel=min(asked.accel, signals.FIRMEST))
        return self._signal.command(now, settings.step) if self._signal else 0.0

    def part(self, now: float) -> LeaderPart:
        """Its part of a beacon."""
        asked = self.asked(now)
        return LeaderPart(asked, asked > self.settled, self._driven, self._signal.start if self._signal else None)

    def silence(self, now: float) -> float | None:
        """For how many seconds the follower has not been heard, if that is more than a bad radio explains."""
        self._heard_at = min(self._heard_at, now)  # at the first step, and if the clock jumps back
        silence = now - self._heard_at
        return round(silence, 3) if self._side.promise and silence > self._settings.comfort.outage else None

    def describe(self, now: float, speed: float, breaking: bool) -> str:
        """The state of the agreement, in words."""
        if not (promise := self._side.promise):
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
