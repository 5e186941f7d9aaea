"""A beacon on the air: a header, a body, and a tag that only holders of the key can make."""

import hmac
import struct
from collections import Counter
from typing import NamedTuple

from ..errors import InputError
from ..formats.keys import KEY_BYTES
from ..safety.freshness import MAX_AGE, Freshness

MAGIC, VERSION = b"RMPC", 2
NAME_BYTES, TAG_BYTES, MAX_BYTES = 32, 16, 1400
HEADER = struct.Struct(f"!4sB4sd{NAME_BYTES}s{NAME_BYTES}s")

OVERSIZED, FOREIGN, OTHER_VERSION = "oversized", "foreign", "of another version"
FORGED, MALFORMED = "forged or damaged", "malformed"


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

    def __init__(self, key: bytes, freshness: Freshness | None = None) -> None:
        if not isinstance(key, bytes | bytearray) or len(key) != KEY_BYTES:
            raise InputError(f"the key must be {KEY_BYTES} bytes")
        self._mac, self.freshness = hmac.new(key, digestmod="sha256"), freshness or Freshness(MAX_AGE)
        self._platoon = self._tag(b"the platoon's name")[:4]
        self._start = MAGIC + bytes([VERSION]) + self._platoon
        self.rejected = Counter[str]()

    def _tag(self, signed: bytes) -> bytes:
        mac = self._mac.copy()
        mac.update(signed)
        return mac.digest()[:TAG_BYTES]

    def secret(self, name: str) -> bytes:
        """Bytes for a member to draw its signals from, which nobody can foresee without the key."""
        return self._tag(b"the signals of " + name.encode())

    def close(self, sender: str, leader: str, now: float, body: bytes) -> bytes:
        """A packet."""
        stamp = self.freshness.stamp(now)
        signed = HEADER.pack(MAGIC, VERSION, self._platoon, stamp, sender.encode(), leader.encode()) + body
        return signed + self._tag(signed)

    def open(self, packet: bytes, now: float) -> Packet | None:
        """The packet, or None with its fault counted. Nothing in it is believed before its tag is."""
        if len(packet) > MAX_BYTES:
            return self._reject(OVERSIZED)
        if not (packet := bytes(packet)).startswith(self._start):
            ours = packet.startswith(MAGIC) and packet.startswith(self._platoon, len(MAGIC) + 1)
            return self._reject(OTHER_VERSION if ours else FOREIGN)
        signed, tag = packet[:-TAG_BYTES], packet[-TAG_BYTES:]
        if len(signed) < HEADER.size or not hmac.compare_digest(tag, self._tag(signed)):
            return self._reject(FORGED)
        *_, stamp, sender, leader = HEADER.unpack_from(signed)
        if fault := self.freshness.fault(_name(sender), stamp, now):
            return self._reject(fault)
        return Packet(_name(sender), _name(leader), stamp, signed[HEADER.size :])

    def _reject(self, fault: str) -> Packet | None:
        self.rejected[fault] += 1
        return None


def _name(field: bytes) -> str:
    return field.rstrip(b"\0").decode(errors="replace")
