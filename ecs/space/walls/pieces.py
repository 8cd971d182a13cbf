"""The pieces that walls are made of: where a step meets one, and how far a point is from it.

A step stops at a thin skin around each piece, so that rounding opens no seam between two that abut.
"""

import math
from typing import Any

import numpy as np

from ....support.compiler import inline
from ....support.shapes import ANCHOR, CENTRE, HALF_SIDES, RADIUS, SPAN
from ...component import Array
from ..vectors import ZERO, Vector, along, direction, dot, minus, norm, scaled, triple, with_axis

#: A piece's columns. MIDDLE, HALF and OFFSET (from its shape's centre) take three each.
MIDDLE, HALF, OFFSET = 0, 3, 6
KIND, OWNER, BALL_RADIUS, COSINE, SINE, SOLID, SIDES, PIECE_COLUMNS = range(9, 17)
#: A polygon is an AREA followed by its SIDES. A SIDE is a block with no thickness, turned so that
#: its second axis points into the free space. SOLID is 1 for an obstacle and -1 for the boundary.
BALL, BLOCK, AREA, SIDE = range(4)
#: The OWNER of a piece is its obstacle's number, or this.
THE_ARENA = -1


def pieces_of(outlines: Array, corners: Array, solid: int) -> Array:
    """The pieces of some shapes, in their order."""
    sides = (outlines[:, SPAN, 1] - outlines[:, SPAN, 0]).astype(int)
    owner = np.repeat(np.arange(len(outlines)), 1 + sides)
    pieces, dimensions = np.zeros((len(owner), PIECE_COLUMNS)), outlines.shape[2]
    pieces[:, HALF + 2] = math.inf  # In a plane, nothing ends along the third axis.
    pieces[:, HALF : HALF + dimensions] = outlines[owner, HALF_SIDES]
    pieces[:, OWNER] = owner if solid > 0 else THE_ARENA
    pieces[:, BALL_RADIUS], pieces[:, SIDES] = outlines[owner, RADIUS, 0], sides[owner]
    pieces[:, COSINE], pieces[:, SOLID] = 1, solid
    pieces[:, KIND] = np.where(sides[owner], AREA, np.where(pieces[:, HALF], BLOCK, BALL))
    for row in np.flatnonzero(sides):
        ring = corners[slice(*outlines[row, SPAN].astype(int))] - outlines[row, ANCHOR]
        steps = np.roll(ring, -1, axis=0) - ring
        own, lengths = pieces[np.searchsorted(owner, row) + 1 :][: len(ring)], np.hypot(*steps.T)
        own[:, KIND], own[:, HALF], own[:, HALF + 1] = SIDE, lengths / 2, 0
        own[:, OFFSET : OFFSET + 2] = ring + steps / 2
        own[:, COSINE], own[:, SINE] = -solid * steps.T / lengths
    pieces[:, :dimensions] = outlines[owner, CENTRE] + pieces[:, OFFSET : OFFSET + dimensions]
    return pieces


@inline
def _turned(piece: Any, a: Vector, sign: float) -> Vector:
    """From the piece's axes to the arena's, or with a `sign` of -1 back."""
    cosine, sine = piece[COSINE], sign * piece[SINE]
    return cosine * a[0] - sine * a[1], sine * a[0] + cosine * a[1], a[2]


@inline
def _nearest_face(piece: Any, x: Vector) -> tuple[float, Vector]:
    """How far `x` is beyond the face of a block that it is furthest beyond, and its normal."""
    beyond, normal = -math.inf, ZERO
    for axis in range(3):
        if abs(x[axis]) - piece[HALF + axis] > beyond:
            beyond = abs(x[axis]) - piece[HALF + axis]
            normal = with_axis(ZERO, axis, 1.0 if x[axis] >= 0 else -1.0)
    return beyond, normal


@inline
def _meet_ball(piece: Any, x: Vector, step: Vector, skin: float) -> tuple[float, Vector]:
    solid, radius = piece[SOLID], piece[BALL_RADIUS]
    a, b = dot(step, step), dot(x, step)
    passing = along(x, step, -b / a)  # Unlike b² - ac, this keeps its digits far from the ball.
    chord = ((radius + solid * skin) ** 2 - dot(passing, passing)) / a
    if solid > 0 and (b >= 0 or chord < 0 or dot(x, x) < radius * radius):
        return math.inf, ZERO
    share = max(-b / a - solid * math.sqrt(max(chord, 0.0)), 0.0)
    return share, scaled(direction(along(x, step, share)), solid)


@inline
def _meet_block(piece: Any, x: Vector, step: Vector, skin: float) -> tuple[float, Vector]:
    """Where a step enters a block, by the slab method of Kay and Kajiya (1986)."""
    beyond, normal = _nearest_face(piece, x)
    if beyond <= skin:
        return (0.0 if beyond >= 0 and dot(step, normal) < 0 else math.inf), normal
    enters, leaves = -math.inf, math.inf
    for axis in range(3):
        half, sign = piece[HALF + axis] + skin, math.copysign(1.0, step[axis])
        if step[axis] != 0:
            near = (-sign * half - x[axis]) / step[axis]
            normal = with_axis(ZERO, axis, -sign) if near > enters else normal
            enters, leaves = max(enters, near), min(leaves, (sign * half - x[axis]) / step[axis])
        elif abs(x[axis]) > half:
            leaves = -math.inf
    return (max(enters, 0.0) if enters <= leaves and leaves > 0 else math.inf), normal


@inline
def meet(piece: Any, start: Vector, step: Vector, skin: float) -> tuple[float, Vector]:
    """The share of a step after which it meets a piece from the free side, and the normal there."""
    x = _turned(piece, minus(start, triple(piece, MIDDLE)), -1.0)
    if piece[KIND] == BALL:
        return _meet_ball(piece, x, step, skin)
    if piece[KIND] == AREA or (piece[KIND] == SIDE and x[1] < 0):
        return math.inf, ZERO
    share, normal = _meet_block(piece, x, _turned(piece, step, -1.0), skin)
    return share, _turned(piece, normal, 1.0)


@inline
def gap_to(piece: Any, point: Vector) -> tuple[float, Vector]:
    """The signed distance to a ball, a block or a side, negative inside, and its gradient."""
    x = _turned(piece, minus(point, triple(piece, MIDDLE)), -1.0)
    if piece[KIND] == BALL:
        return piece[SOLID] * (norm(x) - piece[BALL_RADIUS]), scaled(direction(x), piece[SOLID])
    gap, normal = _nearest_face(piece, x)
    if gap > 0:
        for axis in range(3):
            beyond = max(abs(x[axis]) - piece[HALF + axis], 0.0)
            normal = with_axis(normal, axis, math.copysign(beyond, x[axis]))
        gap, normal = norm(normal), direction(normal)
    return gap, _turned(piece, normal, 1.0)


@inline
def reach_of(piece: Any, axis: int) -> float:
    """How far a piece extends from its middle along an axis of the arena."""
    if piece[KIND] == SIDE and axis < 2:
        return float(piece[HALF] * abs(piece[SINE if axis else COSINE]))
    return float(piece[HALF + axis] + piece[BALL_RADIUS])
