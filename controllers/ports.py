"""Columns by address, so that one compiled signature takes any number of them, of any type."""

from collections.abc import Sequence

import numpy as np

from ..ecs import Array, inline
from ..support.pointers import pointer

ADDRESS, TYPE, STRIDE = range(3)
#: The types that a port can have, in the order that `read` and `write` know them by.
TYPES = [np.dtype(name) for name in ("float64", "int64", "int32", "int8", "bool", "float32")]


def ports_of(columns: Sequence[Array]) -> Array:
    """(address, type, stride) for each contiguous column. One of length 1 has the stride 0."""
    return np.array([(c.ctypes.data, TYPES.index(c.dtype), len(c) > 1) for c in columns], np.int64)


@inline
def read(address: int, kind: int, row: int) -> float:
    if kind == 0:
        return float(pointer(address, np.float64)[row])
    if kind == 1:
        return float(pointer(address, np.int64)[row])
    if kind == 2:
        return float(pointer(address, np.int32)[row])
    if kind <= 4:
        return float(pointer(address, np.int8)[row])
    return float(pointer(address, np.float32)[row])


@inline
def write(address: int, kind: int, row: int, value: float) -> None:
    """Store the nearest value that the column's type can hold."""
    if kind == 0:
        pointer(address, np.float64)[row] = value
    elif kind == 1:
        pointer(address, np.int64)[row] = _whole(value, 2.0**62)
    elif kind == 2:
        pointer(address, np.int32)[row] = _whole(value, 2.0**31 - 1)
    elif kind == 3:
        pointer(address, np.int8)[row] = _whole(value, 127.0)
    elif kind == 4:
        pointer(address, np.int8)[row] = value >= 0.5
    else:
        pointer(address, np.float32)[row] = value


@inline
def _whole(value: float, most: float) -> int:
    return int(np.floor(min(max(value, -most), most) + 0.5))
