"""A world as plain data: a manifest that JSON can hold, and arrays by name."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..support.errors import EssaimError
from ..support.memory import check_memory
from .base import BUILT_IN_SYSTEMS, STORED_SYSTEMS, System, is_built_in_system
from .component import (
    BUILT_IN_COMPONENTS,
    COMPONENTS,
    Array,
    ComponentType,
    Scope,
    define_component,
)
from .entries import Entry, Turn
from .record import Holder, packed, unpacked
from .states import State
from .store import Store
from .table import Arrival, Table
from .world import World


def capture(world: World) -> tuple[dict[str, Any], dict[str, Array]]:
    """The manifest and the live arrays, not copies of them."""
    arrays: dict[str, Array] = {}

    def describe(store: Store, folder: str) -> dict[str, Any]:
        arrays.update({f"{folder}/{kind.name}": array for kind, array in store.items()})
        layouts = {
            kind.name: {"scope": str(kind.layout.scope), "shape": kind.layout.shape}
            | ({"states": kind.states} if kind.states else {})
            for kind, _ in store.items()
        }
        records = {n: packed(each, f"{folder}/{n}", arrays) for n, each in store.records.items()}
        held = {"components": layouts, "records": records}
        return {"sizes": store.sizes, "defaults": store.defaults, **held}

    tables = []
    for table in world.tables:
        arrivals = [{"agents": n, "given": list(values)} for n, values in table.arrivals]
        for number, (_, values) in enumerate(table.arrivals):
            arrays.update({f"{table.index}/{number}/{name}": v for name, v in values.items()})
        tables.append(
            describe(table, str(table.index)) | {"name": table.name, "arrivals": arrivals}
        )
    systems = [_describe_entry(entry) for entry in world.schedule.entries]
    manifest = describe(world, "world") | {"seed": world.seed, "tables": tables, "systems": systems}
    return manifest, arrays


def _describe_entry(entry: Entry) -> dict[str, Any]:
    system = entry.system
    if system.stored_as:
        source: dict[str, Any] = {"source": system.stored_as, "data": system.to_data()}
    else:
        source = {"source": "essaim" if is_built_in_system(system) else "user"}
        source |= {"data": settings} if (settings := system.settings()) else {}
    return source | {
        "name": system.name,
        "label": entry.label,
        "table": None if entry.table is None else entry.table.index,
        "added": entry.added,
        "yielded": sorted(entry.yielded),
        "started": entry.started,
        "turn": str(entry.turn),
    }


def restore(
    manifest: Mapping[str, Any],
    arrays: Mapping[str, Array],
    own_systems: Iterable[System] = (),
    threads: int = 1,
) -> World:
    """The world that `capture` described. `own_systems` are the user's, found by name."""
    own = _with_providers(own_systems)
    systems = [_find_system(saved, own) for saved in manifest["systems"]]
    kinds = COMPONENTS | {kind.name: kind for each in own.values() for kind in each.components}
    return _rebuild(manifest, arrays, systems, kinds, threads)


def copy_of(world: World, seed: int) -> World:
    """An independent world with the same systems. With the same seed, it has the same future."""
    manifest, arrays = capture(world)
    kinds = {name: kind for each in (world, *world.tables) for name, kind in each.kinds.items()}
    return _rebuild(
        copy.deepcopy(manifest) | {"seed": seed},
        {name: array.copy("K") for name, array in arrays.items()},
        [entry.system for entry in world.schedule.entries],
        kinds,
        world.threads,
    )


def _rebuild(
    manifest: Mapping[str, Any],
    arrays: Mapping[str, Array],
    systems: Sequence[System],
    kinds: Mapping[str, ComponentType],
    threads: int,
) -> World:
    world = World(manifest["seed"], manifest["sizes"], threads)
    _fill(world, manifest, arrays, "world", kinds, _declared(manifest, systems, None))
    for saved in manifest["tables"]:
        table = world.add_table(saved["name"], saved["sizes"])
        declared = _declared(manifest, systems, table.index)
        _fill(table, saved, arrays, str(table.index), kinds, declared)
        table.vocabulary = COMPONENTS | BUILT_IN_COMPONENTS | table.kinds
        for number, arrival in enumerate(saved["arrivals"]):
            given = {name: arrays[f"{table.index}/{number}/{name}"] for name in arrival["given"]}
            check_memory("its new agents", 8 * arrival["agents"] * len(table.kinds))
            table.arrivals.append(Arrival(int(arrival["agents"]), given))
    for saved, system in zip(manifest["systems"], systems, strict=True):
        owner = None if saved["table"] is None else world.tables[saved["table"]]
        system = system if owner is None else system.resolved(owner)
        for kind in system.components:  # A later release's system may use one more.
            store = world if kind.layout.of_world else owner
            if store is not None:
                store.add(kind)
        entry = Entry(system, owner, saved["label"], saved["added"], set(saved["yielded"]))
        entry.started, entry.turn = saved.get("started", True), Turn(saved.get("turn", Turn.DUE))
        world.schedule.cut_short |= entry.turn is not Turn.DUE
        world.schedule.entries.append(entry)
    for table in world.tables:
        table.vocabulary = COMPONENTS
    for each in (world, *world.tables):
        _check_indices(each, world)
    world.schedule.unbind()
    world.unsettled = world.in_tick
    return world


def _declared(
    manifest: Mapping[str, Any], systems: Sequence[System], table: int | None
) -> dict[str, ComponentType]:
    """The components that a store's systems declare, by name. Of namesakes, the first wins."""
    declared: dict[str, ComponentType] = {}
    for saved, system in zip(manifest["systems"], systems, strict=True):
        if table is None or saved["table"] in (None, table):
            declared = {kind.name: kind for kind in system.components} | declared
    return declared


def _with_providers(systems: Iterable[System]) -> dict[str, System]:
    """The user's systems by name, and every known provider, which users do not list."""
    providers = [system for kind in COMPONENTS.values() for system in kind.providers]
    return {system.name: system for system in (*providers, *systems)}


def _find_system(saved: Mapping[str, Any], own: Mapping[str, System]) -> System:
    name, source = saved["name"], saved["source"]
    if source in STORED_SYSTEMS:
        return STORED_SYSTEMS[source].from_data(saved["data"])
    if source == "user":
        if name not in own:
            raise EssaimError(f'the saved run uses your system "{name}"; pass it in systems=[...]')
        return own[name].with_settings(saved.get("data", {}))
    if name not in BUILT_IN_SYSTEMS:
        raise EssaimError(f'the saved run uses a system "{name}" that this essaim does not have')
    return BUILT_IN_SYSTEMS[name]


def _fill(
    store: Store,
    saved: Mapping[str, Any],
    arrays: Mapping[str, Array],
    folder: str,
    kinds: Mapping[str, ComponentType],
    declared: Mapping[str, ComponentType],
) -> None:
    store.defaults = dict(saved["defaults"])
    rows = len(arrays[f"{folder}/id"]) if isinstance(store, Table) else 0
    for name, layout in saved["components"].items():
        array = arrays[f"{folder}/{name}"]
        kind = _component_for(name, layout, array, kinds, declared)
        states = tuple(layout.get("states", ()))
        if states and kind.states != states:
            raise EssaimError(
                f'the saved "{name}" has the states {list(states)}, where the component now has '
                f"{list(kind.states)}; give it the saved ones, in their order"
            )
        # Kernels do not check their indices, so a wrong shape must not get as far as them.
        expected = store.shape_of(kind, rows)
        free = 1 if expected[0] == 0 and kind.layout.scope != Scope.AGENT else 0
        fits = array.ndim == len(expected) and array.shape[free:] == expected[free:]
        if not fits or array.dtype != np.dtype(kind.layout.dtype):
            raise EssaimError(
                f'the saved "{name}" is {array.dtype} of shape {array.shape}, where the component '
                f"now holds {np.dtype(kind.layout.dtype)} of shape {expected}"
            )
        if kind in store and store[kind].shape == array.shape:
            store[kind] = array
        else:
            store.replace(kind, array)
    for name, data in saved.get("records", {}).items():
        if (holder := declared.get(name)) and issubclass(holder, Holder):  # Unless it was removed.
            store.put_record(unpacked(holder.record, data, arrays))
    if any(len(a) != rows for kind, a in store.items() if kind.layout.of_agent):
        raise EssaimError(f"the columns of {store.name} differ in length")


def _component_for(
    name: str,
    layout: Mapping[str, Any],
    array: Array,
    kinds: Mapping[str, ComponentType],
    declared: Mapping[str, ComponentType],
) -> ComponentType:
    """The class of a saved array: a known one of that name, or else one defined from its layout."""
    scope, shape = Scope(layout["scope"]), tuple(layout["shape"])
    for kind in (declared.get(name), BUILT_IN_COMPONENTS.get(name)):
        if kind and kind.layout.form == (scope, shape, array.dtype):
            return kind
    if name in kinds:
        return kinds[name]
    if states := layout.get("states"):
        return define_component(name, State, listed=False, states=states)
    return define_component(name, listed=False, scope=scope, shape=shape, dtype=array.dtype)


def _check_indices(store: Store, world: World) -> None:
    for kind, array in store.items():
        for names, least in ((kind.layout.indexes, -1), (kind.layout.counts, 0)):
            for name in names if array.size else ():
                rows = len((store if name in store else world)[name])
                if array.min() < least or array.max() > rows + least:
                    raise EssaimError(f'the saved "{kind.name}" points outside "{name}"')
