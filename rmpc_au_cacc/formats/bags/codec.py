"""Messages to and from their serialised form. The standard ones need no definitions from a bag."""

from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ..wire import RANGE

TYPES = get_typestore(Stores.ROS2_JAZZY)


def decode(data: bytes, type_name: str, types: Typestore = TYPES) -> Any:
    """The deserialised message, or None if the data is not of this type."""
    # Before Iron, Range had no variance at its end.
    for candidate in (data, data + bytes(4)) if type_name == RANGE else (data,):
        try:
            return types.deserialize_cdr(candidate, type_name)
        except (SerdeError, AssertionError, IndexError, MemoryError, RecursionError):
            pass
    return None


def encode(message: Any) -> bytes:
    """A message serialised as CDR."""
    return bytes(TYPES.serialize_cdr(message, message.__msgtype__))


def blank(type_name: str, **values: Any) -> Any:
    """A new message, all zero or empty but for `values`."""
    _, fields = TYPES.fielddefs[type_name]
    return TYPES.types[type_name](**{name: _zero(*shape) for name, shape in fields} | values)


def _zero(kind: Nodetype, detail: Any) -> Any:
    if kind == Nodetype.NAME:
        return blank(detail)
    if kind == Nodetype.BASE:
        return "" if detail[0] == "string" else 0
    (inner, element), length = detail
    return [] if inner == Nodetype.NAME else np.zeros(length if kind == Nodetype.ARRAY else 0, element[0])
