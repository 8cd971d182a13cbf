"""A checkpoint's contents as migrations see them, and the functions that make the usual steps."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ....ecs import COMPONENTS, Array
from ....support.fingerprint import is_built_in

Data: TypeAlias = dict[str, Any]


@dataclass
class Checkpoint:
    """A file's contents, as docs/formats.md describes them. Steps change them in place."""

    manifest: Data
    arrays: dict[str, Array]

    @property
    def systems(self) -> list[Data]:
        """The schedule's entries: `name`, `source`, `label`, `table`, `added`, `yielded`."""
        entries: list[Data] = self.manifest["world"]["systems"]
        return entries

    def stores(self) -> Iterator[tuple[str, Data]]:
        """The world and each table, with the folder of its arrays: "world", "0", "1", ..."""
        world = self.manifest["world"]
        yield "world", world
        yield from ((str(index), table) for index, table in enumerate(world["tables"]))

    def holders(self, component: str) -> list[tuple[str, Data]]:
        """Those of `stores` that have this component."""
        return [pair for pair in self.stores() if component in pair[1]["components"]]

    def is_users(self, component: str) -> bool:
        """Whether a system of the user's may keep a component of its own under this name."""
        kind = COMPONENTS.get(component)
        has_own_systems = any(entry["source"] == "user" for entry in self.systems)
        return has_own_systems and kind is not None and not is_built_in(kind.__module__)

    def add(self, folder: str, component: str, array: Array, scope: str, shape: Any = ()) -> None:
        """Give the world or a table a component, or replace the one of that name."""
        layout = {"scope": str(scope), "shape": list(shape)}
        dict(self.stores())[folder]["components"][component] = layout
        self.arrays[f"{folder}/{component}"] = array

    def add_record(self, folder: str, name: str, data: Data, arrays: Mapping[str, Array]) -> None:
        """Give a table a `Record`, whose attributes are some JSON `data` and some `arrays`."""
        record = dict(data)
        for attribute, array in arrays.items():
            record[attribute] = {"array": (path := f"{folder}/{name}.{attribute}")}
            self.arrays[path] = array
        dict(self.stores())[folder]["records"] = {name: record}

    def remove(self, folder: str, component: str) -> Array:
        """Take a component from the world or a table, and return its array."""
        store = dict(self.stores())[folder]
        del store["components"][component]
        store["defaults"].pop(component, None)
        for arrival in store.get("arrivals", ()):
            arrival["given"] = [name for name in arrival["given"] if name != component]
        return self.arrays.pop(f"{folder}/{component}")


Step: TypeAlias = Callable[[Checkpoint], None]


def rename_components(**new_names: str) -> Step:
    def step(checkpoint: Checkpoint) -> None:
        for old, new in new_names.items():
            for folder, store in checkpoint.holders(old):
                _copy_component(checkpoint.arrays, folder, store, old, new)
            if checkpoint.is_users(old):
                continue
            drop_components(old)(checkpoint)
            for entry in checkpoint.systems:
                entry["yielded"] = [new if name == old else name for name in entry["yielded"]]
                if entry["source"] == "measure" and entry["data"]["what"] in (old, f"mean_{old}"):
                    entry["data"]["what"] = entry["data"]["what"].removesuffix(old) + new

    return step


def _copy_component(arrays: dict[str, Array], folder: str, store: Data, old: str, new: str) -> None:
    store["components"][new] = store["components"][old]
    arrays[f"{folder}/{new}"] = arrays[f"{folder}/{old}"].copy()
    if old in store["defaults"]:
        store["defaults"][new] = store["defaults"][old]
    for number, arrival in enumerate(store.get("arrivals", ())):
        if old in arrival["given"]:
            arrival["given"].append(new)
            arrays[f"{folder}/{number}/{new}"] = arrays[f"{folder}/{number}/{old}"]


def drop_components(*names: str) -> Step:
    def step(checkpoint: Checkpoint) -> None:
        for name in names:
            for folder, _ in () if checkpoint.is_users(name) else checkpoint.holders(name):
                checkpoint.remove(folder, name)

    return step


def reshape_component(
    name: str, convert: Callable[[Array], Array], shape: Sequence[int | str] | None = None
) -> Step:
    """`convert` makes the new array of the old. `shape` is the new layout's, if that differs."""

    def step(checkpoint: Checkpoint) -> None:
        for folder, store in () if checkpoint.is_users(name) else checkpoint.holders(name):
            layout, array = store["components"][name], checkpoint.arrays[f"{folder}/{name}"]
            new_shape = layout["shape"] if shape is None else shape
            checkpoint.add(folder, name, convert(array), layout["scope"], new_shape)

    return step


def _replace_systems(successors: Mapping[str, Sequence[str]]) -> Step:
    def replaced(entry: Data) -> list[Data]:
        old = entry["name"]
        if entry["source"] != "essaim" or old not in successors:
            return [entry]
        # The label keys the system's random numbers, and must be unique in its swarm.
        labels = {new: entry["label"].replace(old, new) for new in successors[old]}
        return [entry | {"name": new, "label": label} for new, label in labels.items()]

    def step(checkpoint: Checkpoint) -> None:
        checkpoint.systems[:] = [new for entry in checkpoint.systems for new in replaced(entry)]

    return step


def rename_systems(**new_names: str) -> Step:
    return _replace_systems({old: [new] for old, new in new_names.items()})


def replace_system(old: str, *new: str) -> Step:
    """Several systems take the place of one, in this order."""
    return _replace_systems({old: new})


def drop_systems(*names: str) -> Step:
    return _replace_systems(dict.fromkeys(names, ()))
