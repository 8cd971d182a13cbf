"""Which cells of the fields the walls cover or cut, and which faces between cells they close."""

import math
from functools import partial

from ....support.compiler import Compiled, inline
from ...component import Array
from ..box import Box, clip
from ..field_grid import COVERED, CUT
from ..vectors import ZERO, Vector, norm, with_axis
from .calls import crosses, nearest, skin_of
from .tree import HIGH, LOW, MOVED, Tree

_ALL_FACES = 7


@inline
def _flags_of(walls: int, centre: Vector, size: Vector) -> int:
    """A cell's flags. A face is closed if a wall crosses the line between the two centres."""
    gap = nearest(walls, centre, norm(size) + 2 * skin_of(walls)).at
    if gap < skin_of(walls) / 2:
        return COVERED | CUT | _ALL_FACES
    flags = CUT if gap <= norm(size) / 2 + 2 * skin_of(walls) else 0
    for axis in range(3 if gap < math.inf else 0):
        flags |= crosses(walls, centre, with_axis(ZERO, axis, size[axis])) << axis
    return flags


@inline
def _span(box: Box, axis: int, count: int, low: float, high: float) -> tuple[int, int]:
    """The range of cells from `low` to `high`. It may run past a periodic edge."""
    if axis == len(box.lower):
        return 0, 1
    scale = count / box.width[axis]
    first, last = (low - box.lower[axis]) * scale, (high - box.lower[axis]) * scale
    if box.period[axis] == math.inf:
        return int(clip(first, 0.0, count)), int(clip(last + 1, 0.0, count))
    return (math.floor(first), math.floor(last) + 1) if last - first < count else (0, count)


@partial(Compiled, allocates=False, cold=True)
def flag_cells(tree: Tree, box: Box, cells: Array, values: Array, flags: Array) -> bool:
    """Flag again the cells around each box in `tree.moved`, and empty the spare cells."""
    first, flat = 0, len(box.lower) == 2
    for field in range(len(cells)):
        a, b, c = cells[field, 0], cells[field, 1], cells[field, 2]
        size = box.width[0] / a, box.width[1] / b, 0.0 if flat else box.width[2] / c
        margin = 1.5 * norm(size)
        for number in range(tree.counts[MOVED]):
            moved = tree.moved[number]
            i0, i1 = _span(box, 0, a, moved[LOW] - margin, moved[HIGH] + margin)
            j0, j1 = _span(box, 1, b, moved[LOW + 1] - margin, moved[HIGH + 1] + margin)
            k0, k1 = _span(box, 2, c, moved[LOW + 2] - margin, moved[HIGH + 2] + margin)
            for i in range(i0, i1):
                for j in range(j0, j1):
                    for k in range(k0, k1):
                        x = box.lower[0] + (i % a + 0.5) * size[0]
                        y = box.lower[1] + (j % b + 0.5) * size[1]
                        z = 0.0 if flat else box.lower[2] + (k % c + 0.5) * size[2]
                        cell = first + ((i % a) * b + j % b) * c + k % c
                        flags[cell] = _flags_of(box.walls, (x, y, z), size)
        first += a * b * c + 1
        values[first - 1] = 0.0
    return True
