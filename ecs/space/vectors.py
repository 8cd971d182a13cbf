"""Points and steps as three numbers, which stay in registers. In a plane the third is 0."""

import math
from typing import Any, TypeAlias

from ...support.compiler import inline
from ..component import Array

Vector: TypeAlias = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)


@inline
def point_at(rows: Array, i: int) -> Vector:
    return rows[i, 0], rows[i, 1], rows[i, 2] if rows.shape[1] > 2 else 0.0


@inline
def put(rows: Array, i: int, point: Vector) -> None:
    rows[i, 0], rows[i, 1] = point[0], point[1]
    if rows.shape[1] > 2:
        rows[i, 2] = point[2]


@inline
def triple(numbers: Any, first: int) -> Vector:
    return numbers[first], numbers[first + 1], numbers[first + 2]


@inline
def with_axis(a: Vector, axis: int, value: float) -> Vector:
    return value if axis == 0 else a[0], value if axis == 1 else a[1], value if axis == 2 else a[2]


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def along(start: Vector, step: Vector, share: float) -> Vector:
    """start + share × step."""
    return start[0] + share * step[0], start[1] + share * step[1], start[2] + share * step[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def direction(a: Vector) -> Vector:
    """The unit vector of `a`; the first axis if `a` is zero or not finite."""
    length = norm(a)
    return scaled(a, 1 / length) if 0 < length < math.inf else (1.0, 0.0, 0.0)


@inline
def mirrored(a: Vector, normal: Vector) -> Vector:
    return along(a, normal, -2 * dot(a, normal))
