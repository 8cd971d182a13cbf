"""Agents, systems and timings as tables to read in a REPL."""

from collections.abc import Iterable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from ..ecs import Array, ComponentType, EssaimError, Id, Litter, System, Table, Tick, World
from ..ecs.component import refuse_fractions
from ..ecs.pipeline import Call
from ..ecs.schedule import Entry
from ..support.by_name import ByName
from ..support.codes import Codes, by_name
from ..support.display import SHOWN_VALUES
from ..support.text_table import Printable, TextTable

#: The author, in a trace, of what no system did: values that came in, and births.
BETWEEN_SYSTEMS = "(engine)"


class Agent(Printable):
    """One entity, followed by its id: `agent[Position]`, `agent["inertia"]`, `agent.rules`."""

    def __init__(self, world: World, agent_id: int) -> None:
        self.id = agent_id
        self._world = world
        self._locate()

    def _locate(self) -> tuple[Table, int]:
        for table in self._world.tables:
            if len(rows := np.flatnonzero(table[Id] == self.id)):
                return table, int(rows[0])
        raise EssaimError(f"no agent has the id {self.id!r}; see sim.swarms[0][Id] for those alive")

    @property
    def swarm(self) -> Table:
        return self._locate()[0]

    def __getitem__(self, kind: ComponentType | str) -> Any:
        table, row = self._locate()
        array = table[kind]
        known = table.kinds.get(kind if isinstance(kind, str) else kind.name)
        is_own = known.layout.of_agent if known else kind not in table
        return array[row] if is_own else array

    def __setitem__(self, kind: ComponentType | str, value: Any) -> None:
        table, row = self._locate()
        column = table[kind]
        if not any(column is each for _, each in table.columns()):
            name = kind if isinstance(kind, str) else kind.name
            raise EssaimError(f'the whole swarm shares {name}; set agent.swarm["{name}"]')
        refuse_fractions(kind, column.dtype, value)
        column[row] = value

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "id" and "_world" in vars(self) and name in self.swarm.kinds:
            raise EssaimError(f'agent.{name} = ... changes nothing; write agent["{name}"] = ...')
        super().__setattr__(name, value)

    @property
    def rules(self) -> list[tuple[str, float]]:
        """The rules that fired for it in the last tick, each with its strength."""
        table, row = self._locate()
        running = self._world.schedule.running()
        explained = [s.explain(table, row) for entry, s in running if entry.table is table]
        return [(rule, strength) for each in explained for rule, strength in each if strength > 0]

    def _parts(self) -> list[str | TextTable]:
        table, row = self._locate()
        values = [
            (kind.name, _shown(column, row)) for kind, column in table.columns() if kind.shown
        ]
        parts: list[str | TextTable] = [
            f"Agent {self.id} of {table.name}",
            TextTable(("component", "value"), values),
        ]
        if rules := self.rules:
            parts += ["", TextTable(("strength", "rule that fired"), [r[::-1] for r in rules])]
        return parts


def _shown(column: Array, row: int) -> Any:
    """An agent's value, or its state's name."""
    return np.str_(by_name(column[row : row + 1])[0]) if isinstance(column, Codes) else column[row]


class Systems(Printable, ByName[System]):
    """The systems that run, in order. `sim.systems["fly"]` and `in` go by name."""

    def __init__(self, running: Iterable[tuple[Entry, System]]) -> None:
        self._running = list(running)
        super().__init__("system", (system for _, system in self._running))

    def _names(self) -> list[str]:
        """The systems' labels.

        One that an earlier swarm has too is qualified, as in "wolves.hop".
        """
        names: list[str] = []
        for entry, _ in self._running:
            swarm = "" if entry.table is None else f"{entry.table.name}."
            names.append(swarm + entry.label if entry.label in names else entry.label)
        return names

    def __contains__(self, wanted: object) -> bool:
        return wanted in self._names() or any(is_named(e, wanted) for e, _ in self._running)

    def _parts(self) -> list[str | TextTable]:
        rows = [
            (
                system.phase.name.lower(),
                entry.label,
                "all" if entry.table is None else f"{entry.table.index} {entry.table.name}",
                ", ".join(kind.name for kind in system.writes if kind.shown),
            )
            for entry, system in self._running
        ]
        return [TextTable(("phase", "system", "swarm", "writes"), rows)]


def is_named(entry: Entry, wanted: object) -> bool:
    """Whether `wanted` is this entry's system, or its name."""
    if isinstance(wanted, str):
        return wanted == entry.label
    return isinstance(wanted, System) and entry.system.origin is wanted.origin


class Timings(Printable, dict[str, float]):
    """Seconds by system."""

    def wrap(self, label: str, table: Table | None, call: Call) -> Call:
        def timed() -> None:
            start = perf_counter()
            call()
            self[label] = self.get(label, 0.0) + perf_counter() - start

        return timed

    def _parts(self) -> list[str | TextTable]:
        total = sum(self.values()) or 1.0
        slowest_first = sorted(self.items(), key=lambda item: -item[1])
        rows = [(name, f"{1e3 * s:.3f}", f"{s / total:.1%}") for name, s in slowest_first]
        return [TextTable(("system", "ms", "share"), rows)]


class Change(NamedTuple):
    system: str
    component: str
    before: Any
    after: Any


class Trace(Printable, list[Change]):
    """What changed for one agent in one tick, in order, and by which system."""

    def __init__(self, world: World, agent_id: int) -> None:
        self._agent, self._tick = Agent(world, agent_id), world[Tick].item() + 1
        self._table = self._agent.swarm
        self._known = self._values()

    def _values(self) -> dict[str, Any]:
        if not len(rows := np.flatnonzero(self._table[Id] == self._agent.id)):
            return {}
        shown = [(k, column) for k, column in self._table.columns() if k.shown or k is Litter]
        return {kind.name: _shown(column, rows[0]).copy() for kind, column in shown}

    def note(self, author: str) -> None:
        before, self._known = self._known, self._values()
        for name, value in self._known.items():
            if name in before and value.tobytes() != before[name].tobytes():
                self.append(Change(author, name, before[name], value))

    def wrap(self, label: str, table: Table | None, call: Call) -> Call:
        author = label if table is None or table is self._table else f"{table.name}.{label}"

        def watched() -> None:
            self.note(BETWEEN_SYSTEMS)
            call()
            self.note(author)

        return watched

    def _parts(self) -> list[str | TextTable]:
        title = f"Agent {self._agent.id} of {self._table.name} in tick {self._tick:,}"
        rows = [_from_the_first_difference(change) for change in self]
        return [title + ("" if self._known else ", its last"), TextTable(Change._fields, rows)]


def _from_the_first_difference(change: Change) -> Change:
    """Cut a long vector to begin where it changed, since a table shows only its start."""
    if np.ndim(change.after) != 1 or np.shape(change.before) != np.shape(change.after):
        return change
    if (first := int(np.argmax(change.before != change.after))) < SHOWN_VALUES:
        return change
    name = f"{change.component}[{first}:]"
    return Change(change.system, name, change.before[first:], change.after[first:])
