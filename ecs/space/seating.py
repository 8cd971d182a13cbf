"""Keeping every agent of a grid in a cell that has room for it.

Within a tick a new `Position` is a step, which a wall or a full cell may refuse. Between ticks it
puts the agent there, or as near as there is room.
"""

import math
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ..component import Array, Id, Leaving, Tick
from ..random import system_key
from ..store import Store, WorldStore
from .box import ArenaPeriod, shortest
from .chart import Chart, chart_of
from .contests import contest, loads_of, take_adjacent, take_if_free, take_nearest
from .lattice import (
    NO_CELL,
    UNLIMITED,
    CellCapacity,
    CornersTouch,
    GridCell,
    Lattice,
    as_vector,
    is_covered,
    number_of,
    place_numbered,
    place_of,
)
from .vectors import minus, point_at, put, with_axis
from .walls.calls import crosses

count_loads = Compiled(loads_of)
_ASTRAY = -2
_LATTICES: "WeakKeyDictionary[Chart, Lattice]" = WeakKeyDictionary()


def lattice_of(world: WorldStore) -> Lattice:
    if CellCapacity not in world:
        raise EssaimError(
            "only an essaim.Grid has cells; in this world, use within, nearest or claim"
        )
    (chart := chart_of(world)).update()
    if chart not in _LATTICES:
        _LATTICES[chart] = _new_lattice(world, chart)
    return _LATTICES[chart]


def _new_lattice(world: WorldStore, chart: Chart) -> Lattice:
    sides, period = [round(side) for side in world["width"].tolist()], world[ArenaPeriod].tolist()
    return Lattice(
        (1, *sides)[-3:],  # type: ignore[arg-type]
        (False, *[each < math.inf for each in period])[-3:],  # type: ignore[arg-type]
        len(sides),
        math.prod(sides),
        world[CellCapacity].item(),
        world[CornersTouch].item(),
        chart.box.walls,
        chart.box.opaque,
    )


@partial(Compiled, allocates=False)
def is_unsettled(position: Array, held: Array, grid: Lattice, stepping: bool) -> bool:
    """Whether any agent is off its cell's centre or, unless `stepping`, under an obstacle."""
    last, astray = position.shape[1] - 1, False
    numbers = position.reshape(-1)  # With a constant stride, the loop for a flat grid vectorises.
    for i in range(len(held) if last == 1 else 0):
        b, c = numbers[2 * i], numbers[2 * i + 1]
        is_cell = (c == np.floor(c)) & (c >= 0) & (c < grid.sides[2]) & (b == np.floor(b))
        astray |= not (is_cell & (b * grid.sides[2] + c == held[i]) & (held[i] >= 0))
    for i in range(len(held) if last == 2 else 0):
        a, b, c = position[i, 0], position[i, 1], position[i, 2]
        is_whole = (a == np.floor(a)) & (b == np.floor(b)) & (c == np.floor(c))
        is_inside = (min(a, b, c) >= 0) & (b < grid.sides[1]) & (c < grid.sides[2])
        astray |= not (
            is_whole & is_inside & ((a * grid.sides[1] + b) * grid.sides[2] + c == held[i])
        )
    for i in range(len(held) if grid.walls and not (stepping or astray) else 0):
        astray |= is_covered(grid, held[i])
    return astray


@partial(Compiled, allocates=False)
def _aim(position: Array, held: Array, grid: Lattice, stepping: bool, wanted: Array) -> None:
    """Fill `wanted` with each position's cell. A step that a wall blocks keeps its old cell."""
    for i in range(len(held)):
        place, point = place_of(grid, position, i), point_at(position, i)
        wanted[i] = number_of(grid, place)
        if wanted[i] == held[i] and as_vector(grid, place) == point:
            continue
        start = as_vector(grid, place_numbered(grid, held[i]))
        step, is_open = minus(point, start), True
        for axis in range(grid.dimensions):
            x, along = point[axis], axis + 3 - grid.dimensions
            if not abs(x) < math.inf or (stepping and x != np.floor(x)):
                wanted[i] = _ASTRAY
            elif not 0 <= x < grid.sides[along]:
                is_open &= grid.periodic[along]
            elif grid.periodic[along]:  # The system may have wrapped it.
                step = with_axis(step, axis, shortest(step[axis], grid.sides[along]))
        if stepping and wanted[i] != _ASTRAY:
            is_open = is_open and not crosses(grid.walls, start, step)
            wanted[i] = wanted[i] if is_open and not is_covered(grid, wanted[i]) else held[i]


@partial(Compiled, allocates=False)
def _stand(position: Array, cells: Array, new: Array, grid: Lattice) -> None:
    for i in range(len(cells)):
        if new[i] != NO_CELL:
            cells[i] = new[i]
            put(position, i, as_vector(grid, place_numbered(grid, new[i])))


def all_cells(world: WorldStore) -> Array:
    return np.concatenate([table[GridCell] for table in world.tables])


def _hand_out(world: WorldStore, held: Array, grid: Lattice) -> None:
    start = 0
    for table in world.tables:
        _stand.call(table["position"], table[GridCell], held[start : start + len(table)], grid)
        start += len(table)


def _lots(world: WorldStore, purpose: str) -> np.uint64:
    return system_key(world.seed, world[Tick].item(), purpose)


def settle_cells(world: WorldStore, stepping: bool) -> Lattice:
    """Move each agent to the cell of its position, as far as walls and capacity allow."""
    grid, aims = lattice_of(world), []
    for table in world.tables:
        if is_unsettled.call(table["position"], table[GridCell], grid, stepping):
            break
    else:
        return grid
    for table in world.tables:
        aims.append(wanted := np.empty(len(table), np.int64))
        _aim.call(table["position"], table[GridCell], grid, stepping, wanted)
        _refuse_astray(table, wanted)
    held, wanted = all_cells(world), np.concatenate(aims)
    if not stepping:
        _seat(world, held, wanted, grid)
    elif grid.capacity < UNLIMITED:
        contest.call(held, wanted, grid, _lots(world, "steps"))
    else:
        held = wanted
    _hand_out(world, held, grid)
    return grid


def _refuse_astray(table: Store, wanted: Array) -> None:
    if len(rows := np.flatnonzero(wanted == _ASTRAY)):
        point = table["position"][rows[0]].tolist()
        raise EssaimError(
            f"agent {table[Id][rows[0]]} of {table.name} was sent to {point}, which is no cell; "
            "on a grid, positions and steps are whole numbers, as np.rint gives"
        )


def _seat(world: WorldStore, held: Array, wanted: Array, grid: Lattice) -> None:
    staying = ~np.concatenate([table[Leaving] for table in world.tables])
    held[(held != wanted) | ~staying] = NO_CELL
    if grid.walls:
        _leave_covered.call(held, grid)
    load, agents = count_loads.call(held, grid), np.flatnonzero((held == NO_CELL) & staying)
    take_if_free.call(held, wanted, agents, grid, load)
    for walls in (grid.walls, 0):  # From a full room, it goes to another.
        if not len(agents := agents[held[agents] == NO_CELL]):
            return
        agents = agents[np.argsort(wanted[agents], kind="stable")]
        take_nearest.call(held, wanted, agents, grid, load, walls, _lots(world, "seats"))
    if left := np.count_nonzero(held[agents] == NO_CELL):
        raise no_room_for(int(left))


def no_room_for(agents: int) -> EssaimError:
    return EssaimError(
        f"the grid has no room for {agents:,} of its agents; use fewer agents, more cells or a "
        "greater capacity"
    )


@partial(Compiled, allocates=False)
def _leave_covered(held: Array, grid: Lattice) -> None:
    for i in range(len(held)):
        if held[i] != NO_CELL and is_covered(grid, held[i]):
            held[i] = NO_CELL


def seat_newborns(world: WorldStore, first_id: int) -> None:
    """Put each newborn in its parent's cell or one beside it. If all are full, it is removed."""
    grid = settle_cells(world, stepping=False)
    if grid.capacity == UNLIMITED:
        return
    wanted, held = all_cells(world), all_cells(world)
    agents = np.flatnonzero(np.concatenate([table[Id] >= first_id for table in world.tables]))
    held[agents] = NO_CELL
    take_if_free.call(held, wanted, agents, grid, load := count_loads.call(held, grid))
    if not len(agents := agents[held[agents] == NO_CELL]):
        return
    take_adjacent.call(held, wanted, agents, grid, load, _lots(world, "births"))
    _hand_out(world, held, grid)
    for table in world.tables:
        table[Leaving], held = held[: len(table)] == NO_CELL, held[len(table) :]
        table.settle(in_place=True)
