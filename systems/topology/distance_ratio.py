"""Fitness-distance ratio (Peram, Veeramachaneni and Mohan 2003): an informant for each axis.

Everyone follows the best, and feels a third pull besides.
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
from ...components.topologies import NearOffset, NearPull
from ...ecs import Mut, Phase, Random, Rows, agent_stream, inline, kernel, uniform
from ..comparison import better
from ..movement.hybrid import makes
from ..walls import clip
from .everyone import follow_the_best


@inline
def _gain(fitness: float, violation: float, other_fitness: float, other_violation: float) -> float:
    """By how much the first is better, in violation if that differs; 0 unless it is better."""
    if not better(fitness, violation, other_fitness, other_violation):
        return 0.0
    gain = max(other_violation, 0.0) - max(violation, 0.0)
    gain = gain if gain > 0 else other_fitness - fitness
    return gain if gain < math.inf else 1.0  # Every gain on a failure is alike.


@kernel(Phase.SENSE, role="topology", allocates=True)
def find_near_bests(
    rows: Rows,
    x: Position,
    fitness: Fitness,
    violation: Violation,
    memory: Memory,
    memory_fitness: MemoryFitness,
    memory_violation: MemoryViolation,
    offset: Mut[NearOffset],
) -> None:
    """On each axis, the other agent's memory p with the greatest (f(x) − f(p)) / |p − x|."""
    greatest = np.empty(x.shape[1])
    for i in range(*rows):
        for d in range(len(greatest)):
            greatest[d], offset[i, d] = 0.0, 0.0
        for j in range(len(x)):
            gain = _gain(memory_fitness[j], memory_violation[j], fitness[i], violation[i])
            for d in range(len(greatest) if gain > 0 and j != i else 0):
                way = memory[j, d] - x[i, d]
                if gain / abs(way) > greatest[d]:
                    greatest[d], offset[i, d] = gain / abs(way), way


@kernel(Phase.MOVE, role="topology", last=True)
def pull_towards_near_bests(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    offset: NearOffset,
    behaviour: Behaviour,
    pull: NearPull,
    max_speed: MaxSpeed,
    width: Width,
    random: Random,
) -> None:
    """Add c₃ U (n − x) to the flight that was just made."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for d in range(len(width) if makes(behaviour[i], Move.FLY) else 0):
            fastest = max_speed[i] * width[d]
            step = clip(v[i, d] + pull[i] * uniform(stream, d) * offset[i, d], -fastest, fastest)
            x[i, d] += step - v[i, d]
            v[i, d] = step


fdr = (follow_the_best, find_near_bests, pull_towards_near_bests)
