"""Searches and moves on a grid, for a whole swarm at once.

Agents move one by one in a random order, so a cell that one leaves is free for those after it.
"""

import math

import numpy as np

from ...support.compiler import Compiled, inline
from ..component import Array
from ..prefetch import prefetch
from ..random import Stream, integer, substream
from .contests import has_room
from .lattice import (
    Lattice,
    Occupants,
    as_vector,
    cells_around,
    find_around,
    index_cells,
    is_covered,
    place_numbered,
    place_of,
    room_for_cells,
)
from .nearest import shuffled
from .vectors import put

#: More than any squared distance between two cells.
_FAR = 2**62
_CACHED_CELLS, _AHEAD = 50_000, 2


@Compiled
def list_around(
    position: Array,
    others: Array,
    grid: Lattice,
    radius: Array,
    widest: int,
    own: bool,
    count: Array,
    rows: Array,
) -> int:
    """List each agent's neighbours in `rows`, and return the number of pairs.

    `rows` is valid only if it has room for that many and `len(others)` more.
    """
    return _list_around(position, index_cells(others, grid, widest), radius, own, count, rows)


@inline
def _list_around(
    position: Array, index: Occupants, radius: Array, own: bool, count: Array, rows: Array
) -> int:
    """The loop of `list_around`, kept apart from allocation so that it counts no references."""
    pairs = 0
    for i in range(len(position)):
        start = pairs if pairs + len(index.found) <= len(rows) else 0
        here = place_of(index.grid, position, i)
        count[i] = find_around(index, here, radius[i], i if own else -1, rows, start) - start
        pairs += count[i]
    return pairs


@Compiled
def list_cells(
    position: Array, grid: Lattice, radius: Array, widest: int, agents: Array, cells: Array
) -> Array:
    """List the cells in reach of each of `agents`, unless `cells` is empty. Returns CSR offsets."""
    near, first = room_for_cells(grid, widest), np.zeros(len(agents) + 1, np.int64)
    for turn, i in enumerate(agents):
        count = cells_around(grid, place_of(grid, position, i), radius[i], grid.walls, near)
        for k in range(count if len(cells) else 0):
            cells[first[turn] + k] = near[k, 0]
        first[turn + 1] = first[turn] + count
    return first


@inline
def _move(position: Array, held: Array, i: int, cell: int, grid: Lattice, load: Array) -> None:
    load[held[i]] -= held[i] >= 0
    load[cell] += 1
    held[i] = cell
    put(position, i, as_vector(grid, place_numbered(grid, cell)))


@Compiled
def move_anywhere(
    position: Array, held: Array, grid: Lattice, load: Array, agents: Array, stream: Stream
) -> None:
    """Move each of `agents` to another cell with room, drawn uniformly from the whole grid."""
    free, count = np.empty(grid.size + 1, np.int32), 0
    for cell in range(grid.size):
        free[count] = cell
        count += load[cell] < grid.capacity
    for turn in shuffled(len(agents), stream):
        i, draw = int(agents[turn]), 0
        home, lots = held[i], substream(~stream, turn)
        while count > (home >= 0 and load[home] < grid.capacity):
            pick = integer(lots, draw, count)
            cell, draw = free[pick], draw + 1
            if cell == home:
                continue
            if not is_covered(grid, cell):
                _move(position, held, i, cell, grid, load)
            if held[i] != cell or load[cell] >= grid.capacity:
                count -= 1
                free[pick] = free[count]
            if held[i] == cell:
                if home >= 0 and load[home] == grid.capacity - 1:
                    free[count] = home
                    count += 1
                break


@inline
def _prefetch_cells(cell: int, radius: int, grid: Lattice, load: Array, scores: Array) -> None:
    """Prefetch the cells around an agent, which in a random order would miss the cache."""
    for line in range(-radius, radius + 1):
        for end in (-radius, radius):
            prefetch(load, cell + line * grid.sides[2] + end)
            prefetch(scores, cell + line * grid.sides[2] + end)


@inline
def _keep_best(
    near: Array,
    count: int,
    merit: Array,
    scores: Array,
    start: int,
    home: int,
    grid: Lattice,
    load: Array,
) -> int:
    """Bring the cells that tie for best to the front of `near`, and count them.

    Scores cannot be predicted, so these passes select and never branch.
    """
    best, nearest, ties = -math.inf, _FAR, 0
    for k in range(count):
        cell = np.uint64(near[k, 0])
        if len(scores):
            score = scores[np.uint64(start + k) if start >= 0 else cell]
            is_open = (load[cell] < grid.capacity) | (near[k, 0] == home)
        else:
            score, near[k, 1] = 0.0, 0
            is_open = (load[cell] < grid.capacity) & (near[k, 0] != home)
        merit[k] = score = score if is_open else -math.inf
        best = score if score > best else best
    if grid.walls:
        best = -math.inf
        for k in range(count):
            merit[k] = -math.inf if is_covered(grid, near[k, 0]) else merit[k]
            best = merit[k] if merit[k] > best else best
    for k in range(count):
        near[k, 1] += _FAR * (merit[k] < best)
        nearest = min(nearest, near[k, 1])
    for k in range(count if best > -math.inf else 0):
        near[np.uint64(ties), 0] = near[k, 0]
        ties += near[k, 1] == nearest
    return ties


@Compiled
def whole_radii(given: Array, most: int, radii: Array) -> int:
    """Fill `radii` from one number or as many. Returns the greatest, or -1 if one is no radius."""
    widest = 0
    for i in range(max(len(radii), len(given))):
        radius = given[min(i, len(given) - 1)]
        if not radius >= 0:
            return -1
        whole = int(min(radius, most))
        widest = max(widest, whole)
        if i < len(radii):
            radii[i] = whole
    return widest


@Compiled
def move_nearby(
    position: Array,
    held: Array,
    grid: Lattice,
    load: Array,
    agents: Array,
    stream: Stream,
    radius: Array,
    widest: int,
    scores: Array,
    first: Array,
) -> None:
    """Move each agent to the best-scoring cell with room. Ties go to the nearest, then by chance.

    `scores` is by cell; or with `first`, in the order of `list_cells`. With no scores, each agent
    goes to any other cell with room.
    """
    near = room_for_cells(grid, widest)
    merit = np.empty(len(near))
    order = shuffled(len(agents), stream)
    rows = agents[order]
    for now, turn in enumerate(order):
        if grid.size > _CACHED_CELLS and now + 2 * _AHEAD < len(rows):
            later = rows[now + 2 * _AHEAD]
            prefetch(position, later)
            prefetch(held, later)
            prefetch(radius, later)
            _prefetch_cells(held[rows[now + _AHEAD]], min(widest, 8), grid, load, scores)
        i, start = rows[now], first[turn] if len(first) else -1
        count = cells_around(grid, place_of(grid, position, i), radius[i], grid.walls, near)
        ties = _keep_best(near, count, merit, scores, start, held[i], grid, load)
        if ties:
            chosen = near[integer(substream(~stream, turn), 0, ties), 0]
            _move(position, held, i, chosen, grid, load)


@Compiled
def count_room(position: Array, grid: Lattice, load: Array, radius: Array, widest: int) -> Array:
    near, room = room_for_cells(grid, widest), np.zeros(len(position), np.int64)
    for i in range(len(position)):
        for k in range(
            cells_around(grid, place_of(grid, position, i), radius[i], grid.walls, near)
        ):
            room[i] += near[k, 1] > 0 and has_room(grid, load, near[k, 0])
    return room
