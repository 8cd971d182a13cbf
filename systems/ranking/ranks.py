"""The order of a swarm's positions, and of its memories."""

from ...components.agent import (
    Fitness,
    MemoryFitness,
    MemoryOrder,
    MemoryRank,
    MemoryViolation,
    Order,
    Rank,
    Violation,
)
from ...ecs import Array, Mut, Phase, inline, kernel
from .comparison import sort_rows


@inline
def _rank(fitness: Array, violation: Array, order: Array, rank: Array) -> None:
    sort_rows(fitness, violation, order)
    for place in range(len(order)):
        rank[order[place]] = place


@kernel(Phase.EVALUATE, provides=[Rank, Order], refresh=True, last=True)
def rank_positions(
    fitness: Fitness, violation: Violation, order: Mut[Order], rank: Mut[Rank]
) -> None:
    _rank(fitness, violation, order, rank)


@kernel(Phase.REMEMBER, provides=[MemoryRank, MemoryOrder], refresh=True, last=True)
def rank_memories(
    fitness: MemoryFitness,
    violation: MemoryViolation,
    order: Mut[MemoryOrder],
    rank: Mut[MemoryRank],
) -> None:
    _rank(fitness, violation, order, rank)
