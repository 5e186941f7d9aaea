"""A member's dealings with the vehicle ahead: joining it, counting on it, granting it room, and leaving it."""

import math
import secrets

from ..cacc.inputs import Inbox, Inputs
from ..cacc.link import Partner, Ride
from ..cacc.memory import Memory
from ..cacc.modes import PLANNED, Mode
from ..cacc.settings import VehicleProfile
from ..cacc.step import Decision
from ..safety.promise import Onset
from ..safety.readings import Reading
from .agreement import Ahead, Claim
from .beacon import Beacon, Head, Make
from .matching import Matcher
from .promises import Promises

TIME_TO_CONFIRM = 12.0
"""After a restart, the old partner is followed for this many seconds while the gap sensor's target is matched to it."""

TIME_TO_RETRY = 20.0
"""A target that was seen not to be the named vehicle is put to the test again after this many seconds."""

HEAD_TIMEOUT = 0.7
"""Older word of the platoon's head than this, in s, is not copied."""

USUAL_SILENCE, LONGEST_SILENCE, SILENCE_FADES = 0.28, 1.0, 60.0
"""On a bad radio the gap leaves room for the silences met lately: by how much they exceed the first, up to the second,
and forgotten with the third as time constant. All are in seconds."""


class Following:
    """`wanted` is the name that the member has been told to follow. `ahead` goes to it as soon as that is safe."""

    def __init__(self, settings: VehicleProfile, inbox: Inbox, stored: Promises) -> None:
        self._settings, self._inbox, self._name = settings, inbox, stored.name
        self.wanted, self.ahead, self.matched = stored.wanted, stored.ahead, stored.matched
        self.independent, self.clear = stored.independent, stored.clear
        self.stranger_braking = max(settings.bound.emergency_braking, stored.stranger_braking)
        self.stored = stored
        """What a restart would begin from. It counts on nothing that this does not know of."""
        self.confirmed, self._confirm_by, self._checked = False, math.inf, False
        self._matcher, self._differed_at = Matcher(settings), -math.inf
        self._target: float | None = None
        self._beacon: Beacon | None = None
        self._heard_at, self._silence = -math.inf, 0.0
        self._head: Head | None = None

    @property
    def leader(self) -> str:
        """The name in its claim, or nothing."""
        return self.ahead.claim.leader if self.ahead else ""

    @property
    def head_name(self) -> str:
        """The first vehicle of the platoon ahead, or nothing."""
        return self._beacon.motion.head.name if self._beacon and self._beacon.motion else ""

    @property
    def counting(self) -> bool:
        """Whether the member counts on a promise."""
        if not (self.ahead and self.ahead.agreed and self.matched) or (self._beacon and self._beacon.leader.unable):
            return False
        stored = self.stored.ahead
        return bool(self.stored.matched and stored and stored.claim.nonce == self.ahead.claim.nonce)

    @property
    def _free(self) -> bool:
        """Whether it needs no promise. What was stored may be out of date, so a step must have shown that."""
        return self.independent and self._checked

    @property
    def leaving(self) -> bool:
        """Whether either side has asked to end the agreement."""
        dismissed = self._beacon and self.ahead and self.ahead.agreed and not self._beacon.leader.accepting
        return bool(self.ahead and (self.wanted != self.leader or dismissed))

    def differs(self, now: float) -> bool:
        """Whether the gap sensor's target has lately been seen not to be the named vehicle."""
        return 0 <= now - self._differed_at < TIME_TO_RETRY

    def want(self, name: str | None) -> None:
        """Follow this vehicle, or none."""
        self.wanted = name
        self._claim_anew()

    def _claim_anew(self) -> None:
        """A claim is dropped only by a member that needs it no longer."""
        if self.leaving and self._free:
            if self.wanted != self.leader:
                self._beacon, self._heard_at, self._matcher = None, -math.inf, Matcher(self._settings)
                self._inbox.forget("front_velocity")
            self.ahead, self.matched, self.confirmed, self._differed_at = None, False, False, -math.inf
        if self.ahead is None and self.wanted:
            self.ahead = Ahead(Claim(self.wanted, secrets.randbits(53)))

    def hear(self, beacon: Beacon, stamp: float, now: float) -> None:
        """Take the newest beacon of the vehicle in its claim."""
        assert self.ahead is not None
        self.ahead = self.ahead.heard(beacon.leader.promise, self._name)
        if self._beacon:
            faded = self._silence * math.exp(min(self._heard_at - stamp, 0.0) / SILENCE_FADES)
            silence = now - self._heard_at - USUAL_SILENCE / self._settings.pace
            self._silence = max(faded, min(silence, LONGEST_SILENCE, faded + LONGEST_SILENCE / 4))
        self._beacon, self._heard_at = beacon, stamp
        self.stranger_braking = max(self.stranger_braking, beacon.make.braking)
        if beacon.motion:
            self._matcher.hear(beacon.motion.time, beacon.motion.speed)
            self.hear_head(beacon.motion.head)
        if beacon.reading and self.confirmed and self._fits(beacon.make):
            self._inbox.relay(Reading(*beacon.reading), now)
        self._inbox.announce(beacon.leader.alarm and self.matched, now)

    def hear_head(self, head: Head) -> None:
        """Take word of the platoon's head, from itself or from the partner."""
        if head.name == self.head_name and not (
            self._head and self._head.name == head.name and 0 < self._head.time - head.time < 9
        ):
            self._head = head

    def _fits(self, make: Make) -> bool:
        """Whether A3, as this profile states it, covers the other vehicle's speed readings."""
        errors = self._settings.errors
        slow_enough = not make.outliers or make.reading_period >= self._settings.inputs.v2v_period
        precise = make.speed_error <= errors.front_velocity and make.speed_scale <= errors.front_velocity_scale
        return precise and make.outliers <= errors.outliers and slow_enough

    def fresh(self, now: float) -> Beacon | None:
        """The last beacon, unless it is stale."""
        return self._beacon if abs(now - self._heard_at) <= self._settings.inputs.timeout + self._silence else None

    def head(self, now: float) -> Head | None:
        """The newest word of the platoon's head, unless that is stale."""
        head = self._head
        return (
            head
            if head and head.name == self.head_name and abs(now - head.time) <= HEAD_TIMEOUT + self._silence
            else None
        )

    def partner(self, now: float) -> Partner | None:
        """What the follower may count on at this step."""
        self._confirm_by = min(self._confirm_by, now + TIME_TO_CONFIRM)
        if not (self.counting and self.ahead):
            return None
        limit, beacon, fresh = self.ahead.counted, self._beacon, self.fresh(now)
        doubted = not self.confirmed and now > self._confirm_by
        if beacon is None:  # since a restart
            guess = self.stranger_braking, self._settings.delay.lag
            return Partner(limit, limit, *guess, leaving=self.leaving or doubted, confirmed=self.confirmed)
        said, make = beacon.leader, beacon.make
        return Partner(
            limit,
            said.asked if fresh else limit,
            make.accel,
            make.lag,
            urgent=said.urgent and fresh is not None,
            leaving=self.leaving or doubted,
            confirmed=self.confirmed,
            onset=said.onset and Onset(*said.onset).on_the_ego_clock(self._settings.bound.clock_skew),
            ride=self._ride(now),
            silence=self._silence,
        )

    def _ride(self, now: float) -> Ride | None:
        beacon = self.fresh(now)
        if not (beacon and (motion := beacon.motion) and abs(now - motion.time) <= HEAD_TIMEOUT + self._silence):
            return None
        if head := self.head(now):
            speed = max(head.speed + head.accel * (now - head.time), 0.0)
            return Ride(motion.intent, head.intent, speed, motion.accel_offset, motion.speed_offset)
        return Ride(motion.intent, motion.intent, motion.speed, 0.0, 0.0)

    def after_step(self, inputs: Inputs, decision: Decision, memory: Memory) -> None:
        """Match the target, grant what is asked as far as it is safe, and drop a claim that is needed no longer."""
        self.independent = memory.safe_from_stranger or memory.empty_road or memory.mode == Mode.OFF
        self._checked |= decision.mode in (*PLANNED, Mode.OFF)
        self.clear |= self._free
        if self.ahead and (beacon := self.fresh(inputs.time)):
            checked = inputs.link and inputs.link.partner and decision.mode in PLANNED and not memory.trust.stranger
            room = math.inf if self._free else -decision.grant.lower if checked else self.ahead.granted
            self.ahead = self.ahead.granting(min(beacon.leader.asked, room))
        self._match(inputs, memory)
        self._claim_anew()

    def _match(self, inputs: Inputs, memory: Memory) -> None:
        since = memory.bounds.ahead_since
        # Until the named vehicle has accepted, another member may be between, which copies all that it does.
        unaccepted = not (self.ahead and self.ahead.agreed)
        if memory.empty_road or unaccepted or (since is not None and since != self._target):
            self._matcher.forget_target()
            self.matched, self.confirmed, self._differed_at = False, False, -math.inf
        elif memory.track:
            self._matcher.see(inputs, memory.track)
        self._target = since
        # Once confirmed, the follower's own checks of V2V keep watch, where it uses V2V.
        verdict = False if memory.trust.since_disagreement == 0 else None
        if verdict is None and self._beacon and not (self.confirmed and self._fits(self._beacon.make)):
            verdict = self._matcher.verdict(self._beacon.make, self.confirmed)
        if verdict:
            self.matched, self.confirmed, self._differed_at = True, True, -math.inf
        elif verdict is not None:
            self.confirmed, self._confirm_by = False, -math.inf
            self._differed_at = self._differed_at if self.differs(inputs.time) else inputs.time
        # A doubt may be unfounded, so the promise is counted on until a stranger's gap has been opened.
        self.matched &= self.confirmed or not self._free

    def describe(self, now: float) -> str:
        """The state of the agreement, in words."""
        name, said = self.leader, self._beacon.leader if self._beacon else None
        if not self.ahead:
            return "following no member"
        if self.leaving:
            return f"leaving {name}" + ", which asked for that" * (self.wanted == name)
        if self.counting:
            return f"agreed with {name}" if self.confirmed else f"checking that {name} is still ahead"
        if said is None:
            return f"waiting to hear {name}"
        if said.unable:
            return f"refused by {name}, which {said.unable}" if not self.ahead.agreed else f"{name} {said.unable}"
        if not self.ahead.agreed:
            if said.promise and said.promise.follower != self._name:
                return f"refused by {name}, which has the follower {said.promise.follower}"
            return f"asking to join {name}" if said.accepting else f"refused by {name}, which takes no follower"
        return f"the vehicle ahead is not {name}" if self.differs(now) else f"checking that the vehicle ahead is {name}"
