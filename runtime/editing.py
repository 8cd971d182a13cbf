"""Adding systems to a run, and removing them."""

from typing import Any

from ..components.evaluation.candidates import CandidatesIssued
from ..components.pareto.front import Senses
from ..ecs import EssaimError, System, Table, World
from ..ecs.entries import Entry
from ..recipes.recipe import Bundle, flatten
from ..support.errors import known_name
from ..systems.movement.walls import clamp
from ..systems.pareto.fitting import refuse_single_valued
from .blueprint import drop_other_walls
from .checkpoints.identity import as_data
from .inspection import is_named
from .steady_state import refuse_generational


class Editor:
    def __init__(self, world: World, fresh: World | None = None) -> None:
        """If `world` came from a checkpoint, `fresh` is the one that the resuming script built."""
        self.world = world
        self._restored = (
            [] if fresh is None else _added_systems(world)[len(_added_systems(fresh)) :]
        )

    def add(self, system: Bundle, swarm: int | str | Table | None = None) -> None:
        systems, tables = list(flatten(system)), self._chosen(swarm)
        if CandidatesIssued in self.world:
            refuse_generational(systems)
        if Senses in self.world:
            refuse_single_valued("this run", systems)
        schedule = self.world.schedule
        before = list(schedule.entries)
        try:
            self._attach(systems, tables, set(before))
        except EssaimError:  # So that a version that is refused does not cost the one it replaces.
            schedule.entries = before
            schedule.unbind()
            raise
        drop_other_walls(self.world, systems, tables)

    def _attach(self, systems: list[System], tables: list[Table], earlier: set[Entry]) -> None:
        for each in systems:
            # A script that is run again to resume adds what its checkpoint has already.
            places = [_place(each, t if each.per_swarm else None) for t in tables]
            if self._restored and (again := [p for p in places if p in self._restored]):
                self._restored = [place for place in self._restored if place not in again]
            elif {place[:2] for place in places} & {place[:2] for place in self._restored}:
                raise EssaimError(
                    f'the checkpoint\'s run had another "{each.name}". To start afresh, delete the '
                    "checkpoint; to change the run on purpose, open it with Simulation.load"
                )
            else:
                self.world.schedule.add(each, tables, earlier)
        self.world.schedule.connect([e for e in self.world.schedule.entries if e not in earlier])

    def remove(self, system: System | str, swarm: int | str | Table | None) -> None:
        schedule, tables = self.world.schedule, self._chosen(swarm)
        entries = [e for e in schedule.entries if e.table is None or e.table in tables]
        if isinstance(system, str):
            system = known_name("system", system, [entry.label for entry in entries])
        if not (named := [entry for entry in entries if is_named(entry, system)]):
            raise EssaimError(f"{system!r} is not one of this simulation's systems")
        schedule.remove(named)
        for entry in named:
            if entry.system.role == "walls":  # The objective never sees a point outside the box.
                schedule.install(entry.table, [clamp])

    def _chosen(self, swarm: int | str | Table | None) -> list[Table]:
        swarms = self.world.swarms
        swarm = swarms[swarm] if isinstance(swarm, str) else swarm
        chosen = [table for table in swarms if swarm in (None, table, table.index)]
        if not chosen:
            raise EssaimError(f"no swarm {swarm!r}; they are numbered 0 to {len(swarms) - 1}")
        return chosen


def _added_systems(world: World) -> list[Any]:
    added = [entry for entry in world.schedule.entries if entry.added]
    return [_place(entry.system, entry.table) for entry in added]


def _place(system: System, table: Table | None) -> tuple[str, int | None, Any]:
    return system.name, None if table is None else table.index, as_data(system)
