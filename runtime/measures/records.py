"""What the measures have recorded, as arrays and tables."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...ecs import Array, EssaimError, Tick, World
from ...support.errors import UnknownKey, suggestion
from ...support.tabular import Tabular, as_whole, flattened
from ...support.text_table import TextTable
from .built_in import Gauge
from .measure import label_of, measures_in
from .series import BY_AGENT, BY_TICK, is_whole, rows_of, series_in, starts_at_zero


class MeasureRecords(Tabular, Mapping[str, Array]):
    """`records["wolves.size"]` has a row for each tick, and NaN where nothing was recorded.

    With one swarm, its name is left out. A component of agents has a row for each agent in each
    tick, with the fields "tick", "id" and "value".
    """

    def __init__(self, world: World) -> None:
        self._world = world
        world.schedule.measure_the_start()
        measures = list(measures_in(world))
        planned = {name: each for each in measures for name in each.subjects(world)}
        self._planned, self._first = planned, 0 if any(m.since == 0 for m in measures) else 1
        self._prefix = f"{world.swarms[0].name}." if len(world.swarms) == 1 else ""
        self._stored = {self._key(name): name for name in (*planned, *series_in(world))}
        if any(starts_at_zero(world, name) for name in self._stored.values()):
            self._first = 0

    def _key(self, stored: str) -> str:
        return stored.partition(".")[2].removeprefix(self._prefix)

    def _reading(self, stored: str) -> Gauge:
        """How a record was taken; a blank reading if its measure has been removed."""
        planned = self._planned.get(stored)
        return planned.reading(self._world) if planned else Gauge(len)

    @property
    def ticks(self) -> Array:
        """The tick after which each row was recorded: from 1, or from 0 if a measure asks."""
        return np.arange(self._first, self._world[Tick].item() + 1)

    def __getitem__(self, name: str) -> Array:
        if not self._stored:
            raise UnknownKey('nothing is recorded; give the simulation measures=["size", ...]')
        if name not in self:
            if name.endswith("]") and name in (columns := self.columns()):
                return columns[name]
            raise UnknownKey(f'no record "{name}"; {suggestion(name, self._stored)}')
        stored = self._stored[name.removeprefix(self._prefix)]
        rows = rows_of(self._world, stored)
        if self._world.in_tick:  # A measure failed, and others have got ahead of the clock.
            rows = rows[rows[:, 0] <= self._world[Tick][0]]
        if stored.startswith(BY_AGENT):
            shape = () if rows.shape[1] == 3 else (rows.shape[1] - 2,)
            table = np.empty(len(rows), [("tick", int), ("id", int), ("value", float, shape)])
            table["tick"], table["id"] = rows[:, 0], rows[:, 1]
            table["value"] = rows[:, 2:].reshape(-1, *shape)
            return table
        width = len(self._reading(stored).labels) or rows.shape[1] - 1
        values = np.full((len(self.ticks), width), np.nan)
        values[rows[:, 0].astype(int) - self._first] = rows[:, 1:]
        return values[:, 0] if values.shape[1] == 1 else values

    def __contains__(self, name: object) -> bool:
        return str(name).removeprefix(self._prefix) in self._stored

    def __iter__(self) -> Iterator[str]:
        return iter(self._stored)

    def __len__(self) -> int:
        return len(self._stored)

    def columns(self, agents: str | None = None) -> dict[str, Array]:
        """A table with a row for each tick; or for each tick and each agent of that species."""
        return self._table(agents, typed=False)

    def table(self, agents: str | None = None) -> dict[str, Array]:  # type: ignore[override]
        """As `columns`, whose values are all floats, but counts are whole and states are named."""
        return self._table(agents, typed=True)

    def _table(self, agents: str | None, typed: bool) -> dict[str, Array]:
        if agents is None:
            table = {"tick": self.ticks}
            for key, stored in self._stored.items():
                if stored.startswith(BY_TICK):
                    table |= self._columns_of(stored, key, self[key], typed)
            return table
        start = f"{BY_AGENT}{label_of(self._world.swarms[agents])}."
        kept = {stored: self[key] for key, stored in self._stored.items() if start in stored}
        if not kept:
            raise EssaimError(f"no component of {agents} is recorded; list one in measures=[...]")
        pairs = [np.column_stack([rows["tick"], rows["id"]]) for rows in kept.values()]
        every, places = np.unique(np.concatenate(pairs), axis=0, return_inverse=True)
        places_of_each = np.split(places.ravel(), np.cumsum([len(each) for each in pairs])[:-1])
        table = {"tick": every[:, 0], "id": every[:, 1]}
        for (stored, rows), own_rows in zip(kept.items(), places_of_each, strict=True):
            aligned = np.full((len(every), *rows["value"].shape[1:]), np.nan)
            aligned[own_rows] = rows["value"]
            table |= self._columns_of(stored, stored.removeprefix(start), aligned, typed)
        return table

    def _columns_of(self, stored: str, name: str, values: Array, typed: bool) -> dict[str, Array]:
        """One record, with a column for each of its numbers."""
        _, _, kind, labels = self._reading(stored)
        if labels:
            parts = values.reshape(len(values), len(labels)).T
            columns = {f"{name}[{label}]": part for label, part in zip(labels, parts, strict=True)}
        else:
            columns = flattened({name: values})
        if typed and kind and kind.states and stored.startswith(BY_AGENT):
            return {name: np.nan_to_num(values, nan=-1).astype(int).view(kind.array_type)}
        if typed and is_whole(self._world, stored):
            return {key: as_whole(column) for key, column in columns.items()}
        return columns

    def _parts(self) -> list[str | TextTable]:
        rows = []
        for name, values in list(self.columns().items())[1:]:
            if len(known := values[np.isfinite(values)]):
                rows.append((name, known[-1], known.min(), known.mean(), known.max()))
            else:
                rows.append((name, "", "", "", ""))
        ticks = self._world[Tick].item()
        each = [key for key, stored in self._stored.items() if stored.startswith(BY_AGENT)]
        return [
            f"Records of {ticks:,} ticks" + f"; by agent: {', '.join(each)}" * bool(each),
            TextTable(("measure", "last", "least", "mean", "greatest"), rows),
        ]
