"""Catfish: agents that are reinitialised, against stagnation (Chuang, Tsai and Yang 2008)."""

import math

from ...components.agent import (
    Behaviour,
    MemoryFitness,
    MemoryRank,
    MemoryViolation,
    Pending,
    Position,
)
from ...components.portfolio import CatfishRate
from ...components.run import Lower, Upper
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel, uniform
from ...ecs.space.box import clip
from ..methods.success import is_scouting


@kernel(Phase.MOVE, last=True)
def release_catfish(
    rows: Rows,
    rate: CatfishRate,
    rank: MemoryRank,
    behaviour: Behaviour,
    pending: Pending,
    position: Mut[Position],
    memory_fitness: Mut[MemoryFitness],
    memory_violation: Mut[MemoryViolation],
    lower: Lower,
    upper: Upper,
    random: Random,
) -> None:
    """Reinitialise agents of the worse half, with their personal bests.

    One axis in six lands on a bound.
    """
    for i in range(*rows):
        stream = agent_stream(random, i)
        scouting = is_scouting(behaviour[i])
        if scouting or not pending[i] or 2 * rank[i] < len(rank) or uniform(stream, 0) >= rate[i]:
            continue
        memory_fitness[i], memory_violation[i] = math.inf, math.inf
        for d in range(len(lower)):
            share = 1.2 * uniform(stream, d + 1) - 0.1
            position[i, d] = clip(lower[d] + (upper[d] - lower[d]) * share, lower[d], upper[d])
