"""Warnings of topics that are wired to nothing. ROS itself says nothing of them."""

import math
import os
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from ..discovery import RANGE

PATIENCE, REMINDER_TIME, LOOK_PERIOD = 5.0, 10.0, 1.0
"""In s: the wait before the first warning, between two, and between checks. Fast DDS announces a process every 3."""


class _Wire(NamedTuple):
    topic: str
    fault: str
    is_loose: Callable[[], bool]
    loss: str
    """What is lost without it, if the node can do its job all the same."""
    type_name: str


class Wiring:
    """Watches for unconnected topics. One that is needed stays a fault until connected; any other is logged once."""

    def __init__(self, node: Any, patience: float = PATIENCE) -> None:
        self._node, self._wires = node, list[_Wire]()
        self._look_at, self._remind_at = time.monotonic() + patience, -math.inf
        self.faults: list[str] = []

    def expect(self, subscription: Any, has_come: Callable[[], bool], loss: str = "") -> None:
        """Watch for an input that never comes."""
        topic = subscription.topic_name
        fault = f"nothing has come on {topic}"
        self._wires.append(_Wire(topic, fault, lambda: not has_come(), loss, _type_of(subscription)))

    def await_publisher(self, topic: str, is_awaited: Callable[[], bool]) -> None:
        """Watch for an input whose type cannot be learnt."""
        self._wires.append(_Wire(topic, f"nothing publishes {topic}", is_awaited, "", ""))

    def offer(self, publisher: Any, loss: str = "") -> None:
        """Watch for an output that has no subscriber."""
        topic, takers = publisher.topic_name, publisher.get_subscription_count
        self._wires.append(_Wire(topic, f"nothing takes {topic}", lambda: not takers(), loss, _type_of(publisher)))

    def look(self) -> None:
        """Log what is due. Call it often, but not just before a deadline."""
        if (now := time.monotonic()) < self._look_at:
            return
        loose, log = [wire for wire in self._wires if wire.is_loose()], self._node.get_logger()
        needed = [wire for wire in loose if not wire.loss]
        for wire in loose:
            if wire.loss:
                log.warning(f"{self._diagnosed(wire)}: {wire.loss}")
        if needed and (now >= self._remind_at or any(wire.fault not in self.faults for wire in needed)):
            self._remind_at = now + REMINDER_TIME
            log.warning(f"{'; '.join(map(self._diagnosed, needed))}. {self._visible_nodes()}")
        self._wires = [wire for wire in self._wires if not wire.loss]
        self.faults, self._look_at = [wire.fault for wire in needed], now + LOOK_PERIOD

    def _diagnosed(self, wire: _Wire) -> str:
        node = self._node
        ends = [*node.get_publishers_info_by_topic(wire.topic), *node.get_subscriptions_info_by_topic(wire.topic)]
        others = sorted({end.topic_type for end in ends} - {wire.type_name})
        return wire.fault + f", where another node has {', '.join(others)} and this one {wire.type_name}" * bool(
            others and wire.type_name
        )

    def _visible_nodes(self) -> str:
        count, domain = len(self._node.get_node_names()) - 1, os.environ.get("ROS_DOMAIN_ID") or 0
        where = " on this computer" * (os.environ.get(RANGE) == "LOCALHOST")
        return f"This node sees {count} other{'s' * (count != 1)}{where}, with ROS_DOMAIN_ID={domain}"


def _type_of(end: Any) -> str:
    return f"{end.msg_type.__module__.partition('.')[0]}/msg/{end.msg_type.__name__}"
