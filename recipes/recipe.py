"""Recipes: an algorithm is a name for some systems and their starting values."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

from ..controllers.foreign import translated
from ..controllers.functions import FunctionController
from ..ecs import Component, ComponentType, EssaimError, System
from ..ecs.base import BUILT_IN_SYSTEMS
from ..ecs.plugins import plugin_system, plugin_systems
from ..problems.arena import Field
from ..support.fingerprint import is_built_in
from ..support.shapes import Shape
from ..systems.methods.contract import Method
from ..systems.methods.scheduler import as_system

#: A name stands for a system or a controller of an installed plugin, or else a system of ours.
Bundle: TypeAlias = System | type[Method] | str | Sequence["Bundle"]

VARIABLE_KINDS = frozenset({"real", "integer", "boolean", "choice", "permutation"})


@dataclass(frozen=True)
class Recipe:
    """How to make one swarm: its size, the systems that start it, and those of each tick.

    Its components are whatever its systems use. Systems that provide one of them, such as those for
    personal bests and ranks, are added automatically.

    `values` gives components their starting values. `sizes` gives the lengths that components name
    in their shapes. `kinds` lists the kinds of variable that it can search, and `least_size` is the
    smallest swarm that works. `places` and `fields` are added to an arena that lacks them.
    """

    size: int
    start: Bundle
    systems: Bundle
    #: Starting values, where they differ from the component's default.
    values: Mapping[ComponentType, Any] = field(default_factory=dict)
    _: KW_ONLY
    #: The lengths that components name in their shapes, besides "dimensions".
    sizes: Mapping[str, int] = field(default_factory=dict)
    #: The kinds of variable that it can search.
    kinds: Iterable[str] = VARIABLE_KINDS
    least_size: int = 1
    #: What it brings to an arena that has none of that name.
    places: Mapping[str, Shape] = field(default_factory=dict)
    fields: Mapping[str, Field] = field(default_factory=dict)


def flatten(bundle: Bundle | type, functions: bool = False) -> Iterator[System]:
    """The systems of a bundle, in order.

    With `functions`, a plain function counts as a controller, whose output a saved run supplies.
    """
    if isinstance(bundle, System):
        yield bundle
    elif isinstance(bundle, str):
        ours = bundle in BUILT_IN_SYSTEMS and bundle not in dict(plugin_systems())
        yield BUILT_IN_SYSTEMS[bundle] if ours else plugin_system(bundle)
    elif isinstance(bundle, list | tuple):
        for each in bundle:
            yield from flatten(each, functions)
    elif isinstance(controller := translated(bundle), System):
        yield controller
    elif isinstance(bundle, type) and issubclass(bundle, Component) and bundle.providers:
        yield from bundle.providers  # A probe.
    elif isinstance(bundle, type) and issubclass(bundle, Method):
        yield as_system(bundle)
    elif functions and callable(bundle):
        yield FunctionController(bundle)
    else:
        raise EssaimError(f"{bundle!r} is not a system; decorate a function with @essaim.system")


Maker = TypeVar("Maker", bound=Callable[..., Recipe])
BUILT_IN_RECIPES: dict[str, Callable[..., Recipe]] = {}
OWN_RECIPES: dict[str, Callable[..., Recipe]] = {}


def recipe(name: str) -> Callable[[Maker], Maker]:
    """Register a function that returns a `Recipe` as an algorithm.

        @recipe("ring-pso")
        def ring_pso(size: int = 40) -> Recipe:
            return Recipe(size, latin_hypercube, [fly, bounce, ring])

    Its parameters are the algorithm's options, but for `dimensions` and `budget`, which are
    filled in. The budget is in evaluations, and None if those are not limited. A parameter
    `arena` is given the `Arena`; if it has no default, the recipe runs nowhere else. One named
    `variable_kinds` is given the set of kinds in the space, such as {"real", "integer"}.
    A recipe of yours comes before a built-in one of the same name.
    """
    if not isinstance(name, str):
        raise EssaimError('a recipe needs a name: write @essaim.recipe("my-pso")')

    def register(maker: Maker) -> Maker:
        (BUILT_IN_RECIPES if is_built_in(maker.__module__) else OWN_RECIPES)[name] = maker
        return maker

    return register


@lru_cache(maxsize=256)
def parameters_of(maker: Callable[..., Recipe]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(maker).parameters


def needs_arena(maker: Callable[..., Recipe]) -> bool:
    parameter = parameters_of(maker).get("arena")
    return parameter is not None and parameter.default is parameter.empty
