"""A beacon on the air: a header, a body, and a tag that only holders of the key can make.

The format, in bytes:

    4, 1         RMPC, and the version
    4            the platoon's identifier, derived from the key
    8            the time of sending, as a big-endian double
    4            the alias, a keyed hash, of the vehicle that it asks to follow
    1, up to 32  the length of the sender's name, and that name in UTF-8
    185          the body, as `body.LAYOUT` gives it
    16           HMAC-SHA-256 of all the above, cut to 16 bytes

HMAC is in the standard library and takes microseconds, so a flood is cheap to drop. It cannot tell one holder of the
key from another.

A packet that fails a check changes nothing, and is counted. It is *foreign* if it is no beacon or has another key;
*stale* if it is over 2 s old, from before the receiver's restart, or from the future; *replayed* if it is no newer than
one already taken, as when a radio repeats or reorders; and *malformed* if it is genuine but its body is not valid.
"""

import hmac
import struct
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError
from ..formats.keys import KEY_BYTES
from ..safety.contract.freshness import MAX_AGE, MAX_SENDERS, Freshness

MAGIC, VERSION = b"RMPC", 4
NAME_BYTES, ALIAS_BYTES, TAG_BYTES = 32, 4, 16
HEADER = struct.Struct(f"!4sB4sd{ALIAS_BYTES}sB")
"""The sender's name follows, with the length that this ends in."""

MAX_BYTES = 1400
"""The maximum size of a packet that is looked at. Those of other versions are longer, and are counted as such."""

OVERSIZED, FOREIGN, OTHER_VERSION = "oversized", "foreign", "of another version"
FORGED, MALFORMED = "forged or damaged", "malformed"


class Packet(NamedTuple):
    """A packet that is genuine, and the newest of its sender."""

    sender: str
    leader: bytes
    """The alias of the vehicle that the sender asks to follow, or of no name."""
    stamp: float
    body: bytes


def is_a_name(name: str) -> bool:
    """Whether a name fits a header and a line of a log."""
    return name.isprintable() and bool(name.strip()) and len(name.encode()) <= NAME_BYTES


def checked_name(name: object) -> str:
    """A member's name, if it is one."""
    if not (isinstance(name, str) and is_a_name(name)):
        raise InputError(f"a member's name must be printable, and from 1 to {NAME_BYTES} bytes long, not {name!r:.80}")
    return name


class Seal:
    """Makes and checks packets. `rejected` counts those that fail, by their fault."""

    def __init__(self, key: bytes, freshness: Freshness | None = None) -> None:
        if not isinstance(key, bytes | bytearray) or len(key) != KEY_BYTES:
            raise InputError(f"the key must be {KEY_BYTES} bytes")
        self._key, self.freshness = bytes(key), freshness or Freshness(MAX_AGE)
        self._platoon = _platoon_of(self._key)
        self.rejected = Counter[str]()
        self.alias = lru_cache(maxsize=MAX_SENDERS)(self._alias)
        """A few bytes that stand for a name."""

    def _alias(self, name: str) -> bytes:
        return _tag(self._key, b"the alias of " + name.encode())[:ALIAS_BYTES]

    def name_of(self, alias: bytes, own: str) -> str:
        """The receiver's own name or that of a member which it has heard, if this stands for it; or else nothing."""
        if self.alias(own) == alias:
            return own
        return next((name for name in self.freshness.senders if self.alias(name) == alias), "")

    def secret(self, name: str) -> bytes:
        """Bytes for a member to draw its signals from, which nobody can foresee without the key."""
        return _tag(self._key, b"the signals of " + name.encode())

    def close(self, sender: str, leader: str, now: float, body: bytes | Callable[[float], bytes]) -> bytes:
        """Make a packet. The body may be a function of its stamp."""
        stamp, name = self.freshness.stamp(now), sender.encode()
        signed = HEADER.pack(MAGIC, VERSION, self._platoon, stamp, self.alias(leader), len(name)) + name
        signed += body(stamp) if callable(body) else body
        return signed + _tag(self._key, signed)

    def open(self, packet: bytes, now: float) -> Packet | None:
        """The packet, or None with its fault counted. Nothing in it is believed before its tag is."""
        opened = OVERSIZED if len(packet) > MAX_BYTES else _opened(self._key, bytes(packet))
        if isinstance(opened, str):
            self.rejected[opened] += 1
        elif fault := self.freshness.fault(opened.sender, opened.stamp, now):
            self.rejected[fault] += 1
        else:
            return opened
        return None


@lru_cache(maxsize=MAX_SENDERS)
def _opened(key: bytes, packet: bytes) -> Packet | str:
    """A genuine packet, or else its fault. The members of a simulation all hear the same ones, and share this work."""
    if not packet.startswith(MAGIC) or not packet.startswith(_platoon_of(key), len(MAGIC) + 1):
        return FOREIGN
    if packet[len(MAGIC)] != VERSION:
        return OTHER_VERSION
    signed, tag = packet[:-TAG_BYTES], packet[-TAG_BYTES:]
    if len(signed) < HEADER.size or not hmac.compare_digest(tag, _tag(key, signed)):
        return FORGED
    *_, stamp, leader, length = HEADER.unpack_from(signed)
    sender = signed[HEADER.size : HEADER.size + length].decode(errors="replace")
    return Packet(sender, leader, stamp, signed[HEADER.size + length :])


def _tag(key: bytes, signed: bytes) -> bytes:
    return hmac.digest(key, signed, "sha256")[:TAG_BYTES]


@lru_cache(maxsize=16)
def _platoon_of(key: bytes) -> bytes:
    return _tag(key, b"the platoon's name")[:4]
