"""Running a START system, which may change the new agents and nothing that was there before."""

from collections.abc import Collection
from dataclasses import replace

from .base import Binding, System, is_built_in_system
from .component import Id
from .links import LinkWeight, Neighbourhood
from .space.field_grid import FieldValues
from .undo import Undo


def run_start(system: System, binding: Binding, fixed: Collection[str], first: bool) -> None:
    """Run a START system for new agents, and undo what it did to anything else.

    `fixed` are the parameters that options set, and `first` is whether the system has yet to run. A
    user's system is often written for the whole swarm, as `swarm[Cash] = 100`, so older agents get
    their values back. So does shared state, such as a field, unless the system asked which agents
    are new.
    """
    table, world = binding.table, binding.world
    options = [kind.name for kind in system.writes if kind.name in fixed]
    is_ours = is_built_in_system(system) or system.stored_as is not None
    has_elders = bool(binding.newcomers and binding.newcomers[0])
    lays_links = is_ours and Neighbourhood in system.writes and not system.refresh
    if lays_links and has_elders and world.is_arena:
        return  # A network is laid once, and its links then follow their agents.
    if table is None or (is_ours and not options):
        system.bind(binding)()
        return
    undo = Undo()
    undo.saw_newcomers = is_ours or system.takes_rows
    for kind in system.writes:
        undo.keep(world if kind.layout.of_world else table, kind.name)
    for of in system.writes_of:
        for other in world.swarms:
            if of.kind is not None and other.name == of.name:
                undo.keep(other, of.kind.name)
    if system.is_compiled and not undo.saw_newcomers:
        undo.keep(world, FieldValues.name)
    try:
        system.bind(replace(binding, undo=undo))()
    except BaseException:
        undo.put_all_back()
        raise
    old = slice((binding.newcomers or (0, 0))[0])
    for (store, name), before in undo.arrays.items():
        layout = store.kinds[name].layout
        if store is table and name in options:
            undo.put_back(store, name)
        elif is_ours or name in (Neighbourhood.name, LinkWeight.name) or Id.name in layout.indexes:
            continue  # Rows have shifted, so a topology is laid again for all.
        elif store is table and layout.of_agent:
            store[name][old] = before[old]
        elif not first and not undo.saw_newcomers:
            undo.put_back(store, name)
