"""Writing links, and finding each agent's neighbourhood best (`Leader`) from them."""

import numpy as np

from ...components.agent import MemoryFitness, MemoryViolation
from ...components.parameters import Informants
from ...components.topology.links import NO_LINK, Leader, Neighbourhood
from ...ecs import Array, Mut, Phase, SwarmView, WorldView, inline, kernel, system
from ...ecs.links import distinct
from ...ecs.prefetch import AHEAD, prefetch
from ...ecs.space.box import clip
from ...support.memory import check_memory
from ..ranking.comparison import beats, best_row

#: A controller can raise an agent's informants to this, or to their starting number if greater.
MOST_INFORMANTS = 16
_CACHED_AGENTS = 50_000


def check_room(links: int) -> None:
    check_memory(f"{links:,} links", 8 * links)


def make_room(swarm: SwarmView, each: int) -> None:
    """An empty list that can hold `each` links for each agent, since a kernel cannot grow it."""
    check_room(len(swarm) * each)
    swarm.replace(Neighbourhood, np.full((len(swarm) * each, 2), NO_LINK, np.int32))


def set_links(swarm: SwarmView, informants: Array, informed: Array) -> None:
    """Make these the links, less repeats and those from an agent to itself."""
    links = np.column_stack([informants, informed])
    links = links[distinct(links)]
    swarm.replace(Neighbourhood, links if len(links) else np.full((1, 2), NO_LINK))


@inline
def nearest_whole(value: float, least: int, most: int) -> int:
    """A real parameter, rounded and clipped to a count from `least` to `most`."""
    return int(clip(value + 0.5, least, most))


@inline
def add_link(links: Array, used: int, informant: int, informed: int) -> int:
    """Write a link after the `used` ones, and return how many there now are."""
    links[used, 0], links[used, 1] = informant, informed
    return used + 1


@inline
def end_links(links: Array, used: int) -> None:
    if used < len(links):
        links[used, 0] = NO_LINK


@system(Phase.START, reads=[Informants], writes=[Neighbourhood], role="topology")
def make_room_for_links(swarm: SwarmView, world: WorldView) -> None:
    wanted = np.fmin(swarm[Informants].max(), 4 * len(swarm))
    make_room(swarm, round(max(MOST_INFORMANTS, wanted)))


@inline
def _prefetch_link(links: Array, now: int, leader: Array, fitness: Array, violation: Array) -> None:
    """Prefetch in two stages: a far link's leader, and the fitness of a nearer link's leader."""
    prefetch(leader, links[now + 2 * AHEAD, 1])
    informed = links[now + AHEAD, 1]
    if 0 <= informed < len(leader):
        prefetch(fitness, leader[informed])
        prefetch(violation, leader[informed])


@kernel(Phase.SHARE, role="topology", refresh=True, last=True)
def follow_links(
    links: Neighbourhood, fitness: MemoryFitness, violation: MemoryViolation, leader: Mut[Leader]
) -> None:
    """Each agent follows the best personal best among its informants, itself included."""
    count = len(leader)
    best = -1 if len(links) else best_row(fitness, violation)
    for i in range(count):
        leader[i] = i if best < 0 else best
    for link in range(len(links)):
        if count > _CACHED_AGENTS and link + 2 * AHEAD < len(links):
            _prefetch_link(links, link, leader, fitness, violation)
        informant, informed = links[link, 0], links[link, 1]
        if informant == NO_LINK:
            break
        # Links that a user's system drew may name rows that are gone.
        if 0 <= informant < count and 0 <= informed < count:
            known = leader[informed]
            leader[informed] = informant if beats(fitness, violation, informant, known) else known
