"""Each agent informs a few others at random: for good, or until the swarm stalls (Clerc 2006)."""

from ...components.agent import Stall
from ...components.parameters import Informants, RedrawAfter
from ...components.topology.links import NO_LINK, Neighbourhood
from ...ecs import Array, Mut, Phase, Random, inline, integer, kernel
from ...ecs.random import substream
from .links import add_link, end_links, follow_links, make_room_for_links, nearest_whole


@inline
def _draw(links: Array, informants: Array, random: Random, tick: int) -> None:
    """Link each agent to `informants` random others, with the random numbers of `tick`."""
    count, used = len(informants), 0
    for i in range(count):
        stream = substream(substream(random.key, tick), random.ids[i])
        for draw in range(nearest_whole(informants[i], 0, len(links) // count)):
            used = add_link(links, used, i, integer(stream, draw, count))
    end_links(links, used)


@kernel(Phase.SHARE, role="topology", refresh=True)
def draw_links(
    links: Mut[Neighbourhood],
    informants: Informants,
    stall: Stall,
    redraw_after: RedrawAfter,
    random: Random,
) -> None:
    stalled = stall[0] > 0 and stall[0] % nearest_whole(redraw_after[0], 1, 2**52) == 0
    if links[0, 0] == NO_LINK or stalled:
        _draw(links, informants, random, random.tick[0])


@kernel(Phase.SHARE, role="topology", refresh=True)
def keep_random_links(links: Mut[Neighbourhood], informants: Informants, random: Random) -> None:
    """Redraw tick 0's links, so that a controller changes only how many of them are used."""
    _draw(links, informants, random, 0)


#: The adaptive random topology: links are drawn again whenever the swarm's best stalls.
adaptive_random = (make_room_for_links, draw_links, follow_links)
fixed_random = (make_room_for_links, keep_random_links, follow_links)
