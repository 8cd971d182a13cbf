"""A graph that the user gives: edges, a matrix, a dict of informants or a networkx graph."""

import reprlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from operator import methodcaller
from typing import Any

import numpy as np

from ...components.topology.structures import GraphNode
from ...ecs import Array, EssaimError, Phase, SwarmView, System
from ...ecs.base import Binding
from ...ecs.links import NO_LINK, LinkWeight, Neighbourhood, both_ways, distinct

_FORMS = (
    "give a name, a list of (agent, agent) edges, an adjacency matrix, a dict of each agent's "
    "informants, a networkx graph, or systems of your own"
)


class GivenGraph(System):
    """Links the agents as a user's graph does. Agent k starts on node k, and stays there.

    In an optimisation a new agent takes a node that another has left. With none free, it is linked
    both ways to the row before it.
    """

    stored_as = "graph"

    def __init__(self, nodes: int, links: Any, weights: Any = None) -> None:
        writes = [Neighbourhood, GraphNode] + [LinkWeight] * (weights is not None)
        super().__init__("link_as_given", Phase.START, (), writes, role="topology")
        self.nodes = nodes
        self.links = _checked_links(links, nodes)
        self.weights = None if weights is None else np.reshape(weights, len(self.links))

    def bind(self, binding: Binding) -> Callable[[], None]:
        assert binding.table is not None
        return partial(self._link, SwarmView(binding.table, self, binding))

    def _link(self, swarm: SwarmView) -> None:
        node = swarm[GraphNode]
        free = np.flatnonzero(np.bincount(node + 1, minlength=self.nodes + 1)[1:] == 0)
        waiting = np.flatnonzero(node < 0)
        seated, extra = waiting[: len(free)], waiting[len(free) :]
        node[seated] = free[: len(seated)]
        row_on = np.full(self.nodes, -1)
        row_on[node[node >= 0]] = np.flatnonzero(node >= 0)
        links = row_on[self.links]
        tails = both_ways(np.column_stack([extra, (extra - 1) % len(swarm)]))
        present = np.minimum(links[:, 0], links[:, 1]) >= 0
        kept = distinct(links := np.concatenate([links.compress(present, axis=0), tails]))
        swarm.replace(
            Neighbourhood, links.take(kept, axis=0) if len(kept) else np.full((1, 2), NO_LINK)
        )
        if self.weights is not None:
            swarm.replace(LinkWeight, np.append(self.weights[present], np.ones(len(tails)))[kept])

    def to_data(self) -> dict[str, Any]:
        weights = {} if self.weights is None else {"weights": self.weights.tolist()}
        return {"nodes": self.nodes, "links": self.links.tolist()} | weights


def read_graph(graph: Any, size: int | None, weighted: bool = False) -> GivenGraph:
    """The system that links a swarm of `size` agents, or of any size, as `graph` says."""
    weights: Any = ()
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        nodes, links, weights = _from_networkx(graph)
    elif isinstance(graph, Mapping):
        nodes, links = _from_informants(graph)
    elif hasattr(graph, "tocoo"):
        nodes, links, weights = _from_matrix(graph.tocoo())
    else:
        table = _as_numbers(list(graph) if isinstance(graph, set | frozenset) else graph)
        square = table.shape[0] == table.shape[1] and (len(table) != 2 or size == 2)
        if square:
            nodes, links, weights = _from_matrix(table)
        else:  # In a network, the last agents may have no edge.
            nodes, links = _from_edges(table, least=(size or 0) * weighted)
    if size is not None and nodes != size:
        raise EssaimError(
            f"topology: the graph has {nodes} nodes, numbered from 0, and the swarm starts with "
            f"{size} agents; set size, or give a graph with a node for each agent"
        )
    return GivenGraph(nodes, links, _checked_weights(weights) if weighted else None)


def _checked_weights(weights: Any) -> Array | None:
    """The weights as checked floats, or None if all are 1."""
    numbers = np.asarray(weights)
    if numbers.dtype.kind not in "biuf" or not np.isfinite(numbers).all():
        raise EssaimError('topology: the "weight" of each edge must be a finite number')
    return numbers.astype(float) if (numbers != 1).any() else None


def _as_numbers(rows: Any) -> Array:
    try:
        table = np.asarray(rows, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] not in (2, len(table)) or not table.size:
        raise EssaimError(f"topology: {reprlib.repr(rows)} is not a graph; {_FORMS}")
    return table


def _checked_links(links: Any, nodes: float = np.inf) -> Array:
    """The links as pairs of integers, each checked to be a node's number."""
    try:
        pairs = np.asarray(links, float).reshape(-1, 2)
    except (TypeError, ValueError):
        raise EssaimError("topology: name agents by their numbers, from 0") from None
    wrong = ~((pairs >= 0) & (pairs < min(nodes, 2**31)) & (pairs == np.floor(pairs)))
    if wrong.any():
        raise EssaimError(f"topology: no agent {pairs[wrong][0]:g}; they are numbered from 0")
    return pairs.astype(np.int64)


def _from_edges(edges: Array, least: int) -> tuple[int, Array]:
    pairs = _checked_links(edges)
    return max(int(pairs.max()) + 1, least), both_ways(pairs)


def _from_matrix(matrix: Any) -> tuple[int, Array, Array]:
    entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if matrix.shape != (matrix.shape[0],) * 2 or not (entries >= 0).all():
        raise EssaimError(
            "topology: an adjacency matrix is square, with a positive number in row i and column "
            "j where i informs j, and 0 elsewhere"
        )
    return matrix.shape[0], np.column_stack(matrix.nonzero()), entries[entries != 0]


def _from_informants(informants: Mapping[Any, Any]) -> tuple[int, Array]:
    pairs = [(agent, agent) for agent in informants]  # So that one with no informant counts.
    for agent, others in informants.items():
        if isinstance(others, str) or not np.iterable(others):
            raise EssaimError(f"topology: agent {agent} needs a list of informants, not {others!r}")
        pairs += [(other, agent) for other in others]
    links = _checked_links(pairs)
    return int(links.max(initial=-1)) + 1, links


def _from_networkx(graph: Any) -> tuple[int, Array, list[Any]]:
    """Its node count, links and weights. Nodes not named 0 to n − 1 are numbered in order."""
    # Its adjacency lists an undirected edge from both ends, and is far quicker to read than edges.
    adjacency = dict(graph.adjacency())
    others = adjacency.values()
    starts: Iterator[Any]
    ends: Iterator[Any]
    starts, ends = iter(adjacency), chain.from_iterable(others)
    if adjacency.keys() != set(range(len(adjacency))):
        number = {label: row for row, label in enumerate(graph.nodes)}
        starts, ends = map(number.get, starts), map(number.get, ends)
    informants = np.fromiter(starts, np.int64).repeat([*map(len, others)])
    informed = np.fromiter(ends, np.int64, len(informants))

    def edges() -> Iterator[Any]:
        return chain.from_iterable(map(methodcaller("values"), others))

    if graph.is_multigraph():
        weights = [sum(each.get("weight", 1) for each in edge.values()) for edge in edges()]
    else:
        weights = [edge.get("weight", 1) for edge in edges()] if any(edges()) else []
    return len(adjacency), np.column_stack([informants, informed]), weights
