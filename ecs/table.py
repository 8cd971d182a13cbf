"""A table is a swarm: agents that have the same components, one agent a row."""

import math
import textwrap
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..support.codes import by_name
from ..support.display import brief
from ..support.errors import EssaimError
from ..support.memory import TRIFLING, check_memory
from ..support.packing import cell
from ..support.tabular import data_frame, flattened
from ..support.text_table import Printable, TextTable
from .component import (
    COMPONENTS,
    Array,
    ComponentType,
    Id,
    Leaving,
    Litter,
    Newcomers,
    NextId,
    read_only,
    refuse_fractions,
)
from .links import Neighbourhood, after_turnover, store_links
from .space.lattice import GridCell
from .space.network import Networked
from .space.on_grid import OnGrid
from .space.senses import organ_for
from .store import Store, SwarmStore
from .turnover import turnover

if TYPE_CHECKING:
    from .world import World

#: Spare rows for a species that may breed. Rows that are never touched take no memory.
_LEAST_SPARE = 4096
#: A growing swarm needs this many times its columns: old and new buffers, and systems' own arrays.
_HEADROOM = 8


class Arrival(NamedTuple):
    """Agents that wait to be spawned, and the values that were given for them."""

    agents: int
    values: dict[str, Array]


class Table(SwarmStore, OnGrid, Networked, Printable):
    """The live columns of one swarm. Fetch a column again after agents came or went."""

    def __init__(self, world: "World", name: str, sizes: Mapping[str, int]) -> None:
        super().__init__(world.esper, name, {**world.sizes, **sizes})
        self.world: World = world
        self.index = len(world.tables)
        self.arrivals: list[Arrival] = []
        #: The components that names in rules resolve to, where the swarm has none of that name yet.
        self.vocabulary: Mapping[str, ComponentType] = COMPONENTS
        #: Each column is the first rows of its buffer, whose others wait for new agents.
        self._buffers: dict[str, Array] = {}
        self._turnover: Callable[[], int] | None = None
        self.length = 0
        #: The length as kernels read it. It follows births and deaths for as long as no column
        #: moves.
        self.live_length = cell()
        for kind in (Id, Leaving, Newcomers):
            self.add(kind)

    def __len__(self) -> int:
        return self.length

    def _stores(self) -> tuple[Store, Store]:
        return self, self.world

    def _perceiver(self) -> "Table":
        return self

    def is_a_sense(self, name: str) -> bool:
        if kind := self.kinds.get(name):
            return kind.is_sense
        is_provided = name in COMPONENTS and COMPONENTS[name].providers
        return not is_provided and organ_for(name, self.world) is not None

    def _sensed(self, name: str) -> Array:
        return read_only(self.sense(name))

    def probed(self, kind: ComponentType) -> Array:
        return self.world.schedule.probed(self, kind)

    def has_writer(self, name: str) -> bool:
        return self.world.schedule.has_writer(self, name)

    def replace(self, kind: ComponentType, array: Array, bound: bool = True) -> None:
        if self._lagging:
            self._catch_up()
        if kind is Id:
            self.length, self.live_length = len(array), cell(len(array))
        super().replace(kind, array, bound)

    @property
    def _breeds(self) -> bool:
        """Whether it has essaim's `Litter`, and not a user's component of that name."""
        return self.kinds.get(Litter.name) is Litter

    def columns(self) -> list[tuple[ComponentType, Array]]:
        return [(kind, self[kind]) for kind in self.kinds.values() if kind.layout.of_agent]

    def to_pandas(self) -> Any:
        """A data frame with a row for each agent, and a column for each number that it holds."""
        shown = {k.name: column for k, column in self.columns() if k.shown and k is not Leaving}
        if GridCell in self:
            self._on_grid()
            shown["position"] = self["position"].astype(np.int64)
        return data_frame(flattened(shown))

    def spawn(self, count: int, values: Mapping[Any, Any] | None = None) -> None:
        """Add agents, at once or when the running tick ends. `values` are theirs, by component.

        New agents are evaluated where they start, and move from the tick after.
        """
        if not isinstance(count, int | np.integer) or count < 0:
            raise EssaimError(f"cannot spawn {count!r} agents; give a whole number, 0 or more")
        self._check_room(len(self) + sum(each.agents for each in self.arrivals) + int(count))
        given = {}
        for kind, value in (values or {}).items():
            column = self[kind]
            name = kind if isinstance(kind, str) else kind.name
            given[name] = _like(column, count)
            try:
                refuse_fractions(name, column.dtype, value)
                given[name][...] = value
            except EssaimError:
                raise
            except (ValueError, TypeError):
                raise EssaimError(
                    f"{name} of {count} new agents needs numbers of shape {given[name].shape}"
                ) from None
        self.arrivals.append(Arrival(int(count), given))
        self.world.settle_soon()

    def _check_room(self, total: int) -> None:
        row = sum(math.prod(a.shape[1:]) * a.itemsize for _, a in self.columns())
        growing = self.world.is_arena and (self.world.in_tick or not self.world.at_start)
        if row * total * (_HEADROOM if growing else 1) <= TRIFLING:
            return
        held = sum(array.nbytes for table in self.world.tables for _, array in table.items())
        needed = held + row * (total - len(self))
        check_memory(
            f"growing {self.name} to {total:,} agents" if growing else f"{total:,} agents",
            needed * (_HEADROOM if growing else 1),
            "limit its births. The run so far is kept"
            if growing
            else "use fewer agents or dimensions",
        )

    def remove(self, ids: Any) -> None:
        """Remove agents by id, at once or when the running tick ends."""
        if np.asarray(ids).dtype == np.bool_:
            raise EssaimError("remove takes ids, not a mask; write swarm.remove(swarm[Id][mask])")
        named = np.isin(self[Id], ids)
        if np.count_nonzero(named) < len(set(np.ravel(ids).tolist())):
            raise EssaimError(f"{self.name} has no agent {np.setdiff1d(ids, self[Id])[0]}")
        self[Leaving][named] = True
        self.world.settle_soon()

    def resize(self, size: str, length: int) -> None:
        """Change one of the `sizes`. Each component whose shape names it starts afresh."""
        if self.sizes.get(size) != length:
            self.sizes[size] = length
            for kind in [kind for kind in self.kinds.values() if size in kind.layout.shape]:
                self.replace(kind, self._filled(kind))

    def settle(self, in_place: bool = False) -> None:
        """Carry out the removals and spawns that wait, and start the new agents.

        Unless `in_place`, a column that someone still holds keeps the rows that it had.
        """
        if in_place and not self.arrivals and self._turn_over():
            return
        staying = ~self[Leaving]
        litters = np.maximum(self[Litter], 0) if self._breeds else np.zeros(0, int)
        if staying.all() and not self.arrivals and not litters.any():
            return
        arrivals = self.arrivals
        survivors, spawned = int(np.count_nonzero(staying)), sum(each.agents for each in arrivals)
        kept, newcomers = survivors + int(litters.sum()), self[Newcomers]
        if kept > survivors:
            self._check_room(kept + spawned)
        if self.world.is_arena and Neighbourhood in self:
            store_links(self, *after_turnover(self, staying, litters))
        self.arrivals = []
        if not self.world.is_arena:
            recent = np.count_nonzero(staying[len(staying) - newcomers[0] :])
            newcomers[0] = recent + kept - survivors + spawned
        gap = len(staying) if survivors == len(staying) else int(staying.argmin())
        movers = gap + np.flatnonzero(staying[gap:])
        if kept > survivors:
            movers = np.concatenate([movers, np.repeat(np.arange(len(staying)), litters)])
        for kind, old in self.columns():
            new = self._with_room(kind, old, kept + spawned, in_place or survivors == len(old))
            if len(movers):
                new[gap:kept] = 0 if kind is Leaving else old.take(movers, axis=0)
            if kind is Litter:
                new[:] = 0
            if spawned:
                new[kept:] = self.defaults.get(kind.name, kind.layout.default)
            if Id.name in kind.layout.indexes:  # No kernel may be sent to a row that is gone.
                new[new >= len(new)] = 0
            self._hold(kind, new)
        self.replace(Id, self[Id])
        self[Id][survivors:] = self.world[NextId][0] + np.arange(len(self) - survivors)
        self.world[NextId] += len(self) - survivors

        def impose_given_values() -> None:
            row = kept
            for agents, values in arrivals:
                for name, value in values.items():
                    self[name][row : row + agents] = value
                row += agents

        try:
            self.world.schedule.start(self, (kept, kept + spawned), impose_given_values)
        except BaseException:
            self._undo_spawn(spawned)
            self.arrivals = arrivals if in_place else []  # A tick that goes on tries them again.
            raise

    def _undo_spawn(self, spawned: int) -> None:
        """Remove the agents that a START system failed to set up."""
        if spawned:
            self[Leaving][-spawned:] = True
            self.world[NextId] -= spawned
            with suppress(Exception):  # The same failure again.
                self.settle()

    def _turn_over(self) -> bool:
        """Settle by the compiled pass, which needs no rebinding.

        Returns False if it cannot serve.
        """
        if self._turnover is None and not self._prepare_turnover():
            return False
        if not (length := self._turnover()):  # type: ignore[misc]
            return False
        if length != self.length:
            self.length, self.live_length[0], self._lagging = length, length, True
            self._fetched.clear()
            self.world.schedule.note_lengths()
        return True

    def _catch_up(self) -> None:
        self._lagging = False
        for name, buffer in self._buffers.items():
            self._hold(self.kinds[name], buffer[: self.length])

    def _prepare_turnover(self) -> bool:
        schedule = self.world.schedule
        if not (schedule.has_turnover and self.world.is_arena and self.length and self._breeds):
            return False
        buffers = [(kind, self.buffer(kind)) for kind, _ in self.columns()]
        derived = any(s.refresh for entry, s in schedule.running() if entry.table is self)
        if derived or Neighbourhood in self:
            return False
        if any(Id.name in k.layout.indexes or b.dtype.hasobject for k, b in buffers):
            return False
        room = min(len(buffer) for _, buffer in buffers)
        own = *(self.buffer(kind)[:room] for kind in (Id, Leaving, Litter)), self.world[NextId]
        self._buffers = {kind.name: buffer for kind, buffer in buffers}
        self._turnover = turnover(list(self._buffers.values()), self.length, *own)
        return True

    def buffer(self, kind: ComponentType) -> Array:
        """A column with its spare rows."""
        if self._turnover is not None:
            return self._buffers[kind.name]
        column, buffer = self[kind], self._buffers.get(kind.name)
        return buffer if buffer is not None and column.base is buffer else column

    def _with_room(self, kind: ComponentType, old: Array, rows: int, in_place: bool) -> Array:
        """`old` resized to `rows`: in its buffer if `in_place` and it fits, else in a new one."""
        buffer = self._buffers.get(kind.name)
        if buffer is None or old.base is not buffer or rows > len(buffer) or not in_place:
            spare = rows // 2 if len(old) else 0  # A swarm that never grows has none.
            if self._breeds:
                spare = max(rows // 2, _LEAST_SPARE)
            buffer = self._buffers[kind.name] = _like(old, rows + spare)
            buffer[: min(rows, len(old))] = old[:rows]
        return buffer[:rows]

    def _supply(self, kind: ComponentType | str) -> None:
        wanted = COMPONENTS.get(kind) if isinstance(kind, str) else kind
        if wanted and wanted.providers and not self.world.schedule.lacks(self, [wanted]):
            self.world.schedule.supply(self, wanted)
        else:
            super()._supply(kind)

    def _rows(self) -> int:
        return len(self)

    def _arrays_moved(self) -> None:
        if self._lagging:
            self._catch_up()
        self._turnover = None
        self.world.schedule.unbind(self)

    def _parts(self) -> list[str | TextTable]:
        shown = [(kind, array) for kind, array in self.items() if kind.shown]
        numbers = {k.name: a for k, a in shown if not (k.layout.of_agent or k.layout.shape)}
        rows = [
            (kind.name, kind.layout.scope, "x".join(map(str, array.shape)), *_spread(array))
            for kind, array in shown
            if kind.name not in numbers
        ]
        header = ("component", "one for each", "shape", "least", "median", "greatest")
        lines = _listed("the swarm", numbers)
        for name, record in self.records.items():
            lines += _listed(name, record.readings)
        return [f"Swarm {self.name}: {len(self)} agents", TextTable(header, rows), *lines]


def _listed(owner: str, numbers: Mapping[str, Array]) -> list[str]:
    pairs = ", ".join(f"{name}={brief(by_name(array)[0])}" for name, array in numbers.items())
    return textwrap.wrap(f"{owner}: {pairs}".removesuffix(": "), 100, subsequent_indent="  ")


def _like(column: Array, rows: int) -> Array:
    return type(column)((rows, *column.shape[1:]), column.dtype)


def _spread(array: Array) -> tuple[object, ...]:
    ordered = np.sort(array, axis=None)
    return tuple(by_name(ordered[[0, ordered.size // 2, -1]])) if ordered.size else ("", "", "")
