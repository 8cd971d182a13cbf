"""A swarm that shrinks or grows."""

from ...components.agent import MemoryOrder
from ...components.choice import Headcount, HeadcountTolerance
from ...components.gaussian import PopulationSize
from ...ecs import Id, Mut, Phase, SwarmView, WorldView, kernel, run_if, system


def _is_off_headcount(headcount: Headcount, tolerance: HeadcountTolerance, ids: Id) -> bool:
    near = abs(headcount[0] - len(ids)) <= 0.5 + len(ids) * tolerance[0]
    return bool(headcount[0] >= 1) and not near


@run_if(_is_off_headcount)
@system(Phase.RECORD, reads=[Headcount, HeadcountTolerance, MemoryOrder])
def resize(swarm: SwarmView, world: WorldView) -> None:
    """Spawn agents, or remove those with the worst personal bests, to reach `headcount`."""
    wanted, size = round(swarm[Headcount].item()), len(swarm)
    if wanted > size:
        swarm.spawn(wanted - size)
    else:
        swarm.remove(swarm[Id][swarm[MemoryOrder][wanted:]])


@kernel(Phase.SHARE, last=True)
def one_agent_for_each_sample(population: PopulationSize, headcount: Mut[Headcount]) -> None:
    headcount[0] = population[0]
