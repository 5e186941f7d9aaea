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
"""The message types of the topics that a bag holds besides the inputs."""


RANGE = "sensor_msgs/msg/Range"


def is_no_target(gap: float, no_target: float | None) -> bool:
    """Whether a gap is the sensor's own number for "nothing", which may have been a float32 on its way."""
    return no_target is not None and math.isclose(gap, no_target, rel_tol=2e-7)


@dataclass(frozen=True)
class Carrier:
    """A message type, with the paths to one number in it and to its stamp, if it has one."""

    type_name: str
    path: tuple[str | int, ...]
    stamp: tuple[str, ...] = ("header", "stamp")
    factor: float = 1.0

    def read(self, message: Any, no_target: float | None = None) -> tuple[float, float | None]:
        """The value, and its stamp in seconds. The value is NaN if an array is too short to hold it.

        By REP 117, a range below its own minimum is -Inf, too close, and one above its maximum is +Inf, nothing ahead.
        So is a gap sensor's own number for `no_target`.
        """
        try:
            found = reduce(_within, self.path, message)
        except IndexError:
            found = math.nan
        value = float(found[0] if isinstance(found, bytes) else found)
        stamp = get_time(reduce(getattr, self.stamp, message)) if self.stamp else None
        if is_no_target(value * self.factor, no_target):
            return math.inf, stamp
        if self._is_a_range and message.min_range < message.max_range:
            value = -math.inf if value < message.min_range else math.inf if value > message.max_range else value
        return value * self.factor, stamp

    @property
    def _is_a_range(self) -> bool:
        return self.type_name == RANGE and self.path == ("range",)

    def reach(self, message: Any) -> float | None:
        """The sensor's maximum range, if the message is a Range that states one."""
        return float(message.max_range) * self.factor if self._is_a_range and message.max_range > 0 else None

    def fill(self, message: Any, value: float, stamp: float) -> Any:
        """Put a value and its stamp into a message."""
        setattr(reduce(_within, self.path[:-1], message), str(self.path[-1]), float(value))
        if self.stamp:
            set_time(reduce(getattr, self.stamp, message), stamp)
        return message


def _within(whole: Any, step: str | int) -> Any:
    return whole[step] if isinstance(step, int) else getattr(whole, step)


FLAG = Carrier("std_msgs/msg/Bool", ("data",), ())

CARRIERS = {
    "Float64": Carrier("std_msgs/msg/Float64", ("data",), ()),
    "Float32": Carrier("std_msgs/msg/Float32", ("data",), ()),
    "Twist": Carrier("geometry_msgs/msg/Twist", ("linear", "x"), ()),
    "TwistWithCovarianceStamped": Carrier(
        "geometry_msgs/msg/TwistWithCovarianceStamped", ("twist", "twist", "linear", "x")
    ),
    "TwistStamped": Carrier("geometry_msgs/msg/TwistStamped", ("twist", "linear", "x")),
    "Odometry": Carrier("nav_msgs/msg/Odometry", ("twist", "twist", "linear", "x")),
    "Range": Carrier(RANGE, ("range",)),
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
    return place_of(getattr(message.pose, "pose", message.pose))


def place_of(pose: Any) -> tuple[float, float, float]:
    """x, y and the heading of a Pose. The heading is NaN if the orientation was left empty."""
    x, y, z, w = (getattr(pose.orientation, axis) for axis in "xyzw")
    north, east = 2 * (w * z + x * y), w * w + x * x - y * y - z * z
    return pose.position.x, pose.position.y, math.atan2(north, east) if north or east else math.nan


def pack(record: Any) -> tuple[str, list[float]]:
    """A dataclass of numbers as the label and the data of a Float64MultiArray."""
    return ",".join(vars(record)), [float(value) for value in vars(record).values()]


def unpack(kind: type[R], data: Iterable[float]) -> R | None:
    """A dataclass from the data of a Float64MultiArray, or None if the length is wrong."""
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
