"""Ring (lbest) topologies: of two neighbours each, or one that gains links as the run goes on."""

import numpy as np

from ...components.run import Progress
from ...components.topology.links import Neighbourhood
from ...components.topology.structures import ConnectedAt
from ...ecs import Phase, SwarmView, WorldView, system
from .links import check_room, follow_links, set_links


@system(Phase.START, writes=[Neighbourhood], role="topology")
def link_in_a_ring(swarm: SwarmView, world: WorldView) -> None:
    """Each agent is informed by the one before it and the one after."""
    rows = np.arange(len(swarm))
    set_links(swarm, np.concatenate([np.roll(rows, 1), np.roll(rows, -1)]), np.tile(rows, 2))


def _successors(swarm: SwarmView, world: WorldView) -> int:
    """How many following rows inform each agent at the present progress; 0 stands for all."""
    progress, connected_at = world[Progress].item(), swarm[ConnectedAt].item()
    if len(swarm) <= 2 or not progress < connected_at:
        return 0
    return 1 + int((len(swarm) - 2) * progress / connected_at)


def _link_to_successors(swarm: SwarmView, successors: int) -> None:
    check_room(len(swarm) * successors)
    rows = np.arange(len(swarm), dtype=np.int32)[:, None]
    informants = (rows + np.arange(1, successors + 1, dtype=np.int32)) % len(swarm)
    swarm.replace(Neighbourhood, np.column_stack([informants.ravel(), rows.repeat(successors)]))


@system(Phase.START, reads=[ConnectedAt, Progress], writes=[Neighbourhood], role="topology")
def link_in_a_growing_ring(swarm: SwarmView, world: WorldView) -> None:
    _link_to_successors(swarm, _successors(swarm, world))


@system(Phase.MOVE, reads=[ConnectedAt, Progress], writes=[Neighbourhood], role="topology")
def grow_the_ring(swarm: SwarmView, world: WorldView) -> None:
    """Raise each agent's informants linearly from one to all (Richards and Ventura 2003).

    It runs in the first half of the tick, so that `follow_links` sees the longer list.
    """
    successors = _successors(swarm, world)
    if len(swarm[Neighbourhood]) != successors * len(swarm):
        _link_to_successors(swarm, successors)


#: The ring (lbest) topology: an agent's informants are the rows before and after it.
ring = (link_in_a_ring, follow_links)
growing = (link_in_a_growing_ring, grow_the_ring, follow_links)
