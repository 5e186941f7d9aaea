"""The shapes of the messages. It works on rclpy's messages and a bag's alike, and imports neither."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

from ..names import BOUND, COMMAND, EMERGENCY, GRANT, PROFILE, STEP, TRUTH

R = TypeVar("R")

TYPES = {
    EMERGENCY: "std_msgs/msg/Bool",
    **dict.fromkeys((COMMAND, BOUND), "std_msgs/msg/Float64"),
    **dict.fromkeys((GRANT, TRUTH), "std_msgs/msg/Float64MultiArray"),
    **dict.fromkeys((STEP, PROFILE), "std_msgs/msg/String"),
}
"""Of the topics that a bag holds besides the inputs."""


@dataclass(frozen=True)
class Carrier:
    """A standard message type that carries one number, and the path to that number."""

    type_name: str
    path: tuple[str, ...]

    @property
    def stamped(self) -> bool:
        """Whether it has a header."""
        return self.type_name.endswith(("Stamped", "Odometry", "Range"))

    def read(self, message: Any, no_target: float | None = None) -> tuple[float, float | None]:
        """The value, and its stamp in seconds if it has one.

        By REP 117, a range below its own minimum is -Inf, too close, and one above its maximum is +Inf, nothing ahead.
        So is a gap sensor's own number for `no_target`.
        """
        value = float(reduce(getattr, self.path, message))
        if no_target is not None and math.isclose(value, no_target, rel_tol=2e-7):  # which may have been a float32
            value = math.inf
        elif self.path == ("range",) and message.min_range < message.max_range:
            value = -math.inf if value < message.min_range else math.inf if value > message.max_range else value
        header = getattr(message, "header", None)
        return value, get_time(header.stamp) if header else None

    def reach(self, message: Any) -> float | None:
        """How far a Range says that its sensor sees, if it does say."""
        return float(message.max_range) if self.path == ("range",) and message.max_range > 0 else None

    def fill(self, message: Any, value: float, stamp: float) -> Any:
        """Put a value and its stamp into a message."""
        setattr(reduce(getattr, self.path[:-1], message), self.path[-1], float(value))
        if hasattr(message, "header"):
            set_time(message.header.stamp, stamp)
        return message


CARRIERS = {
    "Float64": Carrier("std_msgs/msg/Float64", ("data",)),
    "Float32": Carrier("std_msgs/msg/Float32", ("data",)),
    "Twist": Carrier("geometry_msgs/msg/Twist", ("linear", "x")),
    "TwistWithCovarianceStamped": Carrier(
        "geometry_msgs/msg/TwistWithCovarianceStamped", ("twist", "twist", "linear", "x")
    ),
    "TwistStamped": Carrier("geometry_msgs/msg/TwistStamped", ("twist", "linear", "x")),
    "Odometry": Carrier("nav_msgs/msg/Odometry", ("twist", "twist", "linear", "x")),
    "Range": Carrier("sensor_msgs/msg/Range", ("range",)),
    "AccelStamped": Carrier("geometry_msgs/msg/AccelStamped", ("accel", "linear", "x")),
    "AccelWithCovarianceStamped": Carrier(
        "geometry_msgs/msg/AccelWithCovarianceStamped", ("accel", "accel", "linear", "x")
    ),
}

BY_TYPE = {carrier.type_name: carrier for carrier in CARRIERS.values()}

STAMPED = {
    "front_velocity": "TwistStamped",
    "gap": "Range",
    "velocity": "TwistStamped",
    "gap_rate": "TwistStamped",
    "acceleration": "AccelStamped",
    "slope": "Float64",
}
"""The types that the wall-clock simulation sends."""

POSES = {
    "PoseStamped": "geometry_msgs/msg/PoseStamped",
    "PoseWithCovarianceStamped": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "Odometry": "nav_msgs/msg/Odometry",
}


def read_pose(message: Any) -> tuple[float, float, float]:
    """x, y and the heading, from one of `POSES`. The heading is NaN if the orientation was left empty."""
    pose = getattr(message.pose, "pose", message.pose)
    x, y, z, w = (getattr(pose.orientation, axis) for axis in "xyzw")
    north, east = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
    return pose.position.x, pose.position.y, math.atan2(north, east) if north or east else math.nan


def pack(record: Any) -> tuple[str, list[float]]:
    """A dataclass of numbers as the label and the data of a Float64MultiArray."""
    return ",".join(vars(record)), [float(value) for value in vars(record).values()]


def unpack(kind: type[R], data: Iterable[float]) -> R | None:
    """The reverse of `pack`, or None if the length is wrong."""
    try:
        return kind(*map(float, data))
    except TypeError:
        return None


def get_time(time: Any) -> float:
    """A builtin_interfaces/Time in seconds."""
    return float(time.sec + time.nanosec / 1e9)


def set_time(time: Any, seconds: float) -> None:
    """Fill a builtin_interfaces/Time."""
    time.sec, time.nanosec = divmod(round(seconds * 1e9), 1_000_000_000)
