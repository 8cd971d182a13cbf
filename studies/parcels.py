"""Pickles algorithms and problems for a worker, with all of the user's code that they need."""

import io
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from types import ModuleType
from typing import Any

import cloudpickle

from ..ecs import COMPONENTS, Component, EssaimError, System
from ..ecs.base import BUILT_IN_SYSTEMS, is_built_in_system
from ..recipes.catalogue import find_recipe
from ..recipes.recipe import recipe
from ..support.fingerprint import Fingerprint, is_built_in
from .algorithms import Algorithm
from .cases import Task


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Sends essaim's systems by name, and controllers as data."""

    def reducer_override(self, thing: Any) -> Any:
        if is_built_in_system(thing):
            return _built_in_system, (thing.name, getattr(_function_of(thing), "__module__", None))
        if isinstance(thing, System) and thing.stored_as is not None:
            return type(thing).from_data, (thing.to_data(),)
        return super().reducer_override(thing)


def _function_of(system: System) -> object:
    return getattr(getattr(system, "compiled", system), "function", None)


def _built_in_system(name: str, module: str | None) -> System:
    if module is not None:
        __import__(module)
    return BUILT_IN_SYSTEMS[name]


def pack(part: Algorithm | Task, fingerprint: Fingerprint) -> bytes:
    swarms = part.swarms if isinstance(part, Algorithm) else []
    makers = dict(find_recipe(swarm.algorithm) for swarm in swarms)
    recipes = {name: maker for name, maker in makers.items() if not is_built_in(maker.__module__)}
    kinds = [each for each in fingerprint.met if isinstance(each, type)]
    probes = [each for each in kinds if issubclass(each, Component) and each is not Component]
    own = {
        kind.name: kind for kind in probes if kind.providers and not is_built_in(kind.__module__)
    }
    contents = own, recipes, part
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
    """Pickle single-file modules by value. Packages must be installed where the workers are."""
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
