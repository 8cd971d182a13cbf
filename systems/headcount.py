"""A swarm that shrinks or grows."""

from ..components.agent import MemoryOrder
from ..components.choice import Headcount, HeadcountSlack
from ..components.gaussian import Brood
from ..ecs import Id, Mut, Phase, SwarmView, WorldView, kernel, system


@system(Phase.RECORD, reads=[Headcount, HeadcountSlack, MemoryOrder])
def resize(swarm: SwarmView, world: WorldView) -> None:
    """Spawn agents, or remove those with the worst memories, to reach the headcount."""
    headcount, size = swarm[Headcount].item(), len(swarm)
    if not headcount >= 1 or abs(headcount - size) <= 0.5 + size * swarm[HeadcountSlack].item():
        return
    if (wanted := round(headcount)) > size:
        swarm.spawn(wanted - size)
    else:
        swarm.remove(swarm[Id][swarm[MemoryOrder][wanted:]])


@kernel(Phase.SHARE, last=True)
def one_agent_for_each_sample(brood: Brood, headcount: Mut[Headcount]) -> None:
    headcount[0] = brood[0]
