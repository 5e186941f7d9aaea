"""One vehicle, at any place in a platoon."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from ..cacc.follower import Follower
from ..cacc.inputs import Inputs
from ..cacc.link import Link, Standing
from ..cacc.memory import Memory
from ..cacc.modes import STOPPING_SPEED
from ..cacc.profile import Profile
from ..cacc.settings import VehicleProfile
from ..cacc.step import Decision, Step
from ..errors import InputError
from .beacon import BEACON, AsFollower, Beacon, Head, Make, Motion
from .following import Following
from .leading import Leading
from .packets import MALFORMED, MAX_AGE, Seal, checked_name
from .prices import Prices
from .promises import Promises, parse_promises

COMPLAINT_PERIOD = 10.0
"""Seconds between two lines in the log about a store that fails. It is tried at every beacon."""


class Member:
    """Offer it readings and packets as they come, call `update` once in each period, and broadcast `beacon`.

    It has no clock: each `now` is in seconds, on a clock that is within `bound.clock_skew` of the other members'.
    `store` is called with `promises` before any beacon tells of a change in them. After a restart, pass the last text
    that it was given as `promises`.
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
    ) -> None:
        settings = (profile.profile if isinstance(profile, Follower) else profile).settings
        if not isinstance(settings, VehicleProfile):
            raise InputError("a member needs a vehicle's profile, and not the paper's")
        self.name, self._settings, self._seal = checked_name(name), settings, Seal(key, settings.bound.clock_skew)
        self._stored = Promises(name) if promises is None else parse_promises(promises, name)
        self._store, self._new = store, promises is None
        self._seal.not_before = -math.inf if self._new else math.inf
        self.follower = profile if isinstance(profile, Follower) else Follower(profile)
        """The controller inside, for `set_speed` and `set_time_gap`."""
        self.inbox = self.follower.new_inbox()
        self._ahead = Following(settings, self.inbox, self._stored)
        self._behind = Leading(settings, self._stored.behind, bool(accepting))
        assumed, errors = settings.assumptions, settings.errors
        capable = self._behind.pricing.hardest, assumed.ego_accel.high, assumed.lag.low
        self._make = Make(*capable, errors.velocity, errors.velocity_scale, errors.outliers, settings.sensing.period)
        self.engaged = True
        """While this is false there is no command, and the vehicle behind is told so."""
        self.step: Step | None = None
        """The record of the last step."""
        self._motion: Motion | None = None
        self._now, self._store_fault, self._complained_at = 0.0, "", -math.inf
        self._prices: tuple[Prices | None, Prices] = None, ()

    def join(self, name: str) -> None:
        """Follow the vehicle of this name. An earlier partner is left first."""
        if checked_name(name) == self.name:
            raise InputError(f"{name} cannot follow itself")
        self._ahead.want(name)

    def leave(self) -> None:
        """Open a stranger's gap, and then release the vehicle ahead from its promise."""
        self._ahead.want(None)

    def forget_follower(self) -> None:
        """Drop the promise to a follower that is gone for good. If it is still there, this takes its guarantee away."""
        self._behind.release()
        self._saved()

    def begin_drive(self) -> None:
        """Take the next step as the first of a simulated drive, in which the stored partner is known to be ahead."""
        self.follower.begin_drive()
        self._ahead.confirmed, self._seal.not_before = self._ahead.matched, -math.inf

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
        return self._ahead.leader if self._ahead.counting else None

    @property
    def leads(self) -> bool:
        """Whether those behind take it for the head of their platoon."""
        return self._motion is None or self._motion.head.name == self.name

    @property
    def allowed_braking(self) -> float:
        """The hardest braking that its promise lets it command now, in m/s²."""
        return self._behind.command_limits(-math.inf, self._stored.behind)[0] or -self._settings.limits.min_command

    @property
    def rejected(self) -> dict[str, int]:
        """How many packets have been dropped, by what was wrong with them."""
        return dict(self._seal.rejected)

    @property
    def promises(self) -> str:
        """What it must remember through a restart, as JSON."""
        return self._promises().text()

    def _promises(self) -> Promises:
        ahead = self._ahead
        known = ahead.matched, ahead.independent, ahead.clear, ahead.stranger_braking
        return Promises(self.name, ahead.wanted, ahead.ahead, self._behind.promise, *known)

    def offer(self, name: str, value: float, now: float, stamp: float | None = None) -> None:
        """Take a reading of one of its own sensors: gap, velocity, gap_rate, acceleration or slope."""
        if name not in ("gap", "velocity", "gap_rate", "acceleration", "slope"):
            raise InputError(f"a member's inputs are gap, velocity, gap_rate, acceleration and slope, not {name!r}")
        self._note_start(now)
        self.inbox.offer(name, value, now, stamp)

    def _note_start(self, now: float) -> None:
        """After a restart, a beacon from before it may be older than one that the stored promises rest on."""
        self._now = now
        if self._seal.not_before > -math.inf:
            self._seal.not_before = min(self._seal.not_before, now + self._settings.bound.clock_skew)

    def hear(self, packet: bytes, now: float) -> None:
        """Take any bytes that the radio delivers. It reads only what concerns it, and never raises."""
        if not (opened := self._seal.open(packet, now)) or opened.sender == self.name:
            return
        sender, ahead, promise = opened.sender, self._ahead, self._behind.promise
        from_behind = opened.leader == self.name or (promise is not None and promise.follower == sender)
        if not (from_behind or sender in (ahead.leader, ahead.head_name)):
            return
        try:
            beacon = BEACON.validate_json(opened.body)
            checked_name(sender)
        except (ValidationError, InputError):
            self._seal.rejected[MALFORMED] += 1
            return
        if sender == ahead.leader:
            ahead.hear(beacon, opened.stamp, now)
        elif beacon.motion:
            ahead.hear_head(beacon.motion.head)
        if from_behind:
            self._behind.hear(sender, beacon.follower, opened.leader == self.name, now)

    def beacon(self, now: float) -> bytes:
        """The packet to broadcast, at about 20 Hz and best just after each `update`."""
        self._note_start(now)
        stored, ahead, reading, motion = self._saved(), self._ahead, self.inbox.newest("velocity"), self._motion
        grant = self.step.decision.grant if self.step else None
        behind_a_stranger = ahead.independent and ahead.differs(now)
        follower = AsFollower(
            stored.ahead and stored.ahead.claim,
            stored.clear,
            prove=not (ahead.confirmed or ahead.differs(now) or ahead.leaving) and self._sees_a_vehicle(),
            prices=() if behind_a_stranger or not stored.ahead else self._own_prices(),
            accel_grant=(grant.upper, grant.issued, grant.expiry) if grant else None,
        )
        if motion and motion.head.name != self.name and (head := ahead.head(now)):
            motion = motion._replace(head=head)
        alarm = bool(ahead.matched and (heard := ahead.fresh(now)) and heard.leader.alarm)
        leader = self._behind.beacon(stored.behind, alarm, now)
        speed = (reading.value, reading.time, reading.spread) if reading and now - reading.time <= MAX_AGE else None
        beacon = Beacon(self._make, motion, speed, follower, leader)
        return self._seal.close(
            self.name, follower.claim.leader if follower.claim else "", now, BEACON.dump_json(beacon)
        )

    def _sees_a_vehicle(self) -> bool:
        memory = self.follower.memory
        return bool(memory and memory.track and not memory.empty_road)

    def _saved(self) -> Promises:
        """The newest promises that are safely stored. While storing fails, the agreements stand still."""
        if (promises := self._promises()) != self._stored:
            try:
                if self._store:
                    self._store(promises.text())
                self._stored = self._ahead.stored = promises
            except (OSError, InputError) as error:
                self._store_fault = str(error) or type(error).__name__
                if abs(self._now - self._complained_at) >= COMPLAINT_PERIOD:
                    self._complained_at = self._now
                    logging.getLogger(__name__).error("%s cannot store its promises: %s", self.name, error)
                return self._stored
        self._store_fault = ""
        return self._stored

    def _own_prices(self) -> Prices:
        if (behind := self._behind.prices) is not None and behind != self._prices[0]:
            self._prices = behind, self._behind.pricing.prices(behind)
        return self._prices[1] or self._behind.pricing.prices(())

    def update(self, now: float, wish: float | None = None, *, regardless: bool = False, **of_a_node: Any) -> Decision:
        """Decide the command. `wish` is the acceleration that a driver or planner wants, if there is one.

        A wish for more braking than is allowed asks the vehicles behind for room. With `regardless` it is obeyed at
        once, which is announced, and takes the guarantee away behind.
        """
        if not math.isfinite(now):
            raise InputError(f"the time of a step must be finite, not {now}")
        self._note_start(now)
        if not self._store:  # else that is left to the beacons, so that no command waits for a disk
            self._saved()
        ahead, behind, before, limits = self._ahead, self._behind, self.follower.memory, self._settings.limits
        wish = (
            None if wish is None or math.isnan(wish) else min(max(float(wish), limits.min_command), limits.max_command)
        )
        if wish is not None:
            behind.need(wish, now)
        promised, planned = behind.command_limits(now, self._stored.behind)
        link = Link(
            ahead.stranger_braking,
            ahead.partner(now),
            promised,
            behind.most_accel(now),
            wish,
            regardless,
            behind.signal(now, before),
            was_independent=before is None and ahead.independent,
        )
        inputs = self.inbox.collect(now, engaged=self.engaged, braking_limit=planned)
        faults = {name: why for name, why in inputs.faults.items() if name != "front_velocity"}
        if before is None and self._new and not self._close_behind(inputs):
            self.follower.begin_drive()
        step = self.follower.update(replace(inputs, link=link, **{"faults": faults, **of_a_node}))
        decision, memory = step.decision, self.follower.memory
        assert memory is not None
        ahead.after_step(step.inputs, decision, memory)
        self._settle(link, memory)
        behind.after_step(decision, before, memory)
        self._motion = self._motion_after(link, decision, memory)
        step.member = self._standing(now, memory.track.ego_speed if memory.track else 0.0)
        self.step = step
        return decision

    def _standing(self, now: float, speed: float) -> Standing:
        ahead, behind, promise = self._ahead, self._behind, self._behind.promise
        return Standing(
            name=self.name,
            partner=self.partner,
            follower=promise.follower if promise else None,
            claims=bool(ahead.leader),
            ahead=ahead.describe(now),
            behind=behind.describe(now, speed),
            limit=promise.limit if promise else None,
            asked=behind.asked(now) if promise else None,
            breaking=behind.breaking,
            rejected=self.rejected,
            follower_silent_for=behind.silence(now),
            store_fault=self._store_fault,
        )

    def _close_behind(self, inputs: Inputs) -> bool:
        """If so, a member that starts with nothing stored may have lost it, and acts as after a restart."""
        gap, speed = inputs.typical("gap"), inputs.typical("velocity")
        return gap is None or speed is None or gap < speed * self._settings.comfort.acc_time_gap

    def _settle(self, link: Link, memory: Memory) -> None:
        """Choose the limit to ask for."""
        behind, partner, track = self._behind, link.partner, memory.track
        if (prices := behind.prices) is None or track is None:
            return
        if not prices:
            behind.settled = behind.pricing.hardest
        elif partner and not (partner.leaving or memory.trust.stranger):
            ahead = partner.limit if partner.urgent else max(partner.limit, partner.asked)
            behind.settled = behind.pricing.behind_partner(ahead, prices, behind.settled)
        else:
            gap = None if memory.empty_road else track.gap
            behind.settled = behind.pricing.as_head(track.ego_speed, gap, link.stranger_braking, prices, behind.settled)

    def _motion_after(self, link: Link, decision: Decision, memory: Memory) -> Motion | None:
        if not (track := memory.track):
            return None
        time, accel = memory.period_start, track.actuator + track.drift
        intent = accel if decision.wanted is None else decision.wanted + track.drift
        if track.ego_speed < STOPPING_SPEED * self._settings.size / 4:  # brakes do not reverse a vehicle
            accel, intent = max(accel, 0.0), max(intent, 0.0)
        ride, glide, head = link.partner and link.partner.ride, memory.aim.glide, self._ahead.head(time)
        if ride and glide and head:
            offsets = ride.accel_offset - glide.accel, ride.speed_offset - glide.rate
            return Motion(time, track.ego_speed, intent, *offsets, head)
        return Motion(time, track.ego_speed, intent, 0.0, 0.0, Head(self.name, time, track.ego_speed, accel, intent))
