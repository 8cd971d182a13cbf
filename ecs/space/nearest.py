"""The nearest agent, and claims: each agent takes the nearest that no other has taken."""

import math

import numpy as np

from ...support.compiler import allocating, inline
from ..component import Array
from ..random import Stream, integer, substream
from .cells import (
    CELLS,
    NOBODY,
    SCALE,
    CellIndex,
    gather_all,
    is_seen,
    may_hide,
    row_found,
    stand_at,
)


@inline
def cell_side(index: CellIndex) -> tuple[float, float]:
    """The shortest side of a cell and the grid's longest, along the axes that are divided."""
    side, span = math.inf, 0.0
    for axis in range(index.axes.shape[1]):
        if index.axes[CELLS, axis] > 1:
            side = min(side, 1 / index.axes[SCALE, axis])
            span = max(span, index.axes[CELLS, axis] / index.axes[SCALE, axis])
    return side, span


@inline
def _widening(index: CellIndex, radius: float, within: float) -> float:
    """The next search radius: one cell's side if `radius` is negative, then twice the last."""
    side, span = cell_side(index)
    return within if radius > span else min(max(2 * radius, side), within)


@inline
def _nearest_free(
    index: CellIndex, within: float, skip: int, taken: Array, lots: Stream
) -> tuple[int, float]:
    """The nearest visible agent that is not `taken`, and its squared distance.

    Ties are broken by draws from `lots`, or by row if that is 0.
    """
    radius, best, least, lot = -1.0, NOBODY, math.inf, np.uint64(0)
    while best == NOBODY and radius < within:
        tried, radius = radius * abs(radius), _widening(index, radius, within)
        for k in range(gather_all(index, radius, skip)):
            row, gap = row_found(index, k), index.gaps[k]
            if tried < gap <= least and not (len(taken) and taken[row]):
                drawn = substream(lots, row) if lots else np.uint64(row)
                is_better = gap < least or drawn < lot
                if is_better and (not may_hide(index) or is_seen(index, index.found[k], 0.0)):
                    best, least, lot = k, gap, drawn
    return best, least


@inline
def find_nearest(index: CellIndex, position: Array, i: int, within: float, skip: int) -> int:
    """Find the agent nearest to `position[i]`, no further than `within`, leaving out row `skip`.

    Returns its number k, for `row_found` and `offset_found`, or NOBODY.
    """
    stand_at(index, position, i)
    return _nearest_free(index, within, skip, index.rows[:0], np.uint64(0))[0]


@inline
def claim_nearest(
    index: CellIndex, position: Array, i: int, within: float, skip: int, taken: Array, lots: Stream
) -> int:
    """As `find_nearest`, among the rows that are not `taken`. The row found is marked as taken.

    For fairness, let agents claim in a `shuffled` order, each with its own stream as `lots`.
    """
    stand_at(index, position, i)
    k = _nearest_free(index, within, skip, taken, lots)[0]
    if k != NOBODY:
        taken[row_found(index, k)] = True
    return k


@allocating
def shuffled(count: int, stream: Stream) -> Array:
    """The rows in a random order (Fisher and Yates's shuffle, inside out)."""
    order = np.empty(count, np.int64)
    for i in range(count):
        other = integer(stream, i, i + 1)
        order[i] = order[other]
        order[other] = i
    return order
