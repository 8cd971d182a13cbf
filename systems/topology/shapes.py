"""The fixed graphs of Kennedy and Mendes (2002, 2004), for a swarm of any size."""

import math
from itertools import permutations, product

import numpy as np

from ...components.topology.links import Neighbourhood
from ...ecs import Phase, SwarmView, WorldView, system
from .links import check_room, follow_links, set_links

shape = system(Phase.START, writes=[Neighbourhood], role="topology")


@shape
def link_in_a_wheel(swarm: SwarmView, world: WorldView) -> None:
    """The first agent is the hub, and the only informant of the others."""
    rim = np.arange(1, len(swarm))
    hub = np.zeros_like(rim)
    set_links(swarm, np.concatenate([hub, rim]), np.concatenate([rim, hub]))


def _link_on_a_torus(swarm: SwarmView, steps: list[tuple[int, ...]]) -> None:
    """Link each cell of a torus to those `steps` away. With no near-square grid, twist it."""
    count, rows = len(swarm), np.arange(len(swarm))
    lines = next(n for n in range(math.isqrt(count), 0, -1) if count % n == 0)
    columns = count // lines
    if columns <= 2 * lines:
        line, column = np.divmod(rows, columns)
        ends = [(line + down) % lines * columns + (column + on) % columns for down, on in steps]
    else:
        ends = [(rows + down * round(math.sqrt(count)) + on) % count for down, on in steps]
    set_links(swarm, np.concatenate(ends), np.tile(rows, len(steps)))


@shape
def link_to_four_sides(swarm: SwarmView, world: WorldView) -> None:
    _link_on_a_torus(swarm, [(-1, 0), (1, 0), (0, -1), (0, 1)])


@shape
def link_to_sides_and_corners(swarm: SwarmView, world: WorldView) -> None:
    _link_on_a_torus(swarm, list(product((-1, 0, 1), repeat=2)))


@shape
def link_in_four_clusters(swarm: SwarmView, world: WorldView) -> None:
    """Four cliques. In each, the first three agents are the gateways to one other clique each."""
    check_room(2 * len(swarm) ** 2)  # A quarter as many, and the room to sort them.
    cliques = np.array_split(np.arange(len(swarm)), min(4, len(swarm)))

    def gate(own: int, other: int) -> int:
        return int(cliques[own][(other - (other > own)) % len(cliques[own])])

    gates = [[[gate(a, b)], [gate(b, a)]] for a, b in permutations(range(len(cliques)), 2)]
    within = [np.reshape(np.meshgrid(clique, clique), (2, -1)) for clique in cliques]
    set_links(swarm, *np.hstack([*within, *gates]))


wheel = (link_in_a_wheel, follow_links)
von_neumann = (link_to_four_sides, follow_links)
moore = (link_to_sides_and_corners, follow_links)
four_clusters = (link_in_four_clusters, follow_links)
