"""A swarm that shrinks or grows."""

from ...components.agent import MemoryOrder
from ...components.portfolio import Headcount, HeadcountSlack
from ...ecs import Id, Phase, SwarmView, WorldView, run_if, system


def _is_off_headcount(headcount: Headcount, tolerance: HeadcountSlack, ids: Id) -> bool:
    near = abs(headcount[0] - len(ids)) <= 0.5 + len(ids) * tolerance[0]
    return bool(headcount[0] >= 1) and not near


@run_if(_is_off_headcount)
@system(Phase.RECORD, reads=[Headcount, HeadcountSlack, MemoryOrder])
def resize(swarm: SwarmView, world: WorldView) -> None:
    """Spawn agents, or remove those with the worst personal bests, to reach `headcount`."""
    wanted, size = round(swarm[Headcount].item()), len(swarm)
    if wanted > size:
        swarm.spawn(wanted - size)
    else:
        swarm.remove(swarm[Id][swarm[MemoryOrder][wanted:]])
