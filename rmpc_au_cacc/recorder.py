"""A drive as a bag, with the topics that the nodes would have published. It needs no ROS."""

import math
import os
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from . import names
from .cacc.follower import Follower
from .cacc.profile.settings import PaperProfile, Settings
from .cacc.records import codec as records
from .cacc.step import Step
from .errors import InputError
from .formats import wire
from .formats.bags.codec import blank, encode
from .formats.bags.writer import Write, writing
from .platoon import Member
from .views.markers import LENGTH, Picture
from .views.status import numbers_of, status_of

__all__ = ["Recorder"]

FLOAT = "std_msgs/msg/Float64"


class Recorder:
    """Writes a new bag for `analyze` and `replay`. Use it in a `with` block, or call `close`.

    The bag appears at `path` when it is closed, also after an exception. `storage` is sqlite3 or mcap.
    """

    def __init__(self, path: str | os.PathLike[str], storage: str = names.STORAGES[0]) -> None:
        self._open, self._storage = ExitStack(), storage
        self._write: Write | None = self._open.enter_context(writing(Path(path), storage))
        self._vehicles: dict[str, VehicleTopics] = {}
        self._last: dict[str, tuple[Follower, float]] = {}

    def add(self, controller: Member | Follower, step: Step | None = None) -> None:
        """Call this after each `update`: with a member, or with a follower and what its `update` returned."""
        if isinstance(controller, Member):
            name, follower, step = controller.name, controller.follower, controller.step
        else:
            name, follower = "", controller
        if not isinstance(step, Step):
            raise InputError("there is no step to record: give a member after its update, or a follower and its step")
        if self._write is None:
            raise InputError("the recorder is closed")
        if name not in self._vehicles:
            namespace = re.sub(r"^(?=\d)|[^A-Za-z0-9_]", "v", name)
            while any(one.namespace == namespace for one in self._vehicles.values()):
                namespace += "_2"
            ahead = next(reversed(self._vehicles.values()), None)
            self._vehicles[name] = VehicleTopics(self._write, follower, namespace, self._storage, ahead)
        if (last := self._last.get(name)) and last[0] is not follower and step.inputs.time <= last[1]:
            raise InputError("one bag takes one follower, or members of different names")
        self._last[name] = follower, step.inputs.time
        self._vehicles[name].add(step, follower)

    def close(self) -> None:
        """Finish the bag."""
        self._write = None
        self._open.close()

    def __enter__(self) -> "Recorder":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def topics_of(settings: Settings, vehicles: int | None = None) -> dict[str, str]:
    """The topics of a simulation, with their types. Each of a platoon's vehicles has a namespace."""
    kinds = dict.fromkeys(wire.STAMPED, "Float64") if isinstance(settings, PaperProfile) else wire.STAMPED
    inputs = {names.INPUT_TOPICS[name]: wire.CARRIERS[kind].type_name for name, kind in kinds.items()}
    topics = inputs | wire.TYPES
    own = {topic: kind for topic, kind in topics.items() if not topic.startswith("v2v/")}
    return (
        {f"{names.member_name(i)}/{topic}": kind for i in range(vehicles) for topic, kind in own.items()}
        if vehicles
        else topics
    )


class Views:
    """One vehicle's status topics and markers, for Foxglove and PlotJuggler. Its frame is behind that of `ahead`."""

    def __init__(self, write: Write, namespace: str, size: float, ahead: "Views | None") -> None:
        self._write, self._namespace, self._length = write, namespace, LENGTH * size
        self._frame, self._follows = f"{namespace}/base_link".lstrip("/"), ahead is not None
        self._picture, self._place = Picture(self._frame, size, blank), blank("geometry_msgs/msg/TransformStamped")
        self._place.header.frame_id, self._place.child_frame_id = ahead._frame if ahead else "platoon", self._frame
        self._place.transform.rotation.w = 1.0

    def add(self, step: Step, time: float) -> None:
        """Record what is shown of a step."""
        status, place = status_of(step), self._place
        if self._follows and status.gap is not None and math.isfinite(status.gap):
            place.transform.translation.x = -status.gap - self._length
        wire.set_time(place.header.stamp, max(time, 0.0))
        messages = {f"{names.STATUS}/{name}": blank(FLOAT, data=value) for name, value in numbers_of(status).items()}
        for topic, message in (messages | {names.MARKERS: self._picture.draw(status)}).items():
            _put(self._write, f"{self._namespace}/{topic}", message, time)
        _put(self._write, "tf", blank("tf2_msgs/msg/TFMessage", transforms=[place]), time)


class VehicleTopics:
    """One vehicle's part of a bag. What arrives before time zero is in the first step's record only."""

    def __init__(
        self, write: Write, follower: Follower, namespace: str, storage: str, ahead: "VehicleTopics | None"
    ) -> None:
        settings, self._write, self.namespace = follower.profile.settings, write, namespace
        self._types, self._remembers = topics_of(settings), not isinstance(settings, PaperProfile)
        self._views: Views | None = None
        if storage == "mcap":
            self._views = Views(write, namespace, settings.size, ahead._views if ahead else None)
        self._blanks = {topic: blank(self._types[topic]) for topic in names.INPUT_TOPICS.values()}
        self._sequence, self._described_at = 0, -math.inf

    def tap(self, name: str, value: float, arrival: float, stamp: float | None) -> None:
        """Record a message that reaches the vehicle."""
        if min(arrival, stamp or 0.0) < 0 or math.isnan(value):
            return
        if name == "front_emergency":
            self._put(names.EMERGENCY, arrival, data=True)
        else:
            topic = names.INPUT_TOPICS[name]
            message = wire.BY_TYPE[self._types[topic]].fill(self._blanks[topic], value, stamp or 0.0)
            _put(self._write, f"{self.namespace}/{topic}", message, arrival)

    def add(self, step: Step, follower: Follower) -> None:
        """Record a step's outputs."""
        time, decision = step.inputs.time, step.decision
        if step.belief is None and self._remembers:  # the controller has restarted
            self._sequence = 0
        if abs(time - self._described_at) >= records.PROFILE_PERIOD:
            self._put(names.PROFILE, time, data=records.encode_profile(follower))
            self._described_at = time
        if decision.command is not None:
            self._put(names.COMMAND, time, data=decision.command)
        if not step.member:
            self._put(names.BOUND, time, data=decision.grant.braking)
            self.add_numbers(names.GRANT, time, decision.grant)
        self._put(names.STEP, time, data=records.encode_step(self._sequence, step))
        self._sequence += 1
        if self._views:
            self._views.add(step, time)

    def add_numbers(self, topic: str, time: float, record: Any) -> None:
        """Record a dataclass of numbers."""
        label, values = wire.pack(record)
        row = blank("std_msgs/msg/MultiArrayDimension", label=label, size=len(values), stride=len(values))
        self._put(topic, time, layout=blank("std_msgs/msg/MultiArrayLayout", dim=[row]), data=np.array(values))

    def _put(self, topic: str, time: float, **values: Any) -> None:
        _put(self._write, f"{self.namespace}/{topic}", blank(self._types[topic], **values), time)


def _put(write: Write, topic: str, message: Any, time: float) -> None:
    write(topic, message.__msgtype__, encode(message), time)
