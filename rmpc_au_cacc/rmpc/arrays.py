"""Checked, read-only arrays, with errors that name the argument."""

import contextlib

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError


def checked(name: str, value: ArrayLike, *shape: int | None, infinite: bool = False) -> Array:
    """Copy `value` into a read-only float array of this shape; None stands for any length."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim == 0 and len(shape) == 1:
        array = array.reshape(1)
    if array.ndim != len(shape) or any(n not in (None, m) for n, m in zip(shape, array.shape, strict=True)):
        wanted = ", ".join("any" if n is None else str(n) for n in shape)
        raise InputError(f"{name} must have shape ({wanted}), not {array.shape}")
    if np.isnan(array).any() or not (infinite or np.isfinite(array).all()):
        raise InputError(f"{name} holds NaN{'' if infinite else ' or infinity'}")
    array.flags.writeable = False
    return array


def spread(name: str, value: ArrayLike, *shape: int, infinite: bool = False) -> Array:
    """As `checked`, but a scalar or a single row is repeated to fill the shape."""
    with contextlib.suppress(TypeError, ValueError):  # `checked` words the error
        value = np.broadcast_to(np.asarray(value, dtype=float), shape)
    return checked(name, value, *shape, infinite=infinite)


def store(instance: object, **fields: object) -> None:
    """Set the fields of a frozen dataclass from its `__init__`."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
