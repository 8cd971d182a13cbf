"""(μ + λ) selection: the personal bests form one archive of the best points of any agent."""

from ...components.agent import (
    Failures,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryOrder,
    MemoryRank,
    MemoryViolation,
    Order,
    Pending,
    Position,
    Violation,
)
from ...components.movement.evolution import Proposals
from ...ecs import Mut, Phase, kernel
from ..maths.vectors import copy_point
from .comparison import better


@kernel(Phase.MOVE)
def choose_proposers(
    position: Mut[Position],
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    pending: Mut[Pending],
    memory: Memory,
    memory_fitness: MemoryFitness,
    memory_violation: MemoryViolation,
    rank: MemoryRank,
    proposals: Proposals,
) -> None:
    """The agents with the worst archived points propose new ones. The others stay on theirs."""
    for i in range(len(rank)):
        if len(rank) - rank[i] > max(1.0, proposals[0]):
            pending[i] = False
            copy_point(memory[i], position[i])
            fitness[i], violation[i] = memory_fitness[i], memory_violation[i]


@kernel(Phase.REMEMBER, role="memory", generational=True)
def keep_the_fittest(
    position: Position,
    fitness: Fitness,
    violation: Violation,
    order: Order,
    memory: Mut[Memory],
    memory_fitness: Mut[MemoryFitness],
    memory_violation: Mut[MemoryViolation],
    memory_order: MemoryOrder,
    failures: Mut[Failures],
) -> None:
    """The best new points replace the worst archived ones, for as long as they are better."""
    for i in range(len(failures)):
        failures[i] += 1
    place = len(order) - 1
    for i in order:
        if fitness[i] == memory_fitness[i] and violation[i] == memory_violation[i]:
            continue  # It stands on its memory, which the archive must not hold twice.
        worst = memory_order[place]
        if not better(fitness[i], violation[i], memory_fitness[worst], memory_violation[worst]):
            break
        copy_point(position[i], memory[worst])
        memory_fitness[worst], memory_violation[worst] = fitness[i], violation[i]
        failures[worst] = 0
        place -= 1
