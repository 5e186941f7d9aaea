"""One vehicle, at any place in a platoon."""

import math
import random
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..cacc.follower import Follower
from ..cacc.inputs import Inputs
from ..cacc.link import FROM_ZERO, KNOTS, Link, MemberStatus
from ..cacc.memory import Memory
from ..cacc.modes import Mode
from ..cacc.profile import Profile
from ..cacc.profile.settings import VehicleProfile
from ..cacc.profile.terminal import assumptions_of
from ..cacc.step import Decision, Step
from ..errors import InputError
from ..safety.contract.follower import Capabilities, FollowerSide
from ..safety.contract.freshness import MAX_AGE, Freshness
from ..safety.contract.leader import LeaderSide
from ..safety.contract.ledger import Ledger, LedgerEntry
from ..safety.contract.pedal import sure_braking
from ..safety.inputs import STILL_BOUND, UNLIKE
from ..safety.monitor.doubts import DISTRUST_TIME
from ..safety.observer.readings import median
from .beacon import Beacon, FollowerPart, HeadPlan, MotionReport
from .body import decoded, encoded
from .following import FollowerRole
from .leading import LeaderRole
from .packets import MALFORMED, Seal, checked_name, is_a_name
from .positions import Pose
from .prices import Prices
from .promises import Promises, Store, parse_promises

SENSORS = ("gap", "velocity", "gap_rate", "acceleration", "slope")

WELL_HELD_BACK = 0.3
"""A wish for more than this many m/s² is no mere correction of the speed."""


class Member:
    """Offer it readings and packets as they come, call `update` once in each period, and broadcast `beacon`.

    It has no clock: each `now` is in seconds, on a clock that is within `bound.clock_skew` of the other members'.
    `store` is called with `promises` before any beacon tells of a change in them. After a restart, pass the last text
    that it was given as `promises`. If it is `driven` by a person, it gives no command, and promises only what its
    brakes can reach.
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
    ) -> None:
        settings = (profile.profile if isinstance(profile, Follower) else profile).settings
        if not isinstance(settings, VehicleProfile):
            raise InputError("a member needs a vehicle's profile, and not the paper's")
        self.name, self._settings, errors = checked_name(name), settings, settings.errors
        self._new, self._driven, self._steady = promises is None, bool(driven), False
        self._seal = Seal(key, Freshness(settings.bound.clock_skew, restarted=not self._new))
        self._alias = self._seal.alias(name)
        self.follower = profile if isinstance(profile, Follower) else Follower(profile)
        """The controller inside, for `set_speed` and `set_time_gap`."""
        self._assumed = assumed = assumptions_of(settings, self.follower.terminal)
        self.inbox, self._store = self.follower.new_inbox(), Store(name, store)
        self._ledger = Ledger(None if promises is None else parse_promises(promises, name).entry, self._store)
        self._reliance = FollowerSide(assumed, name, self._ledger, self.inbox, self._seal.freshness)
        self._duty = LeaderSide(assumed, self._ledger, driven)
        self._ahead = FollowerRole(settings, name, self._reliance, random.Random(self._seal.secret(name)))
        self._behind = LeaderRole(settings, assumed, self._duty, bool(accepting), self._driven)
        capable = self._duty.hardest, assumed.ego_accel.high, assumed.lag.low
        reads, tube = (errors.velocity, errors.velocity_scale), assumed.tube.behind if assumed.tube else 0.0
        self._make = Capabilities(
            *capable, *reads, errors.outliers, settings.sensing.period, tube, assumed.drivetrain.impulse
        )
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
        self._reliance.want(name)

    def leave(self) -> None:
        """Open a stranger's gap, and then release the vehicle ahead from its promise."""
        self._reliance.want(None)

    def forget_follower(self) -> None:
        """Drop the promise to a follower that is gone for good. If it is still there, this takes its guarantee away."""
        self._behind.release()
        self._ledger.told(self._entry())

    def begin_drive(self) -> None:
        """Take the next step as the first of a simulated drive, in which the stored partner is known to be ahead."""
        if not self._duty.binding:
            self.follower.begin_drive()
        self._reliance.confirmed, self._steady = self._reliance.matched, True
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
        partner = self._reliance.partner()
        return self._reliance.leader if partner and partner.bound else None

    @property
    def leads(self) -> bool:
        """Whether those behind take it for the head of their platoon."""
        return self._motion is None or self._motion.head.alias == self._alias

    @property
    def allowed_braking(self) -> float:
        """The hardest braking that its promise lets it command now, in m/s²."""
        return self._duty.command_limit() or -self._settings.limits.min_command

    @property
    def rejected(self) -> dict[str, int]:
        """How many packets have been dropped, by what was wrong with them."""
        return dict(self._seal.rejected)

    @property
    def promises(self) -> str:
        """What it must remember through a restart, as JSON."""
        return Promises(self.name, *self._entry()).text()

    def _entry(self) -> LedgerEntry:
        return self._reliance.entry(self._duty.promise)

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a reading of one of its own sensors: gap, velocity, gap_rate, acceleration or slope."""
        if name not in SENSORS:
            raise InputError(f"a member's inputs are gap, velocity, gap_rate, acceleration and slope, not {name!r}")
        self._note_time(now)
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
        if not (opened := self._seal.open(packet, now)) or opened.sender == self.name:
            return
        sender, leader, promise = opened.sender, self._reliance.leader, self._duty.promise
        claimed = opened.leader == self._alias
        from_behind = claimed or (promise is not None and promise.follower == sender)
        if not (from_behind or sender == leader or self._seal.alias(sender) == self._ahead.head_alias):
            return
        if not (is_a_name(sender) and (beacon := decoded(opened.body, opened.stamp, self._seal, self.name))):
            self._seal.rejected[MALFORMED] += 1
            return
        if sender == leader:
            self._ahead.hear(beacon, opened.stamp, now)
        elif beacon.motion:
            self._ahead.hear_head(beacon.motion.head)
        if from_behind:
            self._behind.hear(sender, beacon.follower, claimed, now)

    def beacon(self, now: float) -> bytes:
        """The packet to broadcast, at about 20 Hz and best just after each `update`."""
        if not math.isfinite(now):
            raise InputError(f"the time of a beacon must be finite, not {now}")
        self._note_time(now)
        stored, ahead, reliance, motion = self._ledger.told(self._entry()), self._ahead, self._reliance, self._motion
        grant = self.step.decision.grant if self.step else None
        behind_a_stranger = reliance.free and ahead.identifier.differs(now)
        follower = FollowerPart(
            stored.ahead and stored.ahead.claim,
            stored.clear,
            ahead.identifier.signal,
            prices=b"" if behind_a_stranger or not stored.ahead else self._own_prices(),
            accel_grant=(grant.upper, grant.issued, grant.expiry) if grant else None,
        )
        if motion and motion.head.alias != self._alias and (head := ahead.head(now)):
            motion = motion._replace(head=head)
        unable = self._duty.warning(self._commands, reliance.partner())
        if self._commands and self.follower.memory and self.follower.memory.trust.since_mismatch < DISTRUST_TIME:
            unable = UNLIKE if unable in STILL_BOUND else unable
        reading, pose = self.inbox.newest("velocity"), ahead.identifier.pose
        estimate = self.follower.memory.state.estimate if self.follower.memory else None
        speed = self._duty.told_speed(reading, estimate) if reading and now - reading.time <= MAX_AGE else None
        if self._steady and self.step is None and (speeds := self.inbox.usable(now).get("velocity")):
            self._duty.presume(now, median(speeds).value)
        pose = pose if pose and abs(now - pose.time) <= MAX_AGE else None
        braking = self._duty.braking if self._commands else self._pedal(now)
        as_leader = self._behind.beacon(stored.behind, unable, self._breaking(now), braking, now)
        beacon = Beacon(self._make, motion, speed, pose, follower, as_leader)
        leader = follower.claim.leader if follower.claim else ""
        return self._seal.close(self.name, leader, now, lambda stamp: encoded(beacon, stamp, self._seal))

    @property
    def _commands(self) -> bool:
        return self.engaged and not self._driven

    def _breaking(self, now: float) -> bool:
        """Whether it brakes beyond its promise."""
        if self._commands or not self._duty.promise:
            return self._duty.breaking
        return self._duty.binding and self._pedal(now) > self._duty.promise.limit

    def _pedal(self, now: float) -> float:
        """A driver's braking shows only in the readings, so the newest are used."""
        return max(sure_braking(self._assumed, self.inbox.usable(now)), 0.0)

    def _own_prices(self) -> Prices:
        if (behind := self._behind.prices) is not None and behind != self._prices[0]:
            self._prices = behind, self._behind.pricing.prices(behind)
        return self._prices[1] or self._behind.pricing.prices(b"")

    def update(self, now: float, wish: float | None = None, *, regardless: bool = False, **of_a_node: Any) -> Decision:
        """Decide the command. `wish` is the acceleration that a driver or planner wants, if there is one.

        A wish for more braking than is allowed asks the vehicles behind for room. With `regardless` it is obeyed at
        once, which is announced, and takes the guarantee away behind.
        """
        if not math.isfinite(now):
            raise InputError(f"the time of a step must be finite, not {now}")
        self._note_time(now)
        if not self._store.keep:  # else that is left to the beacons, so that no command waits for a disk
            self._ledger.told(self._entry())
        if self._driven and all(gap.at_least for gap in self.inbox.usable(now).get("gap", ())):
            self.inbox.offer("gap", math.inf, now, now)  # so that it needs no gap sensor
        self._reliance.note_time(now)
        link = self._link(now, wish, regardless)
        inputs = self.inbox.collect(now, engaged=self._commands, braking_limit=self._behind.planned_limit(now))
        faults = {name: why for name, why in inputs.faults.items() if name != "front_velocity"}
        if self.follower.memory is None and self._new and not self._close_behind(inputs):
            self.follower.begin_drive()
        self.step = step = self.follower.update(replace(inputs, link=link, **{"faults": faults, **of_a_node}))
        decision, memory = step.decision, self.follower.memory
        assert memory is not None
        assert decision.braking_limit is not None
        self._ahead.after_step(step.inputs, memory.state, inputs.engaged)
        of_the_gate = decision.reference[:2] if decision.reference else (decision.command, decision.braking_limit)
        self._duty.after_step(memory.state, *of_the_gate)
        self._settle(link, memory, self._wants_more_speed(step, memory))
        if decision.wanted is not None:
            self._behind.need(decision.wanted, now)
        self._motion = self._motion_after(link, decision, memory)
        step.member = self._standing(now, memory.track.ego_speed if memory.track else 0.0)
        return decision

    def _link(self, now: float, wish: float | None, regardless: bool) -> Link:
        limits, memory, stored = self._settings.limits, self.follower.memory, self._ledger.least_braking
        if wish is None or math.isnan(wish):
            wish = None
        else:
            self._behind.need(wish := min(max(float(wish), limits.min_command), limits.max_command), now)
        speed = memory.track.ego_speed if memory and memory.track and self._commands else 0.0
        return Link(
            stranger_braking=self._reliance.stranger_braking,
            front_impulse=self._reliance.front_impulse,
            partner=self._ahead.partner(now),
            promised=self._duty.command_limit(),
            regardless=regardless and wish is not None,
            stored_braking=None if stored and self._new and memory is None else stored,  # no earlier run stored it
            steady=self._steady and memory is None,
            most_accel=self._behind.most_accel(now),
            wish=wish,
            signal=self._behind.signal(now, speed),
        )

    def _standing(self, now: float, speed: float) -> MemberStatus:
        behind, promise, breaking = self._behind, self._duty.promise, self._breaking(now)
        return MemberStatus(
            name=self.name,
            partner=self.partner,
            follower=promise.follower if promise else None,
            claims=bool(self._reliance.leader),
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
        """If so, a member that starts with nothing stored may have lost it, and acts as after a restart."""
        gap, speed = inputs.typical("gap"), inputs.typical("velocity")
        return gap is None or speed is None or gap < speed * self._settings.comfort.acc_time_gap

    def _settle(self, link: Link, memory: Memory, wants_more_speed: bool) -> None:
        """Choose the limit to ask for."""
        behind, partner, track, target = self._behind, link.partner, memory.track, memory.state.estimate.target
        if (prices := behind.prices) is None or track is None or (partner and partner.reach and not partner.bound):
            return
        if not prices:
            behind.settled = self._duty.hardest
        elif partner and partner.bound and not (partner.leaving or target.stranger):
            ahead = partner.limit if partner.urgent else max(partner.limit, partner.asked)
            behind.settled = behind.pricing.behind_partner(ahead, prices, behind.settled)
        else:
            gap, speed = (
                None if target.empty_road else track.gap,
                track.ego_speed + wants_more_speed * self._settings.size,
            )
            behind.settled = behind.pricing.as_head(speed, gap, link.stranger_braking, prices, behind.settled)

    def _wants_more_speed(self, step: Step, memory: Memory) -> bool:
        """Whether the gap sensor's range keeps it well below what it is asked for. A higher limit would allow more."""
        if not (step.decision.held_back and step.inputs.link and memory.track):
            return False
        if (wish := step.inputs.link.wish) is None:
            wish = self._settings.comfort.speed_gain * (
                step.inputs.set_speed_with(self._settings) - memory.track.ego_speed
            )
        return wish > WELL_HELD_BACK

    def _motion_after(self, link: Link, decision: Decision, memory: Memory) -> MotionReport | None:
        if not ((track := memory.track) and (own := memory.course.forecast)):
            return None
        time, lag = memory.state.estimate.timing.start, self._settings.delay.lag
        track = track.as_planned(memory.state.estimate.tracked)
        accel, speed = track.accel(lag), track.settling_speed(lag)
        partner, head = link.partner, self._ahead.head(time)
        if head and partner and partner.preview and decision.mode in (Mode.FOLLOW, Mode.HOLD):
            offset = own.gains - partner.preview.head.gains_at(FROM_ZERO)[1:]
            return MotionReport(time, accel, tuple(offset.tolist()), head)
        return MotionReport(time, accel, (0.0,) * len(KNOTS), HeadPlan(self._alias, time, speed, own.gains))
