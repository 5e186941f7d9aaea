"""A step as a picture for RViz and Foxglove. The vehicle's front bumper is at the frame's origin, and x is ahead."""

import math
from collections.abc import Callable
from typing import Any

from ..formats import wire
from .status import Status

MARKER, MARKERS = "visualization_msgs/msg/Marker", "visualization_msgs/msg/MarkerArray"
ADD, DELETE, CUBE, TEXT = 0, 2, 1, 9
"""The constants of visualization_msgs/Marker for two actions and two types."""

GREEN, AMBER, RED, GREY, WHITE = (0.1, 0.7, 0.3), (1.0, 0.7, 0.0), (0.9, 0.1, 0.1), (0.6, 0.6, 0.6), (1.0, 1.0, 1.0)
LENGTH, WIDTH, HEIGHT, PAINT, LETTERS = 4.5, 1.8, 1.5, 0.05, 0.6
"""A vehicle's length, width and height, the strip's thickness and the text's height, m, at full size."""

LIFETIME = 1.0
"""Seconds after which the picture of a silent node vanishes."""


class Picture:
    """The markers of a step: the vehicle ahead, the least safe gap as a strip on the road, and a label.

    Its messages are made once, by `make`, which takes a type's name and some fields.
    """

    def __init__(self, frame: str, size: float, make: Callable[..., Any]) -> None:
        self._size = size
        self._ahead, self._strip, self._label = markers = [
            make(MARKER, ns=name, type=kind, frame_locked=True)
            for name, kind in (("vehicle_ahead", CUBE), ("least_safe_gap", CUBE), ("status", TEXT))
        ]
        for marker, height in zip(markers, (HEIGHT, PAINT, LETTERS), strict=True):
            marker.header.frame_id = frame  # with no stamp, so that the newest transform serves
            marker.scale.z, marker.pose.position.z = height * size, height * size / 2
            marker.pose.orientation.w = 1.0
            wire.set_time(marker.lifetime, LIFETIME)
        self._ahead.scale.y = self._strip.scale.y = WIDTH * size
        self._label.pose.position.z = 2 * HEIGHT * size
        _paint(self._ahead, GREY)
        _paint(self._label, WHITE)
        self._message = make(MARKERS, markers=markers)

    def draw(self, status: Status) -> Any:
        """The MarkerArray for this status. The next call overwrites it."""
        gap = None if status.gap is None or status.gap == math.inf else max(status.gap, 0.0)
        least = status.least_safe_gap
        _lay(self._ahead, gap, LENGTH * self._size)
        _lay(self._strip, 0.0, least)
        too_close = gap is not None and least is not None and gap < least
        _paint(self._strip, GREEN if status.guaranteed else RED if too_close else AMBER)
        figures = {"gap": (gap, "m"), "least safe": (least, "m"), "command": (status.command, "m/s^2")}
        self._label.text = "\n".join(
            [
                f"{status.mode}, {'guaranteed' if status.guaranteed else 'NOT guaranteed'}",
                *(f"{name} {value:.2f} {unit}" for name, (value, unit) in figures.items() if value is not None),
            ]
        )
        return self._message


def _paint(marker: Any, colour: tuple[float, float, float]) -> None:
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = *colour, 0.9


def _lay(box: Any, start: float | None, length: float | None) -> None:
    """Lay a box along the road from `start`, or delete it if it has no place or length."""
    if start is None or length is None or length <= 0:
        box.action = DELETE
    else:
        box.action, box.pose.position.x, box.scale.x = ADD, start + length / 2, length
