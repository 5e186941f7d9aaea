"""One vehicle, at any place in a platoon."""

import math
import random
from collections.abc import Callable

from ..cacc.follower import Follower
from ..cacc.inputs import Inputs
from ..cacc.memory import Memory
from ..cacc.modes import Mode
from ..cacc.planners.choice import ControllerChoice
from ..cacc.planners.tuning import STILL_WANTED, WELL_HELD_BACK
from ..cacc.predecessor import FROM_ZERO, KNOTS, Predecessor
from ..cacc.profile import Profile
from ..cacc.profile.settings import VehicleProfile
from ..cacc.profile.terminal import assumptions_of
from ..cacc.step import Decision, MemberStatus, Step
from ..errors import InputError
from ..safety.contract.both_sides import Agreements, Statement
from ..safety.contract.freshness import MAX_AGE, Freshness
from ..safety.inputs import STILL_BOUND
from ..safety.monitor.doubts import DISTRUST_TIME
from ..safety.observer.readings import median
from .beacon import Beacon, FollowerPart, HeadPlan, MotionReport
from .body import encoded
from .decoding import from_ahead, from_behind, heads_plan
from .following import FollowerRole
from .leading import LeaderRole
from .packets import MALFORMED, Seal, checked_name, is_a_name
from .positions import Pose
from .prices import Prices
from .promises import Promises, Store, parse_promises

SENSORS = ("gap", "velocity", "gap_rate", "acceleration", "slope")


class Member:
    """Offer it readings and packets as they come, call `update` once in each period, and broadcast `beacon`.

    It has no clock: each `now` is in seconds, on a clock that is within `bound.clock_skew` of the other members'.
    `store` is called with `promises` before any beacon tells of a change in them. After a restart, pass the last text
    that it was given as `promises`. If it is `driven` by a person, it gives no command, and promises only what its
    brakes can reach. `controller` is as for a `Follower`.
    """

    def __init__(
        self,
        profile: Profile | Follower,
        name: str,
        key: bytes,
        *,
        accepting: bool = True,
        promises: str | None = None,
        store: Callable[[str], None] | None = None,
        driven: bool = False,
        controller: ControllerChoice = None,
    ) -> None:
        settings = (profile.profile if isinstance(profile, Follower) else profile).settings
        if not isinstance(settings, VehicleProfile):
            raise InputError("a member needs a vehicle's profile, and not the paper's")
        self.name, self._settings = checked_name(name), settings
        self._new, self._driven, self._steady, self._more_speed = promises is None, bool(driven), False, 0.0
        self._seal = Seal(key, Freshness(settings.bound.clock_skew, restarted=not self._new))
        self._alias = self._seal.alias(name)
        follower = profile if isinstance(profile, Follower) else Follower(profile)
        self.follower = follower if controller is None else follower.under(controller)
        """The controller inside, for `set_speed` and `set_time_gap`."""
        assumed = assumptions_of(settings, self.follower.terminal)
        self.inbox, self._store = self.follower.new_inbox(), Store(name, store)
        found = None if promises is None else parse_promises(promises, name).entry
        self._agreed = Agreements(assumed, name, found, self._store, self.inbox, self._seal.freshness, driven)
        self._ahead = FollowerRole(settings, name, self._agreed.ahead, random.Random(self._seal.secret(name)))
        self._behind = LeaderRole(settings, assumed, self._agreed.behind, bool(accepting), self._driven)
        self.engaged = True
        """While this is false there is no command, and the vehicle behind is told so."""
        self.step: Step | None = None
        """The record of the last step."""
        self._motion: MotionReport | None = None
        self._prices: tuple[Prices | None, Prices] = None, b""
        if driven:
            self.leave()

    def join(self, name: str) -> None:
        """Follow the vehicle of this name. An earlier partner is left first."""
        if checked_name(name) == self.name:
            raise InputError(f"{name} cannot follow itself")
        if self._driven:
            raise InputError(f"a person drives {self.name}, so it cannot follow {name}: it can only be a head")
        self._agreed.ahead.want(name)

    def leave(self) -> None:
        """Open a stranger's gap, and then release the vehicle ahead from its promise."""
        self._agreed.ahead.want(None)

    def forget_follower(self) -> None:
        """Drop the promise to a follower that is gone for good. If it is still there, this takes its guarantee away."""
        self._behind.release()
        self._agreed.store()

    def begin_drive(self) -> None:
        """Take the next step as the first of a simulated drive, in which the stored partner is known to be ahead."""
        if not self._agreed.behind.binding:
            self.follower.begin_drive()
        self._agreed.ahead.confirmed, self._steady = self._agreed.ahead.matched, True
        self._seal.freshness.hear_all()

    @property
    def accepting(self) -> bool:
        """Whether it takes a follower. Setting this false also asks the present one to drop back."""
        return self._behind.accepting

    @accepting.setter
    def accepting(self, value: bool) -> None:
        self._behind.accepting = bool(value)

    @property
    def partner(self) -> str | None:
        """The name of the vehicle ahead, while the member counts on its promise."""
        return self._agreed.ahead.leader if self._agreed.ahead.partners_excuse in STILL_BOUND else None

    @property
    def leads(self) -> bool:
        """Whether those behind take it for the head of their platoon."""
        return self._motion is None or self._motion.head.alias == self._alias

    @property
    def allowed_braking(self) -> float:
        """The hardest braking that its promise lets it command now, in m/s²."""
        return self._agreed.behind.command_limit() or -self._settings.limits.min_command

    @property
    def rejected(self) -> dict[str, int]:
        """How many packets have been dropped, by what was wrong with them."""
        return dict(self._seal.rejected)

    @property
    def promises(self) -> str:
        """What it must remember through a restart, as JSON."""
        return Promises(self.name, *self._agreed.entry).text()

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a reading of one of its own sensors: gap, velocity, gap_rate, acceleration or slope."""
        if name not in SENSORS:
            raise InputError(f"a member's inputs are gap, velocity, gap_rate, acceleration and slope, not {name!r}")
        self._seal.freshness.note_time(now)
        self.inbox.offer(name, value, now, stamp)

    def locate(self, x: float, y: float, heading: float, now: float, stamp: float | None = None) -> None:
        """Take its position in a frame that the platoon shares, in metres, and its heading from x towards y, in rad."""
        time, position = now if stamp is None else stamp, self._settings.position
        if max(abs(x), abs(y)) < 1e9 and math.isfinite(x + y + heading) and abs(now - time) <= MAX_AGE:
            heading = math.remainder(heading, math.tau)
            self._ahead.identifier.pose = Pose(time, x, y, heading, position.error, position.to_rear)

    def _note_time(self, now: float) -> None:
        self._seal.freshness.note_time(now)
        self._store.now = now

    def hear(self, packet: bytes, now: float) -> None:
        """Take any bytes that the radio delivers. It reads only what concerns it, and never raises."""
        if not (opened := self._seal.open(packet, now)) or (sender := opened.sender) == self.name:
            return
        claimed, promise = opened.leader == self._alias, self._agreed.behind.promise
        if sender == self._agreed.ahead.leader:
            if not (ahead := from_ahead(opened, self._seal, self.name)):
                self._seal.rejected[MALFORMED] += 1
                return
            self._ahead.hear(ahead, opened.stamp, now)
        elif self._seal.alias(sender) == self._ahead.head_alias and (head := heads_plan(opened)):
            self._ahead.hear_head(head)
        if claimed or (promise and promise.follower == sender):
            if is_a_name(sender) and (behind := from_behind(opened)):
                self._behind.hear(sender, behind, claimed, now)
            else:
                self._seal.rejected[MALFORMED] += 1

    def beacon(self, now: float) -> bytes:
        """The packet to broadcast, at about 20 Hz and best just after each `update`."""
        if not math.isfinite(now):
            raise InputError(f"the time of a beacon must be finite, not {now}")
        self._note_time(now)
        if self._steady and self.step is None and (speeds := self.inbox.usable(now).get("velocity")):
            self._agreed.behind.presume(now, median(speeds).value)
        memory, motion, pose = self.follower.memory, self._motion, self._ahead.identifier.pose
        statement = self._agreed.statement(
            now,
            memory.state.estimate if memory else None,
            engaged=self._commands,
            accepting=self.accepting,
            suspected=memory is not None and memory.timers.since_mismatch < DISTRUST_TIME,
        )
        if motion and not self.leads and (head := self._ahead.head(now)):
            motion = MotionReport(motion.time, motion.accel, motion.offset, head)
        pose = pose if pose and abs(now - pose.time) <= MAX_AGE else None
        beacon = Beacon(statement, self._behind.part(now), self._requests(statement, now), motion, pose)
        leader = statement.claim.leader if statement.claim else ""
        return self._seal.close(self.name, leader, now, lambda stamp: encoded(beacon, stamp, self._seal))

    def _requests(self, statement: Statement, now: float) -> FollowerPart:
        identifier, grant = self._ahead.identifier, self.step.decision.grant if self.step else None
        behind_a_stranger = self._agreed.ahead.free and identifier.differs(now)
        needs_a_limit = statement.claim and self.follower.control.gated and not behind_a_stranger
        prices = self._own_prices() if needs_a_limit else b""
        return FollowerPart(identifier.signal, prices, (grant.upper, grant.issued, grant.expiry) if grant else None)

    @property
    def _commands(self) -> bool:
        return self.engaged and not self._driven

    def _own_prices(self) -> Prices:
        if (behind := self._behind.prices) is not None and behind != self._prices[0]:
            self._prices = behind, self._behind.pricing.prices(behind)
        return self._prices[1] or self._behind.pricing.prices(b"")

    def update(
        self,
        now: float,
        wish: float | None = None,
        *,
        regardless: bool = False,
        after_overrun: bool = False,
        skip_solver: bool = False,
        faults: dict[str, str] | None = None,
    ) -> Decision:
        """Decide the command. `wish` is the acceleration that a driver or planner wants, if there is one.

        A wish for more braking than is allowed asks the vehicles behind for room. With `regardless` it is obeyed at
        once, which is announced, and takes the guarantee away behind. The other keywords are a node's: see `Inputs`.
        """
        if not math.isfinite(now):
            raise InputError(f"the time of a step must be finite, not {now}")
        self._note_time(now)
        if not self._store.keep:  # else that is left to the beacons, so that no command waits for a disk
            self._agreed.store()
        inputs = self._inputs(now, wish, regardless)
        inputs.after_overrun, inputs.skip_solver, inputs.faults = after_overrun, skip_solver, faults or inputs.faults
        if self.follower.memory is None and self._new and not self._close_behind(inputs):
            self.follower.begin_drive()
        self.step = step = self.follower.update(inputs)
        decision, memory = step.decision, self.follower.memory
        assert memory is not None
        self._ahead.after_step(step.inputs, memory.state, inputs.engaged)
        self._agreed.behind.after_step(memory.state)
        self._settle(step, memory)
        if decision.wanted is not None:
            self._behind.need(decision.wanted, now)
        self._motion = self._motion_after(inputs.ahead, decision, memory)
        step.member = self._status(now, memory.likely.ego_speed if memory.likely else 0.0)
        return decision

    def _inputs(self, now: float, wish: float | None, regardless: bool) -> Inputs:
        limits, memory, behind = self._settings.limits, self.follower.memory, self._behind
        if self._driven and all(gap.at_least for gap in self.inbox.usable(now).get("gap", ())):
            self.inbox.offer("gap", math.inf, now, now)  # so that it needs no gap sensor
        if wish is None or math.isnan(wish):
            wish = None
        else:
            behind.need(wish := min(max(float(wish), limits.min_command), limits.max_command), now)
        self._agreed.ahead.note_time(now)
        inputs = self.inbox.collect(now, engaged=self._commands, braking_limit=behind.planned_limit(now))
        speed = memory.likely.ego_speed if memory and memory.likely and self._commands else 0.0
        inputs.faults.pop("front_velocity", None)
        never_ran = self._new and memory is None
        inputs.ahead = self._ahead.predecessor(self._agreed.vehicle_ahead(never_ran), now)
        inputs.wish, inputs.regardless = wish, regardless and wish is not None
        inputs.promised, inputs.steady = self._agreed.behind.command_limit(), self._steady and memory is None
        inputs.most_accel, inputs.signal = behind.most_accel(now), behind.signal(now, speed)
        return inputs

    def _status(self, now: float, speed: float) -> MemberStatus:
        behind, promise, breaking = (
            self._behind,
            self._agreed.behind.promise,
            self._agreed.is_breaking(now, self._commands),
        )
        return MemberStatus(
            name=self.name,
            partner=self.partner,
            follower=promise.follower if promise else None,
            claims=bool(self._agreed.ahead.leader),
            ahead=self._ahead.describe(now),
            behind=behind.describe(now, speed, breaking),
            limit=promise.limit if promise else None,
            asked=behind.asked(now) if promise else None,
            breaking=breaking,
            rejected=self.rejected,
            follower_silent_for=behind.silence(now),
            store_fault=self._store.fault,
            wants_a_dip=behind.wants_a_dip,
        )

    def _close_behind(self, inputs: Inputs) -> bool:
        """Whether the gap is short. A member that starts so with nothing stored acts as after a restart."""
        gap, speed = inputs.typical("gap"), inputs.typical("velocity")
        return gap is None or speed is None or gap < speed * self._settings.comfort.acc_time_gap

    def _settle(self, step: Step, memory: Memory) -> None:
        """Choose the limit to ask for."""
        behind, ahead, likely, target = self._behind, step.inputs.ahead, memory.likely, memory.state.estimate.target
        if (prices := behind.prices) is None or likely is None or (ahead.reach and not ahead.bound):
            return
        if not prices:
            behind.settled = self._agreed.behind.hardest
        elif ahead.has_promised and ahead.bound and not (ahead.leaving or target.stranger):
            behind.settled = behind.pricing.behind_partner(ahead.settling_limit, prices, behind.settled)
        else:
            gap, speed = None if target.empty_road else likely.gap, likely.ego_speed
            settings = self._settings
            wanted = settings.size if self._wants_more_speed(step, speed) else 0.0
            self._more_speed += (wanted - self._more_speed) * settings.step * settings.pace / STILL_WANTED
            speed += self._more_speed
            behind.settled = behind.pricing.as_head(speed, gap, ahead.stranger_braking, prices, behind.settled)

    def _wants_more_speed(self, step: Step, speed: float) -> bool:
        """Whether the gap sensor's range keeps it well below what it is asked for. A higher limit would allow more."""
        for_its_set_speed = self._settings.comfort.speed_gain * (step.inputs.set_speed_with(self._settings) - speed)
        wish = for_its_set_speed if step.inputs.wish is None else step.inputs.wish
        return step.decision.held_back and wish > WELL_HELD_BACK

    def _motion_after(self, ahead: Predecessor, decision: Decision, memory: Memory) -> MotionReport | None:
        if not (memory.likely and (own := memory.planner.forecast)):
            return None
        time, lag = memory.state.estimate.timing.start, self._settings.delay.lag
        state, head = memory.likely.as_planned(memory.state.estimate.tracking), self._ahead.head(time)
        if head and ahead.preview and decision.mode in (Mode.FOLLOW, Mode.HOLD):
            offset = own.gains - ahead.preview.head.gains_at(FROM_ZERO)[1:]
            return MotionReport(time, state.accel(lag), tuple(offset.tolist()), head)
        head = HeadPlan(self._alias, time, state.settling_speed(lag), own.gains)
        return MotionReport(time, state.accel(lag), (0.0,) * len(KNOTS), head)
