"""What a member hears from the vehicle ahead that serves only its ride, and how it tells of that agreement."""

import math
import random

from ..cacc.predecessor import KNOTS, Forecast, Predecessor, Preview
from ..cacc.profile.settings import VehicleProfile
from ..safety.contract.follower import FollowerSide, LeaderReport
from ..safety.guard import GuardState
from ..safety.inputs import SILENT, STILL_BOUND, VehicleAhead
from ..safety.observer.readings import Readings
from ..safety.observer.sensors import SensorModel
from ..safety.observer.slip import own_speeds
from .beacon import HeadPlan
from .decoding import FromAhead
from .identifying import Identifier

TIME_TO_CONFIRM = 12.0
"""The time after a restart, in s, for which the old partner is followed while the target is matched to it."""

HEAD_TIMEOUT = 0.7
"""The age, in s, beyond which the plan of the platoon's head is not copied."""

USUAL_SILENCE, LONGEST_SILENCE = 0.2, 1.0
"""The range of the radio's silences, in s, for which the gap leaves more room."""
SILENCE_FADES = 60.0
"""The time constant with which a silence is forgotten, in s."""


class FollowerRole:
    """A member as a follower, around the `FollowerSide` that holds the agreement itself."""

    def __init__(self, settings: VehicleProfile, name: str, side: FollowerSide, rng: random.Random) -> None:
        self._settings, self._name, self._side = settings, name, side
        self.identifier = Identifier(settings, rng)
        self._confirm_by, self._heard_at, self._silence = math.inf, -math.inf, 0.0
        self._last: FromAhead | None = None
        self._head: HeadPlan | None = None

    @property
    def _beacon(self) -> FromAhead | None:
        """The last beacon of the vehicle in its claim."""
        return self._last if self._side.report else None

    @property
    def head_alias(self) -> bytes:
        """The alias of the first vehicle of the platoon ahead, or nothing."""
        motion = self._last.motion if self._last and self._side.report else None
        return motion.head.alias if motion else b""

    def hear(self, beacon: FromAhead, stamp: float, now: float) -> None:
        """Take the newest beacon of the vehicle in its claim."""
        if self._beacon:
            faded = self._silence * math.exp(min(self._heard_at - stamp, 0.0) / SILENCE_FADES)
            silence = now - self._heard_at - USUAL_SILENCE / self._settings.pace
            if beacon.report.capabilities.tube and stamp - self._heard_at > self._settings.assumptions.longest_silence:
                silence = 0.0  # the fallback sees to such a one, and no room is left for it
            self._silence = max(faded, min(silence, LONGEST_SILENCE, faded + LONGEST_SILENCE / 4))
        self._side.hear(beacon.report, now)
        self._last, self._heard_at = beacon, stamp
        self.identifier.hear(beacon)
        if beacon.motion:
            self.hear_head(beacon.motion.head)

    def hear_head(self, head: HeadPlan) -> None:
        """Take the plan of the platoon's head, from itself or from the partner."""
        if head.alias == self.head_alias and not (
            self._head and self._head.alias == head.alias and 0 < self._head.time - head.time < 9
        ):
            self._head = head

    def fresh(self, now: float) -> FromAhead | None:
        """The last beacon, unless it is stale."""
        return self._beacon if abs(now - self._heard_at) <= self._settings.inputs.timeout + self._silence else None

    def head(self, now: float) -> HeadPlan | None:
        """The newest plan of the platoon's head, unless that is stale."""
        head = self._head
        fresh = head and head.alias == self.head_alias and abs(now - head.time) <= HEAD_TIMEOUT + self._silence
        return head if fresh else None

    def predecessor(self, ahead: VehicleAhead, now: float) -> Predecessor:
        """The guarantee's record of the vehicle ahead, with what the planner may copy of a partner."""
        self._confirm_by = min(self._confirm_by, now + TIME_TO_CONFIRM)
        if not ahead.has_promised:
            return Predecessor(**vars(ahead))
        beacon, fresh, asked = self._beacon, self.fresh(now), self._asked(now)
        ahead.leaving |= not ahead.confirmed and now > self._confirm_by
        return Predecessor(
            **vars(ahead),
            asked=ahead.limit if asked is None else asked,
            urgent=fresh is not None and (fresh.leader.urgent or asked != fresh.leader.asked),
            lag=beacon.report.capabilities.lag if beacon else self._settings.delay.lag,
            preview=None if ahead.silent else self._preview(now),
            silence=self._silence,
            tube=beacon.report.capabilities.tube if beacon else 0.0,
        )

    def _asked(self, now: float) -> float | None:
        """The limit that the partner asks for; or will, once it hears how hard the head means to brake."""
        if not (fresh := self.fresh(now)):
            return None
        braking = (head.plan[0] - head.plan[1]) / (KNOTS[1] - KNOTS[0]) if (head := self.head(now)) else 0.0
        most = (
            self._settings.tracking.braking if fresh.report.capabilities.tube else fresh.report.capabilities.braking
        )  # it tracks no more
        return max(fresh.leader.asked, min(braking, most))

    def _preview(self, now: float) -> Preview | None:
        beacon = self.fresh(now)
        if not (beacon and (motion := beacon.motion) and abs(now - motion.time) <= HEAD_TIMEOUT + self._silence):
            return None
        head, age = self.head(now) or motion.head, max(now - motion.time, 0.0)
        plan, then = Forecast(head.plan, max(now - head.time, 0.0)), max(motion.time - motion.head.time, 0.0)
        demand = (motion.offset[0] + Forecast(motion.head.plan, then).at(KNOTS[0])) / KNOTS[0]
        accel = demand + (motion.accel - demand) * math.exp(-age / beacon.report.capabilities.lag)
        return Preview(accel, plan, Forecast(motion.offset, age), head.speed + Forecast(head.plan).at(plan.age))

    def after_step(self, readings: Readings, state: GuardState, engaged: bool) -> None:
        """Grant what is asked as far as it is safe, and match the target."""
        side, verdict = self._side, None
        changed = side.after_step(state, engaged, self._asked(state.estimate.timing.now))
        if changed or not (self._beacon and side.ahead and side.ahead.agreed):
            self.identifier.forget_target()
        else:
            wanted, precise = not (side.confirmed or side.leaving), side.partners_excuse is None or side.precise
            if (assumed := self._settings.assumptions).drivetrain.slip:
                sensors = SensorModel(assumed, state.estimate.bounds, state.estimate.timing.now)
                readings = readings.replacing(velocity=own_speeds(sensors, readings.recent("velocity")))
            verdict = self.identifier.verdict(readings, state.estimate, self._beacon, wanted, precise)
        self._confirm_by = -math.inf if verdict is False else self._confirm_by
        side.match(verdict)

    def describe(self, now: float) -> str:
        """The state of the agreement, in words."""
        side, beacon = self._side, self._beacon
        name, excuse = side.leader, side.partners_excuse
        if not side.ahead:
            return "following no member"
        if side.leaving:
            return f"leaving {name}, which asked for that" if side.wanted == name else f"leaving {name}"
        if excuse in STILL_BOUND:
            return f"agreed with {name}" if side.confirmed else f"checking that {name} is still ahead"
        if beacon is None or excuse == SILENT:
            return f"waiting to hear {name}"
        if not side.ahead.agreed:
            return self._describe_request(name, beacon.report)
        if beacon.report.unable:
            return f"{name} {beacon.report.unable}"
        if self.identifier.differs(now):
            return f"the vehicle ahead is not {name}"
        dip = ", whose driver must make a dip in speed" if beacon.leader.driven else ""
        return f"checking that the vehicle ahead is {name}{dip}"

    def _describe_request(self, name: str, report: LeaderReport) -> str:
        if report.unable:
            return f"refused by {name}, which {report.unable}"
        if report.promise and (other := report.promise.follower) != self._name:
            return f"refused by {name}, which has {f'the follower {other}' if other else 'a follower'}"
        return f"asking to join {name}" if report.accepting else f"refused by {name}, which takes no follower"
