"""`TOPIC:PATH*FACTOR`: one number in any message. The text is parsed, and never evaluated.

Launch files use this, so it needs only the standard library.
"""

import math
import re
from collections import deque
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..errors import InputError
from .wire import BY_TYPE, Carrier

NUMBER, TEXT = "a number", "text"
MOST_LISTED, MOST_VISITED = 40, 5000

_STEP = r"[A-Za-z]\w*(?:\[\d{1,6}\])?"
FACTOR = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_FIELD = re.compile(rf"({_STEP}(?:\.{_STEP})*)(?: *\* *({FACTOR}))?", re.ASCII)


class Source(NamedTuple):
    """The topic and field that a number comes from. Without a path, the topic's type must be a usual one."""

    topic: str
    path: tuple[str | int, ...] = ()
    factor: float = 1.0


class Slot(NamedTuple):
    """A field of a message. Its kind is NUMBER, TEXT or a type's name. An array's length is 0 if that varies."""

    kind: str
    length: int | None = None


Layout = Callable[[str], Mapping[str, Slot]]
"""A function from a message type's name to its fields."""


def parse_source(text: str, option: str) -> Source:
    """The source that an option's TOPIC or TOPIC:PATH*FACTOR names."""
    topic, colon, field = text.partition(":")
    if not (colon or "*" in topic):
        return Source(topic)
    if not (topic and (found := _FIELD.fullmatch(field.strip()))):
        raise InputError(f"{option} takes TOPIC or TOPIC:PATH*FACTOR, as in /state:tracks[0].cm*0.01, not {text!r:.80}")
    if not 0 < abs(factor := float(found[2] or 1)) < math.inf:
        raise InputError(f"{option}: the factor in {text!r:.80} must be finite, and not 0")
    return Source(topic, tuple(int(word) if word.isdigit() else word for word in re.findall(r"\w+", found[1])), factor)


def carrier_for(source: Source, type_name: str, layout: Layout, option: str) -> Carrier:
    """How to read the source from messages of this type. If it leads to no number, the error lists those that would."""
    if not source.path and type_name in BY_TYPE:
        return BY_TYPE[type_name]
    if _at(source.path, type_name, layout) != Slot(NUMBER):
        fault = f"has no number at {_spelt(source.path)}" if source.path else "needs a field"
        paths = _numbers(type_name, layout)
        listed = ", ".join(map(_spelt, paths[:MOST_LISTED])) + ", …" * (len(paths) > MOST_LISTED)
        advice = f"Give {source.topic}:PATH, with one of {listed}" if paths else "It holds no number"
        raise InputError(f"{option}: {source.topic} is a {type_name}, which {fault}. {advice}")
    stamps = (path for path in (("header", "stamp"), ("stamp",)) if _at((*path, "nanosec"), type_name, layout))
    return Carrier(type_name, source.path, next(stamps, ()), source.factor)


def _at(path: tuple[str | int, ...], type_name: str, layout: Layout) -> Slot | None:
    slot = Slot(type_name)
    for step in path:
        if isinstance(step, int) and slot.length is not None and step < (slot.length or math.inf):
            slot = Slot(slot.kind)
        elif isinstance(step, str) and slot.length is None and "/" in slot.kind and step in layout(slot.kind):
            slot = layout(slot.kind)[step]
        else:
            return None
    return slot


def _numbers(type_name: str, layout: Layout) -> list[tuple[str | int, ...]]:
    """The paths to a message type's numbers, shortest first, without those inside a time."""
    found, waiting = [], deque[tuple[tuple[str | int, ...], str]]([((), type_name)])
    for _ in range(MOST_VISITED):
        if not waiting:
            break
        path, kind = waiting.popleft()
        if kind == NUMBER:
            found.append(path)
        elif kind != TEXT and not kind.startswith("builtin_interfaces/"):
            for name, slot in layout(kind).items():
                waiting.append(((*path, name) if slot.length is None else (*path, name, 0), slot.kind))
    return found


def _spelt(path: tuple[str | int, ...]) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")
