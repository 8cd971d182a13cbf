"""Small operations on points, for kernels."""

from ...ecs import Array, inline
from ...support.compiler import summing


@inline
def copy_point(source: Array, destination: Array) -> None:
    """`destination[:] = source`, which numba cannot do without allocating."""
    for axis in range(len(source)):
        destination[axis] = source[axis]


@summing
def squared_distance(point: Array, other: Array, width: Array) -> float:
    """The squared Euclidean distance in box units, where each axis has length 1."""
    total = 0.0
    for axis in range(len(point)):
        total += ((point[axis] - other[axis]) / width[axis]) ** 2
    return total
