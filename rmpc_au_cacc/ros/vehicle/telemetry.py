"""Each step as plain numbers and as markers, for whoever subscribes."""

import math
from typing import Any

from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from ... import names
from ...cacc.modes import Mode
from ...cacc.step import Step
from .markers import Picture
from .messages import RELIABLE
from .status import Status, status_of

MODE_NUMBERS = {mode.value: number for number, mode in enumerate(Mode)}
AGES = {f"{name}_age": name for name in names.INPUT_TOPICS}
NUMBERS = (*(name for name in Status._fields if name != "ages"), *AGES)


class Telemetry:
    """A message that has no subscriber is not even made."""

    def __init__(self, node: Any, picture: Picture) -> None:
        self._numbers = {name: node.create_publisher(Float64, f"{names.STATUS}/{name}", RELIABLE) for name in NUMBERS}
        self._picture, self._markers = picture, node.create_publisher(MarkerArray, names.MARKERS, RELIABLE)

    def publish(self, step: Step) -> None:
        """A figure that the step does not have goes out as NaN."""
        wanted = {name: publisher for name, publisher in self._numbers.items() if publisher.get_subscription_count()}
        drawn = self._markers.get_subscription_count()
        if not (wanted or drawn):
            return
        status = status_of(step)
        numbers = status._asdict() | {name: status.ages.get(of) for name, of in AGES.items()}
        numbers["mode"] = MODE_NUMBERS[status.mode]
        for name, publisher in wanted.items():
            publisher.publish(Float64(data=math.nan if (number := numbers[name]) is None else float(number)))
        if drawn:
            self._markers.publish(self._picture.draw(status))
