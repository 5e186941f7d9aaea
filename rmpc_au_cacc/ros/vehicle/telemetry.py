"""Each step as plain numbers and as markers, for whoever subscribes."""

from typing import Any

from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from ... import names
from ...cacc.step import Step
from ...views.markers import Picture
from ...views.status import NUMBERS, numbers_of, status_of
from .messages import RELIABLE


class Telemetry:
    """The publishers of the status topics and the markers. A message that has no subscriber is not even made."""

    def __init__(self, node: Any, picture: Picture) -> None:
        self._numbers = {name: node.create_publisher(Float64, f"{names.STATUS}/{name}", RELIABLE) for name in NUMBERS}
        self._picture, self._markers = picture, node.create_publisher(MarkerArray, names.MARKERS, RELIABLE)

    def publish(self, step: Step) -> None:
        """Publish a step. A figure that it does not have goes out as NaN."""
        wanted = {name: publisher for name, publisher in self._numbers.items() if publisher.get_subscription_count()}
        drawn = self._markers.get_subscription_count()
        if not (wanted or drawn):
            return
        numbers = numbers_of(status := status_of(step))
        for name, publisher in wanted.items():
            publisher.publish(Float64(data=numbers[name]))
        if drawn:
            self._markers.publish(self._picture.draw(status))
