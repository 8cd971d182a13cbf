"""A grid as kernels see it: its cells, those around one, and who stands in each.

A cell's coordinates are whole numbers from 0. Its number counts cells with the last axis running
fastest, as a field's values do.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...support.compiler import allocating, inline
from ..component import Array, Component, Resource
from .vectors import Vector
from .walls.calls import crosses, is_blocked

#: The capacity of a grid that has none.
UNLIMITED = 2**31 - 1
NO_CELL = -1
_UNROLLED = 3

#: Coordinates or lengths along three axes. A plane has the last two, so that loops run along it.
Triple: TypeAlias = tuple[int, int, int]


class CellCapacity(Resource, dtype=np.int64):
    """How many agents a cell holds. Only a grid has it."""


class CornersTouch(Resource, dtype=np.bool_):
    """Whether a neighbourhood is Moore's square, and not von Neumann's diamond."""


class MovesByHand(Resource, dtype=np.int64):
    """How many moves were made outside any system. It keys their random numbers."""


class GridCell(Component, dtype=np.int64, default=NO_CELL):
    """The cell that the agent holds. `Position` differs from it while a step is being taken."""

    shown = False


class Lattice(NamedTuple):
    """A kernel's parameter for the grid."""

    sides: Triple
    periodic: tuple[bool, bool, bool]
    dimensions: int
    size: int
    capacity: int
    moore: bool
    #: The addresses of the walls' index, as in `Box`.
    walls: int
    opaque: int

    @staticmethod
    def has_fixed_types() -> None:
        """A marker by which a call of a compiled function skips typing each member."""


@inline
def _along(grid: Lattice, axis: int, x: float) -> int:
    side = grid.sides[axis]
    if 0 <= x + 0.5 < side:
        return int(x + 0.5)
    whole = np.floor(x + 0.5)
    if grid.periodic[axis] and abs(whole) < math.inf:
        return int(whole % side)
    return side - 1 if whole > 0 else 0


@inline
def place_of(grid: Lattice, position: Array, i: int) -> Triple:
    """The coordinates of the cell that is nearest to `position[i]`."""
    first = _along(grid, 0, position[i, 0]) if grid.dimensions == 3 else 0
    last = grid.dimensions - 1
    return first, _along(grid, 1, position[i, last - 1]), _along(grid, 2, position[i, last])


@inline
def number_of(grid: Lattice, place: Triple) -> int:
    return (place[0] * grid.sides[1] + place[1]) * grid.sides[2] + place[2]


@inline
def place_numbered(grid: Lattice, cell: int) -> Triple:
    line, last = divmod(cell, grid.sides[2])
    first, middle = divmod(line, grid.sides[1])
    return first, middle, last


@inline
def as_vector(grid: Lattice, place: Triple) -> Vector:
    a, b, c = float(place[0]), float(place[1]), float(place[2])
    return (a, b, c) if grid.dimensions == 3 else (b, c, 0.0)


@inline
def is_covered(grid: Lattice, cell: int) -> bool:
    """Whether an obstacle covers the cell's centre."""
    return grid.walls != 0 and is_blocked(grid.walls, as_vector(grid, place_numbered(grid, cell)))


@inline
def _steps(grid: Lattice, axis: int, start: int, reach: int) -> tuple[int, int]:
    """The range of steps along an axis. Round a short periodic one, no cell comes twice."""
    side = grid.sides[axis]
    if grid.periodic[axis]:
        return -min(reach, (side - 1) // 2), min(reach, side // 2) + 1
    return -min(reach, start), min(reach, side - 1 - start) + 1


@inline
def _inside(x: int, side: int) -> int:
    return x + side if x < 0 else x - side if x >= side else x


@inline
def _line(grid: Lattice, a: int, b: int) -> int:
    """The number of the first cell along the last axis."""
    return number_of(grid, (_inside(a, grid.sides[0]), _inside(b, grid.sides[1]), 0))


@inline
def _is_inland(grid: Lattice, here: Triple, radius: int) -> bool:
    """Whether the grid is flat and no edge is in reach, which makes the loops plain."""
    b, c = here[1:]
    return grid.dimensions == 2 and radius <= min(
        b, c, grid.sides[1] - 1 - b, grid.sides[2] - 1 - c
    )


@inline
def cells_around(grid: Lattice, here: Triple, radius: int, walls: int, found: Array) -> int:
    """Count the cells within a radius that `walls` do not hide, that at `here` included.

    Each row of `found` gets a cell's number and its squared distance.
    """
    count, (a, b, c) = 0, here
    if walls == 0 and _is_inland(grid, here, radius):
        for db in range(-radius, radius + 1):
            centre, left = number_of(grid, (0, b + db, c)), radius - (not grid.moore) * abs(db)
            for dc in range(-left, left + 1):
                found[np.uint64(count), 0] = centre + dc
                found[np.uint64(count), 1] = db * db + dc * dc
                count += 1
        return count
    for da in range(*_steps(grid, 0, a, radius)):
        left = radius if grid.moore else radius - abs(da)
        for db in range(*_steps(grid, 1, b, left)):
            line = _line(grid, a + da, b + db)
            for dc in range(*_steps(grid, 2, c, left if grid.moore else left - abs(db))):
                found[np.uint64(count), 0] = line + _inside(c + dc, grid.sides[2])
                found[np.uint64(count), 1] = da * da + db * db + dc * dc
                count += walls == 0 or not crosses(
                    walls, as_vector(grid, here), as_vector(grid, (da, db, dc))
                )
    return count


@allocating
def room_for_cells(grid: Lattice, radius: int) -> Array:
    """An array that `cells_around` can fill."""
    most = 1
    for side in grid.sides:
        most *= min(2 * radius + 1, side)
    return np.empty((most, 2), np.int64)


class Occupants(NamedTuple):
    """A swarm's rows, sorted by cell."""

    grid: Lattice
    #: The rows in cell c are `rows[first[c] : first[c + 1]]`.
    first: Array
    rows: Array
    #: Room for what a search finds.
    cells: Array
    found: Array


@allocating
def index_cells(position: Array, grid: Lattice, radius: int) -> Occupants:
    """Sort agents by cell, for `rows_around` up to that radius. The kernel needs `allocates`."""
    # Unsigned indices spare a test for negative ones.
    first, cells = np.zeros(grid.size + 2, np.int32), np.empty(len(position), np.uint32)
    for i in range(len(position)):
        cells[i] = number_of(grid, place_of(grid, position, i)) + 1
        first[np.uint64(cells[i] + 1)] += 1
    total = 0
    for cell in range(len(first)):
        first[cell] = total = total + first[cell]
    rows = np.zeros(len(position) + _UNROLLED, np.int32)
    for i in range(len(position)):
        rows[np.uint64(first[cells[i]])] = i
        first[cells[i]] += 1
    found = np.empty(len(position) + 1, np.int64)
    return Occupants(grid, first, rows, room_for_cells(grid, int(radius)), found)


@inline
def _append(rows: Array, start: int, stop: int, skip: int, found: Array, count: int) -> int:
    """Append `rows[start:stop]`, less `skip`, to `found`, and return the new count.

    The length cannot be predicted, so the first few are copied without a branch.
    """
    for k in range(_UNROLLED):
        row = found[np.uint64(count)] = rows[np.uint64(start + k)]
        count += (start + k < stop) & (row != skip)
    slot = start + _UNROLLED
    while slot < stop:
        row = found[np.uint64(count)] = rows[np.uint64(slot)]
        count, slot = count + (row != skip), slot + 1
    return count


@inline
def _find_inland(
    grid: Lattice,
    first: Array,
    rows: Array,
    here: Triple,
    radius: int,
    skip: int,
    found: Array,
    count: int,
) -> int:
    for step in range(-radius, radius + 1):
        centre = number_of(grid, (0, here[1] + step, here[2]))
        left = radius - (not grid.moore) * abs(step)
        start, stop = first[np.uint64(centre - left)], first[np.uint64(centre + left + 1)]
        count = _append(rows, start, stop, skip, found, count)
    return count


@inline
def _find_at_an_edge(
    grid: Lattice,
    first: Array,
    rows: Array,
    here: Triple,
    radius: int,
    skip: int,
    found: Array,
    count: int,
) -> int:
    (a, b, c), side = here, grid.sides[2]
    for da in range(*_steps(grid, 0, a, radius)):
        left = radius if grid.moore else radius - abs(da)
        for db in range(*_steps(grid, 1, b, left)):
            line = _line(grid, a + da, b + db)
            low, high = _steps(grid, 2, c, left if grid.moore else left - abs(db))
            low, high = c + low, c + high
            if low < 0 or high > side:
                start, stop = (low + side, side) if low < 0 else (0, high - side)
                count = _append(rows, first[line + start], first[line + stop], skip, found, count)
            start, stop = first[line + max(low, 0)], first[line + min(high, side)]
            count = _append(rows, start, stop, skip, found, count)
    return count


@inline
def find_around(
    index: Occupants, here: Triple, radius: int, skip: int, found: Array, count: int
) -> int:
    """Add the rows within a radius, but for `skip`, to the `count` that are in `found`.

    Returns how many it then has. It needs one place to spare.
    """
    grid, first, rows = index.grid, index.first, index.rows
    # The agents of a line of cells are one stretch of the rows, or two if it wraps.
    if grid.opaque:
        for k in range(cells_around(grid, here, radius, grid.opaque, index.cells)):
            cell = index.cells[k, 0]
            count = _append(rows, first[cell], first[cell + 1], skip, found, count)
    elif not _is_inland(grid, here, radius):
        count = _find_at_an_edge(grid, first, rows, here, radius, skip, found, count)
    elif radius == 1:  # The commonest, whose loop the compiler then unrolls.
        count = _find_inland(grid, first, rows, here, 1, skip, found, count)
    else:
        count = _find_inland(grid, first, rows, here, radius, skip, found, count)
    return count


@allocating
def rows_around(index: Occupants, position: Array, i: int, radius: int, skip: int) -> Array:
    """The rows of the agents around `position[i]`, but for `skip`. The next call overwrites them.

    Give `i` as `skip` for a search in the agent's own swarm, and otherwise `NOBODY`.
    """
    most = 1
    for side in index.grid.sides:
        most *= min(2 * int(radius) + 1, side)
    if radius < 0 or most > len(index.cells):
        raise ValueError("rows_around needs a radius from 0 to that which index_cells was given")
    here = place_of(index.grid, position, i)
    return index.found[: find_around(index, here, int(radius), skip, index.found, 0)]
