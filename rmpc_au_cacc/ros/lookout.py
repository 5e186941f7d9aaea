"""A node that finds the running vehicles by their step records, in any namespace. It only listens."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from typing import Any

import rclpy
from rclpy.exceptions import NameValidationException
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from .. import names
from ..errors import InputError
from ..formats import wire
from .many_processes import looking_for_every_process
from .sighting import Sighting
from .vehicle.messages import NEWEST, Mailbox


class Lookout:
    """Follows each vehicle's step records. It subscribes best-effort, so no vehicle waits for it or resends."""

    def __init__(self, node: Any, within: str) -> None:
        self._node, self._mailbox, self._within = node, Mailbox(node), PurePosixPath("/", within.strip("/"))
        self._topics: set[str] = set()
        self.sightings: list[Sighting] = []
        self.found_at = time.monotonic()
        """When the newest vehicle was found."""

    def look(self) -> None:
        """Subscribe to any new vehicle, and take the newest record of each."""
        for topic, types in self._node.get_topic_names_and_types():
            path = PurePosixPath(topic)
            wanted = path.name == names.STEP and wire.TYPES[names.STEP] in types and self._within in path.parents
            if wanted and topic not in self._topics:
                self._follow(topic, Sighting(str(path.parent)))
        self._mailbox.drain()

    def _follow(self, topic: str, sighting: Sighting) -> None:
        try:
            if not self._node.count_publishers(topic):  # only a recorder, or another lookout
                return
            self._mailbox.subscribe(String, topic, lambda record: sighting.take(record.data, time.monotonic()), NEWEST)
        except NameValidationException:  # DDS allows names that ROS does not
            sighting.problem = "its name is not one that ROS allows"
        self._topics.add(topic)
        self.sightings.append(sighting)
        self.found_at = time.monotonic()


@contextmanager
def looking(within: str) -> Iterator[Lookout]:
    """A lookout for the vehicles in this namespace and below it."""
    with ExitStack() as stack:
        try:
            with looking_for_every_process():
                rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
                stack.callback(rclpy.shutdown)
                node = rclpy.create_node(f"_watch_{os.getpid()}", enable_rosout=False, start_parameter_services=False)
        except RuntimeError as error:
            raise InputError(f"ROS 2 does not start: {error}") from None
        stack.callback(node.destroy_node)
        yield Lookout(node, within)
