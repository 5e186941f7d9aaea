"""A simulation as a bag, with the topics that the nodes would have published."""

import math
from typing import Any

import numpy as np

from .. import names
from ..cacc import records
from ..cacc.follower import Follower
from ..cacc.profile.settings import PaperProfile, Settings
from ..cacc.step import Step
from ..formats import wire
from ..formats.bags.codec import blank, encode
from ..formats.bags.writer import Write
from .truth import Truth


def simulated_topics(settings: Settings, vehicles: int | None = None) -> dict[str, str]:
    """The topics of a simulation's bag, with their types. Each of a platoon's vehicles has a namespace."""
    kinds = dict.fromkeys(wire.STAMPED, "Float64") if isinstance(settings, PaperProfile) else wire.STAMPED
    inputs = {names.INPUT_TOPICS[name]: wire.CARRIERS[kind].type_name for name, kind in kinds.items()}
    topics = inputs | wire.TYPES
    own = {topic: kind for topic, kind in topics.items() if not topic.startswith("v2v/")}
    return (
        {f"{names.member_name(i)}/{topic}": kind for i in range(vehicles) for topic, kind in own.items()}
        if vehicles
        else topics
    )


class Recorder:
    """Times are the simulation's. What arrives before time zero is in the first step's record only."""

    def __init__(self, write: Write, follower: Follower, namespace: str = "") -> None:
        self._write: Write = lambda topic, data, time: write(f"{namespace}/{topic}".lstrip("/"), data, time)
        self._types = simulated_topics(follower.profile.settings)
        self._profile = records.encode_profile(follower.profile, follower.terminal)
        self._blanks = {topic: blank(self._types[topic]) for topic in names.INPUT_TOPICS.values()}
        self._sequence, self._described_at = 0, -math.inf
        self._remembers = not isinstance(follower.profile.settings, PaperProfile)

    def tap(self, name: str, value: float, arrival: float, stamp: float | None) -> None:
        """Record a message that reaches the ego."""
        if min(arrival, stamp or 0.0) < 0 or math.isnan(value):
            return
        if name == "front_emergency":
            self._put(names.EMERGENCY, arrival, data=True)
        else:
            topic = names.INPUT_TOPICS[name]
            message = wire.BY_TYPE[self._types[topic]].fill(self._blanks[topic], value, stamp or 0.0)
            self._write(topic, encode(message), arrival)

    def add(self, step: Step, truth: Truth) -> None:
        """Record a step's outputs and the true state."""
        time, decision = step.inputs.time, step.decision
        if step.memory is None and self._remembers:  # the controller has restarted
            self._sequence = 0
        if time - self._described_at >= records.PROFILE_PERIOD:
            self._put(names.PROFILE, time, data=self._profile)
            self._described_at = time
        if decision.command is not None:
            self._put(names.COMMAND, time, data=decision.command)
        if not step.member:
            self._put(names.BOUND, time, data=decision.grant.magnitude)
            self._put_record(names.GRANT, time, decision.grant)
        self._put(names.STEP, time, data=records.encode_step(self._sequence, step))
        self._put_record(names.TRUTH, time, truth)
        self._sequence += 1

    def _put(self, topic: str, time: float, **values: Any) -> None:
        self._write(topic, encode(blank(self._types[topic], **values)), time)

    def _put_record(self, topic: str, time: float, record: Any) -> None:
        label, values = wire.pack(record)
        row = blank("std_msgs/msg/MultiArrayDimension", label=label, size=len(values), stride=len(values))
        self._put(topic, time, layout=blank("std_msgs/msg/MultiArrayLayout", dim=[row]), data=np.array(values))
