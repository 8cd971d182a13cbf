"""The neighbour index: a grid of cells, so that an agent looks only at those who might be near.

    index = build_index(prey, box, radius)
    for i in range(len(position)):
        for k in range(find_within(index, position, i, radius, NOBODY)):
            row, dx = row_found(index, k), offset_found(index, k, 0)

It is laid over the swarm as it stands, along the first three axes at most: agents far apart along
those are far apart. A small or a huddled swarm gets a single cell, which is brute force.
Walls hide agents from a search, and so does a field of view.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.compiler import allocating, inline
from ..component import Array
from .box import Box, clip, shortest, wrapped
from .vectors import ZERO, Vector, direction, dot, norm, point_at, triple
from .walls.calls import crosses, nearest

GRID_AXES = 3
#: With fewer agents, trying every pair is quicker than walking through cells.
FEWEST_FOR_CELLS = 64
#: The row of no agent.
NOBODY = -1
# In cells: rounding must not hide an agent that stands exactly at the radius.
_MARGIN = 1e-9
#: The rows of `CellIndex.axes`. Lengths are in the box's units.
ORIGIN, SCALE, CELLS, PERIOD, UNIT, HERE, FACING, VIEW = range(8)
#: As the cosine of half a field of view: no direction is hidden.
_ALL_ROUND = -2.0


class CellIndex(NamedTuple):
    """Agents sorted by cell into slots, so that neighbours are close in memory too."""

    #: The row in each slot, and its position, which has two axes or more.
    rows: Array
    points: Array
    #: Each cell's first slot, then the number of slots.
    starts: Array
    #: A column for each axis, and the rows `ORIGIN` to `VIEW`: the grid's origin, cells per unit,
    #: number of cells, period and unit; the query point; its heading; and the cosine of half its
    #: field of view.
    axes: Array
    #: What the last search left: ranges of cells, and the slots found with their squared distances.
    runs: Array
    found: Array
    gaps: Array
    #: The walls that block searches, or 0.
    walls: int


@inline
def _cell_along(axes: Array, axis: int, coordinate: float) -> int:
    place = (coordinate - axes[ORIGIN, axis]) * axes[SCALE, axis]
    return int(clip(place, 0.0, axes[CELLS, axis] - 1.0))


@inline
def _in_units(axes: Array, axis: int, coordinate: float) -> float:
    return wrapped(coordinate / axes[UNIT, axis], axes[ORIGIN, axis], axes[PERIOD, axis])


@inline
def _lay_grid(axes: Array, position: Array, box: Box, side: float) -> int:
    """Fill `axes` with cells at least `side` wide, no more than agents. Returns their number."""
    size, dimensions = position.shape
    gridded, cells = min(dimensions, GRID_AXES), 1
    most = size ** (1.0 / gridded) if size >= FEWEST_FOR_CELLS else 1.0
    for axis in range(axes.shape[1]):
        real = axis < dimensions
        unit, period = (box.unit[axis], box.period[axis]) if real else (1.0, math.inf)
        low, high = math.inf, -math.inf
        if period < math.inf:
            low, high = box.lower[axis], box.lower[axis] + period
        for i in range(size if axis < gridded and period == math.inf else 0):
            low, high = min(low, position[i, axis]), max(high, position[i, axis])
        extent = (high - low) / unit
        count = int(clip(extent / side, 1.0, most)) if axis < gridded else 1
        axes[ORIGIN, axis], axes[SCALE, axis], axes[CELLS, axis] = low / unit, count / extent, count
        axes[PERIOD, axis], axes[UNIT, axis], axes[HERE, axis] = period / unit, unit, 0.0
        cells *= count
    return cells


@allocating
def build_ordered_index(position: Array, box: Box, side: float, order: Array) -> CellIndex:
    """As `build_index`, with each cell's rows in `order`, or by row if `order` is empty."""
    size, dimensions = position.shape
    axes = np.empty((VIEW + 1, max(dimensions, GRID_AXES)))
    axes[VIEW, 0] = _ALL_ROUND
    cells = _lay_grid(axes, position, box, side)

    # A counting sort. Filling from the back leaves each count at its cell's first slot.
    home, starts = np.empty(size, np.int64), np.empty(cells + 1, np.int64)
    for cell in range(cells + 1):
        starts[cell] = 0
    for i in range(size):
        cell = 0
        for axis in range(min(dimensions, GRID_AXES)):
            along = _cell_along(axes, axis, _in_units(axes, axis, position[i, axis]))
            cell = cell * int(axes[CELLS, axis]) + along
        home[i] = cell
        starts[cell] += 1
    for cell in range(cells):
        starts[cell + 1] += starts[cell]
    rows, points = np.empty(size, np.int64), np.empty((size, max(dimensions, 2)))
    for place in range(size - 1, -1, -1):
        i = order[place] if len(order) else place
        slot = starts[home[i]] = starts[home[i]] - 1
        rows[slot] = i
        points[slot, 1] = 0.0
        for axis in range(dimensions):
            points[slot, axis] = position[i, axis] / box.unit[axis]
        for axis in range(min(dimensions, GRID_AXES)):
            points[slot, axis] = wrapped(points[slot, axis], axes[ORIGIN, axis], axes[PERIOD, axis])
    runs = np.empty((2 * cells, 2), np.int64)
    return CellIndex(rows, points, starts, axes, runs, home, np.empty(size), box.opaque)


@allocating
def build_index(position: Array, box: Box, radius: float) -> CellIndex:
    """Build a neighbour index of these positions, quickest for searches of about `radius`."""
    return build_ordered_index(position, box, radius, np.empty(0, np.int64))


@inline
def stand_at(index: CellIndex, position: Array, i: int) -> None:
    """Set the query point to `position[i]`, which need not be one of the indexed points."""
    for axis in range(position.shape[1]):
        index.axes[HERE, axis] = _in_units(index.axes, axis, position[i, axis])


@inline
def stand_in_slot(index: CellIndex, slot: int) -> None:
    for axis in range(index.points.shape[1]):
        index.axes[HERE, axis] = index.points[slot, axis]


@inline
def set_view(index: CellIndex, velocity: Array, i: int, angle: float) -> None:
    """Limit the searches that follow to a field of view, `angle` wide in all, about `velocity[i]`.

    An agent at rest has no heading, and sees all round.
    """
    heading, axes = point_at(velocity, i), index.axes
    axes[FACING, 0], axes[FACING, 1], axes[FACING, 2] = direction(heading)
    is_limited = angle < math.tau and heading != ZERO
    axes[VIEW, 0] = math.cos(angle / 2) - 1e-12 if is_limited else _ALL_ROUND


@inline
def _span(axes: Array, axis: int, radius: float) -> tuple[int, int, int]:
    """Along one axis: the first cell within `radius`, how many are, and the total of cells."""
    count = axes[CELLS, axis]
    if count == 1:
        return 0, 1, 1
    middle = (axes[HERE, axis] - axes[ORIGIN, axis]) * axes[SCALE, axis]
    reach = radius * axes[SCALE, axis] + _MARGIN
    if axes[PERIOD, axis] == math.inf:
        first = int(clip(middle - reach, 0.0, count - 1))
        return first, int(clip(middle + reach, 0.0, count - 1)) + 1 - first, int(count)
    if not 2 * reach + 1 < count:
        return 0, int(count), int(count)
    first = int(middle - reach + count)
    length = min(int(middle + reach + count) + 1 - first, int(count))
    return _turned(first, int(count)), length, int(count)


@inline
def _turned(cell: int, count: int) -> int:
    return cell - count if cell >= count else cell


@inline
def runs_in_reach(index: CellIndex, radius: float) -> int:
    """List in `runs` the ranges of cells that come within `radius`, and count them."""
    axes, runs, flat = index.axes, index.runs, index.points.shape[1] == 2
    a, along_a, count_a = (0, 1, 1) if flat else _span(axes, 0, radius)
    b, along_b, count_b = _span(axes, 1 - flat, radius)
    c, along_c, count_c = _span(axes, 2 - flat, radius)
    listed, beyond = 0, c + along_c - count_c
    for plane in range(a, a + along_a):
        for line in range(b, b + along_b):
            first = (_turned(plane, count_a) * count_b + _turned(line, count_b)) * count_c
            runs[listed, 0], runs[listed, 1] = first + c, first + min(c + along_c, count_c)
            listed += 1
            if beyond > 0:
                runs[listed, 0], runs[listed, 1] = first, first + beyond
                listed += 1
    return listed


@inline
def offset_to(index: CellIndex, slot: int, axis: int) -> float:
    return shortest(index.points[slot, axis] - index.axes[HERE, axis], index.axes[PERIOD, axis])


@inline
def _squared(step: float, period: float) -> float:
    """`shortest(step, period) ** 2`, in fewer instructions."""
    return min(abs(step), period - abs(step)) ** 2


@inline
def squared_gap(index: CellIndex, slot: int) -> float:
    points, axes = index.points, index.axes
    total = _squared(points[slot, 0] - axes[HERE, 0], axes[PERIOD, 0])
    total += _squared(points[slot, 1] - axes[HERE, 1], axes[PERIOD, 1])
    if points.shape[1] == GRID_AXES:
        return total + _squared(points[slot, 2] - axes[HERE, 2], axes[PERIOD, 2])
    there, here = points[slot, 2:], axes[HERE, 2:]
    for axis in range(len(there)):  # Only an arena wraps, and it has three axes at most.
        total += (there[axis] - here[axis]) ** 2
    return total


@inline
def near_an_edge(index: CellIndex, axis: int, radius: float) -> bool:
    """Whether a search may reach across a periodic edge."""
    inside, period = index.axes[HERE, axis] - index.axes[ORIGIN, axis], index.axes[PERIOD, axis]
    return bool(period < math.inf and not radius < inside < period - radius)


@inline
def gather_all(index: CellIndex, radius: float, skip: int) -> int:
    """List in `found` the slots within `radius`, but that of the row `skip`, and count them."""
    starts, runs, points, axes = index.starts, index.runs, index.points, index.axes
    found, gaps = index.found, index.gaps
    # The stores below might change the axes, for all that the compiler knows.
    x, y, px, py = axes[HERE, 0], axes[HERE, 1], axes[PERIOD, 0], axes[PERIOD, 1]
    count = np.uint64(0)  # Unsigned indices need no test for being negative.
    for run in range(runs_in_reach(index, radius) if radius >= 0 else 0):
        first, stop = np.uint64(starts[runs[run, 0]]), np.uint64(starts[runs[run, 1]])
        if points.shape[1] == 2:
            for slot in range(first, stop):
                gap = _squared(points[slot, 0] - x, px) + _squared(points[slot, 1] - y, py)
                # Writing first and counting after spares a branch that cannot be predicted.
                found[count], gaps[count] = slot, gap
                count += np.uint64((gap <= radius * radius) & (index.rows[slot] != skip))
            continue
        for slot in range(first, stop):
            gap = squared_gap(index, slot)
            found[count], gaps[count] = slot, gap
            count += np.uint64((gap <= radius * radius) & (index.rows[slot] != skip))
    return np.int64(count)  # type: ignore[return-value]


@inline
def step_to_slot(index: CellIndex, slot: int) -> Vector:
    z = offset_to(index, slot, 2) if index.points.shape[1] > 2 else 0.0
    return offset_to(index, slot, 0), offset_to(index, slot, 1), z


@inline
def may_hide(index: CellIndex) -> bool:
    return bool(index.walls != 0 or index.axes[VIEW, 0] != _ALL_ROUND)


@inline
def is_seen(index: CellIndex, slot: int, clear: float) -> bool:
    """Whether an agent is in the field of view and behind no wall.

    `clear` is a distance within which there is known to be no wall.
    """
    step, axes = step_to_slot(index, slot), index.axes
    distance, cosine = norm(step), axes[VIEW, 0]
    if cosine != _ALL_ROUND and dot(step, triple(axes[FACING], 0)) < cosine * distance:
        return False
    return distance < clear or not crosses(index.walls, triple(axes[HERE], 0), step)


@inline
def gather(index: CellIndex, radius: float, skip: int) -> int:
    """As `gather_all`, less those that are hidden."""
    count = gather_all(index, radius, skip)
    if not (may_hide(index) and count):
        return count
    clear, seen = nearest(index.walls, triple(index.axes[HERE], 0), radius).at, 0
    for k in range(count):
        index.found[seen], index.gaps[seen] = index.found[k], index.gaps[k]
        seen += is_seen(index, index.found[k], clear)
    return seen


@inline
def find_within(index: CellIndex, position: Array, i: int, radius: float, skip: int) -> int:
    """How many agents are in sight within `radius` of `position[i]`, but for the row `skip`."""
    stand_at(index, position, i)
    return gather(index, radius, skip)


@inline
def row_found(index: CellIndex, k: int) -> int:
    """The row of the k-th neighbour that the last search found."""
    return index.rows[index.found[k]]  # type: ignore[no-any-return]


@inline
def offset_found(index: CellIndex, k: int, axis: int) -> float:
    """The shortest step to the k-th neighbour that the last search found, along one axis."""
    return offset_to(index, index.found[k], axis)


@inline
def mean_of(values: Array) -> float:
    """`values.mean()`, which numba takes much longer to compile."""
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total / len(values)
