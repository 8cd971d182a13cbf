"""A bounding volume hierarchy over the pieces of the walls, which follows obstacles that move.

The tree is complete and lies in one array: node k has the children 2k and 2k + 1, and each node of
the last level holds one piece or none. No answer depends on how the pieces are sorted into it.
"""

import math
from functools import partial
from typing import NamedTuple

from ....support.compiler import Compiled, inline
from ....support.errors import EssaimError
from ....support.shapes import CENTRE, HALF_SIDES, RADIUS
from ...component import Array
from ..box import wrapped
from .pieces import (
    AREA,
    BALL,
    BALL_RADIUS,
    BLOCK,
    HALF,
    KIND,
    MIDDLE,
    OFFSET,
    SIDE,
    SOLID,
    reach_of,
)

#: A node's columns: its box's two corners, which take three each, and a leaf's piece or -1.
LOW, HIGH, PIECE, NODE_COLUMNS = 0, 3, 6, 7
#: The columns of the frame: the arena's lower corner and its period, then the skin's thickness.
LOWER, PERIOD, SKIN = 0, 3, 6
#: A tree's counts: the boxes in `moved`, and the pieces that have moved since it was last sorted.
MOVED, SINCE_SORTED = range(2)
#: Larger than any arena, and still finite.
_EVERYWHERE = 1e150


class Tree(NamedTuple):
    frame: Array
    pieces: Array
    nodes: Array
    #: The pieces in the order of the leaves, and the node that holds each piece.
    order: Array
    leaf: Array
    #: Each obstacle's outline as it was laid out, and its first piece.
    laid: Array
    firsts: Array
    #: The boxes that obstacles left and entered in the last update. `counts` says how many.
    moved: Array
    counts: Array


@inline
def _note_box(tree: Tree, row: int) -> None:
    box = tree.counts[MOVED]
    for axis in range(tree.laid.shape[2]):
        reach = tree.laid[row, HALF_SIDES, axis] + tree.laid[row, RADIUS, 0]
        centre = wrapped(
            tree.laid[row, CENTRE, axis], tree.frame[LOWER + axis], tree.frame[PERIOD + axis]
        )
        tree.moved[box, LOW + axis], tree.moved[box, HIGH + axis] = centre - reach, centre + reach
    tree.counts[MOVED] += 1


@inline
def _lay(tree: Tree, outlines: Array, row: int) -> None:
    """Put an obstacle's pieces where it now is."""
    for line in range(outlines.shape[1]):
        for axis in range(outlines.shape[2]):
            tree.laid[row, line, axis] = outlines[row, line, axis]
    pieces, frame, first = tree.pieces, tree.frame, tree.firsts[row]
    for axis in range(outlines.shape[2]):
        centre = wrapped(outlines[row, CENTRE, axis], frame[LOWER + axis], frame[PERIOD + axis])
        pieces[first, HALF + axis] = outlines[row, HALF_SIDES, axis]
        for piece in range(first, tree.firsts[row + 1]):
            pieces[piece, MIDDLE + axis] = centre + pieces[piece, OFFSET + axis]
    if pieces[first, KIND] != AREA:
        pieces[first, BALL_RADIUS] = outlines[row, RADIUS, 0]
        pieces[first, KIND] = BLOCK if pieces[first, HALF] else BALL


@inline
def _select(tree: Tree, first: int, middle: int, last: int, axis: int) -> None:
    """Quickselect (Hoare's FIND): partition the pieces about `middle`, along an axis."""
    order, pieces = tree.order, tree.pieces
    while first < last:
        pivot, i, j = pieces[order[middle], MIDDLE + axis], first, last
        while i <= j:
            while pieces[order[i], MIDDLE + axis] < pivot:
                i += 1
            while pieces[order[j], MIDDLE + axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                i, j = i + 1, j - 1
        first, last = i if j < middle else first, j if middle < i else last


@inline
def _sort(tree: Tree) -> None:
    """Sort the pieces into leaves by median splits, each along the axis of widest spread."""
    count, leaves, level = len(tree.order), len(tree.nodes) // 2, 1
    while level < leaves:
        for node in range(level):
            first, stop = node * count // level, (node + 1) * count // level
            widest, chosen = 0.0, 0
            for axis in range(3):
                low, high = math.inf, -math.inf
                for place in range(first, stop):
                    x = tree.pieces[tree.order[place], MIDDLE + axis]
                    low, high = min(low, x), max(high, x)
                if high - low > widest:
                    widest, chosen = high - low, axis
            _select(tree, first, (2 * node + 1) * count // (2 * level), stop - 1, chosen)
        level *= 2
    for leaf in range(leaves):
        first, stop = leaf * count // leaves, (leaf + 1) * count // leaves
        tree.nodes[leaves + leaf, PIECE] = -1
        if stop > first:
            piece = tree.order[first]
            tree.nodes[leaves + leaf, PIECE], tree.leaf[piece] = piece, leaves + leaf


@inline
def _fit(tree: Tree, node: int) -> None:
    """Give a node the box that holds its children, or its piece."""
    nodes, frame = tree.nodes, tree.frame
    for axis in range(3):
        low, high = math.inf, -math.inf
        if 2 * node < len(nodes):
            low = min(nodes[2 * node, LOW + axis], nodes[2 * node + 1, LOW + axis])
            high = max(nodes[2 * node, HIGH + axis], nodes[2 * node + 1, HIGH + axis])
        elif nodes[node, PIECE] >= 0:
            piece = tree.pieces[int(nodes[node, PIECE])]
            # Beyond a period, a copy of the piece is nearer.
            reach = min(reach_of(piece, axis), frame[PERIOD + axis]) + 4 * frame[SKIN]
            reach = _EVERYWHERE if piece[SOLID] < 0 and piece[KIND] != SIDE else reach
            low, high = piece[MIDDLE + axis] - reach, piece[MIDDLE + axis] + reach
        nodes[node, LOW + axis], nodes[node, HIGH + axis] = low, high


@inline
def _has_changed(tree: Tree, outlines: Array, row: int) -> bool:
    changed = outlines[row, RADIUS, 0] != tree.laid[row, RADIUS, 0]
    for axis in range(outlines.shape[2]):
        changed |= outlines[row, CENTRE, axis] != tree.laid[row, CENTRE, axis]
        changed |= outlines[row, HALF_SIDES, axis] != tree.laid[row, HALF_SIDES, axis]
    return bool(changed)


@partial(Compiled, allocates=False, cold=True)
def follow_obstacles(tree: Tree, outlines: Array) -> bool:
    """Bring the tree up to date. Obstacles are live arrays, so it looks for what has changed."""
    counts, first = tree.counts, 0
    while first < len(outlines) and not _has_changed(tree, outlines, first):
        first += 1
    for row in range(first, len(outlines)):
        for axis in range(outlines.shape[2]):
            if not math.isfinite(outlines[row, CENTRE, axis]):
                raise EssaimError("an obstacle was moved to a centre that is not finite")
    counts[MOVED] = 0
    for row in range(first, len(outlines)):
        if _has_changed(tree, outlines, row):
            _note_box(tree, row)
            _lay(tree, outlines, row)
            _note_box(tree, row)
            for piece in range(tree.firsts[row], tree.firsts[row + 1]):
                counts[SINCE_SORTED] += 1
                node = tree.leaf[piece] if counts[SINCE_SORTED] < len(tree.order) else 0
                while node:
                    _fit(tree, node)
                    node >>= 1
    if counts[SINCE_SORTED] >= len(tree.order):
        counts[SINCE_SORTED] = 0
        _sort(tree)
        for node in range(len(tree.nodes) - 1, 0, -1):
            _fit(tree, node)
    return True
