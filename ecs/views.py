"""The guarded views of the world that a system written in Python gets."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from ..support.by_name import ByName
from ..support.errors import EssaimError
from .base import PROGRESS, Binding, Phase, System, check_has_progress
from .component import Array, ComponentType, Leaving, NextId, Tick, read_only, refuse_fractions
from .links import LinkWeight, Neighbourhood, links_of
from .random import digest_key, generator, restart, system_key
from .space.field_grid import FieldRates, FieldValues
from .space.fields import Fields
from .space.lattice import CellCapacity, GridCell, Lattice
from .space.network import Networked
from .space.on_grid import OnGrid
from .space.places import PlaceCorners, PlaceNames, PlaceOutlines
from .space.seating import settle_cells
from .space.shapes import ObstacleCorners, ObstacleOutlines, Obstacles, Places, has_walls
from .space.steps import STEP_COLUMNS
from .store import Store
from .table import Table


class _View:
    """A store whose arrays are read-only, but for those that the system declared as written."""

    def __init__(self, store: Store, system: System, binding: Binding) -> None:
        self._store = store
        self._binding, self._undo = binding, binding.undo
        self._written = {kind.name for kind in system.writes}
        self._arrays: dict[ComponentType | str, Array] = {}
        self._schedule, self._version = binding.world.schedule, -1
        self._generator: tuple[int, np.random.Generator] | None = None

    def __contains__(self, kind: ComponentType | str) -> bool:
        return kind in self._store

    def __getitem__(self, kind: ComponentType | str) -> Array:
        if self._version != self._schedule.version:  # So a view outlasts births and deaths.
            self._version, self._arrays = self._schedule.version, {}
        name = kind if isinstance(kind, str) else kind.name
        if (array := self._arrays.get(kind)) is None:
            if name is kind and self._store.is_a_sense(name):
                self._may_end_steps()
                return self._store[name]
            column = self._column(kind)
            array = self._arrays[kind] = column if name in self._written else read_only(column)
        if name in self._written and self._undo:
            self._undo.keep(self._store, name)
        return array

    def _may_change(self, *kinds: ComponentType) -> None:
        """Keep copies for undo of components that a system can change without declaring them."""
        if self._undo:
            self._undo.keep(self._store, *[kind.name for kind in kinds])

    def _may_end_steps(self) -> None:
        """Keep copies for undo of the columns that a query of space changes by confining moves."""
        world = self._binding.world
        if self._undo and not self._undo.has_steps and (CellCapacity in world or has_walls(world)):
            self._undo.has_steps = True
            for table in world.tables:
                self._undo.keep(table, *STEP_COLUMNS, GridCell.name)

    def _column(self, kind: ComponentType | str) -> Array:
        try:
            return self._store[kind]
        except EssaimError as error:
            if isinstance(kind, str) or kind in self._store:
                raise
            raise EssaimError(
                f"{error}. To bring it along, list {kind.__name__} in the system's adds=[...]"
            ) from None

    def __setitem__(self, kind: ComponentType | str, values: Any) -> None:
        column = self[kind]
        refuse_fractions(kind, column.dtype, values)
        try:
            column[...] = values
        except ValueError as error:
            name = kind if isinstance(kind, str) else kind.name
            error.add_note(f"The column is {name}, of shape {column.shape}")
            raise

    def __setattr__(self, name: str, value: Any) -> None:
        """State that a view held would be in no checkpoint or fork."""
        if not name.startswith("_"):
            own = "swarm" if isinstance(self, SwarmView) else "world"
            if name in self._store:
                raise EssaimError(
                    f'{own}.{name} = ... changes nothing; write {own}["{name}"] = ...'
                )
            raise EssaimError(
                f"{own}.{name} = ... would be lost in a fork or a checkpoint; keep it in a "
                "component, which for one value is a subclass of essaim.components.Shared"
            )
        super().__setattr__(name, value)

    def replace(self, kind: ComponentType, array: Array) -> None:
        """Set an array whose length is free, such as the links.

        If the length changes, kernels see the new array from the next half of the tick on.
        """
        old = self[kind]
        if kind.layout.shape[:1] != (0,) or not old.flags.writeable or old.shape == np.shape(array):
            old[...] = array
        else:
            self._store.replace(kind, np.reshape(array, (-1, *old.shape[1:])))

    @property
    def random(self) -> np.random.Generator:
        """A numpy generator of this system's own, for this tick."""
        tick = int(self._binding.world[Tick][0])
        if self._generator is None or self._generator[0] != tick:
            key = system_key(int(self._binding.key), self._store.entity, self._batch())
            old = self._generator and self._generator[1]
            self._generator = tick, restart(old, key, tick) if old else generator(key, tick)
        return self._generator[1]

    def _batch(self) -> str:
        """Agents that are spawned one by one in the same tick must not all draw alike."""
        later = self._binding.newcomers and self._binding.newcomers[0]
        return str(self._binding.world[NextId][0]) if later else ""


class SwarmView(_View, OnGrid, Networked):
    """A swarm, as a system written in Python gets it.

    `swarm[Position]` or `swarm["position"]` is a column, which is read-only unless the system lists
    it in `writes`. `len(swarm)` is the number of agents. In START, `swarm.newcomers` is the rows of
    the new ones.
    """

    def __init__(self, table: Table, system: System, binding: Binding) -> None:
        super().__init__(table, system, binding)
        self._table = table
        #: The tick of the latest move on a grid, and how many there were in it.
        self._moves = [-1, 0]
        for of in system.writes_of:
            if of.kind is not None and table.world.swarms[of.name] is table:
                self._written.add(of.kind.name)

    @property
    def name(self) -> str:
        return self._table.name

    @property
    def sizes(self) -> dict[str, int]:
        return self._table.sizes

    @property
    def newcomers(self) -> slice:
        """In START, the rows of the new agents."""
        if self._undo:
            self._undo.saw_newcomers = True
        return slice(*(self._binding.newcomers or (0, 0)))

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> NoReturn:
        raise TypeError(
            "a swarm is columns, not a list of agents; use swarm[Position], or range(len(swarm))"
        )

    def spawn(self, count: int, values: Mapping[Any, Any] | None = None) -> None:
        """Add `count` agents when the tick ends. `values` gives their components' values."""
        if self._undo:
            self._undo.keep_length(self._table.arrivals)
        self._table.spawn(count, values)

    def remove(self, ids: Any) -> None:
        """Remove the agents with these ids when the tick ends."""
        self._may_change(Leaving)
        self._table.remove(ids)

    def _stores(self) -> tuple[Store, Store]:
        return self._table, self._table.world

    def _check_writes(self, name: str) -> None:
        if name not in self._written:
            raise EssaimError(f"to change {name.title()}, a system must list it in writes=[...]")

    def _set_links(self, pairs: Array, weights: Array | None) -> None:
        self._check_writes(Neighbourhood.name)
        if weights is not None and LinkWeight not in self._table:
            self._table.replace(LinkWeight, np.ones(len(links_of(self._table)[0])))
        self._may_change(Neighbourhood, LinkWeight)
        super()._set_links(pairs, weights)
        if self._binding.newcomers is None and self._table.world.in_tick:
            self._schedule.halves()  # So that the kernels still to run see the new links.

    def _perceiver(self) -> Table:
        self._may_end_steps()
        return self._table

    def _lots(self) -> np.random.Generator:
        return self.random

    def _stream(self) -> np.uint64:
        """Another for each move on a grid. Restarting the generator would take far longer."""
        world, moves = self._binding.world, self._moves
        if moves[0] != (tick := world[Tick].item()):
            moves[:] = tick, 0
        moves[1] += 1
        return digest_key(int(self._binding.key), self._table.entity, self._batch(), *moves)

    def _on_grid(self, moving: bool = False) -> tuple[Table, Lattice]:
        if moving:
            self._check_writes("position")
        world = self._binding.world
        return self._perceiver(), settle_cells(world, stepping=world.in_tick)


class WorldView(_View):
    """The world, as a system written in Python gets it.

    `world[Progress]` is a world-wide component's array. Each is also an attribute:
    `world.progress`, or `world.tick`, the number of ticks that have ended.
    """

    def __init__(self, system: System, binding: Binding) -> None:
        super().__init__(binding.world, system, binding)
        self._system = system
        self._writable = system.phase != Phase.MEASURE

    def _column(self, kind: ComponentType | str) -> Array:
        if kind == PROGRESS or getattr(kind, "name", "") == PROGRESS:
            check_has_progress(self._binding.world)
        return super()._column(kind)

    @cached_property
    def swarms(self) -> ByName[SwarmView]:
        """Every swarm in its place, even one that has died out; by number or by name."""
        tables = self._binding.world.swarms
        return ByName("species", (SwarmView(each, self._system, self._binding) for each in tables))

    @property
    def fields(self) -> Fields:
        """The arena's live fields, by name."""
        self._may_change(FieldValues, FieldRates)
        self._may_end_steps()
        return self._fields

    @cached_property
    def _fields(self) -> Fields:
        return Fields(self._binding.world, self._writable)

    @property
    def places(self) -> Places:
        """The arena's live places, by name."""
        self._may_change(PlaceOutlines, PlaceCorners, PlaceNames)
        return Places(self._binding.world, self._writable)

    @property
    def obstacles(self) -> Obstacles:
        """The arena's live list of obstacles."""
        self._may_change(ObstacleOutlines, ObstacleCorners)
        return Obstacles(self._binding.world, self._writable)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._store:
            known = ", ".join(self._store.kinds)
            raise AttributeError(f'the world has no "{name}"; it has swarms, random, {known}')
        return self[name] if self._store.kinds[name].layout.shape else self[name].item()
