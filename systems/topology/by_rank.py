"""Dynamic topologies, rebuilt each tick over the swarm sorted from worst to best."""

import math

from ...components.agent import MemoryOrder, Order
from ...components.parameters import Informants
from ...components.topology.links import Neighbourhood
from ...components.topology.structures import Cliques, RankGap, SortByMemory
from ...ecs import Mut, Phase, SwarmView, WorldView, inline, kernel, system
from .links import add_link, end_links, follow_links, make_room, make_room_for_links, nearest_whole


@kernel(Phase.SHARE, role="topology", refresh=True)
def link_to_the_next_better(
    links: Mut[Neighbourhood],
    order: Order,
    memory_order: MemoryOrder,
    by_memory: SortByMemory,
    informants: Informants,
    gap: RankGap,
) -> None:
    """A one-way ring on which each is informed by the next few (Wang and Xiang 2008)."""
    worst_first = (memory_order if by_memory[0] >= 0.5 else order)[::-1]
    count, used = len(order), 0
    for place in range(count):
        i = worst_first[place]
        first = place + 1 + nearest_whole(gap[i], 0, count)
        for ahead in range(nearest_whole(informants[i], 0, min(len(links) // count, count - 1))):
            used = add_link(links, used, worst_first[(first + ahead) % count], i)
    end_links(links, used)


@inline
def _clique_count(wanted: float, agents: int) -> int:
    """`wanted`, or if that is 0, n + 1 for the greatest n with n (n + 1) <= `agents`."""
    regular = int(0.5 + math.sqrt(agents + 0.25))
    return nearest_whole(wanted, 1, agents) if wanted >= 0.5 else min(regular, agents)


@system(Phase.START, reads=[Cliques], writes=[Neighbourhood], role="topology")
def make_room_for_cliques(swarm: SwarmView, world: WorldView) -> None:
    fewest = min(_clique_count(wanted, len(swarm)) for wanted in (0, swarm[Cliques].item()))
    make_room(swarm, math.ceil(len(swarm) / fewest) + 1)


@kernel(Phase.SHARE, role="topology", refresh=True)
def link_cliques_through_the_worst(
    links: Mut[Neighbourhood],
    order: Order,
    memory_order: MemoryOrder,
    by_memory: SortByMemory,
    wanted: Cliques,
) -> None:
    """Member k of the worst clique is linked to the worst of clique k + 1 (El Dor 2012, 3.3.1)."""
    worst_first = (memory_order if by_memory[0] >= 0.5 else order)[::-1]
    count, used = len(order), 0
    largest = len(links) // count - 1  # A controller cannot make cliques outgrow their room.
    cliques = max(_clique_count(wanted[0], count), (count + largest - 1) // largest)
    for clique in range(cliques):
        first, stop = clique * count // cliques, (clique + 1) * count // cliques
        for place in range(first, stop):
            for other in range(first, stop):
                if other != place:
                    used = add_link(links, used, worst_first[other], worst_first[place])
        if clique > 0:
            gate = worst_first[(clique - 1) % (count // cliques)]
            used = add_link(links, used, gate, worst_first[first])
            used = add_link(links, used, worst_first[first], gate)
    end_links(links, used)


fitness_ring = (make_room_for_links, link_to_the_next_better, follow_links)
dcluster = (make_room_for_cliques, link_cliques_through_the_worst, follow_links)
