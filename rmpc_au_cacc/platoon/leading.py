"""A member's dealings with the vehicle behind: accepting it, asking it for room, and keeping the promise."""

import math

from ..cacc.memory import Memory
from ..cacc.modes import Mode
from ..cacc.settings import VehicleProfile
from ..cacc.step import Decision
from ..cacc.trust import DISTRUST_TIME
from ..safety.intervals import around
from ..safety.lease import BoundLimiter, Grant
from ..safety.promise import Onset, least_limit, onset_of, true_braking
from ..safety.timing import Timing
from . import agreement, matching
from .agreement import Promise
from .beacon import AsFollower, AsLeader, Unable
from .prices import Prices, pricing_of

URGENT_HOLD = 0.5
"""Seconds for which a request for room outlasts its cause."""

ROUND_OFF = 1e-9


class Leading:
    """`promise` is the limit that the member keeps to, and `settled` the one that it would like while all is calm."""

    def __init__(self, settings: VehicleProfile, promise: Promise | None, accepting: bool) -> None:
        self._settings, self._assumed, self.pricing = settings, settings.assumptions, pricing_of(settings)
        self.promise, self.accepting = promise, accepting
        self.settled = promise.limit if promise else self.pricing.hardest
        self.unable: Unable = ""
        self.breaking = False
        self._follower: AsFollower | None = None
        self._limiter = BoundLimiter(-self.pricing.hardest, settings.bound.standing_accel, settings.bound.clock_skew)
        self._needed, self._needed_until, self._signalled_at = 0.0, -math.inf, -math.inf
        self._onset: Onset | None = None
        self._heard_at, self._ever_heard = math.inf, False

    @property
    def prices(self) -> Prices | None:
        """Those of the member behind, or None if it has not been heard since a restart."""
        return () if not self.promise else self._follower.prices if self._follower else None

    def hear(self, sender: str, said: AsFollower, for_this_member: bool, now: float) -> None:
        """Take the newest beacon of its follower, or of a member that asks to be that."""
        claim = said.claim if for_this_member else None
        # The first promise is of the hardest braking that it can reach, and so costs it nothing.
        offer = self.pricing.hardest if self.accepting and not self.unable else None
        self.promise = agreement.answered(self.promise, sender, claim, said.clear, offer)
        if self.promise is None:
            self.release()
        elif self.promise.follower == sender:
            self._heard_at, self._ever_heard = now, True
            if claim:
                self._follower = said
                if said.accel_grant:
                    self._limiter.receive(Grant(-self.promise.limit, *said.accel_grant), now)

    def release(self) -> None:
        """Forget the follower."""
        self.promise, self._follower, self.settled = None, None, self.pricing.hardest

    def asked(self, now: float) -> float:
        """The limit that it asks for."""
        return max(self.settled, self._needed if now <= self._needed_until else 0.0)

    def need(self, command: float, now: float) -> None:
        """The member wants to give this command."""
        needed = min(true_braking(self._assumed, -command), self.pricing.hardest)
        if needed > self.settled + ROUND_OFF and (needed >= self._needed or now > self._needed_until - URGENT_HOLD / 2):
            self._needed, self._needed_until = needed, now + URGENT_HOLD

    def command_limits(self, now: float, stored: Promise | None) -> tuple[float | None, float | None]:
        """The hardest braking that the promise lets it command, and the hardest that it should plan on.

        A restart would bring back the `stored` promise, so no plan may need more than that allows.
        """
        if not (limits := [promise.limit for promise in (self.promise, stored) if promise]):
            return None, None
        limit, to_command = min(limits), self.pricing.command_limit
        return to_command(limit), to_command(min(limit, self.asked(now)))

    def most_accel(self, now: float) -> float | None:
        """What the follower would like it to keep within."""
        return self._limiter.bound(now)[1] if self.promise and self.prices != () else None

    def signal(self, now: float, memory: Memory | None) -> float:
        """What to add to the command, if the follower has asked for a signal."""
        settings, track = self._settings, memory.track if memory else None
        calm = memory and track and track.ego_speed > 2 * settings.size and abs(track.actuator + track.drift) < 1.0
        due = not 0 <= (now - self._signalled_at) * settings.pace < matching.SIGNAL_PERIOD
        if calm and due and self._follower and self._follower.prove:
            self._signalled_at, self._follower = now, self._follower._replace(prove=False)
        return matching.signal(settings, now - self._signalled_at) if now >= self._signalled_at > -math.inf else 0.0

    def after_step(self, decision: Decision, before: Memory | None, memory: Memory) -> None:
        """See whether it keeps its promise, take a lower limit if it can, and say how its braking can begin."""
        assumed, commands, now = self._assumed, memory.command.hull(memory.previous_command), memory.time
        limit = self.promise.limit if self.promise else self.pricing.hardest
        self._heard_at = min(self._heard_at, now)  # at the first step, and if the clock jumps back
        if decision.command is None:
            self.breaking = bool(self.promise and memory.track and -memory.track.actuator - memory.track.drift > limit)
        else:
            self.breaking = true_braking(assumed, -decision.command) > limit + ROUND_OFF
        beyond = least_limit(assumed, memory.bounds.actuator, commands) > limit + ROUND_OFF
        if memory.mode == Mode.OFF:
            self.unable = "is disengaged"
        elif memory.trust.since_mismatch < DISTRUST_TIME:
            self.unable = "does not move as its profile says"
        else:
            self.unable = "has braked beyond its promise" if self.breaking or (self.unable and beyond) else ""
        if decision.wanted is not None:
            self.need(decision.wanted, now)
        if self.promise and self._follower and self._follower.claim and before and not self.unable:
            # The vehicle's time-out may act on this step's braking limit, or still on the last one's.
            timeouts = around(-max(memory.braking_limit, before.braking_limit))
            least = least_limit(assumed, memory.bounds.actuator, commands.hull(timeouts)) - ROUND_OFF
            self.promise = agreement.taken(self.promise, self._follower.claim, least)
        on_time = before and abs(memory.period_start - before.period_start - assumed.period) <= assumed.deadline + 1e-5
        timing = Timing(now, memory.period_start)
        self._onset = (
            onset_of(assumed, timing, memory.bounds.actuator, commands) if on_time and not self.unable else None
        )

    def beacon(self, stored: Promise | None, alarm: bool, now: float) -> AsLeader:
        """Its part of a beacon. Only a promise that has been stored is told."""
        asked, alarm = self.asked(now), alarm or self.breaking
        return AsLeader(stored, asked, asked > self.settled, self.accepting, self.unable, alarm, self._onset)

    def silence(self, now: float) -> float | None:
        """For how many seconds the follower has not been heard, if that is more than a bad radio explains."""
        silence = now - self._heard_at
        return round(silence, 3) if self.promise and silence > self._settings.comfort.outage else None

    def describe(self, now: float, speed: float) -> str:
        """The state of the agreement, in words."""
        if not self.promise:
            return "leading no member"
        name = self.promise.follower
        if self.breaking:
            return f"braking beyond its promise to {name}"
        if (silence := self.silence(now)) is None:
            return f"leading {name}" if self.accepting else f"waiting for {name} to drop back"
        allowed, full = self.pricing.command_limit(self.promise.limit), self._assumed.brakes
        cost = "the promise costs no braking"
        if allowed < full - 0.05:
            further = speed * speed / 2 * (1 / allowed - 1 / full)
            cost = f"the promise allows braking of {allowed:.1f} m/s², not {full:g}"
            cost += f", so a stop takes about {further:.{int(further < 10)}f} m more" * (further > 0.1)
        since = "" if self._ever_heard else " since the start,"
        return f"leading {name}, silent{since} for {silence:.0f} s: {cost}. If {name} has gone, forget_follower ends it"
