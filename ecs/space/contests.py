"""Who gets which cell, when more agents want one than it holds.

Each function takes `held`, the cell of every agent of every species, and changes it. `load` counts
the agents in each cell.
"""

import numpy as np

from ...support.compiler import Compiled, allocating, inline
from ..component import Array
from ..random import Stream, integer, substream
from .lattice import NO_CELL, Lattice, cells_around, is_covered, place_numbered, room_for_cells
from .nearest import shuffled

_NOBODY = -1


@allocating
def loads_of(held: Array, grid: Lattice) -> Array:
    load = np.zeros(grid.size, np.int32)
    for cell in held:
        if cell != NO_CELL:
            load[cell] += 1
    return load


@inline
def has_room(grid: Lattice, load: Array, cell: int) -> bool:
    return bool(load[cell] < grid.capacity) and not is_covered(grid, cell)


@Compiled
def contest(held: Array, wanted: Array, grid: Lattice, stream: Stream) -> None:
    """Move all agents at once to their `wanted` cells, so that they can swap or follow in line.

    A random order decides who enters a cell. An agent that is refused keeps its old cell, which may
    in turn evict the last agent that entered that one.
    """
    load, last_in = loads_of(held, grid), np.full(grid.size, _NOBODY, np.int32)
    before, refused, count = np.empty(len(held), np.int32), np.empty(len(held), np.int32), 0
    for i in range(len(held)):
        load[held[i]] -= wanted[i] != held[i]
    for i in shuffled(len(held), stream):
        if wanted[i] != held[i] and load[wanted[i]] < grid.capacity:
            load[wanted[i]] += 1
            before[i], last_in[wanted[i]] = last_in[wanted[i]], i
        elif wanted[i] != held[i]:
            refused[count] = i
            count += 1
    for i in refused[:count]:
        while i != _NOBODY:
            home = wanted[i] = held[i]
            i = last_in[home] if load[home] >= grid.capacity else _NOBODY
            if i == _NOBODY:
                load[home] += 1
            else:
                last_in[home] = before[i]
    for i in range(len(held)):
        held[i] = wanted[i]


@Compiled
def take_if_free(held: Array, wanted: Array, agents: Array, grid: Lattice, load: Array) -> None:
    """Give each of `agents`, which hold no cell, its wanted one if that has room, in order."""
    for i in agents:
        if has_room(grid, load, wanted[i]):
            held[i] = wanted[i]
            load[wanted[i]] += 1


@Compiled
def take_adjacent(
    held: Array, wanted: Array, agents: Array, grid: Lattice, load: Array, stream: Stream
) -> None:
    """In a random order, give each agent a random cell with room beside the one that it wanted."""
    near = room_for_cells(grid, 1)
    for turn in shuffled(len(agents), stream):
        i, free = int(agents[turn]), 0
        for k in range(cells_around(grid, place_numbered(grid, wanted[i]), 1, grid.walls, near)):
            near[free, 0] = near[k, 0]
            free += has_room(grid, load, near[k, 0])
        if free:
            held[i] = near[integer(substream(~stream, i), 0, free), 0]
            load[held[i]] += 1


@Compiled
def take_nearest(
    held: Array, wanted: Array, agents: Array, grid: Lattice, load: Array, walls: int, lots: Stream
) -> None:
    """Seat each in the cell with room that is fewest steps away, by a breadth-first search.

    `agents` are sorted by the cell that they wanted, and those with the same share a search.
    """
    seen, queue = np.full(grid.size, NO_CELL, np.int32), np.empty(grid.size, np.int32)
    near, origin = room_for_cells(grid, 1), NO_CELL
    head = layer_end = tail = 0
    for i in agents:
        if wanted[i] != origin:
            origin = queue[0] = seen[wanted[i]] = wanted[i]
            head, layer_end, tail = 0, 1, 1
        while head < tail and not has_room(grid, load, queue[head]):
            here = place_numbered(grid, queue[head])
            solid = 0 if is_covered(grid, queue[head]) else walls
            for k in range(cells_around(grid, here, 1, solid, near)):
                if seen[near[k, 0]] != origin:
                    seen[near[k, 0]], queue[tail] = origin, near[k, 0]
                    tail += 1
            head += 1
            layer_end = tail if head == layer_end else layer_end
            if head < tail:  # Any cell of this layer may come next.
                pick = head + integer(substream(lots, i), head, layer_end - head)
                queue[head], queue[pick] = queue[pick], queue[head]
        if head < tail:
            held[i] = queue[head]
            load[held[i]] += 1
