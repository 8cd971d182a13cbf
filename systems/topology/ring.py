"""Each agent is informed by the one before it and the one after."""

import numpy as np

from ...components.links import Neighbourhood
from ...ecs import Phase, SwarmView, WorldView, system
from .links import follow_links


@system(Phase.START, writes=[Neighbourhood], role="topology")
def link_in_a_ring(swarm: SwarmView, world: WorldView) -> None:
    rows = np.arange(len(swarm))
    informants = np.concatenate([np.roll(rows, 1), np.roll(rows, -1)])
    swarm.replace(Neighbourhood, np.column_stack([informants, np.tile(rows, 2)]))


ring = (link_in_a_ring, follow_links)
