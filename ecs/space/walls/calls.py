"""What kernels ask of the walls. `walls` is the address of their index, or 0 if there are none.

The index answers through a call by address, so a kernel is the same machine code with walls and
without, and does not compile their geometry again.
"""

import math
from typing import NamedTuple

import numpy as np

from ....support.compiler import empty_lanes, inline
from ....support.packing import call_at
from ....support.pointers import pointer
from ..box import Box
from ..vectors import ZERO, Vector, dot, triple, with_axis
from .pieces import THE_ARENA
from .tree import SKIN

#: The words at the index's address: the two routines, its arrays, and its number of leaves.
CAST, NEAREST, FRAME, PIECES, NODES, LEAVES = range(6)
#: The columns of a routine's answer. The normal takes three.
NORMAL, WHAT = 0, 3
NOTHING = THE_ARENA - 1


class Contact(NamedTuple):
    #: The share of a step, or the distance from a point.
    at: float
    #: The number of the obstacle, THE_ARENA for its own edge, or NOTHING.
    what: int
    #: Of length 1, from the wall into the free space.
    normal: Vector


@inline
def skin_of(walls: int) -> float:
    """How far short of a surface a step ends."""
    return pointer(pointer(walls, np.int64)[FRAME], np.float64)[SKIN] if walls else 0.0


@inline
def cast(walls: int, start: Vector, step: Vector) -> Contact:
    """Where a step first meets an obstacle or the boundary. One that it starts in is left out."""
    if not (walls and 0 < dot(step, step) < math.inf):
        return Contact(1.0, NOTHING, ZERO)
    answer = empty_lanes()
    share = call_at(pointer(walls, np.int64)[CAST], (walls, start, step, answer))[1]
    return Contact(share, int(answer[WHAT]), triple(answer, NORMAL))


@inline
def nearest(walls: int, point: Vector, within: float) -> Contact:
    """The nearest obstacle or boundary, if it is nearer than `within`; negative in the solid."""
    if not (walls and dot(point, point) < math.inf):
        return Contact(math.inf, NOTHING, ZERO)
    answer = empty_lanes()
    gap = call_at(pointer(walls, np.int64)[NEAREST], (walls, point, within, answer))[1]
    return Contact(gap, int(answer[WHAT]), triple(answer, NORMAL) if gap < math.inf else ZERO)


@inline
def crosses(walls: int, start: Vector, step: Vector) -> bool:
    """Whether a step meets an obstacle or the boundary."""
    return cast(walls, start, step).what != NOTHING


@inline
def is_blocked(walls: int, point: Vector) -> bool:
    """Whether a point is in an obstacle, outside the boundary, or on the surface of either."""
    return nearest(walls, point, skin_of(walls) / 2).what != NOTHING


@inline
def first_wall(box: Box, start: Vector, step: Vector) -> Contact:
    """As `cast`, and the walls of the box count too."""
    contact = cast(box.walls, start, step)
    for axis in range(len(box.lower) if box.walled else 0):
        if box.period[axis] == math.inf and step[axis] != 0:
            wall = box.lower[axis] + box.width[axis] * (step[axis] > 0)
            share = max((wall - start[axis]) / step[axis], 0.0)
            if share < contact.at:
                normal = with_axis(ZERO, axis, -math.copysign(1.0, step[axis]))
                contact = Contact(share, THE_ARENA, normal)
    return contact


@inline
def nearest_wall(box: Box, point: Vector, within: float) -> Contact:
    """As `nearest`, and the walls of the box count too."""
    contact = Contact(math.inf, NOTHING, ZERO)
    for axis in range(len(box.lower) if box.walled else 0):
        below = point[axis] - box.lower[axis]
        gap = min(below, box.width[axis] - below)
        if box.period[axis] == math.inf and gap < min(contact.at, within):
            contact = Contact(gap, THE_ARENA, with_axis(ZERO, axis, 1.0 if gap == below else -1.0))
    other = nearest(box.walls, point, max(min(contact.at, within), 0.0))
    return other if other.at < contact.at else contact
