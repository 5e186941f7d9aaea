"""A beacon's body as bytes. Its length is fixed, and a part that is absent is all zeros.

A time is in milliseconds from the packet's stamp, cut to a whole millisecond, so that it is the same in each beacon
that repeats it. A part whose numbers do not fit is left out, which is always safe but for the agreement's.
"""

import math
import struct
from collections.abc import Callable
from functools import lru_cache, partial
from itertools import accumulate
from typing import Any

from ..cacc.predecessor import KNOTS
from ..safety.contract import rounding
from ..safety.contract.agreement import Claim, Promise
from ..safety.contract.both_sides import Statement
from ..safety.contract.follower import Capabilities, LeaderReport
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
    down,
    up,
)
from ..safety.gate.envelope import Onset
from ..safety.gate.intervals import around
from ..safety.inputs import BEYOND, DISENGAGED, EXPOSED, LEFT_TUBE, UNLIKE, Anchor
from ..safety.observer.readings import Reading
from .beacon import Beacon, FollowerPart, HeadPlan, LeaderPart, MotionReport
from .packets import ALIAS_BYTES, Seal
from .positions import WRAP, Pose
from .prices import LIMITS
from .signals import HUNDREDTHS, SpeedDip

CENTIMETRES, POSE_ERROR, LEASE = 100, 20, 50
"""The number of units in one m of a position, in one m of its error, and in one s of a lease."""

LAYOUT = {
    "capabilities": "HBHHHHBB",
    "asked": "H",
    "claim": "7sId",
    "promise": f"{ALIAS_BYTES}s7sId",
    "onset": "hhH",
    "reference": "BBHBBB",
    "speed": "fhHB",
    "motion": f"hh{len(KNOTS)}h{ALIAS_BYTES}shH{len(KNOTS)}h",
    "pose": "hiihBH",
    "signal": "hBBB",
    "signalled": "h",
    "accel_grant": "BhB",
    "prices": f"{len(LIMITS) - 1}s",
}
"""The parts in order, as `struct` formats. Three bytes of flags come first."""

IN_PLACE_OF_THE_ONSET = {"braking": "H"}
"""A part that shares the onset's bytes. A member that tells it has no onset, and a packet has no byte to spare."""

OPTIONAL = (*tuple(LAYOUT)[2:], *IN_PLACE_OF_THE_ONSET)
FLAGS = (*OPTIONAL, "clear", "urgent", "accepting", "alarm", "driven")
"""The flags, from the lowest bit up. Then come three bits for the place in `UNABLE`, and four for the outliers."""

UNABLE = ("", DISENGAGED, UNLIKE, BEYOND, EXPOSED, LEFT_TUBE)
FLAG_BYTES, MOST_BRAKING, MOST_SPEED = 3, 40.0, 1000.0

_PARTS = {name: struct.Struct(f"!{layout}") for name, layout in (LAYOUT | IN_PLACE_OF_THE_ONSET).items()}
*_STARTS, BODY_BYTES = accumulate((_PARTS[name].size for name in LAYOUT), initial=FLAG_BYTES)
_START = dict(zip(LAYOUT, _STARTS, strict=True))
_START["braking"] = _START["onset"]


def encoded(beacon: Beacon, stamp: float, seal: Seal) -> bytes:
    """The body for a packet with this stamp."""
    ((claim, clear, report), leader, follower, motion, pose), origin = beacon, math.floor(stamp * TIME)
    can, speed = report.capabilities, report.speed
    body, flags = bytearray(BODY_BYTES), can.outliers << len(FLAGS) + 3 | UNABLE.index(report.unable) << len(FLAGS)

    def at(time: float) -> int:
        return round(time * TIME) - origin

    parts: dict[str, tuple[Any, Callable[[Any], tuple[Any, ...]]]] = {
        "capabilities": (can, _capabilities),
        "asked": (leader.asked, _braking),
        "claim": (claim, lambda it: (it.nonce.to_bytes(7, "big"), it.serial, it.limit)),
        "promise": (
            report.promise,
            lambda it: (seal.alias(it.follower), it.nonce.to_bytes(7, "big"), it.serial, it.limit),
        ),
        "onset": (report.onset, lambda onset: _onset(rounding.told_onset(onset), at)),
        "reference": (report.anchor, lambda anchor: _reference(anchor, report.reference_onset, can, stamp)),
        "speed": (speed if speed and abs(speed.value) <= MOST_SPEED else None, lambda it: _speed(it, at)),
        "motion": (motion, lambda motion: _motion(motion, at)),
        "pose": (pose, lambda pose: _pose(pose, at)),
        "signal": (follower.signal, lambda it: (at(it.start), *(round(value * HUNDREDTHS) for value in it[1:]))),
        "signalled": (leader.signalled, lambda start: (at(start),)),
        "accel_grant": (follower.accel_grant, lambda grant: _accel_grant(grant, at)),
        "prices": (follower.prices or None, lambda prices: (prices,)),
        "braking": (None if report.onset else report.braking, _braking),
    }
    for name, (value, numbers) in parts.items():
        if value is None:
            continue
        try:
            packed = _PARTS[name].pack(*numbers(value))
        except (struct.error, ValueError, OverflowError):
            if name in ("capabilities", "claim", "promise"):
                raise
            continue
        body[_START[name] : _START[name] + len(packed)] = packed
        flags |= 1 << FLAGS.index(name) if name in FLAGS else 0
    truths = clear, leader.urgent, report.accepting, report.alarm, leader.driven
    flags |= sum(bool(truth) << bit for bit, truth in enumerate(truths, len(OPTIONAL)))
    body[:FLAG_BYTES] = flags.to_bytes(FLAG_BYTES, "big")
    return bytes(body)


@lru_cache(maxsize=16)
def _capabilities(can: Capabilities) -> tuple[int, ...]:
    braking, accel, lag, error, scale, _, period, tube, impulse = rounding.told_capabilities(can)
    fine = (round(one * FINE) for one in (lag, error, scale, period))
    return round(braking * BRAKING), round(accel * ACCEL), *fine, round(tube * TUBE), round(impulse * SMALL_SPEED)


def _braking(braking: float) -> tuple[int]:
    return (round(up(braking, BRAKING) * BRAKING),)


def _onset(onset: Onset, at: Callable[[float], int]) -> tuple[int, ...]:
    return at(onset.since), at(onset.until), round(onset.braking * BRAKING)  # its lag is among the capabilities


def _speed(reading: Reading, at: Callable[[float], int]) -> tuple[float, ...]:
    reading = rounding.told_reading(reading)
    return reading.value, at(reading.time), round(reading.spread * TIME), round(reading.doubt * SMALL_SPEED)


def _reference(anchor: Anchor, onset: Onset | None, can: Capabilities, stamp: float) -> tuple[int, ...]:
    """The numbers of an anchor and a reference's onset. That onset begins when the vehicle's own does."""
    tube = rounding.told_capabilities(can).tube
    time, behind, speed = rounding.told_anchor(anchor, tube)
    _, until, braking, lag = rounding.told_reference_onset(onset) if onset else (time, time, 0.0, 0.0)
    age, lasts = math.floor(stamp * ROUGH_TIME) + 1 - round(time * ROUGH_TIME), round((until - time) * ROUGH_TIME)
    of_onset = lasts, round(braking * ROUGH_BRAKING), round(lag * ROUGH_TIME)
    return age, round(behind / tube * BEHIND), round(speed * SPEED), *of_onset


def _motion(motion: MotionReport, at: Callable[[float], int]) -> tuple[Any, ...]:
    own, head = (motion.accel, *motion.offset), (motion.head.speed, *motion.head.plan)
    numbers = [round(value * SPEED) for value in own + head]
    return at(motion.time), *numbers[: len(own)], motion.head.alias, at(motion.head.time), *numbers[len(own) :]


def _pose(pose: Pose, at: Callable[[float], int]) -> tuple[int, ...]:
    x, y, to_rear = (round(math.remainder(metres, WRAP) * CENTIMETRES) for metres in (pose.x, pose.y, pose.to_rear))
    return at(pose.time), x, y, round(pose.heading * FINE), round(up(pose.error, POSE_ERROR) * POSE_ERROR), to_rear


def _accel_grant(grant: tuple[float, ...], at: Callable[[float], int]) -> tuple[int, ...]:
    most, issued, expiry = grant
    return round(down(most, 2 * ACCEL) * 2 * ACCEL), at(issued), round((expiry - issued) * LEASE)


def decoded(body: bytes, stamp: float, seal: Seal, own_name: str) -> Beacon | None:
    """The beacon in a body, or None if that is not valid. A claim is taken to be for the receiver."""
    if len(body) != BODY_BYTES:
        return None
    bits, origin = int.from_bytes(body[:FLAG_BYTES], "big"), math.floor(stamp * TIME)
    flags = {name: bool(bits >> bit & 1) for bit, name in enumerate(FLAGS)}
    unable, outliers = bits >> len(FLAGS) & 7, bits >> len(FLAGS) + 3

    def at(time: int) -> float:
        return (origin + time) / TIME

    def part(name: str, convert: Callable[..., Any]) -> Any:
        """What a part's numbers stand for, or None if it is absent."""
        return convert(*_PARTS[name].unpack_from(body, _START[name])) if flags.get(name, True) else None

    can, asked = part("capabilities", partial(_capabilities_of, outliers)), part("asked", _braking_of)
    claim = part("claim", lambda nonce, *grant: Claim(own_name, int.from_bytes(nonce, "big"), *grant))
    promise = part("promise", partial(_promise_of, partial(seal.name_of, own=own_name)))
    speed = part("speed", partial(_speed_of, at))
    if not (_is_sound(can, asked, claim, promise, speed) and unable < len(UNABLE)):
        return None
    onset = part("onset", lambda since, until, braking: Onset(at(since), at(until), braking / BRAKING, can.lag))
    anchor, reference_onset = part("reference", partial(_reference_of, onset, can.tube, stamp)) or (None, None)
    state = flags["accepting"], UNABLE[unable], flags["alarm"]
    report = LeaderReport(can, promise, *state, onset, speed, anchor, reference_onset, part("braking", _braking_of))
    signal = part("signal", lambda start, *shape: SpeedDip(at(start), *(value / HUNDREDTHS for value in shape)))
    grant = part(
        "accel_grant", lambda most, issued, lasts: (most / (2 * ACCEL), at(issued), at(issued) + lasts / LEASE)
    )
    return Beacon(
        Statement(claim, flags["clear"], report),
        LeaderPart(asked, flags["urgent"], flags["driven"], part("signalled", at)),
        FollowerPart(signal, part("prices", bytes) or b"", grant),
        part("motion", partial(_motion_of, at)),
        part("pose", partial(_pose_of, at)),
    )


def _is_sound(
    can: Capabilities, asked: float, claim: Claim | None, promise: Promise | None, speed: Reading | None
) -> bool:
    """Whether the numbers are ones that a member can have sent."""
    agreed = all(
        it.nonce < 2**53 and it.serial < 2**31 and 0 <= it.limit <= MOST_BRAKING for it in (claim, promise) if it
    )
    capable = can.lag > 0 and (can.speed_scale < 1 or not can.tube) and can.outliers <= 10
    return (
        agreed and capable and max(can.braking, asked) <= MOST_BRAKING and (not speed or abs(speed.value) <= MOST_SPEED)
    )


def _capabilities_of(outliers: int, *numbers: int) -> Capabilities:
    braking, accel, lag, error, scale, period, tube, impulse = numbers
    fine = lag / FINE, error / FINE, scale / FINE
    return Capabilities(
        braking / BRAKING, accel / ACCEL, *fine, outliers, period / FINE, tube / TUBE, impulse / SMALL_SPEED
    )


def _braking_of(braking: int) -> float:
    return braking / BRAKING


def _promise_of(name_of: Callable[[bytes], str], alias: bytes, nonce: bytes, serial: int, limit: float) -> Promise:
    return Promise(name_of(alias), int.from_bytes(nonce, "big"), serial, limit)


def _speed_of(at: Callable[[int], float], value: float, time: int, spread: int, slip: int) -> Reading:
    return Reading(value, at(time), spread / TIME, slack=around(0.0, slip / SMALL_SPEED) if slip else None)


def _reference_of(own: Onset | None, tube: float, stamp: float, *numbers: int) -> tuple[Anchor, Onset | None]:
    age, behind, speed, lasts, braking, lag = numbers
    time = math.floor(stamp * ROUGH_TIME) + 1 - age
    of_onset = (time + lasts) / ROUGH_TIME, braking / ROUGH_BRAKING, lag / ROUGH_TIME
    anchor = Anchor(time / ROUGH_TIME, behind / BEHIND * tube, speed / SPEED)
    return anchor, Onset(own.since, *of_onset) if own and lag else None


def _motion_of(at: Callable[[int], float], *numbers: Any) -> MotionReport:
    middle = len(KNOTS) + 2
    accel, *offset = (number / SPEED for number in numbers[1:middle])
    speed, *plan = (number / SPEED for number in numbers[middle + 2 :])
    head = HeadPlan(numbers[middle], at(numbers[middle + 1]), speed, tuple(plan))
    return MotionReport(at(numbers[0]), accel, tuple(offset), head)


def _pose_of(at: Callable[[int], float], *numbers: int) -> Pose:
    time, x, y, heading, error, to_rear = numbers
    return Pose(at(time), x / CENTIMETRES, y / CENTIMETRES, heading / FINE, error / POSE_ERROR, to_rear / CENTIMETRES)
