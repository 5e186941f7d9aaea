"""The parameters of a stack's own nodes, as they are while it runs."""

import time
from collections.abc import Mapping, Sequence
from typing import Any

from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python

PERIOD = 1.0
"""Seconds between two requests to each node."""


class PeerParameters:
    """Polls other nodes' parameters. `wanted` lists those of each node, by the node's name in any namespace."""

    def __init__(self, node: Any, wanted: Mapping[str, Sequence[str]]) -> None:
        self._node, self._wanted, self._asked_at = node, wanted, -PERIOD
        self._clients: dict[str, Any] = {}
        self._answers: dict[str, Any] = {}
        self.found: dict[str, dict[str, Any]] = {}
        """Each node's last whole answer. One that is slow to answer again is taken not to have changed."""

    def look(self) -> bool:
        """Take the answers that have come, and ask again when that is due. True if `found` has changed."""
        before = dict(self.found)
        for name in [name for name, answer in self._answers.items() if answer.done()]:
            values = [parameter_value_to_python(value) for value in self._answers.pop(name).result().values]
            self.found.pop(name, None)
            if len(values) == len(self._wanted[name]) and all(value is not None for value in values):
                self.found[name] = dict(zip(self._wanted[name], values, strict=True))
        if time.monotonic() >= self._asked_at + PERIOD:
            self._asked_at = time.monotonic()
            self._ask()
        return self.found != before

    def _ask(self) -> None:
        for name, namespace in (
            self._node.get_node_names_and_namespaces() if len(self._clients) < len(self._wanted) else ()
        ):
            if name in self._wanted and name not in self._clients:
                service = f"{namespace.rstrip('/')}/{name}/get_parameters"
                self._clients[name] = self._node.create_client(GetParameters, service)
        for name, client in self._clients.items():
            if name in self._answers:
                client.remove_pending_request(self._answers.pop(name))
            if client.service_is_ready():
                self._answers[name] = client.call_async(GetParameters.Request(names=list(self._wanted[name])))
