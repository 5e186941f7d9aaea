"""`bag_player`: plays a recording's inputs, and a clock, to a live `ego_vehicle`. It never publishes a command.

The inputs come from the step records where there are any, so it does not matter which clock the recorder used.
"""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import Field
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool, String

from ... import names
from ...analysis.recordings.bag import BagRecording
from ...analysis.recordings.recording import SIGNALS
from ...cacc.inputs import Inputs
from ...cacc.profile.settings import Settings, VehicleProfile, setting
from ...formats import wire
from ...formats.bags.reader import open_bag
from ...safety.observer.inbox import STAMP_TOLERANCE, TOO_CLOSE_RUN
from ..vehicle.messages import LATCHED, RELIABLE, value_publisher
from ..vehicle.parameters import NodeOptions, declare_parameters, read_parameters
from ..vehicle.runtime import LONGEST_WAIT, Task

ORIGIN = 1000
"""The clock begins this many periods from zero, because a simulated time of zero means that it has not begun."""

DISCOVERY_TIME = 1.0


class PlayerOptions(NodeOptions):
    """The parameters of `bag_player`."""

    bag: str = setting(..., "The bag to play")
    source: str = setting("", "The follower's namespace in the bag, if it holds several")
    topics: str = setting("", "Another stack's topics, as gap=/radar,velocity=/odom")
    msg: str = setting("", "A .msg file or a folder of them, for a type that the bag does not define")
    rate: float = Field(1.0, ge=0.01, le=10, description="Recorded seconds per real second")
    passes: int = setting(1, "How many times to play it. The clock jumps back between passes", 1, 1_000_000)


class Player(Task):
    """Each period has three parts: the clock to just before the step, the readings, and the clock to the step."""

    def __init__(self, node: Any) -> None:
        options, profile = read_parameters(node, PlayerOptions)
        declare_parameters(node, options)
        self._node, self._settings, self._pause = node, profile.settings, profile.settings.step / 3 / options.rate
        self._clock = node.create_publisher(Clock, names.CLOCK, RELIABLE)
        self._emergency = node.create_publisher(Bool, names.EMERGENCY, RELIABLE)
        self._send = {
            name: value_publisher(node, topic, wire.STAMPED[name], RELIABLE)
            for name, topic in names.INPUT_TOPICS.items()
        }
        steps = _recorded(options, profile.settings, node.get_logger())
        self._script = (None for _ in range(options.passes) for _ in self._play(steps))
        self._due: float | None = None
        node.create_subscription(String, names.PROFILE, self._heard_ego, LATCHED)

    def _heard_ego(self, _: Any) -> None:
        self._due = self._due or time.monotonic() + DISCOVERY_TIME

    def poll(self) -> float:
        """Play the next part when it is due."""
        if self._due is None:
            return LONGEST_WAIT
        if time.monotonic() >= self._due:
            self._due = time.monotonic() + self._pause
            if next(self._script, "end"):
                self._node.get_logger().info("finished")
                self.status = 0
        return self._due - time.monotonic()

    def _play(self, steps: list[Inputs]) -> Iterator[None]:
        period, settings, tick = self._settings.step, self._settings, ORIGIN
        skew = settings.bound.clock_skew if isinstance(settings, VehicleProfile) else 0.0
        for before, inputs in zip([steps[0], *steps], steps, strict=False):
            tick += max(round((inputs.time - before.time) / period), 1)
            self._tell_time(tick * period - STAMP_TOLERANCE / 2)
            yield
            for name, send in self._send.items():
                for reading in reversed(inputs.recent(name)):
                    late = min(skew, reading.spread) if name == "front_velocity" else 0.0
                    send(
                        math.inf if reading.at_least else reading.value,
                        tick * period - (inputs.time - reading.time - late),
                    )
            for _ in range(min(inputs.too_close, TOO_CLOSE_RUN)):
                self._send["gap"](-math.inf, tick * period - STAMP_TOLERANCE)
            if inputs.front_emergency:
                self._emergency.publish(Bool(data=True))
            yield
            self._tell_time(tick * period)
            yield

    def _tell_time(self, seconds: float) -> None:
        message = Clock()
        wire.set_time(message.clock, seconds)
        self._clock.publish(message)


def _recorded(options: PlayerOptions, settings: Settings, log: Any) -> list[Inputs]:
    pairs = (pair.partition("=") for pair in options.topics.split(","))
    with open_bag(Path(options.bag), msg=[Path(options.msg)] * bool(options.msg)) as bag:
        chosen = {name: topic for name, _, topic in pairs if name in SIGNALS}
        recording = BagRecording(bag, options.source or None, chosen)
        if recording.has_steps:
            steps = [record.step.inputs for record in recording.steps()]
        else:
            steps = [inputs for inputs, _ in recording.sampled(settings)]
        for problem in bag.problems:
            log.warning(problem)
    return steps


build = Player
