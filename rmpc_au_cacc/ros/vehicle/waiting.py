"""Sleeping until a message comes, without the cost of rclpy's executor."""

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation

from .messages import deliver

EVENT_PERIOD = 1.0
"""Seconds between the executor's looks at events, such as a peer with an incompatible QoS."""

EVENT_TIME = 0.01
"""The minimum idle time in which the executor looks at events, s."""


class Waiter:
    """One wait set for a node whose services have all been made.

    The executor builds a new one for each wait, with two events for every topic, and reads it all before it returns.
    That costs as much as a control step. Here it runs only for services and events. This uses rclpy's private
    bindings.
    """

    def __init__(self, node: Any) -> None:
        self._node, self._services = node, list(node.services)
        self._make_set()
        self._executor, self._events_at = SingleThreadedExecutor(), 0.0
        self._executor.add_node(node)

    def _make_set(self) -> None:
        self._all, self._clients = list(self._node.subscriptions), list(self._node.clients)
        self._subscriptions = [each for each in self._all if each.callback_group.can_execute(each)]
        self._set = rclpy_implementation.WaitSet(
            len(self._subscriptions), 0, 0, len(self._clients), len(self._services), 0, self._node.context.handle
        )

    def wait(self, until: float) -> None:
        """Return at this time on the monotonic clock, or sooner, once what has come is handled."""
        if list(self._node.subscriptions) != self._all or list(self._node.clients) != self._clients:
            self._set.destroy_when_not_in_use()
            self._make_set()
        waits = self._set
        if self._events_at <= (now := time.monotonic()) <= until - EVENT_TIME:
            self._events_at = now + EVENT_PERIOD
            self._executor.spin_once(timeout_sec=0.0)
            return
        waits.clear_entities()
        for subscription in self._subscriptions:
            waits.add_subscription(subscription.handle)
        for service in self._services:
            waits.add_service(service.handle)
        for client in self._clients:
            waits.add_client(client.handle)
        waits.wait(max(round((until - time.monotonic()) * 1e9), 0))
        called = waits.get_ready_entities("service") or waits.get_ready_entities("client")
        if ready := waits.get_ready_entities("subscription"):
            for subscription in self._subscriptions:
                if subscription.handle.pointer in ready:
                    deliver(subscription)
        if called:
            self._executor.spin_once(timeout_sec=0.0)

    def close(self) -> None:
        """Let go of the node."""
        self._executor.shutdown()
        self._set.destroy_when_not_in_use()
