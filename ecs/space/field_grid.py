"""Fields as kernels see them: an amount in each cell of a grid over the arena."""

import math
from typing import NamedTuple

import numpy as np

from ...support.arenas import LONGEST_NAME, RATES
from ...support.compiler import inline
from ..component import Array, Resource
from .box import clip, wrapped
from .vectors import ZERO, Vector, dot, point_at, with_axis
from .walls.calls import crosses, is_blocked

#: A cell's flags. Bit k, for k < 3, says that a wall stands between its centre and the next one
#: along axis k. COVERED: a wall covers its centre. CUT: a wall may pass through the cell.
COVERED, CUT = 8, 16
#: How many cells away a point looks for a centre on its own side of a wall: at first, and then
#: from a sharp corner or a narrow passage.
_REACHES = 2, 12


class FieldNames(Resource, shape=(0,), dtype=f"U{LONGEST_NAME}"):
    """The name of each field."""


class FieldCells(Resource, shape=(0, 3), dtype=np.int64):
    """Each field's cells along each axis; in two dimensions the last is 1."""


class FieldRates(Resource, shape=(0, len(RATES))):
    """Each field's diffusion, decay, regrowth and capacity."""


class FieldValues(Resource, shape=(0,)):
    """The cells of every field, one field after the other, with the last axis running fastest.

    Each field ends with a spare cell, which is kept empty: see `cell_at`.
    """


class CellFlags(NamedTuple):
    """A kernel's parameter for the wall flags of every field's cells."""

    flags: Array


class FieldGrid(NamedTuple):
    """A kernel's parameter for a field: `odour: Annotated[Mut[FieldGrid], Of("odour")]`.

    `odour.values[cell_at(odour, position, i)]` is the amount where an agent stands.
    """

    values: Array
    flags: Array
    cells: Array
    lower: Array
    width: Array
    period: Array
    walls: int


@inline
def cell_along(field: FieldGrid, axis: int, coordinate: float) -> int:
    lower, count = field.lower[axis], field.cells[axis]
    inside = wrapped(coordinate, lower, field.period[axis]) - lower
    return int(clip(inside * count / field.width[axis], 0.0, count - 1.0))


@inline
def _cell_in_sight(field: FieldGrid, point: Vector, own: int) -> int:
    """The cell whose centre is nearest, of those with no wall in between."""
    if field.flags[own] & COVERED and is_blocked(field.walls, point):
        return own
    cell = spare = len(field.values) - 1
    for reach in _REACHES:
        if cell == spare:
            cell = _nearest_in_sight(field, point, reach)
    return cell


@inline
def _nearest_in_sight(field: FieldGrid, point: Vector, reach: int) -> int:
    dimensions, side = len(field.lower), 2 * reach + 1
    best, least = len(field.values) - 1, math.inf
    around = side**dimensions
    for turn in range(around):
        code, cell, step, exists = (turn + around // 2) % around, 0, ZERO, True  # Its own first.
        for axis in range(dimensions):
            count, size = field.cells[axis], field.width[axis] / field.cells[axis]
            x = wrapped(point[axis], field.lower[axis], field.period[axis])
            place = cell_along(field, axis, x) + code % side - reach
            exists &= 0 <= place < count or field.period[axis] < math.inf
            code, cell = code // side, cell * count + place % count
            step = with_axis(step, axis, field.lower[axis] + (place + 0.5) * size - x)
        is_nearer = exists and dot(step, step) < least and not field.flags[cell] & COVERED
        if is_nearer and not crosses(field.walls, point, step):
            best, least = cell, dot(step, step)
            if turn == 0:
                break
    return best


@inline
def cell_of(field: FieldGrid, point: Vector) -> int:
    cell = 0
    for axis in range(len(field.lower)):
        cell = cell * field.cells[axis] + cell_along(field, axis, point[axis])
    return _cell_in_sight(field, point, cell) if field.walls and field.flags[cell] & CUT else cell


@inline
def cell_at(field: FieldGrid, position: Array, i: int) -> int:
    """The cell that holds `position[i]`, or if a wall hides its centre, the nearest in sight.

    A closed pocket that is too small for any centre gets the spare cell, in which nothing stays.
    """
    return cell_of(field, point_at(position, i))


@inline
def adjacent(along: int, step: int, count: int, period: float) -> int:
    """The offset to the adjacent cell in the direction `step`, wrapping round; 0 at an edge."""
    if 0 <= along + step < count:
        return step
    return -step * (count - 1) if period < math.inf else 0


@inline
def slope_at(field: FieldGrid, cell: int, axis: int) -> float:
    """The field's gradient in a cell, along one axis.

    It is a central difference, or a one-sided one next to a wall or an obstacle.
    """
    stride, count = 1, field.cells[axis]
    for later in range(axis + 1, len(field.cells)):
        stride *= field.cells[later]
    if cell == field.cells[0] * field.cells[1] * field.cells[2]:
        return 0.0
    along, period = cell // stride % count, field.period[axis]
    below = cell + stride * adjacent(along, -1, count, period)
    above = cell + stride * adjacent(along, 1, count, period)
    below = cell if field.flags[below] >> axis & 1 else below
    above = cell if field.flags[cell] >> axis & 1 else above
    steps = max((below != cell) + (above != cell), 1)
    return float((field.values[above] - field.values[below]) * count / (steps * field.width[axis]))
