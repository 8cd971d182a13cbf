"""A store is one esper entity, whose esper components hold its arrays."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..support.by_name import ByName
from ..support.errors import EssaimError, suggestion
from ..support.memory import check_memory
from .component import Array, ComponentType, refuse_fractions
from .record import Holder, Published, Record, holder_of, readings_of


class Store:
    """Arrays by component. `store[Position]` and `store["position"]` are the live array."""

    def __init__(self, esper: Any, name: str, sizes: dict[str, int]) -> None:
        self.name = name
        self.sizes = sizes
        self.kinds: dict[str, ComponentType] = {}
        #: The arrays of components and of readings, by name. While `_lagging`, lengths are stale.
        self.arrays: dict[str, Array] = {}
        #: The values that new agents start with, where they differ from the component's default.
        self.defaults: dict[str, Any] = {}
        #: The arrays that were fetched since any was last replaced, which are then quicker to find.
        self._fetched: dict[ComponentType | str, Array] = {}
        self._esper = esper
        #: Whether the arrays that esper holds have yet to be given their new length.
        self._lagging = False
        self.entity: int = esper.create_entity()

    def __contains__(self, kind: ComponentType | str) -> bool:
        return (kind if isinstance(kind, str) else kind.name) in self.arrays

    def __getitem__(self, kind: ComponentType | str) -> Array:
        try:
            return self._fetched[kind]
        except (KeyError, TypeError):
            pass
        try:
            name = kind if isinstance(kind, str) else kind.name
        except AttributeError:
            raise EssaimError(
                f"{self.name} is indexed by component, not by {kind!r}; "
                "write swarm[Position][row] for a row, or sim.agent(id) for an agent"
            ) from None
        if (known := self.kinds.get(name)) is None or known.is_sense:
            if name is kind and self.is_a_sense(name):
                return self._sensed(name)
            if name not in self.arrays:
                self._supply(kind)
        if self._lagging:
            self._catch_up()
        if known is not None and not known.is_sense:
            self._fetched[kind] = self.arrays[name]
        return self.arrays[name]

    def __setitem__(self, kind: ComponentType | str, values: Any) -> None:
        column = self[kind]
        refuse_fractions(kind, column.dtype, values)
        column[...] = values

    def items(self) -> Iterator[tuple[ComponentType, Array]]:
        return ((kind, self[kind]) for kind in self.kinds.values() if not issubclass(kind, Holder))

    @property
    def records(self) -> dict[str, Record]:
        """The components that are records, which `items` leaves out."""
        return {n: self[n].item() for n, kind in self.kinds.items() if issubclass(kind, Holder)}

    @property
    def readable(self) -> dict[str, ComponentType]:
        """Its components and its records' readings, by name."""
        readings = (each for record in self.records.values() for each in readings_of(type(record)))
        return {kind.name: kind for kind, _ in self.items()} | {r.name: r.kind for r in readings}

    def put_record(self, record: Record) -> None:
        """Add a record. Its readings replace any placeholders that a rule has added for them."""
        for reading in readings_of(type(record)):
            self._refuse_namesake(self.kinds.get(reading.name, Published))
        self.replace(holder_of(type(record)), np.array([record]))
        for reading in readings_of(type(record)):
            if (namesake := self.kinds.pop(reading.name, None)) is not None:
                self._esper.remove_component(self.entity, namesake)
            self.arrays[reading.name] = record.readings[reading.name]
        self._fetched.clear()

    def _refuse_namesake(self, kind: ComponentType) -> None:
        if not issubclass(kind, Published):
            raise EssaimError(f'"{kind.name}" is a component of {self.name}; rename your Reading')

    def add(self, kind: ComponentType, value: Any = None) -> None:
        """Give this store a component, filled with `value` or its default, unless it has it."""
        known = self.kinds.get(kind.name)
        if known is None and issubclass(kind, Holder):
            self.put_record(kind.record())
        elif known is None and kind.name in self.arrays:
            self._refuse_namesake(kind)
        elif known is None:
            self._hold(kind, self._filled(kind))
            self.kinds[kind.name] = kind
            self._arrays_moved()
        elif known is not kind and known.layout.form != kind.layout.form:
            raise EssaimError(
                f'{self.name} already has a component "{kind.name}" of another shape or type; '
                f"rename {kind.__name__}"
            )
        elif known.states != kind.states:
            raise EssaimError(
                f'"{kind.name}" of {self.name} has the states {list(known.states)}, not '
                f"{list(kind.states)}; rename {kind.__name__}, or make the simulation again"
            )
        if value is not None:
            self[kind] = value
            if kind.layout.of_agent and np.ndim(value) <= len(kind.layout.shape):
                value = kind.array_type.encoded(value) if kind.states else value  # type: ignore[attr-defined]
                self.defaults[kind.name] = np.asarray(value).tolist()

    def _filled(self, kind: ComponentType) -> Array:
        shape, layout = self.shape_of(kind, self._rows()), kind.layout
        if layout.shape or shape[0] > 1:
            check_memory(kind.name, math.prod(shape) * np.dtype(layout.dtype).itemsize)
        array = np.empty(shape, layout.dtype)
        array.fill(layout.default)  # np.full costs three times as much.
        return array

    def replace(self, kind: ComponentType, array: Array, bound: bool = True) -> None:
        """Swap a component's array for another, which may differ in length.

        Give `bound=False` if no system holds the array, which spares rebinding them.
        """
        kind = self.kinds.setdefault(kind.name, kind)
        # np.require does the same at five times the cost.
        array = np.asarray(array, kind.layout.dtype, order="C")
        array = array if array.flags.writeable else array.copy()
        self._hold(kind, array)
        if bound:
            self._arrays_moved()

    def _hold(self, kind: ComponentType, array: Array) -> None:
        if kind.states and type(array) is np.ndarray:
            array = array.view(kind.array_type)
        self.arrays[kind.name] = array
        self._fetched.clear()
        self._esper.add_component(self.entity, array, kind)

    def shape_of(self, kind: ComponentType, rows: int) -> tuple[int, ...]:
        if not kind.layout.shape:
            return (rows if kind.layout.of_agent else 1,)
        try:
            shape = tuple([self.sizes[n] if isinstance(n, str) else n for n in kind.layout.shape])
        except KeyError as size:
            raise EssaimError(
                f"{kind.__name__} needs the size {size}, which {self.name} does not set"
            ) from None
        return (rows, *shape) if kind.layout.of_agent else shape

    def _supply(self, kind: ComponentType | str) -> None:
        name = kind if isinstance(kind, str) else kind.name
        raise EssaimError(f'{self.name} has no component "{name}"; {suggestion(name, self.kinds)}')

    def is_a_sense(self, name: str) -> bool:
        """Whether that name gives a fresh reading of the arena, and not a stored array."""
        return False

    def _sensed(self, name: str) -> Array:
        raise NotImplementedError

    def _catch_up(self) -> None:
        raise NotImplementedError

    def _rows(self) -> int:
        return 0

    def _arrays_moved(self) -> None:
        raise NotImplementedError


class SwarmStore(Store):
    """The interface of `Table` that `space/` uses, which spares it an import of the schedule."""

    world: "WorldStore"
    index: int

    def __len__(self) -> int:
        raise NotImplementedError

    def settle(self, in_place: bool = False) -> None:
        raise NotImplementedError

    def probed(self, kind: ComponentType) -> Array:
        """A copy of a component, as its probes would set it now."""
        raise NotImplementedError

    def has_writer(self, name: str) -> bool:
        """Whether any system but a wall sets this column."""
        raise NotImplementedError


class WorldStore(Store):
    """The interface of `World` that `space/` uses."""

    seed: int
    tables: Sequence[SwarmStore]

    @property
    def swarms(self) -> ByName[Any]:
        raise NotImplementedError

    @property
    def in_tick(self) -> bool:
        raise NotImplementedError

    @property
    def has_steps_under_way(self) -> bool:
        """Whether a tick is running, or was cut short by an error."""
        raise NotImplementedError
