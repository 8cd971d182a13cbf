"""The kernels that are written as loops, because they are not formulas over the axes."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from .jit import MATRIX, VECTOR, entry_point

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


def _rotate(centre: Any, matrix: Any, points: Any, out: Any) -> None:
    """(points − centre) @ matrix. BLAS would round a row differently in batches of each size."""
    dimensions = len(centre)
    grouped = dimensions - dimensions % 4
    for row in range(len(points)):
        x, rotated = points[row], out[row]
        for j in range(dimensions):
            rotated[j] = 0.0
        # Four rows of the matrix at a time spare three passes in four over the result.
        for i in range(0, grouped, 4):
            a, b = x[i] - centre[i], x[i + 1] - centre[i + 1]
            c, d = x[i + 2] - centre[i + 2], x[i + 3] - centre[i + 3]
            for j in range(dimensions):
                first = a * matrix[i, j] + b * matrix[i + 1, j]
                rotated[j] += first + (c * matrix[i + 2, j] + d * matrix[i + 3, j])
        for i in range(grouped, dimensions):
            a = x[i] - centre[i]
            for j in range(dimensions):
                rotated[j] += a * matrix[i, j]


def _split_mix(key: Any, counter: Any) -> Any:
    """The SplitMix64 generator (Steele, Lea and Flood 2014), read at any point of its stream."""
    z = key + (np.uint64(counter) + np.uint64(1)) * _GOLDEN_RATIO
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


_random_bits = numba.njit(_split_mix)


def _xin_she_yang1(points: Any, seed: Any, first: int, out: Any) -> None:
    """Σ εᵢ |xᵢ|ⁱ, with each εᵢ uniform on [0, 1) (Yang 2010; Roy 2019, A.11)."""
    run = _random_bits(seed, 0)
    for row in range(len(points)):
        evaluation = _random_bits(run, first + row)
        value = 0.0
        for i in range(points.shape[1]):
            noise = (_random_bits(evaluation, i) >> np.uint64(11)) * 2.0**-53
            value += noise * abs(points[row, i]) ** (i + 1)
        out[row] = value


@cache
def rotation_kernel() -> Callable[..., None]:
    return entry_point(_rotate, (VECTOR, MATRIX, MATRIX, MATRIX))


@cache
def xin_she_yang1_kernel() -> Callable[..., None]:
    return entry_point(_xin_she_yang1, (MATRIX, numba.uint64, numba.int64, VECTOR))
