"""How a particle of TRIBES moves (Clerc 2003; Cooren, Clerc and Siarry 2009).

It has no velocity. Its last two moves decide its strategy: pivot, noisy pivot, or local by
independent Gaussians. Ranks stand in for the papers' errors, so the optimum need not be known.
"""

import math

import numpy as np

from ...components.agent import (
    Fitness,
    Memory,
    MemoryFitness,
    MemoryRank,
    MemoryViolation,
    Position,
    Violation,
)
from ...components.movement.particles import (
    PerformanceHistory,
    PreviousFitness,
    PreviousViolation,
    Subswarm,
)
from ...components.run import Width
from ...components.topology.links import Leader
from ...ecs import Mut, Phase, Random, Rows, agent_stream, integer, kernel, normal
from ...ecs.random import substream
from ..maths.vectors import squared_distance
from ..movement.hypersphere import draw_in_ball
from ..ranking.comparison import best_row, better
from .spans import span_end


@kernel(Phase.REMEMBER)
def judge_moves(
    rows: Rows,
    fitness: Fitness,
    violation: Violation,
    last_fitness: Mut[PreviousFitness],
    last_violation: Mut[PreviousViolation],
    record: Mut[PerformanceHistory],
) -> None:
    for i in range(*rows):
        gained = better(fitness[i], violation[i], last_fitness[i], last_violation[i])
        lost = better(last_fitness[i], last_violation[i], fitness[i], violation[i])
        record[i, 0] = record[i, 1]
        record[i, 1] = int(gained) - int(lost) if last_violation[i] < math.inf else 0
        last_fitness[i], last_violation[i] = fitness[i], violation[i]


@kernel(Phase.SHARE, role="topology", refresh=True, last=True, allocates=True)
def follow_the_shamans(
    tribe: Subswarm,
    fitness: MemoryFitness,
    violation: MemoryViolation,
    leader: Mut[Leader],
    random: Random,
) -> None:
    """A particle follows its tribe's best, the shaman; a shaman follows another, at random."""
    shamans, tribes, first = np.empty(len(tribe), np.int64), 0, 0
    while first < len(tribe):
        stop = span_end(tribe, first)
        shamans[tribes] = first + best_row(fitness[first:stop], violation[first:stop])
        for i in range(first, stop):
            leader[i] = shamans[tribes]
        tribes, first = tribes + 1, stop
    for k in range(tribes):
        pick = integer(agent_stream(random, shamans[k]), 0, tribes - 1)
        leader[shamans[k]] = shamans[(k + 1 + pick) % tribes]


@kernel(Phase.MOVE, allocates=True)
def pivot(
    rows: Rows,
    x: Mut[Position],
    memory: Memory,
    rank: MemoryRank,
    leader: Leader,
    record: PerformanceHistory,
    width: Width,
    random: Random,
) -> None:
    """Move by the strategy that the last two outcomes select (+ better, = equal, − worse).

    With g the better of the particle's and its guide's personal bests: after (=, +) or (+, +),
    independent Gaussians about g. Otherwise a pivot: the weighted mean of two points, drawn in
    hyperspheres about the two personal bests, whose radius is the distance between them. After (+,
    =) or (−, +) the pivot is noisy: its offset from g is scaled at random.
    """
    own, guided = np.empty(len(width)), np.empty(len(width))
    for i in range(*rows):
        stream, t, earlier, last = agent_stream(random, i), leader[i], record[i, 0], record[i, 1]
        g = memory[t if rank[t] < rank[i] else i]
        if last > 0 and earlier >= 0:
            for d in range(len(width)):
                way = g[d] - x[i, d]
                x[i, d] = g[d] + way + abs(way) * normal(stream, d)
            continue
        # A particle that is its own guide would have a radius of 0, so it takes half the box.
        radius = math.sqrt(squared_distance(memory[i], memory[t], width)) if t != i else 0.5
        draw_in_ball(substream(stream, 0), radius, 1 / len(width), own)
        draw_in_ball(substream(stream, 1), radius, 1 / len(width), guided)
        share = (rank[t] + 1) / (rank[i] + rank[t] + 2)
        noisy = last > 0 or (last == 0 and earlier > 0)
        stretch = 1.0 + (abs(1 - 2 * share) * normal(stream, 2) if noisy else 0.0)
        for d in range(len(width)):
            mean = share * (memory[i, d] + own[d] * width[d])
            mean += (1 - share) * (memory[t, d] + guided[d] * width[d])
            x[i, d] = g[d] + stretch * (mean - g[d])
