"""The links between a swarm's agents: how they are kept, and how kernels go through them."""

from typing import NamedTuple

import numpy as np

from ..support.compiler import allocating
from ..support.errors import EssaimError
from .component import Array, Shared
from .store import Store

#: In a link's first place, it ends the list: the rows after it are spare.
NO_LINK = -1


class Neighbourhood(Shared, shape=(0, 2), dtype=np.int32):
    """The links, each a pair of rows (informant, informed).

    In an optimisation every agent also informs itself, and with no rows at all, everyone informs
    everyone.
    """


class LinkWeight(Shared, shape=(0,), default=1):
    """A number for each link. Without it, each weighs 1."""


class LinkIndex(NamedTuple):
    """The links sorted by the agent that they inform, as a sparse matrix's rows (CSR)."""

    #: Those of the agent in row i are from `first[i]` up to `first[i + 1]`.
    first: Array
    informants: Array
    #: Where each is in `Neighbourhood`.
    places: Array


@allocating
def index_links(links: Array, agents: int) -> LinkIndex:
    """Sort a swarm's `Neighbourhood` for `linked_to`. The kernel needs `allocates`."""
    first, used = np.zeros(agents + 2, np.int64), 0
    while used < len(links) and links[used, 0] != NO_LINK:
        if not (0 <= links[used, 0] < agents and 0 <= links[used, 1] < agents):
            raise EssaimError("a link in Neighbourhood names no agent; write rows, not ids")
        first[links[used, 1] + 2] += 1
        used += 1
    for i in range(agents):
        first[i + 2] += first[i + 1]
    informants, places = np.empty(used, np.int64), np.empty(used, np.int64)
    for link in range(used):
        slot = first[links[link, 1] + 1]
        informants[slot], places[slot] = links[link, 0], link
        first[links[link, 1] + 1] = slot + 1
    return LinkIndex(first[:-1], informants, places)


@allocating
def linked_to(index: LinkIndex, i: int) -> Array:
    """The rows of the agents that inform the one in row `i`."""
    return index.informants[index.first[i] : index.first[i + 1]]


def links_of(table: Store) -> tuple[Array, Array | None]:
    """The pairs that are in use, and their weights if they have any."""
    pairs = table[Neighbourhood]
    spare = np.flatnonzero(pairs[:, 0] == NO_LINK)
    pairs = pairs[: spare[0]] if len(spare) else pairs
    if LinkWeight not in table:
        return pairs, None
    if len(table[LinkWeight]) != len(pairs):
        raise EssaimError(
            f"the links of {table.name} have weights, so change them with swarm.link and "
            "swarm.unlink, which keep the two in step"
        )
    return pairs, table[LinkWeight]


def store_links(table: Store, pairs: Array, weights: Array | None) -> None:
    table.replace(Neighbourhood, pairs if len(pairs) else np.full((1, 2), NO_LINK))
    if weights is not None:
        table.replace(LinkWeight, weights)


def keys_of(pairs: Array) -> Array:
    """An integer key for each link, which orders links by the agent that they inform."""
    return np.asarray(pairs[:, 1].astype(np.int64) << 32 | pairs[:, 0])


def distinct(pairs: Array) -> Array:
    """The indices of the links, sorted by key, without duplicates and self-links.

    Of a link that is repeated, the last is kept.
    """
    places = np.flatnonzero(pairs[:, 0] != pairs[:, 1])
    order = (keys := keys_of(pairs)[places]).argsort()
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    if len(firsts) == len(places):
        return places[order]
    return np.maximum.reduceat(places[order], firsts)


def both_ways(pairs: Array) -> Array:
    """Each pair followed by its reverse."""
    return pairs.take([0, 1, 1, 0], axis=1).reshape(-1, 2)


def after_turnover(table: Store, staying: Array, litters: Array) -> tuple[Array, Array | None]:
    """The links once the leavers have gone, and the litters have been born after the others.

    A newborn is linked to its parent. The first newborn of a parent that leaves takes its place.
    """
    pairs, weights = links_of(table)
    survivors = np.count_nonzero(staying)
    new_row = np.where(staying, np.cumsum(staying) - 1, NO_LINK)
    parents = np.repeat(np.arange(len(litters)), litters)
    children = survivors + np.arange(len(parents))
    heirs = ~staying[parents] & (np.diff(parents, prepend=-1) > 0)
    new_row[parents[heirs]] = children[heirs]
    pairs = new_row[pairs]
    kept = np.minimum(pairs[:, 0], pairs[:, 1]) != NO_LINK
    family = both_ways(np.column_stack([new_row[parents], children])[~heirs])
    if weights is not None:
        weights = np.concatenate([weights[kept], np.ones(len(family))])
    return np.concatenate([pairs.compress(kept, axis=0), family]), weights
