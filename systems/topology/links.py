"""From links to leaders, whatever drew the links."""

from ...components.agent import MemoryFitness, MemoryViolation
from ...components.links import NO_LINK, Leader, Neighbourhood
from ...ecs import Mut, Phase, kernel
from ..comparison import beats


@kernel(Phase.SHARE, role="topology", refresh=True, last=True)
def follow_links(
    links: Neighbourhood, fitness: MemoryFitness, violation: MemoryViolation, leader: Mut[Leader]
) -> None:
    """Each agent follows whichever of its informants, itself included, has the best memory."""
    count = len(leader)
    for i in range(count):
        leader[i] = i
    for link in range(len(links)):
        informant, informed = links[link, 0], links[link, 1]
        if informant == NO_LINK:
            break
        # Links that a user's system drew may name rows that are gone.
        if 0 <= informant < count and 0 <= informed < count:
            known = leader[informed]
            leader[informed] = informant if beats(fitness, violation, informant, known) else known
