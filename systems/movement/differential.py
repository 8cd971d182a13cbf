"""Differential evolution (Storn and Price 1997), with the mutations of El Dor 2012, 1.2.6-10.

The population is the personal bests, and each position is a trial vector, so updating a personal
best is the selection.
"""

from ...components.agent import Behaviour, Memory, MemoryFitness, MemoryViolation, Move, Position
from ...components.movement.evolution import BaseVector, Crossover, Mutation, MutationScheme
from ...ecs import Mut, Phase, Random, Rows, agent_stream, inline, integer, kernel, uniform
from ...ecs.random import Stream, substream
from ..ranking.comparison import best_row
from .hybrid import makes

#: The `MutationScheme` of each strategy.
STRATEGIES = {
    "rand/1": (BaseVector.RANDOM, False),
    "best/1": (BaseVector.BEST, False),
    "current-to-best/1": (BaseVector.CURRENT_TO_BEST, False),
    "current/1": (BaseVector.CURRENT, False),
    "best/2": (BaseVector.BEST, True),
    "rand/2": (BaseVector.RANDOM, True),
}


@inline
def _another_row(stream: Stream, count: int, taken: tuple[int, ...]) -> int:
    """A random row that is not in `taken`; any row, if the swarm is too small for that."""
    row = 0
    for attempt in range(256):
        row = integer(stream, attempt, count)
        free = True
        for other in taken:
            free &= row != other
        if free:
            break
    return row


@kernel(Phase.MOVE)
def differential_trial(
    rows: Rows,
    x: Mut[Position],
    p: Memory,
    fitness: MemoryFitness,
    violation: MemoryViolation,
    behaviour: Behaviour,
    mutation: Mutation,
    crossover: Crossover,
    scheme: MutationScheme,
    random: Random,
) -> None:
    """The mutant v = base + F (p_a − p_b) [+ F (p_c − p_d)], then binomial crossover."""
    count, dimensions = p.shape
    best = best_row(fitness, violation)
    for i in range(*rows):
        if not makes(behaviour[i], Move.DIFFER):
            continue
        stream, f = agent_stream(random, i), mutation[i]
        a = _another_row(substream(stream, dimensions + 1), count, (i, i, i, i, i))
        b = _another_row(substream(stream, dimensions + 2), count, (i, a, a, a, a))
        c = d = a
        if scheme[1]:
            c = _another_row(substream(stream, dimensions + 3), count, (i, a, b, b, b))
            d = _another_row(substream(stream, dimensions + 4), count, (i, a, b, c, c))
        base, pull = best, 0.0
        if scheme[0] == BaseVector.RANDOM.value:
            base = _another_row(substream(stream, dimensions + 5), count, (i, a, b, c, d))
        elif scheme[0] == BaseVector.CURRENT_TO_BEST.value:
            base, pull = i, f
        elif scheme[0] == BaseVector.CURRENT.value:
            base = i
        certain = integer(stream, dimensions, dimensions)
        for k in range(dimensions):
            start = p[base, k] + pull * (p[best, k] - p[base, k])
            mutant = start + f * (p[a, k] - p[b, k]) + f * (p[c, k] - p[d, k])
            x[i, k] = mutant if k == certain or uniform(stream, k) < crossover[i] else p[i, k]
