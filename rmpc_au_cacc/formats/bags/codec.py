"""Standard messages to and from their serialised form. A bag's own type definitions are not needed."""

from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
RANGE = "sensor_msgs/msg/Range"


def decode(data: bytes, type_name: str) -> Any:
    """The message, or None if the data is not one of this type."""
    # Before Iron, Range had no variance at its end.
    for candidate in (data, data + bytes(4)) if type_name == RANGE else (data,):
        try:
            return TYPES.deserialize_cdr(candidate, type_name)
        except (SerdeError, AssertionError, IndexError, MemoryError):
            pass
    return None


def encode(message: Any) -> bytes:
    """The serialised form."""
    return bytes(TYPES.serialize_cdr(message, message.__msgtype__))


def blank(type_name: str, **values: Any) -> Any:
    """A new message, all zero or empty but for `values`."""
    return TYPES.types[type_name](**{name: _zero(*shape) for name, shape in _fields(type_name)} | values)


@cache
def _fields(type_name: str) -> Any:
    return TYPES.fielddefs[type_name][1]


def _zero(kind: Nodetype, detail: Any) -> Any:
    if kind == Nodetype.NAME:
        return blank(detail)
    if kind == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    (inner, _), length = detail
    return [] if inner == Nodetype.NAME else np.zeros(length if kind == Nodetype.ARRAY else 0)
