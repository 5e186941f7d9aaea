"""Reading a beacon's body. Each listener reads only the parts that concern it, and gets None if those are not valid."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from ..cacc.predecessor import KNOTS
from ..safety.contract.agreement import Claim, Promise
from ..safety.contract.follower import Capabilities, LeaderReport
from ..safety.contract.freshness import MAX_SENDERS
from ..safety.contract.rounding import (
    ACCEL,
    BEHIND,
    BRAKING,
    FINE,
    ROUGH_BRAKING,
    ROUGH_TIME,
    SMALL_SPEED,
    SPEED,
    TIME,
    TUBE,
)
from ..safety.gate.envelope import Onset
from ..safety.gate.intervals import around
from ..safety.inputs import Anchor
from ..safety.observer.readings import Reading
from .beacon import FollowerPart, HeadPlan, LeaderPart, MotionReport
from .body import (
    BITS,
    BODY_BYTES,
    CENTIMETRES,
    FLAG_BYTES,
    FLAGS,
    LEASE,
    MOST_BRAKING,
    MOST_SPEED,
    PARTS,
    POSE_ERROR,
    UNABLE,
)
from .packets import Packet, Seal
from .positions import Pose
from .signals import HUNDREDTHS, SpeedDip

_HEAD = len(KNOTS) + 2
"""Where the head's plan begins among the numbers of a motion."""


class FromAhead(NamedTuple):
    """What a beacon tells the vehicle behind its sender."""

    report: LeaderReport
    leader: LeaderPart
    motion: MotionReport | None
    pose: Pose | None


class FromBehind(NamedTuple):
    """What it tells the vehicle ahead of its sender. The claim does not name that: the packet's header does."""

    claim: Claim | None
    clear: bool
    follower: FollowerPart


def from_ahead(packet: Packet, seal: Seal, own_name: str) -> FromAhead | None:
    """The parts for the sender's follower."""
    _, _, stamp, body = packet
    if len(body) != BODY_BYTES:
        return None
    flags, origin = int.from_bytes(body[:FLAG_BYTES], "big"), math.floor(stamp * TIME)
    can, unable = _capabilities(flags >> len(FLAGS) + 3, PARTS.capabilities.numbers(body)), flags >> len(FLAGS) & 7
    asked, promise, speed = PARTS.asked.numbers(body)[0] / BRAKING, None, None
    if flags & BITS.promise:
        alias, nonce, serial, limit = PARTS.promise.numbers(body)
        promise = Promise(seal.name_of(alias, own_name), int.from_bytes(nonce, "big"), serial, limit)
    if flags & BITS.speed:
        speed = _speed(origin, *PARTS.speed.numbers(body))
    in_range = asked <= MOST_BRAKING and unable < len(UNABLE) and (not speed or abs(speed.value) <= MOST_SPEED)
    if not (can and in_range and _is_sound(promise)):
        return None
    onset, anchor, reference_onset, braking = _how_it_brakes(flags, body, stamp, can)
    state = bool(flags & BITS.accepting), UNABLE[unable], bool(flags & BITS.alarm)
    signalled = (origin + PARTS.signalled.numbers(body)[0]) / TIME if flags & BITS.signalled else None
    return FromAhead(
        LeaderReport(can, promise, *state, onset, speed, anchor, reference_onset, braking),
        LeaderPart(asked, bool(flags & BITS.urgent), bool(flags & BITS.driven), signalled),
        _motion(origin, PARTS.motion.numbers(body)) if flags & BITS.motion else None,
        _pose(origin, *PARTS.pose.numbers(body)) if flags & BITS.pose else None,
    )


def from_behind(packet: Packet) -> FromBehind | None:
    """The parts for the sender's leader."""
    _, _, stamp, body = packet
    if len(body) != BODY_BYTES:
        return None
    flags, origin = int.from_bytes(body[:FLAG_BYTES], "big"), math.floor(stamp * TIME)
    claim = signal = grant = None
    if flags & BITS.claim:
        nonce, serial, limit = PARTS.claim.numbers(body)
        claim = Claim("", int.from_bytes(nonce, "big"), serial, limit)
    if flags & BITS.signal:
        start, *shape = PARTS.signal.numbers(body)
        signal = SpeedDip((origin + start) / TIME, *(value / HUNDREDTHS for value in shape))
    if flags & BITS.accel_grant:
        most, issued, lasts = PARTS.accel_grant.numbers(body)
        grant = most / (2 * ACCEL), (origin + issued) / TIME, (origin + issued) / TIME + lasts / LEASE
    prices = PARTS.prices.numbers(body)[0] if flags & BITS.prices else b""
    return (
        FromBehind(claim, bool(flags & BITS.clear), FollowerPart(signal, prices, grant)) if _is_sound(claim) else None
    )


@lru_cache(maxsize=16)
def heads_plan(packet: Packet) -> HeadPlan | None:
    """The part for all those further behind, if the sender is their head. In a simulation they share the work."""
    _, _, stamp, body = packet
    if len(body) != BODY_BYTES or not int.from_bytes(body[:FLAG_BYTES], "big") & BITS.motion:
        return None
    return _head(math.floor(stamp * TIME), PARTS.motion.numbers(body))


def _is_sound(agreed: Claim | Promise | None) -> bool:
    """Whether the numbers are ones that a member can have sent."""
    return not agreed or (agreed.nonce < 2**53 and agreed.serial < 2**31 and 0 <= agreed.limit <= MOST_BRAKING)


@lru_cache(maxsize=16)
def _capabilities(outliers: int, numbers: tuple[int, ...]) -> Capabilities | None:
    braking, accel, lag, error, scale, period, tube, impulse = numbers
    fine = lag / FINE, error / FINE, scale / FINE
    can = Capabilities(
        braking / BRAKING, accel / ACCEL, *fine, outliers, period / FINE, tube / TUBE, impulse / SMALL_SPEED
    )
    sound = can.lag > 0 and (can.speed_scale < 1 or not can.tube) and outliers <= 10 and can.braking <= MOST_BRAKING
    return can if sound else None


def _speed(origin: int, value: float, time: int, spread: int, slip: int) -> Reading:
    return Reading(
        value, (origin + time) / TIME, spread / TIME, False, around(0.0, slip / SMALL_SPEED) if slip else None
    )


def _how_it_brakes(
    flags: int, body: bytes, stamp: float, can: Capabilities
) -> tuple[Onset | None, Anchor | None, Onset | None, float | None]:
    """The sender's onset, its anchor, its reference's onset, and the braking that it tells in place of an onset."""
    origin, onset, anchor, of_reference = math.floor(stamp * TIME), None, None, None
    if flags & BITS.onset:
        since, until, braking = PARTS.onset.numbers(body)
        onset = Onset((origin + since) / TIME, (origin + until) / TIME, braking / BRAKING, can.lag)
    if flags & BITS.reference:
        age, behind, speed, lasts, braking, lag = PARTS.reference.numbers(body)
        time = math.floor(stamp * ROUGH_TIME) + 1 - age
        anchor = Anchor(time / ROUGH_TIME, behind / BEHIND * can.tube, speed / SPEED)
        if onset and lag:
            of_reference = Onset(onset.since, (time + lasts) / ROUGH_TIME, braking / ROUGH_BRAKING, lag / ROUGH_TIME)
    return onset, anchor, of_reference, PARTS.braking.numbers(body)[0] / BRAKING if flags & BITS.braking else None


def _motion(origin: int, numbers: tuple[Any, ...]) -> MotionReport:
    own = _speeds(numbers[2:_HEAD])
    return MotionReport((origin + numbers[0]) / TIME, numbers[1] / SPEED, own, _head(origin, numbers))


def _head(origin: int, numbers: tuple[Any, ...]) -> HeadPlan:
    alias, time, speed = numbers[_HEAD : _HEAD + 3]
    return HeadPlan(alias, (origin + time) / TIME, speed / SPEED, _speeds(numbers[_HEAD + 3 :]))


@lru_cache(maxsize=MAX_SENDERS)
def _speeds(numbers: tuple[int, ...]) -> tuple[float, ...]:
    """A plan is heard several times before its sender makes another."""
    return tuple([number / SPEED for number in numbers])


def _pose(origin: int, time: int, x: int, y: int, heading: int, error: int, to_rear: int) -> Pose:
    place = x / CENTIMETRES, y / CENTIMETRES, heading / FINE
    return Pose((origin + time) / TIME, *place, error / POSE_ERROR, to_rear / CENTIMETRES)
