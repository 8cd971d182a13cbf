"""A grid as numpy systems and the REPL use it."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from ...support.errors import EssaimError
from ...support.memory import check_memory
from ..component import Array, Id, Leaving, read_only
from ..random import system_key
from ..store import SwarmStore
from .fields import Fields
from .glances import note_glance
from .grid_moves import count_room, list_around, list_cells, move_anywhere, move_nearby, whole_radii
from .lattice import GridCell, Lattice, MovesByHand
from .neighbours import Neighbours, offsets_between, remembered
from .perceiving import Perceiving
from .seating import all_cells, count_loads, settle_cells

#: From the rows of agents and the coordinates of cells, pair by pair, how good each cell is.
Preference: TypeAlias = Callable[[Array, tuple[Array, ...]], Any]

_NO_SCORES, _NO_CELLS = read_only(np.empty(0)), np.empty(0, np.int64)


class OnGrid(Perceiving):
    """What a swarm can ask of a `Grid`, and how it moves there.

    A radius counts steps to a neighbouring cell, and is one number or one for each agent. The
    agents in the mask `where` move one by one, in a random order, and each move returns which did.
    """

    def _on_grid(self, moving: bool = False) -> tuple[SwarmStore, Lattice]:
        """The swarm's table and the grid, once the steps that are under way have ended."""
        world = (table := self._perceiver()).world
        return table, settle_cells(world, stepping=world.has_steps_under_way)

    @cached_property
    def _fields(self) -> Fields:
        return Fields(self._perceiver().world, writable=False)

    def _stream(self) -> np.uint64:
        world = self._perceiver().world
        world.add(MovesByHand)
        world[MovesByHand] += 1
        return system_key(world.seed, world[MovesByHand].item(), "move")

    def around(self, radius: Any = 1, of: str | None = None) -> Neighbours:
        """On a grid, each agent's neighbours in its own cell and in those within `radius`."""
        table, grid = self._on_grid()
        among = table if of is None else table.world.swarms[str(of)]
        radii, widest = _radii(table, grid, radius)
        search = partial(_pairs_around, table, among, grid, radii, widest)
        if grid.opaque:  # Walls may have moved.
            count, rows = search()
        else:
            inputs = [table[GridCell], among[GridCell], radii]
            count, rows = remembered(table, ("around", of), inputs, search)
        return Neighbours(count.copy(), rows, offsets_between(table, among, table.world), among[Id])

    def room_around(self, radius: Any = 1) -> Array:
        """For each agent, how many other cells within `radius` it could enter."""
        table, grid = self._on_grid()
        load = count_loads.call(all_cells(table.world), grid)
        return count_room.call(table["position"], grid, load, *_radii(table, grid, radius))

    def occupancy(self) -> Array:
        """How many of these agents are in each cell, indexed by x, then y."""
        table, grid = self._on_grid()
        return np.bincount(table[GridCell], minlength=grid.size).reshape(_shape(grid))

    def move_to_empty(self, where: Any = True, within: Any = None) -> Array:
        """Move to a random cell that holds no agent: anywhere, or `within` a radius."""
        table, grid = self._on_grid(moving=True)
        return self._move(table, grid._replace(capacity=1), where, within)

    def move_at_random(self, where: Any = True, within: Any = 1) -> Array:
        """Move to another cell that has room: `within` a radius, or with None anywhere."""
        return self._move(*self._on_grid(moving=True), where, within)

    def move_to_best(
        self, values: str | Array | Preference, within: Any = 1, where: Any = True
    ) -> Array:
        """Move to the cell with room whose value is greatest: of equals the nearest, then any.

        `values` is a field's name, an array of the grid's shape, or a function `(agent, cell)` of
        rows and coordinates, with which agents can differ in taste. An agent's own cell counts.
        """
        if within is None:
            raise EssaimError("move_to_best needs a radius; for the whole grid, give within=np.inf")
        return self._move(*self._on_grid(moving=True), where, within, values)

    def _move(
        self, table: SwarmStore, grid: Lattice, where: Any, within: Any, values: Any = None
    ) -> Array:
        mask = np.asarray(where)
        if mask.dtype != np.bool_ or mask.shape not in ((), (len(table),)):
            raise EssaimError(f"where must be true or false for each agent of {table.name}")
        agents, cells = (mask & ~table[Leaving]).nonzero()[0], table[GridCell]
        before = cells.copy()
        load = count_loads.call(all_cells(table.world), grid)
        movers = table["position"], cells, grid, load, agents, self._stream()
        if within is None:
            move_anywhere.call(*movers)
        else:
            reach = _radii(table, grid, within)
            if callable(values):
                move_nearby.call(*movers, *reach, *_by_pair(values, table, grid, reach, agents))
            else:
                move_nearby.call(*movers, *reach, _by_cell(values, self._fields, grid), _NO_CELLS)
        return np.not_equal(cells, before)


def _shape(grid: Lattice) -> tuple[int, ...]:
    return grid.sides[-grid.dimensions :]


def _pairs_around(
    table: SwarmStore, among: SwarmStore, grid: Lattice, radii: Array, widest: int
) -> tuple[Array, Array]:
    search = table["position"], among["position"], grid, radii, widest, among is table
    count, cells = np.empty(len(table), np.int64), (2 * widest + 1) ** grid.dimensions
    pairs = round(1.5 * len(table) * len(among) * min(cells / grid.size, 1))
    while True:
        check_memory(f"{pairs:,} neighbours", 8 * pairs, "use a smaller radius")
        rows, room = np.empty(pairs + len(among) + 1, np.int64), pairs
        if (pairs := list_around.call(*search, count, rows)) <= room:
            return count, rows[:pairs]


def _radii(table: SwarmStore, grid: Lattice, radius: Any) -> tuple[Array, int]:
    """Each agent's radius as a whole number, and the greatest of them."""
    given, radii = np.asarray(radius), np.empty(len(table), np.int64)
    if type(radius) is int and 0 <= radius <= sum(grid.sides):
        radii.fill(widest := radius)
    elif given.dtype.kind in "iuf" and given.shape in ((), radii.shape):
        widest = whole_radii.call(np.array(given, float, ndmin=1), sum(grid.sides), radii)
    else:
        widest = -1
    if widest < 0:
        raise EssaimError(
            f"a radius must be 0 or more, as one number or one for each of the {len(table)} "
            f"agents of {table.name}, not {radius!r}"
        )
    note_glance("cells", table, radii)
    return radii, widest


def cells_in_reach(table: SwarmStore, row: int, radius: int) -> Array:
    """The coordinates of the cells that one agent sees within `radius`."""
    grid = settle_cells(table.world, stepping=False)
    search = table["position"], grid, *_radii(table, grid, radius), np.array([row])
    cells = np.empty(list_cells.call(*search, _NO_CELLS)[-1], np.int64)
    list_cells.call(*search, cells)
    return np.column_stack(np.unravel_index(cells, _shape(grid)))


def _by_cell(values: Any, fields: Fields, grid: Lattice) -> Array:
    if values is None:
        return _NO_SCORES
    if isinstance(values, str):
        field = fields[values]
        values = field.values
        if values.shape != _shape(grid):  # Its cells are coarser or finer than the grid's.
            values = field.at(np.moveaxis(np.indices(_shape(grid)), 0, -1))
    return _scores(values, _shape(grid), "a field's name, a function or an array")


def _by_pair(
    preference: Preference,
    table: SwarmStore,
    grid: Lattice,
    reach: tuple[Array, int],
    agents: Array,
) -> tuple[Array, Array]:
    """The scores of the cells in each agent's reach, and their CSR offsets."""
    search = table["position"], grid, *reach, agents
    first = list_cells.call(*search, _NO_CELLS)
    check_memory(f"{first[-1]:,} cells to choose from", 64 * first[-1], "use a smaller radius")
    list_cells.call(*search, cells := np.empty(first[-1], np.int64))
    scores = preference(
        agents.repeat(first[1:] - first[:-1]), np.unravel_index(cells, _shape(grid))
    )
    return _scores(scores, cells.shape, "a function that returns an array"), first


def _scores(values: Any, shape: tuple[int, ...], what: str) -> Array:
    numbers = np.asarray(values)
    if numbers.shape != shape or numbers.dtype.kind not in "biuf":
        raise EssaimError(
            f"move_to_best takes {what} of shape {shape}, not {numbers.dtype} of shape "
            f"{numbers.shape}"
        )
    if np.count_nonzero(np.isnan(scores := np.ascontiguousarray(numbers, np.float64).ravel())):
        raise EssaimError("move_to_best cannot rank NaN; give -inf to a cell that none may choose")
    return read_only(scores)
