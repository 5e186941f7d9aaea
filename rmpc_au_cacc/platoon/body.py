"""A beacon's body as bytes. Its length is fixed, and a part that is absent is all zeros.

A time is in milliseconds from the packet's stamp, cut to a whole millisecond, so that it is the same in each beacon
that repeats it. A part whose numbers do not fit is left out, which is always safe but for the agreement's.
"""

import math
import struct
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from types import SimpleNamespace
from typing import Any

from ..cacc.predecessor import KNOTS
from ..safety.contract import rounding
from ..safety.contract.follower import Capabilities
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
    down,
    up,
)
from ..safety.gate.envelope import Onset
from ..safety.inputs import BEYOND, DISENGAGED, EXPOSED, LEFT_TUBE, UNLIKE, Anchor
from ..safety.observer.readings import Reading
from .beacon import Beacon, MotionReport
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

_MISFITS = struct.error, ValueError, OverflowError
_BIT = {name: 1 << place for place, name in enumerate(FLAGS)}


class _Part:
    """Where a part is in the body, and its flag. One that is always there has none."""

    def __init__(self, name: str) -> None:
        before = list(LAYOUT.values())[: list(LAYOUT).index(name if name in LAYOUT else "onset")]
        self.struct = struct.Struct(f"!{(LAYOUT | IN_PLACE_OF_THE_ONSET)[name]}")
        self.start, self.bit = FLAG_BYTES + struct.calcsize(f"!{''.join(before)}"), _BIT.get(name, 0)

    def put(self, body: bytearray, numbers: tuple[Any, ...]) -> int:
        """Write the part, and return its flag."""
        body[self.start : self.start + self.struct.size] = self.struct.pack(*numbers)
        return self.bit

    def numbers(self, body: bytes) -> tuple[Any, ...]:
        return self.struct.unpack_from(body, self.start)


PARTS = SimpleNamespace(**{name: _Part(name) for name in LAYOUT | IN_PLACE_OF_THE_ONSET})
BITS = SimpleNamespace(**_BIT)
BODY_BYTES = PARTS.prices.start + PARTS.prices.struct.size


def encoded(beacon: Beacon, stamp: float, seal: Seal) -> bytes:
    """The body for a packet with this stamp."""
    ((claim, clear, report), leader, follower, motion, pose), origin = beacon, math.floor(stamp * TIME)
    can, promise, speed, body = report.capabilities, report.promise, report.speed, bytearray(BODY_BYTES)
    flags = can.outliers << len(FLAGS) + 3 | UNABLE.index(report.unable) << len(FLAGS)
    flags |= BITS.clear * clear | BITS.urgent * leader.urgent | BITS.driven * leader.driven
    flags |= BITS.accepting * report.accepting | BITS.alarm * report.alarm
    PARTS.capabilities.put(body, _capabilities(can))
    if claim:
        flags |= PARTS.claim.put(body, (claim.nonce.to_bytes(7, "big"), *claim[2:]))
    if promise:
        flags |= PARTS.promise.put(body, (seal.alias(promise.follower), promise.nonce.to_bytes(7, "big"), *promise[2:]))
    if report.anchor:
        with suppress(*_MISFITS):
            flags |= PARTS.reference.put(body, _reference(report.anchor, report.reference_onset, can, stamp))
    optional: tuple[tuple[_Part, Any, Callable[[Any, int], tuple[Any, ...]]], ...] = (
        (PARTS.asked, leader.asked, _braking),
        (PARTS.onset, report.onset, _onset),
        (PARTS.speed, speed if speed and abs(speed.value) <= MOST_SPEED else None, _speed),
        (PARTS.motion, motion, _motion),
        (PARTS.pose, pose, _pose),
        (PARTS.signal, follower.signal, _signal),
        (PARTS.signalled, leader.signalled, _moment),
        (PARTS.accel_grant, follower.accel_grant, _accel_grant),
        (PARTS.prices, follower.prices or None, _as_it_is),
        (PARTS.braking, None if report.onset else report.braking, _braking),
    )
    for part, value, numbers in optional:
        if value is not None:
            try:
                flags |= part.put(body, numbers(value, origin))
            except _MISFITS:
                continue
    body[:FLAG_BYTES] = int(flags).to_bytes(FLAG_BYTES, "big")
    return bytes(body)


@lru_cache(maxsize=16)
def _capabilities(can: Capabilities) -> tuple[int, ...]:
    braking, accel, lag, error, scale, _, period, tube, impulse = rounding.told_capabilities(can)
    fine = (round(one * FINE) for one in (lag, error, scale, period))
    return round(braking * BRAKING), round(accel * ACCEL), *fine, round(tube * TUBE), round(impulse * SMALL_SPEED)


def _braking(braking: float, origin: int) -> tuple[int]:
    return (round(up(braking, BRAKING) * BRAKING),)


def _moment(time: float, origin: int) -> tuple[int]:
    return (round(time * TIME) - origin,)


def _as_it_is(prices: bytes, origin: int) -> tuple[bytes]:
    return (prices,)


def _onset(onset: Onset, origin: int) -> tuple[int, ...]:
    since, until, braking, _ = _told_onset(onset)  # its lag is among the capabilities
    return round(since * TIME) - origin, round(until * TIME) - origin, round(braking * BRAKING)


_told_onset = lru_cache(maxsize=MAX_SENDERS)(rounding.told_onset)


def _speed(reading: Reading, origin: int) -> tuple[float, ...]:
    told = rounding.told_reading(reading)
    return told.value, round(told.time * TIME) - origin, round(told.spread * TIME), round(told.doubt * SMALL_SPEED)


def _reference(anchor: Anchor, onset: Onset | None, can: Capabilities, stamp: float) -> tuple[int, ...]:
    """The numbers of an anchor and a reference's onset. That onset begins when the vehicle's own does."""
    tube = rounding.told_capabilities(can).tube
    time, behind, speed = rounding.told_anchor(anchor, tube)
    _, until, braking, lag = rounding.told_reference_onset(onset) if onset else (time, time, 0.0, 0.0)
    age, lasts = math.floor(stamp * ROUGH_TIME) + 1 - round(time * ROUGH_TIME), round((until - time) * ROUGH_TIME)
    of_onset = lasts, round(braking * ROUGH_BRAKING), round(lag * ROUGH_TIME)
    return age, round(behind / tube * BEHIND), round(speed * SPEED), *of_onset


def _motion(motion: MotionReport, origin: int) -> tuple[Any, ...]:
    head = motion.head
    own, heads = _in_units(motion.accel, motion.offset), _in_units(head.speed, head.plan)
    return round(motion.time * TIME) - origin, *own, head.alias, round(head.time * TIME) - origin, *heads


@lru_cache(maxsize=MAX_SENDERS)
def _in_units(first: float, plan: tuple[float, ...]) -> list[int]:
    """A plan is told several times before the next step makes another."""
    return [round(value * SPEED) for value in (first, *plan)]


def _pose(pose: Pose, origin: int) -> tuple[int, ...]:
    x, y, to_rear = (round(math.remainder(metres, WRAP) * CENTIMETRES) for metres in (pose.x, pose.y, pose.to_rear))
    error = round(up(pose.error, POSE_ERROR) * POSE_ERROR)
    return round(pose.time * TIME) - origin, x, y, round(pose.heading * FINE), error, to_rear


def _signal(dip: SpeedDip, origin: int) -> tuple[int, ...]:
    return round(dip.start * TIME) - origin, *(round(value * HUNDREDTHS) for value in dip[1:])


def _accel_grant(grant: tuple[float, ...], origin: int) -> tuple[int, ...]:
    most, issued, expiry = grant
    return round(down(most, 2 * ACCEL) * 2 * ACCEL), round(issued * TIME) - origin, round((expiry - issued) * LEASE)
