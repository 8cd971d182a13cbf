"""The fully connected (gbest) topology, which needs no links."""

from ...components.agent import MemoryFitness, MemoryViolation
from ...components.topology.links import Leader
from ...ecs import Mut, Phase, kernel
from ..ranking.comparison import best_row


@kernel(Phase.SHARE, role="topology", refresh=True, last=True)
def follow_the_best(
    fitness: MemoryFitness, violation: MemoryViolation, leader: Mut[Leader]
) -> None:
    best = best_row(fitness, violation)
    for i in range(len(leader)):
        leader[i] = best


#: The fully connected (gbest) topology: every agent follows the best personal best.
global_best = (follow_the_best,)
