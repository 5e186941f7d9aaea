"""A beacon's body as bytes. Its length is fixed, and a part that is absent is all zeros.

A time is in milliseconds from the packet's stamp, cut to a whole millisecond, so that it is the same in each beacon
that repeats it. A part whose numbers do not fit is left out, which is always safe but for the agreement's.
"""

import math
import struct
from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate
from typing import Any

from ..cacc.link import KNOTS
from ..safety.contract import rounding
from ..safety.contract.agreement import Claim, Promise
from ..safety.contract.follower import Capabilities
from ..safety.contract.leader import BEYOND, LEFT_TUBE
from ..safety.contract.promise import Anchor, Onset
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
from ..safety.gate.intervals import around
from ..safety.inputs import DISENGAGED, EXPOSED, UNLIKE
from ..safety.observer.readings import Reading
from .beacon import Beacon, FollowerPart, HeadPlan, LeaderPart, MotionReport
from .packets import ALIAS_BYTES, Seal
from .positions import WRAP, Pose
from .prices import LIMITS
from .signals import HUNDREDTHS, SpeedDip

CENTIMETRES, POSE_ERROR, LEASE = 100, 20, 50
"""Units in one m of position and of its error, and in one s of a lease."""

LAYOUT = {
    "make": "HBHHHHBB",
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
"""A member that tells this has no onset, and a packet has no byte to spare."""

OPTIONAL = (*tuple(LAYOUT)[2:], *IN_PLACE_OF_THE_ONSET)
FLAGS = (*OPTIONAL, "clear", "urgent", "accepting", "alarm", "driven")
"""From the lowest bit up. Then come three bits for the place in `UNABLE`, and four for the outliers."""

UNABLE = ("", DISENGAGED, UNLIKE, BEYOND, EXPOSED, LEFT_TUBE)
FLAG_BYTES, MOST_BRAKING, MOST_SPEED = 3, 40.0, 1000.0

_PARTS = {name: struct.Struct(f"!{layout}") for name, layout in (LAYOUT | IN_PLACE_OF_THE_ONSET).items()}
*_STARTS, BODY_BYTES = accumulate((_PARTS[name].size for name in LAYOUT), initial=FLAG_BYTES)
_START = dict(zip(LAYOUT, _STARTS, strict=True))
_START["braking"] = _START["onset"]


def encoded(beacon: Beacon, stamp: float, seal: Seal) -> bytes:
    """The body for a packet with this stamp."""
    (make, motion, speed, pose, follower, leader), origin = beacon, math.floor(stamp * TIME)
    body, flags = bytearray(BODY_BYTES), make.outliers << len(FLAGS) + 3 | UNABLE.index(leader.unable) << len(FLAGS)

    def at(time: float) -> int:
        return round(time * TIME) - origin

    parts: dict[str, tuple[Any, Callable[[Any], tuple[Any, ...]]]] = {
        "make": (make, _make),
        "asked": (leader.asked, _braking),
        "claim": (follower.claim, lambda claim: (claim.nonce.to_bytes(7, "big"), *claim[2:])),
        "promise": (leader.promise, lambda it: (seal.alias(it.follower), it.nonce.to_bytes(7, "big"), *it[2:])),
        "onset": (leader.onset, lambda onset: _onset(rounding.told_onset(onset), at)),
        "reference": (leader.anchor, lambda anchor: _reference(anchor, leader.reference_onset, make, stamp)),
        "speed": (speed if speed and abs(speed.value) <= MOST_SPEED else None, lambda it: _speed(it, at)),
        "motion": (motion, lambda motion: _motion(motion, at)),
        "pose": (pose, lambda pose: _pose(pose, at)),
        "signal": (follower.signal, lambda it: (at(it.start), *(round(value * HUNDREDTHS) for value in it[1:]))),
        "signalled": (leader.signalled, lambda start: (at(start),)),
        "accel_grant": (follower.accel_grant, lambda grant: _accel_grant(grant, at)),
        "prices": (follower.prices or None, lambda prices: (prices,)),
        "braking": (None if leader.onset else leader.braking, _braking),
    }
    for name, (value, numbers) in parts.items():
        if value is None:
            continue
        try:
            packed = _PARTS[name].pack(*numbers(value))
        except (struct.error, ValueError, OverflowError):
            if name in ("make", "claim", "promise"):
                raise
            continue
        body[_START[name] : _START[name] + len(packed)] = packed
        flags |= 1 << FLAGS.index(name) if name in FLAGS else 0
    truths = follower.clear, leader.urgent, leader.accepting, leader.alarm, leader.driven
    flags |= sum(bool(truth) << bit for bit, truth in enumerate(truths, len(OPTIONAL)))
    body[:FLAG_BYTES] = flags.to_bytes(FLAG_BYTES, "big")
    return bytes(body)


@lru_cache(maxsize=16)
def _make(make: Capabilities) -> tuple[int, ...]:
    braking, accel, lag, error, scale, _, period, tube, impulse = rounding.told_make(make)
    fine = (round(one * FINE) for one in (lag, error, scale, period))
    return round(braking * BRAKING), round(accel * ACCEL), *fine, round(tube * TUBE), round(impulse * SMALL_SPEED)


def _braking(braking: float) -> tuple[int]:
    return (round(up(braking, BRAKING) * BRAKING),)


def _onset(onset: Onset, at: Callable[[float], int]) -> tuple[int, ...]:
    return at(onset.since), at(onset.until), round(onset.braking * BRAKING)  # its lag is the make's


def _speed(reading: Reading, at: Callable[[float], int]) -> tuple[float, ...]:
    reading = rounding.told_reading(reading)
    return reading.value, at(reading.time), round(reading.spread * TIME), round(reading.doubt * SMALL_SPEED)


def _reference(anchor: Anchor, onset: Onset | None, make: Capabilities, stamp: float) -> tuple[int, ...]:
    """The anchor's age; and the onset's end from the anchor's time. It begins as the vehicle's own does."""
    tube = rounding.told_make(make).tube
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
    """The reverse, or None if the body is not valid. A claim is taken to be for the receiver."""
    if len(body) != BODY_BYTES:
        return None
    flags, origin = int.from_bytes(body[:FLAG_BYTES], "big"), math.floor(stamp * TIME)
    unable, outliers = flags >> len(FLAGS) & 7, flags >> len(FLAGS) + 3
    clear, urgent, accepting, alarm, driven = (bool(flags >> bit & 1) for bit in range(len(OPTIONAL), len(FLAGS)))
    make, (asked,) = (_PARTS[name].unpack_from(body, _START[name]) for name in ("make", "asked"))
    claim, promise, onset, reference, speed, motion, pose, signal, signalled, grant, prices, told = (
        _PARTS[name].unpack_from(body, _START[name]) if flags >> bit & 1 else None for bit, name in enumerate(OPTIONAL)
    )
    braking, accel, lag, error, scale, period, tube, impulse = make
    claim, promise = (one and (*one[:-3], int.from_bytes(one[-3], "big"), *one[-2:]) for one in (claim, promise))
    agreements = [one[-3:] for one in (claim, promise) if one]
    if not (
        all(nonce < 2**53 and serial < 2**31 and 0 <= limit <= MOST_BRAKING for nonce, serial, limit in agreements)
        and max(braking, asked) <= MOST_BRAKING * BRAKING
        and (lag > 0 and (scale < FINE or not tube) and unable < len(UNABLE) and outliers <= 10)
        and (speed is None or abs(speed[0]) <= MOST_SPEED)
    ):
        return None

    def at(time: int) -> float:
        return (origin + time) / TIME

    fine = lag / FINE, error / FINE, scale / FINE
    true_onset = Onset(at(onset[0]), at(onset[1]), onset[2] / BRAKING, lag / FINE) if onset else None
    anchor, reference_onset = _reference_of(reference, true_onset, tube / TUBE, stamp) if reference else (None, None)
    return Beacon(
        Capabilities(
            braking / BRAKING, accel / ACCEL, *fine, outliers, period / FINE, tube / TUBE, impulse / SMALL_SPEED
        ),
        _motion_of(motion, at) if motion else None,
        _speed_of(speed, at) if speed else None,
        _pose_of(pose, at) if pose else None,
        FollowerPart(
            Claim(own_name, *claim) if claim else None,
            clear,
            SpeedDip(at(signal[0]), *(value / HUNDREDTHS for value in signal[1:])) if signal else None,
            prices[0] if prices else b"",
            (grant[0] / (2 * ACCEL), at(grant[1]), at(grant[1]) + grant[2] / LEASE) if grant else None,
        ),
        LeaderPart(
            Promise(seal.name_of(promise[0], own_name), *promise[1:]) if promise else None,
            asked / BRAKING,
            urgent,
            accepting,
            UNABLE[unable],
            alarm,
            true_onset,
            driven,
            at(signalled[0]) if signalled else None,
            anchor,
            reference_onset,
            told[0] / BRAKING if told else None,
        ),
    )


def _speed_of(numbers: tuple[Any, ...], at: Callable[[int], float]) -> Reading:
    value, time, spread, slip = numbers
    return Reading(value, at(time), spread / TIME, slack=around(0.0, slip / SMALL_SPEED) if slip else None)


def _reference_of(
    numbers: tuple[int, ...], own: Onset | None, tube: float, stamp: float
) -> tuple[Anchor, Onset | None]:
    age, behind, speed, lasts, braking, lag = numbers
    time = math.floor(stamp * ROUGH_TIME) + 1 - age
    of_onset = (time + lasts) / ROUGH_TIME, braking / ROUGH_BRAKING, lag / ROUGH_TIME
    anchor = Anchor(time / ROUGH_TIME, behind / BEHIND * tube, speed / SPEED)
    return anchor, Onset(own.since, *of_onset) if own and lag else None


def _motion_of(numbers: tuple[Any, ...], at: Callable[[int], float]) -> MotionReport:
    middle = len(KNOTS) + 2
    accel, *offset = (number / SPEED for number in numbers[1:middle])
    speed, *plan = (number / SPEED for number in numbers[middle + 2 :])
    head = HeadPlan(numbers[middle], at(numbers[middle + 1]), speed, tuple(plan))
    return MotionReport(at(numbers[0]), accel, tuple(offset), head)


def _pose_of(numbers: tuple[int, ...], at: Callable[[int], float]) -> Pose:
    time, x, y, heading, error, to_rear = numbers
    return Pose(at(time), x / CENTIMETRES, y / CENTIMETRES, heading / FINE, error / POSE_ERROR, to_rear / CENTIMETRES)
