"""What installed packages add, through the entry point group `essaim.plugins`."""

import sys
from functools import cache
from typing import NamedTuple

from ..support.errors import EssaimError, look_up
from .base import System, is_built_in_system


class Plugins(NamedTuple):
    #: What each entry point leads to, by its name.
    entries: dict[str, object]
    packages: set[str]
    #: A sentence for each that could not be imported.
    failures: list[str]


@cache
def load_plugins() -> Plugins:
    """Import the plugins, which registers their recipes and probes. A broken one is skipped."""
    from importlib.metadata import entry_points

    plugins = Plugins({}, set(), [])
    for point in entry_points(group="essaim.plugins"):
        try:
            plugins.entries[point.name] = point.load()
        except Exception as error:
            plugins.failures.append(f'the plugin "{point.name}" ({point.value}): {error!r}')
        else:
            plugins.packages.add(point.module.split(".")[0])
    return plugins


def plugin_systems() -> list[tuple[str, System]]:
    """The plugins' systems and controllers, by their names in a module or as entry points."""
    entries, packages, _ = load_plugins()
    modules = [each for name, each in list(sys.modules.items()) if name.split(".")[0] in packages]
    return [
        (name, each)
        for names in (*map(vars, modules), entries)
        for name, each in names.items()
        if isinstance(each, System) and not is_built_in_system(each)
    ]


def blaming_plugins(message: object) -> EssaimError:
    """The error for something that is missing, and that a broken plugin might have brought."""
    broken = [f"It may be in one that is broken, {each}" for each in load_plugins().failures]
    return EssaimError("\n".join([str(message), *broken]))


def plugin_system(name: str) -> System:
    systems = plugin_systems()
    try:
        found = look_up("installed system or controller", name, dict(systems))
    except EssaimError as error:
        raise blaming_plugins(error) from None
    if name not in load_plugins().entries and any(n == name and s is not found for n, s in systems):
        raise EssaimError(f'several plugins have a "{name}"; import the one that you mean')
    return found
