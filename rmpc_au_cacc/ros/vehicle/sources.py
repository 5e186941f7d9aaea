"""Where a node's numbers come from: its own topics, or the fields that its NAME_topic parameters name."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException

from ...errors import InputError
from ...formats.documents import Section
from ...formats.fields import NUMBER, TEXT, Slot, Source, carrier_for, parse_source
from ...formats.wire import Carrier
from .messages import message_class
from .wiring import Wiring

LOOK_PERIOD = 0.1

Subscribe = Callable[[str, Carrier], None]
"""A function that subscribes, given a topic and how to read its messages."""


class Sources:
    """Opens a node's input topics. Where a field is named, the type is learnt from the topic's first publisher."""

    def __init__(self, node: Any, options: Section, wiring: Wiring) -> None:
        self._node, self._options, self._wiring = node, options, wiring
        self._waiting: dict[str, tuple[Source, Subscribe]] = {}
        self._look_at = 0.0

    def open(self, name: str, topic: str, usual: Carrier, subscribe: Subscribe) -> str:
        """Have `subscribe` called once the type is known. The result is the topic's full name."""
        option = f"{name}_topic"
        source = parse_source(getattr(self._options, option, "") or topic, option)
        try:
            source = source._replace(topic=self._node.resolve_topic_name(source.topic))
        except (InvalidTopicNameException, RuntimeError):
            raise InputError(f"{option}: {source.topic!r:.80} is not the name of a topic") from None
        if source.path:
            self._waiting[option] = source, subscribe
            self._wiring.await_publisher(source.topic, lambda: option in self._waiting)
        else:
            subscribe(getattr(self._options, option, "") or topic, usual)
        return source.topic

    def look(self) -> None:
        """Subscribe to what has appeared. Raises `InputError` for a wrong path."""
        if not self._waiting or time.monotonic() < self._look_at:
            return
        self._look_at = time.monotonic() + LOOK_PERIOD
        for option, (source, subscribe) in list(self._waiting.items()):
            for publisher in self._node.get_publishers_info_by_topic(source.topic)[:1]:
                subscribe(source.topic, carrier_for(source, publisher.topic_type, installed_layout, option))
                del self._waiting[option]


def installed_layout(type_name: str) -> dict[str, Slot]:
    """The fields of a type that rclpy can import."""
    kind = message_class(type_name)
    return dict(zip(kind.get_fields_and_field_types(), map(_slot, kind.SLOT_TYPES), strict=True))


def _slot(shape: Any) -> Slot:
    if hasattr(shape, "value_type"):
        return Slot(_slot(shape.value_type).kind, getattr(shape, "size", 0))
    if hasattr(shape, "namespaces"):
        return Slot("/".join(shape.namespaced_name()))
    return Slot(NUMBER if hasattr(shape, "typename") else TEXT)
