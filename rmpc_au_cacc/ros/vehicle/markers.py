"""A step as a picture for RViz and Foxglove. The vehicle's front bumper is at the frame's origin, and x is ahead."""

import math
from typing import Any

from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...formats import wire
from .status import Status

GREEN, AMBER, RED, GREY, WHITE = (
    ColorRGBA(r=r, g=g, b=b, a=0.9)
    for r, g, b in ((0.1, 0.7, 0.3), (1.0, 0.7, 0.0), (0.9, 0.1, 0.1), (0.6, 0.6, 0.6), (1.0, 1.0, 1.0))
)
LENGTH, WIDTH, HEIGHT, PAINT, LETTERS = 4.5, 1.8, 1.5, 0.05, 0.6
"""In metres, at full size."""

LIFETIME = 1.0
"""Seconds after which the picture of a silent node vanishes."""


class Picture:
    """The vehicle ahead, the least safe gap as a strip on the road, and a label. Its messages are made once."""

    def __init__(self, frame: str, size: float) -> None:
        self._size = size
        self._ahead, self._strip, self._label = markers = [
            Marker(ns=name, type=kind, frame_locked=True)
            for name, kind in (
                ("vehicle_ahead", Marker.CUBE),
                ("least_safe_gap", Marker.CUBE),
                ("status", Marker.TEXT_VIEW_FACING),
            )
        ]
        for marker, height in zip(markers, (HEIGHT, PAINT, LETTERS), strict=True):
            marker.header.frame_id = frame  # with no stamp, so that the newest transform serves
            marker.scale.z, marker.pose.position.z = height * size, height * size / 2
            wire.set_time(marker.lifetime, LIFETIME)
        self._ahead.scale.y = self._strip.scale.y = WIDTH * size
        self._ahead.color, self._label.color, self._label.pose.position.z = GREY, WHITE, 2 * HEIGHT * size
        self._message = MarkerArray(markers=markers)

    def draw(self, status: Status) -> Any:
        """The MarkerArray, which is good until the next call."""
        gap = None if status.gap is None or status.gap == math.inf else max(status.gap, 0.0)
        least = status.least_safe_gap
        _lay(self._ahead, gap, LENGTH * self._size)
        _lay(self._strip, 0.0, least)
        too_close = gap is not None and least is not None and gap < least
        self._strip.color = GREEN if status.guaranteed else RED if too_close else AMBER
        figures = {"gap": (gap, "m"), "least safe": (least, "m"), "command": (status.command, "m/s^2")}
        self._label.text = "\n".join(
            [
                f"{status.mode}, {'guaranteed' if status.guaranteed else 'NOT guaranteed'}",
                *(f"{name} {value:.2f} {unit}" for name, (value, unit) in figures.items() if value is not None),
            ]
        )
        return self._message


def _lay(box: Any, start: float | None, length: float | None) -> None:
    """Along the road, or take it away."""
    if start is None or length is None or length <= 0:
        box.action = Marker.DELETE
    else:
        box.action, box.pose.position.x, box.scale.x = Marker.ADD, start + length / 2, length
