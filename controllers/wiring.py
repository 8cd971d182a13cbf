"""From the names that a controller uses to a swarm's components."""

import numpy as np

from ..ecs import ComponentType, EssaimError, Scope, Table
from ..ecs.plugins import blaming_plugins, load_plugins
from ..ecs.record import Published
from ..support.errors import suggestion
from ..support.fingerprint import is_built_in
from .ports import TYPES
from .rule_text import plain
from .sensors import sensed


def find_number(controller: str, name: str, table: Table, written: bool = False) -> ComponentType:
    """The component of that name, which must hold one number for each agent, swarm or world."""
    what = f'{controller}: the {"output" if written else "input"} "{name}"'
    kind = table.kinds.get(name) or table.world.kinds.get(name) or table.vocabulary.get(name)
    if name in table and name not in table.kinds and not (kind and issubclass(kind, Published)):
        kind = table.readable[name]  # A method's reading, whose name some other component has too.
    if not (written or name in table or name in table.world or (kind and kind.providers)):
        kind = sensed(name, table) or kind
    if kind is None:
        load_plugins()
        known = {**table.vocabulary, **table.world.kinds, **table.kinds}
        kind = next((each for key, each in known.items() if plain(key) == plain(name)), None)
        if kind is None:
            numbers = [key for key, each in known.items() if not each.layout.shape]
            way_out = "subclass Parameter" if written else "write a function with @probe"
            own = [key for key in numbers if key in table or known[key].providers]
            hint = suggestion(name, numbers)
            hint = hint if hint.endswith("?") else f"{suggestion(name, [*own, 'progress'])}."
            raise blaming_plugins(f"{what} is no component; {hint} For one of your own, {way_out}")
    named = table.vocabulary.get(kind.name, kind)
    if named.providers and is_built_in(kind.__module__) and not is_built_in(named.__module__):
        raise EssaimError(f"{what} is both your probe and a part of {table.name}; rename the probe")
    if kind.layout.shape or kind.layout.dtype not in TYPES:
        types = ", ".join(each.name for each in TYPES)
        raise EssaimError(f"{what} is not a single number of type {types}; a @probe can make one")
    if written and kind.layout.scope == Scope.WORLD:
        raise EssaimError(f"{what} is the whole world's; a controller sets an agent's or a swarm's")
    if written and is_built_in(kind.__module__) and kind.layout.dtype in (np.int32, np.int64):
        # These are rows and counts, which kernels use as indices without checking them.
        raise EssaimError(f"{what} is essaim's own record; a controller sets a parameter")
    return kind


def is_new(kind: ComponentType, table: Table) -> bool:
    """Whether `kind` is a user's component that no swarm has, so its controller must add it."""
    return not is_built_in(kind.__module__) and not any(kind in t for t in table.world.tables)
