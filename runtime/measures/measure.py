"""A measure is a system that only looks, once the tick's births and deaths are done."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ...ecs import (
    Array,
    Binding,
    Component,
    ComponentType,
    EssaimError,
    Id,
    Phase,
    Scope,
    SwarmView,
    System,
    Table,
    Tick,
    World,
    WorldView,
)
from ...support.numbers import whole_number
from .built_in import Gauge, census, reading_named
from .series import BY_AGENT, BY_TICK, NUMBER, Series

#: A measure is callable too.
Measurable: TypeAlias = str | ComponentType | Callable[..., Any]


class Measure(System):
    """Records what a function gives for each swarm, or for the species `of`, or for the world."""

    keeps_to_its_swarm = True  # Its views fetch a column again when that has moved.

    def __init__(
        self,
        what: Any,
        title: str,
        of: str | None,
        every: int,
        since: int = 1,
        by_agent: bool = False,
    ) -> None:
        super().__init__(f"measure_{title}", Phase.MEASURE, per_swarm=False)
        self.what, self.title, self.of, self.every = what, title, of, whole_number("every", every)
        self.since, self.by_agent = whole_number("since", since, least=0), bool(by_agent)
        self.measures_the_start = self.since == 0

    def __call__(self, *views: Any) -> Any:
        return self.what(*views)

    @property
    def identity(self) -> object:
        return self.name, self.of, self.by_agent

    def reading(self, world: World) -> Gauge:
        alone = len(inspect.signature(self.what).parameters) == 1
        return Gauge(
            self.what, Scope.WORLD if alone else Scope.AGENT if self.by_agent else Scope.SWARM
        )

    def subjects(self, world: World) -> dict[str, Table | None]:
        """The name of each record that it keeps, and the swarm that the record is of."""
        _, scope, needs, _ = self.reading(world)
        if self.by_agent and scope != Scope.AGENT:
            raise EssaimError(f"{self.title} has no value for each agent; leave out by_agent")
        if scope == Scope.WORLD:
            if self.of is not None:
                raise EssaimError(f"{self.title} measures the whole world, not {self.of}")
            return {BY_TICK + self.title: None}
        tables = world.swarms if self.of is None else [world.swarms[self.of]]
        fitting = [t for t in tables if needs is None or not world.schedule.lacks(t, [needs])]
        if needs is not None and not fitting:
            names = " or ".join(table.name for table in tables)
            raise EssaimError(f"{self.title} needs {needs.__name__}, which is no part of {names}")
        start = BY_AGENT if scope == Scope.AGENT else BY_TICK
        return {f"{start}{label_of(table)}.{self.title}": table for table in fitting}

    def connect(self, world: World) -> None:
        needs, subjects = self.reading(world).needs, self.subjects(world)
        for table in subjects.values():
            if needs is not None and table is not None and needs not in table:
                world.schedule.supply(table, needs)
        kept = [name for each in measures_in(world) for name in each.subjects(world)]
        if twice := [name for name in subjects if kept.count(name) > 1]:
            raise EssaimError(f'two measures record "{twice[0].partition(".")[2]}"; rename one')

    def bind(self, binding: Binding) -> Callable[[], object]:
        world = binding.world
        (function, scope, *_), clock = self.reading(world), world[Tick].data
        by_agent = scope == Scope.AGENT
        records = [
            (Series(world, name), table, self.views(binding, table))
            for name, table in self.subjects(world).items()
        ]

        def record() -> None:
            if not self.is_due(tick := clock[0]):
                return
            for series, table, views in records:
                if tick == 0:  # Until the first tick runs, the start can still be changed.
                    series.clear()
                if by_agent and table is not None and not table.length:
                    continue
                if (value := self.take(function, table, views)) is None:
                    continue
                if by_agent and table is not None:
                    series.add_agents(tick, table[Id], self._for_each(table, value))
                else:
                    series.add(tick, value)

        return record

    def is_due(self, tick: int) -> bool:
        return tick >= self.since and not tick % self.every

    def views(self, binding: Binding, table: Table | None) -> tuple[Any, ...]:
        """Its function's arguments."""
        world = WorldView(self, binding)
        return (world,) if table is None else (SwarmView(table, self, binding), world)

    def _for_each(self, table: Table, value: Any) -> Array:
        if np.shape(value)[:1] != (len(table),):
            raise EssaimError(
                f"the measure {self.title} is by agent, so it must return {len(table)} values for "
                f"{table.name}, not shape {np.shape(value)}"
            )
        return np.asarray(value)

    def take(self, function: Callable[..., Any], table: Table | None, views: Any) -> Any:
        """The measure's value; None if there is none, as for the mean of an extinct species."""
        try:
            if table is None or table.length:
                value = function(*views)
            else:
                with warnings.catch_warnings(action="ignore"):
                    value = function(*views)
        except (ValueError, IndexError, ZeroDivisionError) as error:
            if "read-only" in str(error):
                raise EssaimError(f"{self.title} is a measure, and may change nothing") from error
            if table is None or len(table):
                raise
            return None
        if not isinstance(value, NUMBER) and np.asarray(value).dtype.kind not in "biuf":
            raise EssaimError(f"the measure {self.title} must return numbers, not {value!r}")
        return value

    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {"of": self.of, "every": self.every}
        settings |= {"since": self.since} if self.since != 1 else {}
        return settings | ({"by_agent": True} if self.by_agent else {})

    def with_settings(self, settings: Mapping[str, Any]) -> "Measure":
        return type(self)(self.what, self.title, **settings)

    def fingerprint_parts(self) -> Iterable[Any]:
        return self.what, *self.settings().values()


class NamedMeasure(Measure):
    """A measure given by name, which a checkpoint can therefore hold in full."""

    stored_as = "measure"

    def reading(self, world: World) -> Gauge:
        reading = reading_named(self.what, world)
        kind = reading.needs
        if kind and kind.states and reading.scope == Scope.AGENT and not self.by_agent:
            return census(kind)
        return reading

    def to_data(self) -> dict[str, Any]:
        return {"what": self.what, "title": self.title, **self.settings()}


def label_of(table: Table) -> str:
    """The swarm's name, and its number too if another has that name."""
    namesakes = sum(other.name == table.name for other in table.world.swarms)
    return table.name if namesakes == 1 else f"{table.name}#{table.index}"


def measures_in(world: World) -> Iterator[Measure]:
    return (entry.system for entry in world.schedule.entries if isinstance(entry.system, Measure))


def measure(
    what: Measurable | None = None,
    *,
    of: str | None = None,
    every: int = 1,
    since: int | None = None,
    by_agent: bool = False,
) -> Any:
    """Make a measure of a function `(swarm, world)` or `(world)` that returns numbers.

        @essaim.measure
        def spread(swarm, world):
            return swarm[Position].std(axis=0).mean()

    `what` may also be a measure's name, such as "size" or "wolves.size", or a component, which is
    recorded for each agent; a `State` is counted. `of` keeps it to one species, and `every` to one
    tick in so many. `since` is the first tick to record: 1, or 0 for the state before any has run.
    With `by_agent`, a function or a `State` is recorded for each agent.
    """
    if what is None:
        return partial(measure, of=of, every=every, since=since, by_agent=by_agent)
    if isinstance(what, Measure):
        settings = {"of": of or what.of, "every": max(every, what.every)}
        settings["since"] = what.since if since is None else since
        return what.with_settings(settings | {"by_agent": by_agent or what.by_agent})
    when = every, 1 if since is None else since, by_agent
    if isinstance(what, type) and issubclass(what, Component):
        return NamedMeasure(what.name, what.name, of, *when)
    if isinstance(what, str):
        species, _, name = what.rpartition(".")
        return NamedMeasure(name, name, of or species or None, *when)
    title = getattr(what, "__name__", "")
    if not callable(what) or not title.isidentifier():
        raise EssaimError(f"a measure is a name, a component or a function made by def: {what!r}")
    if len(inspect.signature(what).parameters) not in (1, 2):
        raise EssaimError(f"the measure {title} must take (swarm, world), or (world)")
    return Measure(what, title, of, *when)


def listed_measures(given: Any) -> list[Measure]:
    several = isinstance(given, Iterable) and not isinstance(given, str | type)
    return [measure(each) for each in (given if several else [given])]
