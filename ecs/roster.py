"""Which systems a world has, on which swarms, and in what order."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING

from ..support.errors import EssaimError
from .base import Phase, System
from .component import ComponentType, Leaving, Litter
from .entries import Entry
from .links import Neighbourhood
from .pipeline import Call

if TYPE_CHECKING:
    from .table import Table
    from .world import World


class Roster:
    """The part of a `Schedule` that adds and removes systems, with the components they need."""

    def __init__(self, world: "World") -> None:
        self.entries: list[Entry] = []
        #: Whether a system writes `Leaving`, `Litter` or a network's links, which moves arrays.
        self.has_turnover = False
        self._world = world
        self._plan: list[tuple[Entry, System]] | None = None

    def unbind(self, table: "Table | None" = None) -> None:
        raise NotImplementedError

    def _reschedule(self, changed: Sequence[Entry]) -> None:
        raise NotImplementedError

    def _bind(self, entry: Entry, system: System) -> Call:
        raise NotImplementedError

    def install(self, table: "Table | None", systems: Sequence[System]) -> None:
        """Set up a swarm's own systems, with every component that they use."""
        roles = {system.role for system in systems}
        for system in systems:
            self._attach(system, table, roles, added=False)

    def add(
        self, system: System, tables: "Sequence[Table]", earlier: Collection[Entry] = ()
    ) -> None:
        """Add a system to those of `tables` that have its components.

        It takes the place of any of the `earlier` entries that is a version of it.
        """
        if not system.per_swarm:
            self._replace_earlier(self._attach(system, None, set(), added=True), earlier)
            for table in tables:  # It runs once, but may visit the swarms that fit it.
                if not self._lacks(table, system, set()):
                    for provider in self._add_components(system, table):
                        self._attach_provider(provider, table, set())
            return
        lacking = [self._lacks(table, system.resolved(table), set()) for table in tables]
        if all(lacking):
            needs = "; ".join(
                f"{table.name} has no {', '.join(kind.__name__ for kind in kinds)}"
                for table, kinds in zip(tables, lacking, strict=True)
            )
            raise EssaimError(
                f"{system.name} fits no swarm: {needs}. Choose a recipe that uses it, or list a "
                "component of your own in the system's adds=[...]"
            )
        for table, missing in zip(tables, lacking, strict=True):
            if not missing:
                self._replace_earlier(self._attach(system, table, set(), added=True), earlier)

    def _replace_earlier(self, new: Entry, earlier: Collection[Entry]) -> None:
        for place, old in enumerate(self.entries):
            if old in earlier and old.table is new.table and old.is_replaced_by(new.system):
                self.entries[place] = replace(old, system=new.system)
                self.entries.remove(new)
                return

    def remove(self, entries: Sequence[Entry]) -> None:
        self.entries = [entry for entry in self.entries if entry not in entries]
        self._reschedule(entries)

    def lacks(self, table: "Table", kinds: Iterable[ComponentType]) -> list[ComponentType]:
        """The components, of these and all that they need, that no provider can give the swarm."""
        return self._lacks(table, System("", Phase.START, kinds), set())

    def _lacks(
        self, table: "Table", system: System, seen: set[ComponentType]
    ) -> list[ComponentType]:
        missing = []
        for kind in system.components:
            if kind in system.adds or kind in seen or kind in table or kind in self._world:
                continue
            seen.add(kind)
            if not kind.providers:
                missing.append(kind)
            for provider in kind.providers:
                missing += self._lacks(table, provider, seen)
        return missing

    def supply(self, table: "Table", kind: ComponentType) -> None:
        """Give a swarm a component, with the systems that keep it up to date."""
        for provider in kind.providers:
            self._attach_provider(provider, table, set())
        table.add(kind)

    def _attach_provider(
        self, provider: System, table: "Table | None", roles: set[str | None]
    ) -> None:
        present = [entry.system for entry in self.entries if entry.table is table]
        taken = roles | {system.role for system in present}
        if provider not in present and (provider.role is None or provider.role not in taken):
            entry = self._attach(provider, table, roles, added=False)
            if provider.refresh and table is not None and len(table):
                self._bind(entry, provider)()

    def _add_components(self, system: System, table: "Table | None") -> list[System]:
        """Add a system's components to their stores.

        Returns the providers of those that are new.
        """
        providers = []
        for kind in system.components:
            store = self._world if kind.layout.of_world else table
            if store is not None and store.kinds.get(kind.name) is not kind:
                if kind not in store and kind not in system.adds:
                    providers += kind.providers
                store.add(kind)
        return providers

    def _attach(
        self, system: System, table: "Table | None", roles: set[str | None], added: bool
    ) -> Entry:
        if table is not None:
            system = system.resolved(table)
        table = table if system.per_swarm else None
        for provider in self._add_components(system, table):
            self._attach_provider(provider, table, roles)
        labels = {entry.label for entry in self.entries if entry.table is table}
        numbered = (f"{system.name}#{n}" if n > 1 else system.name for n in count(1))
        entry = Entry(system, table, next(name for name in numbered if name not in labels), added)
        self.entries.append(entry)
        self._reschedule([entry])
        return entry

    def running(self) -> list[tuple[Entry, System]]:
        """The systems in running order, less the controllers' outputs that have been overridden."""
        if self._plan is None:
            self._plan = self._resolve()
            self.has_turnover = any(
                kind in (Leaving, Litter)
                for _, system in self._plan
                for kind in (*system.writes, *(of.kind for of in system.writes_of))
            )
            self.has_turnover |= self._world.is_arena and any(
                Neighbourhood in system.writes and system.phase != Phase.START
                for _, system in self._plan
            )
        return self._plan

    def has_writer(self, table: "Table", name: str) -> bool:
        for entry, system in self.running():
            own = system.writes if entry.table in (None, table) and not system.confines else ()
            named = [of.kind for of in system.writes_of if of.name == table.name]
            if any(kind is not None and kind.name == name for kind in (*own, *named)):
                return True
        return False

    def probes_for(
        self, table: "Table", kind: ComponentType, seen: set[System]
    ) -> Iterator[System]:
        """The swarm's systems that sense a component, each after those that it needs."""
        for entry, system in self.running():
            is_probe = system.phase == Phase.SENSE and entry.system in kind.providers
            if is_probe and entry.table is table and system not in seen:
                seen.add(system)
                for needed in system.reads:
                    yield from self.probes_for(table, needed, seen)
                yield system

    def fix(self, table: "Table", name: str) -> None:
        """Stop the swarm's present controllers and START systems from setting a column."""
        for entry in self.entries:
            if entry.table is table:
                entry.yielded.add(name)
        self.unbind()

    def _resolve(self) -> list[tuple[Entry, System]]:
        overrides = [e for e in self.entries if e.added and e.system.phase == Phase.CONTROL]
        running = []
        for entry in sorted(self.entries, key=lambda e: e.order):
            system: System | None = entry.system
            if entry.system.phase == Phase.CONTROL and not entry.added:
                taken = entry.yielded.union(
                    kind.name
                    for other in overrides
                    if other.table is entry.table
                    for kind in other.system.writes
                )
                system = entry.system.without(taken) if taken else system
            if system is not None:
                running.append((entry, system))
        return running
