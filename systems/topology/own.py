"""What the `topology` option takes besides a name: a graph, or the user's own systems."""

from typing import Any

import numpy as np

from ...components.topology.links import Leader, Neighbourhood
from ...ecs import EssaimError, Phase, SwarmView, System, WorldView, system
from ...ecs.base import is_built_in_system
from .graph import read_graph
from .links import follow_links


@system(Phase.START, writes=[Leader], role="topology")
def lead_oneself(swarm: SwarmView, world: WorldView) -> None:
    """Reset each agent's leader to itself, since rows shift when agents leave."""
    swarm[Leader] = np.arange(len(swarm))


@system(Phase.SHARE, reads=[Leader], role="topology", refresh=True, last=True)
def check_leaders(swarm: SwarmView, world: WorldView) -> None:
    """Refuse a leader that is not a row, since kernels do not check their indices."""
    leader = swarm[Leader]
    if leader.min() < 0 or leader.max() >= len(swarm):
        raise EssaimError(
            f"the topology set Leader from {leader.min()} to {leader.max()}, where the rows are 0 "
            f"to {len(swarm) - 1}; write rows, not ids"
        )


def own_topology(choice: Any, size: int) -> list[System]:
    """All the systems of a topology that is given as a graph, or as some of its systems."""
    systems = systems_in(choice)
    if not systems:
        return [read_graph(choice, size), follow_links]
    leading = [each for each in systems if Leader in each.writes]
    unchecked = [each for each in leading if not is_built_in_system(each)]
    for each in unchecked:
        if each.phase not in (Phase.START, Phase.SHARE):
            raise EssaimError(f"topology: {each.name} sets Leader, so give it Phase.SHARE")
    if leading:
        return [lead_oneself, *systems, check_leaders] if unchecked else systems
    if not any(Neighbourhood in each.writes for each in systems):
        raise EssaimError(
            f"topology: {systems[0].name} sets no links; give it writes=[Neighbourhood] or "
            "writes=[Leader]"
        )
    return [*systems, follow_links]


def systems_in(choice: Any) -> list[System]:
    """The systems in `choice`, flattened; an empty list if it holds anything else."""
    if isinstance(choice, System):
        return [choice]
    parts = [systems_in(each) for each in choice] if isinstance(choice, list | tuple) else []
    return [each for part in parts for each in part] if all(parts) else []
