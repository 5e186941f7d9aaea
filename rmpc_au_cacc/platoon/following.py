"""What a member hears from the vehicle ahead that serves only its ride, and how it tells of that agreement."""

import math
import random
from dataclasses import replace

from ..cacc.link import KNOTS, Forecast, Predecessor, Preview
from ..cacc.profile.settings import VehicleProfile
from ..safety.contract.follower import FollowerSide
from ..safety.guard import GuardState
from ..safety.observer.readings import Readings
from ..safety.observer.sensors import SensorModel
from ..safety.observer.slip import own_speeds
from .beacon import Beacon, HeadPlan
from .identifying import Identifier

TIME_TO_CONFIRM = 12.0
"""After a restart, the old partner is followed for this many seconds while the gap sensor's target is matched to it."""

HEAD_TIMEOUT = 0.7
"""Older word of the platoon's head than this, in s, is not copied."""

USUAL_SILENCE, LONGEST_SILENCE, SILENCE_FADES = 0.2, 1.0, 60.0
"""On a bad radio the gap leaves room for the silences met lately: by how much they exceed the first, up to the second,
and forgotten with the third as time constant. All are in seconds."""


class FollowerRole:
    """Around a `FollowerSide`, which holds the agreement itself."""

    def __init__(self, settings: VehicleProfile, name: str, reliance: FollowerSide, rng: random.Random) -> None:
        self._settings, self._name, self._reliance = settings, name, reliance
        self.identifier = Identifier(settings, rng)
        self._confirm_by, self._heard_at, self._silence = math.inf, -math.inf, 0.0
        self._last: Beacon | None = None
        self._head: HeadPlan | None = None

    @property
    def _beacon(self) -> Beacon | None:
        """The last of the vehicle in its claim."""
        return self._last if self._reliance.word else None

    @property
    def head_alias(self) -> bytes:
        """Of the first vehicle of the platoon ahead, or nothing."""
        return self._beacon.motion.head.alias if self._beacon and self._beacon.motion else b""

    def hear(self, beacon: Beacon, stamp: float, now: float) -> None:
        """Take the newest beacon of the vehicle in its claim."""
        if self._beacon:
            faded = self._silence * math.exp(min(self._heard_at - stamp, 0.0) / SILENCE_FADES)
            silence = now - self._heard_at - USUAL_SILENCE / self._settings.pace
            if beacon.make.tube and stamp - self._heard_at > self._settings.assumptions.longest_silence:
                silence = 0.0  # the fallback sees to such a one, and no room is left for it
            self._silence = max(faded, min(silence, LONGEST_SILENCE, faded + LONGEST_SILENCE / 4))
        self._reliance.hear(beacon.word, now)
        self._last, self._heard_at = beacon, stamp
        self.identifier.hear(beacon)
        if beacon.motion:
            self.hear_head(beacon.motion.head)

    def hear_head(self, head: HeadPlan) -> None:
        """Take word of the platoon's head, from itself or from the partner."""
        if head.alias == self.head_alias and not (
            self._head and self._head.alias == head.alias and 0 < self._head.time - head.time < 9
        ):
            self._head = head

    def fresh(self, now: float) -> Beacon | None:
        """The last beacon, unless it is stale."""
        return self._beacon if abs(now - self._heard_at) <= self._settings.inputs.timeout + self._silence else None

    def head(self, now: float) -> HeadPlan | None:
        """The newest word of the platoon's head, unless that is stale."""
        head = self._head
        fresh = head and head.alias == self.head_alias and abs(now - head.time) <= HEAD_TIMEOUT + self._silence
        return head if fresh else None

    def partner(self, now: float) -> Predecessor | None:
        """What the follower may count on at this step, and what it may copy."""
        self._confirm_by = min(self._confirm_by, now + TIME_TO_CONFIRM)
        if not (leader := self._reliance.partner()):
            return None
        beacon, fresh, asked = self._beacon, self.fresh(now), self._asked(now)
        doubted = not leader.confirmed and now > self._confirm_by
        return Predecessor(
            **vars(replace(leader, leaving=True) if doubted else leader),
            asked=leader.limit if asked is None else asked,
            lag=beacon.make.lag if beacon else self._settings.delay.lag,
            urgent=fresh is not None and (fresh.leader.urgent or asked != fresh.leader.asked),
            preview=None if leader.silent else self._preview(now),
            silence=self._silence,
            tube=beacon.make.tube if beacon else 0.0,
        )

    def _asked(self, now: float) -> float | None:
        """The limit that the partner asks for; or will, once it hears how hard the head means to brake."""
        if not (fresh := self.fresh(now)):
            return None
        braking = (head.plan[0] - head.plan[1]) / (KNOTS[1] - KNOTS[0]) if (head := self.head(now)) else 0.0
        most = self._settings.tracking.braking if fresh.make.tube else fresh.make.braking  # it tracks no more
        return max(fresh.leader.asked, min(braking, most))

    def _preview(self, now: float) -> Preview | None:
        beacon = self.fresh(now)
        if not (beacon and (motion := beacon.motion) and abs(now - motion.time) <= HEAD_TIMEOUT + self._silence):
            return None
        head, age = self.head(now) or motion.head, max(now - motion.time, 0.0)
        plan, then = Forecast(head.plan, max(now - head.time, 0.0)), max(motion.time - motion.head.time, 0.0)
        demand = (motion.offset[0] + Forecast(motion.head.plan, then).at(KNOTS[0])) / KNOTS[0]
        accel = demand + (motion.accel - demand) * math.exp(-age / beacon.make.lag)
        return Preview(accel, plan, Forecast(motion.offset, age), head.speed + Forecast(head.plan).at(plan.age))

    def after_step(self, readings: Readings, state: GuardState, engaged: bool) -> None:
        """Grant what is asked as far as it is safe, and match the target."""
        reliance, verdict = self._reliance, None
        changed = reliance.after_step(state, engaged, self._asked(state.estimate.timing.now))
        if changed or not (self._beacon and reliance.ahead and reliance.ahead.agreed):
            self.identifier.forget_target()
        else:
            wanted, partner = not (reliance.confirmed or reliance.leaving), reliance.partner()
            precise = partner is None or partner.precise
            if (assumed := self._settings.assumptions).drivetrain.slip:
                sensors = SensorModel(assumed, state.estimate.bounds, state.estimate.timing.now)
                readings = readings.replacing(velocity=own_speeds(sensors, readings.recent("velocity")))
            verdict = self.identifier.verdict(readings, state.estimate, self._beacon, wanted, precise)
        self._confirm_by = -math.inf if verdict is False else self._confirm_by
        reliance.match(verdict)

    def describe(self, now: float) -> str:
        """The state of the agreement, in words."""
        reliance, said = self._reliance, self._beacon.leader if self._beacon else None
        name, ahead, partner = reliance.leader, reliance.ahead, reliance.partner()
        if not ahead:
            return "following no member"
        if reliance.leaving:
            return f"leaving {name}" + ", which asked for that" * (reliance.wanted == name)
        if partner and partner.bound:
            return f"agreed with {name}" if partner.confirmed else f"checking that {name} is still ahead"
        if said is None or (partner and partner.silent):
            return f"waiting to hear {name}"
        if said.unable:
            return f"refused by {name}, which {said.unable}" if not ahead.agreed else f"{name} {said.unable}"
        if not ahead.agreed:
            if said.promise and (other := said.promise.follower) != self._name:
                return f"refused by {name}, which has {f'the follower {other}' if other else 'a follower'}"
            return f"asking to join {name}" if said.accepting else f"refused by {name}, which takes no follower"
        if self.identifier.differs(now):
            return f"the vehicle ahead is not {name}"
        return f"checking that the vehicle ahead is {name}" + ", whose driver must make a dip in speed" * said.driven
