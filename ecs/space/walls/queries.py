"""The two questions that the index answers: where a step first meets a wall, and the nearest wall.

Each is compiled once, when a world first has walls, and kernels call it by address (`calls.py`).
"""

import math
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from ....support.compiler import Compiled, Routine, inline
from ....support.pointers import pointer
from ..vectors import ZERO, Vector, along, scaled, triple
from .calls import FRAME, LEAVES, NODES, NORMAL, NOTHING, PIECES, WHAT
from .pieces import (
    AREA,
    COSINE,
    HALF,
    KIND,
    MIDDLE,
    OWNER,
    PIECE_COLUMNS,
    SIDES,
    SINE,
    SOLID,
    gap_to,
    meet,
)
from .tree import HIGH, LOW, NODE_COLUMNS, PERIOD, PIECE, SKIN

#: A step is followed for this many periods, and ends there.
MOST_LAPS = 1024
#: The column of an answer that holds its piece. Among equals, the first piece wins.
_WINNER = WHAT + 1


@inline
def _node(index: Any, node: int) -> Any:
    return pointer(index[NODES] + 8 * NODE_COLUMNS * node, np.float64)


@inline
def _piece(index: Any, number: int) -> Any:
    return pointer(index[PIECES] + 8 * PIECE_COLUMNS * number, np.float64)


@inline
def _next(node: int, waiting: int, left: float, right: float, limit: float) -> tuple[int, int]:
    """One step of a stackless traversal of the tree. Returns the next node, or 0 at the end.

    That is the nearer child within `limit`, or else the last sibling that was passed over.
    `waiting` has a bit for each level above, set where a sibling has yet to be visited.
    """
    if min(left, right) <= limit:
        return 2 * node + (right < left), 2 * waiting + (max(left, right) <= limit)
    if not waiting:
        return 0, 0
    while not waiting & 1:
        node, waiting = node >> 1, waiting >> 1
    return node ^ 1, waiting ^ 1


@inline
def _copies(index: Any, axis: int, low: float, high: float) -> tuple[int, int, float]:
    """The range of k for which the walls, moved by k periods, overlap an interval; the period."""
    period, root = pointer(index[FRAME], np.float64)[PERIOD + axis], _node(index, 1)
    if period == math.inf:
        return 0, 1, 0.0
    first, last = (low - root[HIGH + axis]) / period, (high - root[LOW + axis]) / period
    return math.ceil(first), math.floor(last) + 1, period


@inline
def _keep(index: Any, number: int, value: float, normal: Vector, best: float, answer: Any) -> float:
    if value < best or (value == best and number < answer[_WINNER]):
        answer[NORMAL], answer[NORMAL + 1], answer[NORMAL + 2] = normal
        answer[WHAT], answer[_WINNER] = _piece(index, number)[OWNER], number
        return value
    return best


@inline
def _entry(box: Any, start: Vector, inverse: Vector) -> float:
    """The share of a step after which it enters a node's box."""
    enters, leaves = 0.0, math.inf
    for axis in range(3):
        near, far = (LOW, HIGH) if inverse[axis] > 0 else (HIGH, LOW)
        enters = max(enters, (box[near + axis] - start[axis]) * inverse[axis])
        leaves = min(leaves, (box[far + axis] - start[axis]) * inverse[axis])
    return enters if enters <= leaves else math.inf


@inline
def _inverse(x: float) -> float:
    return 1 / x if abs(x) > 1e-150 else 1e150


@inline
def _cast_once(index: Any, start: Vector, step: Vector, best: float, answer: Any) -> float:
    inverse = _inverse(step[0]), _inverse(step[1]), _inverse(step[2])
    skin, node, waiting = pointer(index[FRAME], np.float64)[SKIN], 1, 0
    while node:
        left = right = math.inf
        if node < index[LEAVES]:
            left = _entry(_node(index, 2 * node), start, inverse)
            right = _entry(_node(index, 2 * node + 1), start, inverse)
        else:
            number = int(_node(index, node)[PIECE])
            share, normal = meet(_piece(index, number), start, step, skin)
            best = _keep(index, number, share, normal, best, answer)
        node, waiting = _next(node, waiting, left, right, best)
    return best


@partial(Compiled, allocates=False)
def _cast(walls: int, start: Vector, step: Vector, answer: Any) -> float:
    index = pointer(walls, np.int64)
    period = triple(pointer(index[FRAME], np.float64), PERIOD)
    laps = max(abs(step[0]) / period[0], abs(step[1]) / period[1], abs(step[2]) / period[2], 1.0)
    answer[WHAT], answer[_WINNER], end = NOTHING, math.inf, 0.0
    for lap in range(math.ceil(min(laps, MOST_LAPS))):
        end = min((lap + 1) / laps, 1.0)
        a, b = along(start, step, lap / laps), along(start, step, end)
        i0, i1, px = _copies(index, 0, min(a[0], b[0]), max(a[0], b[0]))
        j0, j1, py = _copies(index, 1, min(a[1], b[1]), max(a[1], b[1]))
        k0, k1, pz = _copies(index, 2, min(a[2], b[2]), max(a[2], b[2]))
        for i in range(i0, i1):
            for j in range(j0, j1):
                for k in range(k0, k1):
                    moved = start[0] - i * px, start[1] - j * py, start[2] - k * pz
                    end = _cast_once(index, moved, step, end, answer)
        if answer[WHAT] != NOTHING:
            break
    return end


@inline
def _squared_gap(box: Any, point: Vector) -> float:
    total = 0.0
    for axis in range(3):
        total += max(box[LOW + axis] - point[axis], point[axis] - box[HIGH + axis], 0.0) ** 2
    return total


@inline
def _crossings(index: Any, area: int, point: Vector) -> float:
    """How many sides of a polygon pass to the right of a point: an odd number if it is inside."""
    last, node, count = area + _piece(index, area)[SIDES], 1, 0.0
    rightmost = _piece(index, area)[MIDDLE] + _piece(index, area)[HALF]
    while node:
        box = _node(index, node)
        level = box[LOW + 1] <= point[1] <= box[HIGH + 1]
        if level and point[0] <= box[HIGH] and box[LOW] <= rightmost:
            if node < index[LEAVES]:
                node *= 2
                continue
            if area < box[PIECE] <= last:
                number = int(box[PIECE])
                following = number + 1 if number < last else area + 1
                a, b = _first_corner(_piece(index, number)), _first_corner(_piece(index, following))
                if (a[1] > point[1]) != (b[1] > point[1]):
                    count += point[0] < a[0] + (point[1] - a[1]) / (b[1] - a[1]) * (b[0] - a[0])
        while node & 1:
            node >>= 1
        node += node > 0
    return count


@inline
def _first_corner(side: Any) -> Vector:
    """The corner where a side begins. Its neighbour uses it too, so no ray slips between them."""
    return along(triple(side, MIDDLE), (side[COSINE], side[SINE], 0.0), side[SOLID] * side[HALF])


@inline
def _depth_in(index: Any, area: int, point: Vector) -> tuple[float, Vector]:
    """As `gap_to`, for a point on the solid side of a polygon; infinite on the free side."""
    least, normal, piece = math.inf, ZERO, _piece(index, area)
    if (_crossings(index, area, point) % 2 == 1) == (piece[SOLID] > 0):
        for side in range(area + 1, area + 1 + int(piece[SIDES])):
            gap, away = gap_to(_piece(index, side), point)
            if gap < least:
                least, normal = gap, away
    return (-least if 0 < least < math.inf else math.inf), scaled(normal, -1.0)


@inline
def _nearest_once(index: Any, point: Vector, best: float, answer: Any) -> float:
    node, waiting = 1, 0
    while node:
        left = right = math.inf
        if node < index[LEAVES]:
            left = _squared_gap(_node(index, 2 * node), point)
            right = _squared_gap(_node(index, 2 * node + 1), point)
        else:
            number = int(_node(index, node)[PIECE])
            piece = _piece(index, number)
            is_area = piece[KIND] == AREA
            gap, normal = _depth_in(index, number, point) if is_area else gap_to(piece, point)
            best = _keep(index, number, gap, normal, best, answer)
        node, waiting = _next(node, waiting, left, right, max(best, 0.0) ** 2)
    return best


@partial(Compiled, allocates=False)
def _nearest(walls: int, point: Vector, within: float, answer: Any) -> float:
    index = pointer(walls, np.int64)
    period = triple(pointer(index[FRAME], np.float64), PERIOD)
    x, y, z = min(within, period[0] / 2), min(within, period[1] / 2), min(within, period[2] / 2)
    i0, i1, px = _copies(index, 0, point[0] - x, point[0] + x)
    j0, j1, py = _copies(index, 1, point[1] - y, point[1] + y)
    k0, k1, pz = _copies(index, 2, point[2] - z, point[2] + z)
    answer[WHAT], answer[_WINNER], best = NOTHING, -1.0, min(within, 1e150)
    for i in range(i0, i1):
        for j in range(j0, j1):
            for k in range(k0, k1):
                moved = point[0] - i * px, point[1] - j * py, point[2] - k * pz
                best = _nearest_once(index, moved, best, answer)
    return best if answer[WHAT] != NOTHING else math.inf


@cache
def addresses() -> tuple[int, int]:
    """The addresses of the machine code for `cast` and for `nearest`."""
    vector, answer = numba.typeof(ZERO), numba.types.CPointer(numba.float64)
    cast = _cast.compile((numba.int64, vector, vector, answer), packed=True)
    nearest = _nearest.compile((numba.int64, vector, numba.float64, answer), packed=True)
    return Routine(cast).address, Routine(nearest).address
