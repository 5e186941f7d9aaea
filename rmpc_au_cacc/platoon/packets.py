"""A beacon on the air: a header, a body, and a tag that only holders of the key can make."""

import hmac
import math
import struct
from collections import Counter
from typing import NamedTuple

from ..errors import InputError
from ..formats.keys import KEY_BYTES

MAGIC, VERSION = b"RMPC", 1
NAME_BYTES, TAG_BYTES, MAX_BYTES = 32, 16, 1400
HEADER = struct.Struct(f"!4sB4sd{NAME_BYTES}s{NAME_BYTES}s")

MAX_AGE = 2.0
"""A packet whose stamp is further than this many seconds from the clock is dropped."""

MAX_SENDERS = 1000

FAULTS = OVERSIZED, FOREIGN, FORGED, STALE, REPLAYED, MALFORMED = (
    "oversized",
    "foreign",
    "forged or damaged",
    "stale",
    "replayed",
    "malformed",
)


class Packet(NamedTuple):
    """One that is genuine, and the newest of its sender."""

    sender: str
    leader: str
    """The vehicle that the sender asks to follow, or nothing."""
    stamp: float
    body: bytes


def checked_name(name: object) -> str:
    """A member's name, if it fits a header and a line of a log."""
    if not (isinstance(name, str) and name.isprintable() and name.strip() and len(name.encode()) <= NAME_BYTES):
        raise InputError(f"a member's name must be printable, and from 1 to {NAME_BYTES} bytes long, not {name!r:.80}")
    return name


class Seal:
    """Makes and checks packets. `rejected` counts those that fail, by their fault."""

    def __init__(self, key: bytes, clock_skew: float = MAX_AGE) -> None:
        if not isinstance(key, bytes | bytearray) or len(key) != KEY_BYTES:
            raise InputError(f"the key must be {KEY_BYTES} bytes")
        self._mac, self._skew = hmac.new(key, digestmod="sha256"), clock_skew
        self._platoon = self._tag(b"the platoon's name")[:4]
        self._start = MAGIC + bytes([VERSION]) + self._platoon
        self._newest: dict[bytes, float] = {}
        self._sent = -math.inf
        self.not_before = -math.inf
        """Packets with an earlier stamp count as stale."""
        self.rejected = Counter[str]()

    def _tag(self, signed: bytes) -> bytes:
        mac = self._mac.copy()
        mac.update(signed)
        return mac.digest()[:TAG_BYTES]

    def close(self, sender: str, leader: str, now: float, body: bytes) -> bytes:
        """A packet. Its stamp is later than the last, unless the clock has jumped back."""
        self._sent = now if not now <= self._sent <= now + MAX_AGE else math.nextafter(self._sent, math.inf)
        signed = HEADER.pack(MAGIC, VERSION, self._platoon, self._sent, sender.encode(), leader.encode()) + body
        return signed + self._tag(signed)

    def open(self, packet: bytes, now: float) -> Packet | None:
        """The packet, or None with its fault counted. Nothing in it is believed before its tag is."""
        if len(packet) > MAX_BYTES:
            return self._reject(OVERSIZED)
        if not (packet := bytes(packet)).startswith(self._start):
            return self._reject(FOREIGN)
        signed, tag = packet[:-TAG_BYTES], packet[-TAG_BYTES:]
        if len(signed) < HEADER.size or not hmac.compare_digest(tag, self._tag(signed)):
            return self._reject(FORGED)
        *_, stamp, sender, leader = HEADER.unpack_from(signed)
        # A stamp from the future is refused too: it would shut out the genuine ones until that time.
        if not max(now - MAX_AGE, self.not_before) <= stamp <= now + self._skew + 1e-3:
            return self._reject(STALE)
        if stamp <= self._newest.get(sender, -math.inf) <= now + MAX_AGE:
            return self._reject(REPLAYED)
        if len(self._newest) >= MAX_SENDERS:
            self._newest = {name: last for name, last in self._newest.items() if last >= now - MAX_AGE}
        self._newest[sender] = stamp
        return Packet(_name(sender), _name(leader), stamp, signed[HEADER.size :])

    def _reject(self, fault: str) -> Packet | None:
        self.rejected[fault] += 1
        return None


def _name(field: bytes) -> str:
    return field.rstrip(b"\0").decode(errors="replace")
