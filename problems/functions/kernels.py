"""Machine code for batches of points. It checks nothing: arrays must be C-contiguous float64."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...support.compiler import Compiled, Routine, inline, type_of
from ...support.hashing import substream
from ...support.packing import call_at
from . import fixed_size, multimodal, unimodal
from .function import FUNCTIONS
from .lazy_point import lazy_point
from .reductions import Formula, Point, sum_over_axes
from .trigonometry import clip

_VECTOR, _MATRIX = np.empty(2), np.empty((2, 2))
# Rotated points are made a block of about this many numbers at a time, which stays in cache.
_BLOCK = 16_384


def _compile(function: Callable[..., None], *examples: Any, allocates: bool = False) -> Routine:
    compiled = Compiled(function, allocates=allocates, distinct=not allocates)
    return Routine(compiled.compile(tuple(map(type_of, examples))))


def _formula(name: str) -> Formula:
    formulas: dict[str, Formula] = vars(unimodal) | vars(multimodal) | vars(fixed_size)
    return formulas[name.replace("-", "_")]


@cache
def plain_kernel(name: str) -> Routine:
    """`kernel(points, out)`."""
    formula = _formula(name)

    def evaluate(points: Any, out: Any) -> None:
        for row in range(len(points)):
            out[row] = formula(points[row])

    return _compile(evaluate, _MATRIX, _VECTOR)


@cache
def shifted_kernel(name: str) -> Routine:
    """`kernel(move, points, out)`, which evaluates at `(points − move[0]) + move[1]`."""
    formula = _formula(name) if FUNCTIONS[name].least_everywhere else _within_its_box(name)

    def evaluate(move: Any, points: Any, out: Any) -> None:
        for row in range(len(points)):
            out[row] = formula(lazy_point(_shifted, (points[row], move[0], move[1])))

    return _compile(evaluate, _MATRIX, _MATRIX, _VECTOR)


@inline
def _shifted(sources: tuple[Point, Point, Point], i: int) -> float:
    x, centre, origin = sources
    return (x[i] - centre[i]) + origin[i]


def _within_its_box(name: str) -> Formula:
    """A formula with a bowl beyond its usual box, where a shift would bring in lower values."""
    formula = _formula(name)
    lower, upper = map(float, np.ravel(FUNCTIONS[name].box))

    @inline
    def clipped(sources: tuple[Point], i: int) -> float:
        return clip(sources[0][i], lower, upper)

    @sum_over_axes
    def bowl(x: Point, i: int) -> float:
        return (x[i] - clip(x[i], lower, upper)) ** 2

    @inline
    def confined(x: Point) -> float:
        return formula(lazy_point(clipped, (x,))) + bowl(x)

    return confined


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


def _rotate_and_evaluate(
    rotate: int, centre: Any, matrix: Any, evaluate: int, move: Any, points: Any, out: Any
) -> None:
    rows = max(_BLOCK // len(centre), 1)
    turned = np.empty((min(rows, len(points)), len(centre)))
    for start in range(0, len(points), rows):
        block = points[start : start + rows]
        call_at(rotate, (centre, matrix, block, turned))
        call_at(evaluate, (move, turned[: len(block)], out[start : start + rows]))


def _xin_she_yang1(points: Any, seed: Any, first: int, out: Any) -> None:
    """Σ εᵢ |xᵢ|ⁱ, with each εᵢ uniform on [0, 1) (Yang 2010; Roy 2019, A.11)."""
    run = substream(seed, 0)
    for row in range(len(points)):
        evaluation = substream(run, first + row)
        value = 0.0
        for i in range(points.shape[1]):
            noise = (substream(evaluation, i) >> np.uint64(11)) * 2.0**-53
            value += noise * abs(points[row, i]) ** (i + 1)
        out[row] = value


@cache
def rotation_kernel() -> Routine:
    return _compile(_rotate, _VECTOR, _MATRIX, _MATRIX, _MATRIX)


@cache
def rotated_kernel() -> Routine:
    """`kernel(rotate, centre, matrix, evaluate, move, points, out)`.

    `rotate` and `evaluate` are the addresses of `rotation_kernel` and of a `shifted_kernel`.
    """
    examples = 0, _VECTOR, _MATRIX, 0, _MATRIX, _MATRIX, _VECTOR
    return _compile(_rotate_and_evaluate, *examples, allocates=True)


@cache
def xin_she_yang1_kernel() -> Routine:
    return _compile(_xin_she_yang1, _MATRIX, np.uint64(0), 0, _VECTOR)
