"""Digests of the user's systems, recipes and options, by which a resumed run notices an edit."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from ...ecs import System, World
from ...ecs.base import is_built_in_system
from ...recipes.catalogue import find_recipe
from ...support.fingerprint import Fingerprint, before_running, excuse_drift, is_built_in
from ..swarm import Swarm, respelt

#: Digests by the name that messages use. Several swarms may each have a thing of one name.
Digests: TypeAlias = dict[str, list[str]]
_Part: TypeAlias = tuple[str, Any]


class OwnCode:
    """The digests of the user's code in one run.

    `parts` are the recipes and options that built the world, and `stored` has their digests if the
    world came from a checkpoint.
    """

    def __init__(self, parts: Sequence[_Part] = (), stored: Digests | None = None) -> None:
        self._parts, self._stored = parts, stored or {}
        #: Each thing's digest is taken once, since running may change what the thing holds.
        self._taken: dict[int, tuple[Any, str]] = {}

    def digests(self, world: World) -> Digests:
        found: Digests = {}
        systems = _named(entry.system.origin for entry in world.schedule.entries)
        for name, thing in (*systems, *self._parts):
            if id(thing) not in self._taken:
                self._taken[id(thing)] = thing, before_running(_digest(thing))
            found[name] = sorted({*found.get(name, ()), self._taken[id(thing)][1]})
        return self._stored | found

    def excuse_drift(self) -> None:
        for thing, before in self._taken.values():
            excuse_drift(before, _digest(thing))

    def edited(self, world: World, stored: Digests, but: Iterable[System] = ()) -> str | None:
        """The name of the first thing whose digest differs from the stored one, except in `but`."""
        exempt = dict(_named(but))
        for name, now in self.digests(world).items():
            if name not in exempt and not {*stored.get(name, ())} <= {*now}:
                return name
        return None


def parts_of(swarms: Iterable[Swarm]) -> list[_Part]:
    """The user's recipes, and the options that are more than numbers and text."""
    parts: list[_Part] = []
    for swarm in swarms:
        name, maker = find_recipe(swarm.algorithm)
        parts += [] if is_built_in(maker.__module__) else [(f'your recipe "{name}"', maker)]
        options = respelt(swarm.options).items()
        parts += [(f'the option "{key}"', value) for key, value in options if _is_opaque(value)]
    return parts


def _is_opaque(value: Any) -> bool:
    """Whether an option's value is code or an object, which a checkpoint cannot hold as data."""
    if isinstance(value, list | tuple | Mapping):
        return any(map(_is_opaque, value.values() if isinstance(value, Mapping) else value))
    is_data = value is None or isinstance(value, int | float | str) or hasattr(value, "tolist")
    return not (is_data or isinstance(value, System))


def _named(systems: Iterable[System]) -> list[_Part]:
    own = (each for each in systems if not (each.stored_as or is_built_in_system(each)))
    return [(f'your system "{system.name}"', system) for system in own]


def _digest(thing: Any) -> str:
    """A thing's digest. Systems inside a recipe count by name, so that `load` may replace one."""
    return Fingerprint(thing, by_name=() if isinstance(thing, System) else System).digest
