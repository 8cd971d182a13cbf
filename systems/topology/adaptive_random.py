"""Each agent informs a few others at random, drawn again when the swarm stalls (Clerc 2006)."""

import numpy as np

from ...components.agent import Stall
from ...components.links import NO_LINK, Neighbourhood
from ...components.parameters import Informants, RedrawAfter
from ...ecs import (
    Mut,
    Phase,
    Random,
    SwarmView,
    WorldView,
    agent_stream,
    integer,
    kernel,
    system,
)
from .links import follow_links

#: A controller can raise an agent's informants to this, or to their starting number if greater.
MOST_INFORMANTS = 16


@system(Phase.START, reads=[Informants], writes=[Neighbourhood], role="topology")
def make_room_for_links(swarm: SwarmView, world: WorldView) -> None:
    each = max(MOST_INFORMANTS, round(min(swarm[Informants].max(), 4 * len(swarm))))
    swarm.replace(Neighbourhood, np.full((len(swarm) * each, 2), NO_LINK, np.int32))


@kernel(Phase.SHARE, role="topology")
def draw_links(
    links: Mut[Neighbourhood],
    informants: Informants,
    stall: Stall,
    redraw_after: RedrawAfter,
    random: Random,
) -> None:
    stalled = stall[0] > 0 and stall[0] % int(max(redraw_after[0], 1.0)) == 0
    if links[0, 0] != NO_LINK and not stalled:
        return
    count, link = len(informants), 0
    for i in range(count):
        stream = agent_stream(random, i)
        for draw in range(int(min(informants[i] + 0.5, len(links) // count))):
            links[link, 0], links[link, 1] = i, integer(stream, draw, count)
            link += 1
    if link < len(links):
        links[link, 0] = NO_LINK


adaptive_random = (make_room_for_links, draw_links, follow_links)
