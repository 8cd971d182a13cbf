"""Topologies in an arena. Each links the first agents, and the links then follow those agents."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...components.agent import Position
from ...components.parameters import Informants
from ...ecs import EssaimError, Phase, SwarmView, System, WorldView, system
from ...ecs.links import Neighbourhood
from ...ecs.space.box import ArenaPeriod
from ...ecs.space.network import every_pair
from ...support.errors import known_name
from .graph import read_graph
from .links import check_room, set_links
from .own import systems_in
from .ring import link_in_a_ring
from .shapes import (
    link_in_a_wheel,
    link_in_four_clusters,
    link_to_four_sides,
    link_to_sides_and_corners,
)


@system(Phase.START, writes=[Neighbourhood], role="topology", refresh=True)
def link_everyone(swarm: SwarmView, world: WorldView) -> None:
    """Every agent informs every other."""
    swarm.replace(Neighbourhood, every_pair(len(swarm)))


def _informants(swarm: SwarmView) -> Any:
    wanted = np.clip(swarm[Informants] + 0.5, 0, len(swarm) - 1).astype(np.int64)
    check_room(4 * len(swarm) * int(wanted.max()))
    return wanted


@system(Phase.START, reads=[Informants], writes=[Neighbourhood], role="topology")
def link_at_random(swarm: SwarmView, world: WorldView) -> None:
    """Each agent informs `informants` others, drawn with replacement."""
    informants = np.repeat(np.arange(len(swarm)), _informants(swarm))
    steps = swarm.random.integers(1, max(len(swarm), 2), len(informants))
    set_links(swarm, informants, (informants + steps) % len(swarm))


@system(
    Phase.START, reads=[Position, Informants], writes=[Neighbourhood], role="topology", last=True
)
def link_by_distance(swarm: SwarmView, world: WorldView) -> None:
    """Each agent is informed by the `informants` that start nearest to it."""
    from scipy.spatial import KDTree

    wanted, period = _informants(swarm), np.nan_to_num(world[ArenaPeriod], posinf=0)
    points = swarm[Position] - swarm[Position].min(axis=0)
    points[:, period > 0] %= period[period > 0]
    near = KDTree(points, boxsize=period).query(points, wanted.max() + 1)[1].reshape(len(swarm), -1)
    others = near != np.arange(len(swarm))[:, None]
    informed, place = np.nonzero(others & (others.cumsum(axis=1) <= wanted[:, None]))
    set_links(swarm, near[informed, place], informed)


#: The topologies that work in an arena. The rest of `TOPOLOGIES` need a fitness or a budget.
NETWORKS = {
    "global": link_everyone,
    "ring": link_in_a_ring,
    "wheel": link_in_a_wheel,
    "von-neumann": link_to_four_sides,
    "moore": link_to_sides_and_corners,
    "four-clusters": link_in_four_clusters,
    "random": link_at_random,
    "geometric": link_by_distance,
}


def network_for(choice: Any, size: int | None) -> Sequence[System]:
    """The systems that link a species: from a topology's name, a graph, or the user's own."""
    if isinstance(choice, str):
        return [NETWORKS[known_name("topology for an arena", choice, NETWORKS)]]
    if not (systems := systems_in(choice)):
        return [read_graph(choice, size, weighted=True)]
    if not any(Neighbourhood in each.writes for each in systems):
        raise EssaimError(
            f"topology: {systems[0].name} sets no links; give it writes=[Neighbourhood]"
        )
    return systems
