"""What keeps a grid's agents in its cells."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...components.agent import Position
from ...ecs import Binding, Leaving, Phase, SwarmView, System, World
from ...ecs.space.chart import chart_of
from ...ecs.space.grid_moves import move_anywhere
from ...ecs.space.lattice import NO_CELL, UNLIMITED, CellCapacity, CornersTouch, GridCell
from ...ecs.space.seating import (
    all_cells,
    count_loads,
    is_unsettled,
    lattice_of,
    no_room_for,
    settle_cells,
)
from ...problems.grid import Grid
from ...support.calls import Guarded, bind
from ...support.packing import Live


class _Settling(System):
    """Seats agents in cells, all species at once, so that none has priority for a cell."""

    keeps_to_its_swarm = True

    def __init__(self, name: str, phase: Phase) -> None:
        self.first, self.confines = phase == Phase.SENSE, phase == Phase.CONFINE
        super().__init__(name, phase, writes=[Position, GridCell], last=not self.first)
        self.register(__name__)

    def bind(self, binding: Binding) -> Callable[[], object]:
        world, table = binding.world, binding.table
        assert table is not None
        columns = [Live(table[kind], table.live_length) for kind in (Position, GridCell)]
        is_needed = bind(is_unsettled, *columns, lattice_of(world), self.confines)
        settle = partial(settle_cells, world, stepping=self.confines)
        return (
            settle
            if self.phase == Phase.START
            else chart_of(world).before(Guarded(is_needed, settle))
        )

    def binder(self, binding: Binding) -> None:
        return None


#: What every swarm of a grid has.
CELLS = (
    _Settling("take_cells", Phase.START),
    _Settling("follow_edits", Phase.SENSE),
    _Settling("end_steps_in_cells", Phase.CONFINE),
)


class _StartInFreeCells(System):
    """Start each agent in a cell drawn uniformly from those that have room."""

    def bind(self, binding: Binding) -> Callable[[], object]:
        return partial(self._scatter, binding)

    def _scatter(self, binding: Binding) -> None:
        table, world = binding.table, binding.world
        assert table is not None and binding.newcomers is not None
        agents, grid, held = np.arange(*binding.newcomers), lattice_of(world), all_cells(world)
        held[np.concatenate([each[Leaving] for each in world.tables])] = NO_CELL
        stream = SwarmView(table, self, binding).random.integers(2**63, dtype=np.uint64)
        cells, load = table[GridCell].copy(), count_loads.call(held, grid)
        move_anywhere.call(table[Position], cells, grid, load, agents, stream)
        if left := np.count_nonzero(cells[agents] == NO_CELL):
            raise no_room_for(int(left))


start_in_free_cells = _StartInFreeCells(
    "start_in_free_cells", Phase.START, writes=[Position, GridCell], role="start"
)
start_in_free_cells.register(__name__)


def lay_out_cells(world: World, grid: Grid) -> None:
    world.add(CellCapacity, min(grid.capacity or UNLIMITED, UNLIMITED))
    world.add(CornersTouch, grid.neighbourhood == "moore")
