"""A swarm's topology, drawn as a graph."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..components.agent import Fitness, MemoryFitness, MemoryViolation, Violation
from ..components.topology.links import Leader, Neighbourhood
from ..ecs import Array, EssaimError, Id, Table
from ..runtime.simulation import Simulation
from .axes import DARK, SQUARE, prepare, ramp, short
from .scene import (
    HEAT,
    among,
    check_is_simulation,
    everyone_informs_everyone,
    links_of,
    sampled_rows,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NODES = 400
_MOST_NUMBERED = 60


def linked_swarm(simulation: Simulation, swarm: int | None = None) -> Table:
    check_is_simulation(simulation)
    linked = [table for table in simulation.swarms if Leader in table or Neighbourhood in table]
    for table in linked:
        if swarm in (None, table.index):
            return table
    numbers = ", ".join(str(table.index) for table in linked)
    raise EssaimError(
        f"swarm {swarm!r} has no topology; choose from {numbers}"
        if linked
        else 'these agents have no links to draw; those of a recipe such as "pso" have'
    )


def plot_topology(
    simulation: Simulation, ax: Axes | None = None, *, swarm: int | None = None
) -> Axes:
    """Who informs whom now, in the first swarm that has links or in `swarm`.

    A link that runs one way only has an arrow, which points to the agent informed.
    """
    from matplotlib.collections import LineCollection

    table = linked_swarm(simulation, swarm)
    if complete := everyone_informs_everyone(table):
        rows = sampled_rows(table, _MOST_NUMBERED)
        linked = ~np.eye(len(rows), dtype=bool)
    else:
        rows = _connected_sample(table)
        linked = np.zeros((len(rows), len(rows)), bool)
        linked[tuple(among(links_of(table), rows, len(table)).T)] = True
    places = _circle(len(rows)) if complete else _stress_layout(linked)
    shown = f"{len(rows):,} of " * (len(rows) < len(table))
    ax = prepare(
        ax, f"Links among {shown}{len(table):,} agents of {short(table.name)}", size=SQUARE
    )
    ink, alpha = DARK, float(np.clip(150 / (1 + linked.sum()), 0.12, 0.6))
    mutual = places[np.argwhere(np.triu(linked & linked.T))]
    ax.add_collection(LineCollection(list(mutual), colors=ink, linewidths=0.8, alpha=alpha))
    if len(one_way := places[np.argwhere(linked & ~linked.T)]):
        start, step = one_way[:, 0], one_way[:, 1] - one_way[:, 0]
        step *= np.maximum(1 - 0.05 / np.hypot(*step.T).clip(1e-9), 0.5)[:, None]
        arrows = ax.quiver(*start.T, *step.T, angles="xy", scale_units="xy", scale=1, width=0.002)
        arrows.set(color=ink, alpha=alpha)
        arrows.headwidth, arrows.headlength, arrows.headaxislength = 7, 9, 8
    numbered, ranks = len(rows) <= _MOST_NUMBERED, _ranks(table)[rows]
    nodes = ax.scatter(places[:, 0], places[:, 1], 190 if numbered else 25, ranks, zorder=3)
    nodes.set(cmap=ramp(HEAT[:4]), edgecolor="white", gid="agents")
    for (x, y), agent in zip(places, table[Id][rows] if numbered else (), strict=False):
        ax.text(x, y, str(agent), color="white", size=7, ha="center", va="center_baseline")
    ax.figure.colorbar(nodes, ax=ax, aspect=30, shrink=0.7, label="rank (0 is the best)")
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _ranks(table: Table) -> Array:
    for fitness, violation in ((MemoryFitness, MemoryViolation), (Fitness, Violation)):
        if fitness in table:
            return np.lexsort((table[fitness], np.maximum(table[violation], 0))).argsort()
    return np.zeros(len(table))


def _connected_sample(table: Table) -> Array:
    """A large graph's part around its first agent: scattered agents would share no links."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import dijkstra

    if len(table) <= _MOST_NODES:
        return np.arange(len(table))
    links = links_of(table).astype(np.int32)
    graph = coo_array((np.ones(len(links)), (links[:, 0], links[:, 1])), (len(table),) * 2)
    hops = dijkstra(graph.tocsr(), directed=False, indices=[0], unweighted=True)[0]
    return np.sort(np.argsort(hops, kind="stable")[:_MOST_NODES])


def _circle(count: int) -> Array:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def _stress_layout(linked: Array) -> Array:
    """A layout whose distances match the graph's shortest paths, by stress majorisation."""
    from scipy.sparse.csgraph import shortest_path

    if not linked.any() or len(linked) < 3:
        return _circle(len(linked))
    hops = shortest_path(linked.astype(float), directed=False, unweighted=True)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    centring = np.eye(len(hops)) - 1 / len(hops)
    values, vectors = np.linalg.eigh(-0.5 * centring @ hops**2 @ centring)
    # Classical scaling is the start. The circle parts agents that it puts in one place.
    places = vectors[:, -2:] * np.sqrt(values[-2:].clip(0)) + 0.1 * _circle(len(hops))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(80):
        pulls = weights * hops / np.linalg.norm(places[:, None] - places, axis=2).clip(1e-9)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return np.asarray(places / np.abs(places).max())
