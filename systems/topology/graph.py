"""A graph that the user gives: edges, a matrix, a dict of informants or a networkx graph."""

import reprlib
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from ...components.topology.links import Neighbourhood
from ...components.topology.structures import GraphNode
from ...ecs import Array, EssaimError, Phase, SwarmView, System
from ...ecs.base import Binding
from .links import set_links

_FORMS = (
    "give a name, a list of (agent, agent) edges, an adjacency matrix, a dict of each agent's "
    "informants, a networkx graph, or systems of your own"
)


class GivenGraph(System):
    """Agent k starts on node k, and keeps it.

    A new agent takes a node that another has left. With none free, it is linked both ways to the
    row before it.
    """

    stored_as = "graph"

    def __init__(self, nodes: int, links: Any) -> None:
        super().__init__(
            "link_as_given", Phase.START, (), [Neighbourhood, GraphNode], role="topology"
        )
        self.nodes = nodes
        self.links = _numbered(links, nodes)

    def bind(self, binding: Binding) -> Callable[[], None]:
        assert binding.table is not None
        return partial(self._link, SwarmView(binding.table, self, binding))

    def _link(self, swarm: SwarmView) -> None:
        node = swarm[GraphNode]
        free = np.setdiff1d(np.arange(self.nodes), node)
        waiting = np.flatnonzero(node < 0)
        seated, extra = waiting[: len(free)], waiting[len(free) :]
        node[seated] = free[: len(seated)]
        row_on = np.full(self.nodes, -1)
        row_on[node[node >= 0]] = np.flatnonzero(node >= 0)
        links = row_on[self.links]
        tails = _both_ways(np.column_stack([extra, (extra - 1) % len(swarm)]))
        set_links(swarm, *np.concatenate([links[(links >= 0).all(axis=1)], tails]).T)

    def to_data(self) -> dict[str, Any]:
        return {"nodes": self.nodes, "links": self.links.tolist()}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "GivenGraph":
        return cls(data["nodes"], data["links"])


def read_graph(graph: Any, size: int) -> GivenGraph:
    """The system that links a swarm of `size` agents as `graph` says."""
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        nodes, links = _from_networkx(graph)
    elif isinstance(graph, Mapping):
        nodes, links = _from_informants(graph)
    elif hasattr(graph, "tocoo"):
        nodes, links = _from_matrix(graph.tocoo())
    else:
        table = _as_numbers(list(graph) if isinstance(graph, set | frozenset) else graph)
        square = table.shape[0] == table.shape[1] and (len(table) != 2 or size == 2)
        nodes, links = _from_matrix(table) if square else _from_edges(table)
    if nodes != size:
        raise EssaimError(
            f"topology: the graph has {nodes} nodes, numbered from 0, and the swarm starts with "
            f"{size} agents; set size, or give a graph with a node for each agent"
        )
    return GivenGraph(nodes, links)


def _as_numbers(rows: Any) -> Array:
    try:
        table = np.asarray(rows, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or table.shape[1] not in (2, len(table)) or not table.size:
        raise EssaimError(f"topology: {reprlib.repr(rows)} is not a graph; {_FORMS}")
    return table


def _numbered(links: Any, nodes: float = np.inf) -> Array:
    """Pairs of agents' numbers, checked."""
    try:
        pairs = np.asarray(links, float).reshape(-1, 2)
    except (TypeError, ValueError):
        raise EssaimError("topology: name agents by their numbers, from 0") from None
    wrong = ~((pairs >= 0) & (pairs < min(nodes, 2**31)) & (pairs == np.floor(pairs)))
    if wrong.any():
        raise EssaimError(f"topology: no agent {pairs[wrong][0]:g}; they are numbered from 0")
    return pairs.astype(np.int64)


def _both_ways(edges: Array) -> Array:
    return np.concatenate([edges, edges[:, ::-1]])


def _from_edges(edges: Array) -> tuple[int, Array]:
    pairs = _numbered(edges)
    return int(pairs.max()) + 1, _both_ways(pairs)


def _from_matrix(matrix: Any) -> tuple[int, Array]:
    entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
    if matrix.shape != (matrix.shape[0],) * 2 or not (entries >= 0).all():
        raise EssaimError(
            "topology: an adjacency matrix is square, with a positive number in row i and column "
            "j where i informs j, and 0 elsewhere"
        )
    return matrix.shape[0], np.column_stack(matrix.nonzero())


def _from_informants(informants: Mapping[Any, Any]) -> tuple[int, Array]:
    pairs = [(agent, agent) for agent in informants]  # So that one with no informant counts.
    for agent, others in informants.items():
        if isinstance(others, str) or not np.iterable(others):
            raise EssaimError(f"topology: agent {agent} needs a list of informants, not {others!r}")
        pairs += [(other, agent) for other in others]
    links = _numbered(pairs)
    return int(links.max(initial=-1)) + 1, links


def _from_networkx(graph: Any) -> tuple[int, Array]:
    """Nodes that are not the numbers from 0 are numbered in the graph's order."""
    labels = list(graph.nodes)
    in_order: Any = range(len(labels)) if set(labels) == set(range(len(labels))) else labels
    number = {label: row for row, label in enumerate(in_order)}
    edges = _numbered([(number[a], number[b]) for a, b in graph.edges()])
    return len(labels), edges if graph.is_directed() else _both_ways(edges)
