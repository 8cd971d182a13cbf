"""Algorithms and problems packed for a worker, with all of the user's code that they need."""

import io
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from types import ModuleType
from typing import Any

import cloudpickle

from ..ecs import COMPONENTS, EssaimError, System
from ..ecs.base import is_built_in_system
from ..ecs.compiler import Compiled
from ..ecs.component import is_built_in
from ..scenarios.recipe import find_recipe, load_built_ins, recipe
from .fingerprint import Fingerprint
from .parts import Algorithm, Task


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves behind whatever has been compiled."""

    def reducer_override(self, thing: Any) -> Any:
        if is_built_in_system(thing):
            return _built_in_system, (thing.name, getattr(_function_of(thing), "__module__", None))
        if isinstance(thing, System) and thing.stored_as is not None:
            return type(thing).from_data, (thing.to_data(),)
        if isinstance(thing, Compiled):
            state = {key: value for key, value in vars(thing).items() if key != "_dispatcher"}
            return object.__new__, (Compiled,), state | {"_entry_points": {}}
        return super().reducer_override(thing)


def _function_of(system: System) -> object:
    return getattr(getattr(system, "compiled", system), "function", None)


def _built_in_system(name: str, module: str | None) -> System:
    if module is not None:
        __import__(module)
    return load_built_ins()[name]


def pack(part: Algorithm | Task, fingerprint: Fingerprint) -> bytes:
    swarms = part.swarms if isinstance(part, Algorithm) else []
    makers = dict(find_recipe(swarm.algorithm) for swarm in swarms)
    recipes = {name: maker for name, maker in makers.items() if not is_built_in(maker.__module__)}
    contents = fingerprint.components, recipes, part
    # Copies are the very code that was fingerprinted, even if its file is edited meanwhile.
    with suppress(Exception), _by_value(fingerprint.modules):
        return _pickled(contents)
    try:
        return _pickled(contents)
    except Exception as error:
        raise EssaimError(
            f'"{part.label}" cannot be sent to a worker ({error}); open files, locks and '
            "connections inside the function that uses them, or run with 1 worker"
        ) from error


def _pickled(thing: object) -> bytes:
    file = io.BytesIO()
    _Packer(file).dump(thing)
    return file.getvalue()


@contextmanager
def _by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    """Lone files travel as copies. Packages are expected to be installed where the workers are."""
    already = cloudpickle.list_registry_pickle_by_value()
    files = [
        module
        for module in modules
        if str(getattr(module, "__file__", "")).endswith(".py")
        and not module.__package__
        and module.__name__ not in already
    ]
    for module in files:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in files:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(parcel: bytes) -> Any:
    """The algorithm or task, with its recipes and probes registered in this process."""
    components, recipes, part = _opened(parcel)
    COMPONENTS.update(components)
    for name, maker in recipes.items():
        recipe(name)(maker)
    return part


_opened: Callable[[bytes], Any] = lru_cache(maxsize=128)(pickle.loads)
