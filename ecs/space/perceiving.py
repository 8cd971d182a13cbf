"""What a swarm can perceive, in a system or in the REPL."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...support.errors import EssaimError, suggestion
from ..component import COMPONENTS, Array, ComponentType, Tick
from ..random import generator, system_key
from ..store import SwarmStore
from .neighbours import Nearest, Neighbours
from .ray_search import Rays, cast_rays
from .search import Search
from .senses import check_has_heading, organ_for, senses_in
from .steps import up_to_date


class Perceiving:
    """Searches, rays and senses. Among walls, each first ends the steps that are under way."""

    def _perceiver(self) -> SwarmStore:
        raise NotImplementedError

    def _lots(self) -> np.random.Generator:
        world = (table := self._perceiver()).world
        return generator(system_key(world.seed, table.index, "claim"), int(world[Tick][0]))

    @cached_property
    def _searches(self) -> dict[str | None, Search]:
        return {}

    def _search(self, of: str | None) -> Search:
        table = self._perceiver()
        if of not in self._searches:
            self._searches[of] = Search(table, table if of is None else table.world.swarms[str(of)])
        return self._searches[of]

    def within(
        self, radius: Any, of: str | None = None, *, angle: Any = None, through_walls: bool = False
    ) -> Neighbours:
        """Each agent's neighbours within `radius`, in this swarm or in the species `of`.

        `angle` is the whole width of a field of view that is centred on the velocity, in radians.
        Both are one number, or one for each agent. Walls hide agents, unless `through_walls`.
        """
        search = self._search(of)
        return search.within(search.arguments(radius, angle, through_walls))

    def nearest(
        self,
        of: str | None = None,
        within: Any = math.inf,
        *,
        angle: Any = None,
        through_walls: bool = False,
    ) -> Nearest:
        """Each agent's nearest neighbour. Of several that are equally near, it is the first row."""
        search = self._search(of)
        return search.nearest(search.arguments(within, angle, through_walls))

    def claim(
        self,
        of: str | None = None,
        within: Any = math.inf,
        where: Any = True,
        *,
        angle: Any = None,
        through_walls: bool = False,
    ) -> Nearest:
        """As `nearest`, but no agent is found twice: in a random order, each takes a free one.

        Only the agents in the mask `where` claim, and those that were removed take no part. Within
        one swarm, an agent that claims or is claimed joins no other pair.
        """
        search, lots = self._search(of), self._lots().integers(1, 2**63, dtype=np.uint64)
        return search.claim(search.arguments(within, angle, through_walls), where, np.uint64(lots))

    def rays(
        self, angles: Any, length: Any = math.inf, of: str | Sequence[str] | None = None
    ) -> Rays:
        """Cast rays from each agent's centre, at the walls and the bodies of the species `of`.

        `angles` are in radians from the heading, and positive to the left: one list for all, or a
        row for each agent.
        """
        return cast_rays(self._perceiver(), angles, length, of)

    def sense(self, name: str | ComponentType) -> Array:
        """A copy of any input that a rule could name, for each agent, as of now."""
        table = self._perceiver()
        kind = _component_named(name, table) if isinstance(name, str) else name
        if kind is None or kind.is_sense:
            return _sensed(table, name if isinstance(name, str) else name.name)
        values = table.probed(kind)
        is_one_number = not (kind.layout.of_agent or kind.layout.shape)
        return values.repeat(len(table)) if is_one_number else values


def _component_named(name: str, table: SwarmStore) -> ComponentType | None:
    kind = table.kinds.get(name) or table.world.kinds.get(name)
    return kind or (COMPONENTS[name] if name in COMPONENTS and COMPONENTS[name].providers else None)


def _sensed(table: SwarmStore, name: str) -> Array:
    if (organ := organ_for(name, table.world)) is None:
        hint = suggestion(name, [*senses_in(table.world), *table.kinds])
        raise EssaimError(f'{table.name} can sense no "{name}"; {hint}')
    if organ.needs_heading(name):
        check_has_heading(table, name)
    up_to_date(table.world)
    outputs = [np.empty(len(table)) for _ in organ.names]
    organ.bind(table, outputs)()
    return outputs[organ.names.index(name)]
