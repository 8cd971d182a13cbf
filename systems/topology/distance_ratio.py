"""Fitness-distance ratio (Peram, Veeramachaneni and Mohan 2003): an informant for each axis.

Besides the personal and the global best, a particle is drawn to that informant's, nbest.
"""

import math

import numpy as np

from ...components.agent import (
    Behaviour,
    Fitness,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Move,
    Position,
    Velocity,
    Violation,
)
from ...components.parameters import MaxSpeed
from ...components.run import Width
from ...components.topology.structures import NbestOffset, NearPull
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel, uniform
from ...ecs.space.box import clip
from ..movement.hybrid import makes
from ..ranking.comparison import lead
from .everyone import follow_the_best


@kernel(Phase.SENSE, role="topology", allocates=True)
def find_near_bests(
    rows: Rows,
    x: Position,
    fitness: Fitness,
    violation: Violation,
    memory: Memory,
    memory_fitness: MemoryFitness,
    memory_violation: MemoryViolation,
    offset: Mut[NbestOffset],
) -> None:
    """On each axis, another's personal best p with the greatest (f(x) − f(p)) / |p − x|."""
    greatest = np.empty(x.shape[1])
    for i in range(*rows):
        for d in range(len(greatest)):
            greatest[d], offset[i, d] = 0.0, 0.0
        for j in range(len(x)):
            gain = lead(memory_fitness[j], memory_violation[j], fitness[i], violation[i])
            gain = 1.0 if gain == math.inf else gain  # Then the nearest of the better wins.
            for d in range(len(greatest) if gain > 0 and j != i else 0):
                way = memory[j, d] - x[i, d]
                if gain / abs(way) > greatest[d]:
                    greatest[d], offset[i, d] = gain / abs(way), way


@kernel(Phase.MOVE, role="topology", last=True)
def pull_towards_near_bests(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    offset: NbestOffset,
    behaviour: Behaviour,
    pull: NearPull,
    max_speed: MaxSpeed,
    width: Width,
    random: Random,
) -> None:
    """Add ψ₃ U (nbest − x) to the velocity update that was just made."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for d in range(len(width) if makes(behaviour[i], Move.FLY) else 0):
            fastest = max_speed[i] * width[d]
            step = clip(v[i, d] + pull[i] * uniform(stream, d) * offset[i, d], -fastest, fastest)
            x[i, d] += step - v[i, d]
            v[i, d] = step


fdr = (follow_the_best, find_near_bests, pull_towards_near_bests)
