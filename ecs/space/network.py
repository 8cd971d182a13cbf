"""A swarm's links as numpy systems and the REPL use them."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ...support.memory import check_memory
from ..component import Array, Id, read_only
from ..links import (
    LinkWeight,
    Neighbourhood,
    both_ways,
    distinct,
    index_links,
    keys_of,
    links_of,
    store_links,
)
from ..store import Store
from .box import ArenaPeriod
from .neighbours import Neighbours, offsets_between, remembered

_index = Compiled(index_links)


class LinkedNeighbours(Neighbours):
    """Each agent's neighbours by link: the agents that inform it."""

    @cached_property
    def weight(self) -> Array:
        """The weight of each link."""
        return np.ones(len(self.row))


class Networked:
    """What a swarm can ask of its links, and do to them."""

    def _stores(self) -> tuple[Store, Store]:
        """The swarm's table, and its world."""
        raise NotImplementedError

    def _set_links(self, pairs: Array, weights: Array | None) -> None:
        store_links(self._stores()[0], pairs, weights)

    def linked(self) -> LinkedNeighbours:
        """Each agent's neighbours by link, as `within` gives those by distance.

        Where links are directed, they are the agents whose links lead to it.
        """
        table, world = self._stores()
        agents, is_arena = len(table[Id]), ArenaPeriod in world
        if Neighbourhood in table and (is_arena or len(table[Neighbourhood])):
            pairs = table[Neighbourhood]
        elif "leader" in table and not is_arena:
            pairs = np.ascontiguousarray(every_pair(agents), np.int32)
        else:
            raise EssaimError(
                f'{table.name} has no links; give it the option "topology", or a system with '
                "writes=[Neighbourhood] that calls swarm.link"
            )
        inputs, search = [pairs, np.array(agents)], partial(_index.call, read_only(pairs), agents)
        first, rows, places = remembered(table, "links", inputs, search)
        found = LinkedNeighbours(
            first[1:] - first[:-1], rows, offsets_between(table, table, world), table[Id]
        )
        if LinkWeight in table and (weights := links_of(table)[1]) is not None:
            found.weight = weights[places]
        return found

    def link(self, ids: Any, others: Any, weight: Any = None, directed: bool = False) -> None:
        """Link each agent in `ids` to its match in `others`, at once; both ways unless `directed`.

        A link that is there already stays single, and takes the `weight` if one is given.
        """
        table = self._stores()[0]
        new = _pairs_named(table, ids, others, directed)
        pairs, weights = _links_so_far(table)
        if weight is not None:
            ways = 1 if directed else 2
            weights = np.ones(len(pairs)) if weights is None else weights
            weights = np.append(weights, _checked(weight, len(new) // ways).repeat(ways))
        elif weights is not None:
            new = new[~np.isin(keys_of(new), keys_of(pairs))]
            weights = np.append(weights, np.ones(len(new)))
        kept = distinct(pairs := np.concatenate([pairs, new]))
        self._set_links(pairs.take(kept, axis=0), None if weights is None else weights[kept])

    def unlink(self, ids: Any, others: Any, directed: bool = False) -> None:
        """Remove any link from each agent in `ids` to its match in `others`, as `link` adds it."""
        table = self._stores()[0]
        pairs, weights = _links_so_far(table)
        kept = ~np.isin(keys_of(pairs), keys_of(_pairs_named(table, ids, others, directed)))
        self._set_links(pairs[kept], None if weights is None else weights[kept])


def every_pair(agents: int) -> Array:
    check_memory(f"{agents * (agents - 1):,} links", 48 * agents**2, "choose another topology")
    return np.argwhere(~np.eye(agents, dtype=np.bool_))[:, ::-1]


def _links_so_far(table: Store) -> tuple[Array, Array | None]:
    return links_of(table) if Neighbourhood in table else (np.empty((0, 2), np.int32), None)


def _pairs_named(table: Store, ids: Any, others: Any, directed: bool) -> Array:
    """Links given by ids, as pairs of rows. This relies on a table's ids being sorted."""
    ends = np.asarray(ids), np.asarray(others)
    if any(each.size and each.dtype.kind not in "iu" for each in ends):
        raise EssaimError("links join agents by their ids, as in swarm[Id][mask]")
    try:
        named = np.stack(np.broadcast_arrays(*ends), axis=-1).reshape(-1, 2)
    except ValueError:
        raise EssaimError(
            f"give as many ids for each end of the links, not {ends[0].size} and {ends[1].size}"
        ) from None
    known = table[Id]
    has_no_gap = len(known) and known[-1] - known[0] == len(known) - 1
    rows = named.astype(np.int64) - known[0] if has_no_gap else np.searchsorted(known, named)
    if (unknown := known.take(rows, mode="clip") != named if len(known) else rows == 0).any():
        raise EssaimError(f"{table.name} has no agent {named[unknown][0]}")
    rows = rows.astype(np.int32)
    return rows if directed else both_ways(rows)


def _checked(weight: Any, links: int) -> Array:
    numbers = np.asarray(weight)
    if numbers.dtype.kind not in "biuf" or numbers.shape not in ((), (links,)):
        raise EssaimError(f"weight must be one number, or one for each of the {links} links")
    return np.broadcast_to(numbers, links)
