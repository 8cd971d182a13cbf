"""H-PSO: a tree in which each agent is informed by its parent (Janson and Middendorf 2005)."""

import numpy as np

from ...components.agent import MemoryFitness, MemoryViolation
from ...components.topology.links import Neighbourhood
from ...components.topology.structures import Branching, TreeNode, TreeOccupant
from ...ecs import Mut, Phase, SwarmView, WorldView, inline, kernel, system
from ..ranking.comparison import beats
from .links import add_link, end_links, follow_links, make_room, nearest_whole


@system(Phase.START, writes=[TreeNode, TreeOccupant, Neighbourhood], role="topology")
def fill_the_tree(swarm: SwarmView, world: WorldView) -> None:
    """Close the gaps that agents left, and make leaves of the new ones."""
    swarm[TreeOccupant] = np.argsort(swarm[TreeNode], kind="stable")
    make_room(swarm, 1)


@inline
def _parent(node: int, branching: int) -> int:
    """A node's parent. Children are dealt round-robin, so a partial last level is spread evenly."""
    if branching == 1:
        return node - 1
    first, width = 0, 1
    while node >= first + width * (1 + branching):
        first, width = first + width, width * branching
    return first + (node - first) % width


@kernel(Phase.SHARE, role="topology", refresh=True)
def climb_the_tree(
    links: Mut[Neighbourhood],
    occupant: Mut[TreeOccupant],
    node_of: Mut[TreeNode],
    fitness: MemoryFitness,
    violation: MemoryViolation,
    branching: Branching,
) -> None:
    """From the top down, a child with a better personal best than its parent swaps with it."""
    count, used = len(occupant), 0
    children = nearest_whole(branching[0], 1, count)
    for node in range(1, count):
        above = _parent(node, children)
        if beats(fitness, violation, occupant[node], occupant[above]):
            occupant[node], occupant[above] = occupant[above], occupant[node]
    for node in range(count):
        node_of[occupant[node]] = node
        if node > 0:
            used = add_link(links, used, occupant[_parent(node, children)], occupant[node])
    end_links(links, used)


hierarchy = (fill_the_tree, climb_the_tree, follow_links)
