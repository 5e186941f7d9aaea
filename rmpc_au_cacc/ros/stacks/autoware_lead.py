"""`autoware_lead`: the gap from Autoware's objects, and those objects without the partner, for its planner.

A crowded scene takes long to unpack, so this is not the process that passes commands on.
"""

import math
from collections import deque
from typing import Any

from std_msgs.msg import Bool, String

from ... import names
from ...cacc.profile.settings import setting
from ...cacc.records.codec import decode_step
from ...cacc.step import Step
from ...formats import wire
from ..vehicle.messages import NEWEST, RECENT, RELIABLE, value_publisher
from ..vehicle.parameters import NodeOptions
from ..vehicle.runtime import seconds
from .bridge import Adapter
from .layout import AUTOWARE
from .lead import InPath, Path, in_path, tracks_of_the_lead

PATH_TIMEOUT, POSE_TIMEOUT = 1.0, 0.1
"""In s: a trajectory serves for PATH_TIMEOUT, and there must be a pose within POSE_TIMEOUT of the objects' stamp."""
DRIVING_TIMEOUT = 0.2
"""Seconds for which the member is taken to drive, after the command gate has let out one of its commands."""


class LeadOptions(NodeOptions):
    """The parameters of `autoware_lead` that are not in a profile."""

    corridor_width: float = setting(2.4, AUTOWARE.adapters["autoware_lead"]["corridor_width"], 0.1, 10)


class Lead(Adapter):
    """The node that measures the gap, and hides the partner from the planner. In doubt, it passes on every object."""

    def __init__(self, node: Any) -> None:
        self._width = self._set_up(node, AUTOWARE, LeadOptions).corridor_width
        self._poses, self._path, self._path_frame = deque[Any](maxlen=200), Path([]), ""
        self._step: Step | None = None
        self._for_the_planner = self._publisher("planner_objects")
        self._gap, self._rate = (
            value_publisher(node, names.INPUT_TOPICS[name], wire.STAMPED[name], RELIABLE)
            for name in ("gap", "gap_rate")
        )
        node.create_subscription(String, names.STEP, self._take_step, NEWEST)
        self._drove_at = -math.inf
        node.create_subscription(Bool, names.SEEN_DRIVING, self._take_driving, NEWEST)
        self._listen("odometry", self._poses.append, RECENT)
        self._listen("trajectory", self._take_path)
        self._listen("objects", self._take_objects)

    def _take_step(self, message: Any) -> None:
        self._step = record.step if (record := decode_step(message.data, names.STEP)) else None

    def _take_driving(self, message: Any) -> None:
        self._drove_at = seconds(self._node) if message.data else -math.inf

    def _take_path(self, message: Any) -> None:
        self._path = Path([complex(point.pose.position.x, point.pose.position.y) for point in message.points])
        self._path_frame = message.header.frame_id

    def _take_objects(self, message: Any) -> None:
        stamp, settings = wire.get_time(message.header.stamp), self._settings
        pose = min(self._poses, key=lambda one: abs(wire.get_time(one.header.stamp) - stamp), default=None)
        if lack := self._missing_input(message, pose):
            self._node.get_logger().warning(f"no gap is measured: {lack}", throttle_duration_sec=10)
        else:
            assert pose is not None
            (x, y, _), speed = wire.read_pose(pose), pose.twist.twist.linear.x
            here = self._path.locate([complex(x, y)])[0][0] + speed * (stamp - wire.get_time(pose.header.stamp))
            found = in_path(message.objects, self._path, here + settings.position.to_front, self._width)
            if found := [one for one in found if one.gap <= settings.sensing.range]:
                self._rate(found[0].speed - speed, stamp)
            self._gap(found[0].gap if found else math.inf, stamp)
            if found and self._is_the_partner(found[0], found[0].speed - speed, stamp):
                hidden = tracks_of_the_lead(found, 2 * settings.errors.gap)
                message.objects = [one for number, one in enumerate(message.objects) if number not in hidden]
        self._for_the_planner.publish(message)

    def _missing_input(self, objects: Any, pose: Any) -> str:
        if not (self._path and self._heard_within("trajectory", PATH_TIMEOUT)):
            return "there is no trajectory"
        if pose is None or abs(wire.get_time(pose.header.stamp) - wire.get_time(objects.header.stamp)) > POSE_TIMEOUT:
            return "there is no odometry from when the objects were measured"
        poses = [pose.pose.pose, *(one.kinematics.initial_pose_with_covariance.pose for one in objects.objects)]
        if not math.isfinite(sum(one.position.x + one.position.y for one in poses) + pose.twist.twist.linear.x):
            return "the odometry or an object's position is not finite"
        frames = objects.header.frame_id, self._path_frame, pose.header.frame_id
        return "objects, trajectory and odometry are in the frames {!r}, {!r} and {!r}".format(*frames) * (
            len(set(frames)) > 1
        )

    def _is_the_partner(self, lead: InPath, rate: float, stamp: float) -> bool:
        """Whether the lead is the partner, and no stranger: the member drives, is agreed, and has its partner there."""
        step, settings = self._step, self._settings
        if abs(seconds(self._node) - self._drove_at) > DRIVING_TIMEOUT:
            return False
        if not (step and step.member and step.member.partner) or None in (step.decision.command, step.decision.gap):
            return False
        expected = (step.decision.gap or 0.0) + rate * (stamp - step.inputs.time)
        fresh = abs(seconds(self._node) - step.inputs.time) <= 2.5 * settings.step
        return fresh and abs(lead.gap - expected) <= 4 * settings.errors.gap

    def poll(self) -> float:
        """Warn of a topic that is wired to nothing."""
        self._wiring.look()
        return super().poll()


build = Lead
