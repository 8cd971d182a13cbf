"""SBX and polynomial mutation in the forms of Deb's NSGA-II, whose children stay in the box."""

import math

import numpy as np

from ...components.agent import Position
from ...components.movement.evolution import Crossover, CrossoverIndex, MutationIndex, MutationRate
from ...components.pareto.front import Mating, Remembered, Turbulence
from ...components.run import Lower, Upper
from ...ecs import Mut, Phase, Random, Rows, agent_stream, inline, integer, kernel, uniform
from ...ecs.random import Stream, substream, uniform_pair
from ...ecs.space.box import clip
from ..maths.elementary import log, power
from ..pareto.dominance import covers
from .genetic import spread_factor


@inline
def _winner(stream: Stream, memory: Remembered) -> int:
    """A binary tournament of personal bests: by violation, then dominance, then crowding."""
    a, b = integer(stream, 0, len(memory.fitness)), integer(stream, 1, len(memory.fitness))
    if max(memory.violation[a], memory.violation[b]) > 0:
        return a if memory.violation[a] <= memory.violation[b] else b
    a_covers = covers(memory.objectives[a], memory.objectives[b])
    if a_covers != covers(memory.objectives[b], memory.objectives[a]):
        return a if a_covers else b
    return a if memory.fitness[a] % 1.0 <= memory.fitness[b] % 1.0 else b


@kernel(Phase.MOVE)
def breed_within_bounds(
    rows: Rows,
    x: Mut[Position],
    memory: Remembered,
    mating: Mating,
    crossover: Crossover,
    index: CrossoverIndex,
    lower: Lower,
    upper: Upper,
    random: Random,
) -> None:
    """Tournament selection, then SBX, with the spread β cut off where a child would leave."""
    p, dimensions = memory.position, x.shape[1]
    for i in range(*rows):
        stream = agent_stream(random, i)
        a = _winner(substream(stream, 2 * dimensions), memory)
        b = _winner(substream(stream, 2 * dimensions + 1), memory)
        rate = crossover[i] if uniform(stream, 2 * dimensions + 2) < mating[i] else 0.0
        for d in range(dimensions):  # With no branch, this vectorises.
            u, lot = uniform_pair(stream, d)
            half, downwards = 0.5 * abs(p[a, d] - p[b, d]), lot < 0.5 * rate
            middle = min(p[a, d], p[b, d]) + half
            room = middle - lower[d] if downwards else upper[d] - middle
            alpha = 2.0 - power(clip(half / room, 1e-300, 1.0), index[i] + 1.0)
            step = spread_factor(u, index[i], alpha) * half
            child = middle - step if downwards else middle + step
            x[i, d] = child if lot < rate else p[a, d]


@kernel(Phase.MOVE)
def mutate_within_bounds(
    rows: Rows,
    x: Mut[Position],
    rate: MutationRate,
    index: MutationIndex,
    every: Turbulence,
    lower: Lower,
    upper: Upper,
    random: Random,
) -> None:
    """Polynomial mutation, with each side of its density squeezed into the box."""
    for i in range(*rows):
        stream, order = agent_stream(random, i), index[i] + 1.0
        if not (every[0] >= 1 and random.ids[i] % every[0] < 1 and rate[i] > 0):
            continue
        # The gaps between the axes that mutate are geometric, which spares a draw for each axis.
        place, per_axis = -1.0, math.log1p(-min(rate[i], 1.0))
        for draw in range(len(lower)):
            gap, u = uniform_pair(stream, draw)
            place += 1.0 + np.floor(log(gap) / per_axis)
            if place >= len(lower):
                break
            d = int(place)
            here, width = clip(x[i, d], lower[d], upper[d]), upper[d] - lower[d]
            room = (here - lower[d] if u < 0.5 else upper[d] - here) / width
            share = 2.0 * min(u, 1.0 - u)
            beyond = power(max(1.0 - room, 1e-300), order)
            delta = 1.0 - power(share + (1.0 - share) * beyond, 1.0 / order)
            x[i, d] = here + (-delta if u < 0.5 else delta) * width
