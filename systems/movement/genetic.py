"""Simulated binary crossover (Deb and Agrawal 1995); polynomial mutation (Deb and Goyal 1996)."""

from ...components.agent import Behaviour, Memory, MemoryRank, Move, Position
from ...components.movement.evolution import (
    Crossover,
    CrossoverIndex,
    MutationIndex,
    MutationRate,
    Tournament,
)
from ...components.run import Width
from ...ecs import Array, Mut, Phase, Random, Rows, agent_stream, inline, integer, kernel, uniform
from ...ecs.random import Stream, substream, uniform_pair
from .hybrid import makes


@inline
def tournament_winner(stream: Stream, rank: Array, entrants: float) -> int:
    winner, entered = integer(stream, 0, len(rank)), 1
    while entered + 1 <= entrants and entered < len(rank):
        rival = integer(stream, entered, len(rank))
        winner, entered = rival if rank[rival] < rank[winner] else winner, entered + 1
    return winner


@kernel(Phase.MOVE)
def breed(
    rows: Rows,
    x: Mut[Position],
    p: Memory,
    rank: MemoryRank,
    behaviour: Behaviour,
    tournament: Tournament,
    crossover: Crossover,
    index: CrossoverIndex,
    random: Random,
) -> None:
    """Tournament selection of parents a and b, then SBX: x = (a + b)/2 ± β (a − b)/2."""
    dimensions = x.shape[1]
    for i in range(*rows):
        if not makes(behaviour[i], Move.BREED):
            continue
        stream, power = agent_stream(random, i), 1.0 / (index[i] + 1.0)
        a = tournament_winner(substream(stream, 2 * dimensions), rank, tournament[i])
        b = tournament_winner(substream(stream, 2 * dimensions + 1), rank, tournament[i])
        for d in range(dimensions):
            x[i, d] = p[a, d]
            if uniform(stream, d) < crossover[i]:
                u, side = uniform_pair(stream, dimensions + d)
                beta = (2.0 * u if u < 0.5 else 0.5 / (1.0 - u)) ** power
                half = 0.5 * (p[a, d] - p[b, d])
                x[i, d] = p[b, d] + half + (beta if side < 0.5 else -beta) * half


@kernel(Phase.MOVE)
def polynomial_mutation(
    rows: Rows,
    x: Mut[Position],
    behaviour: Behaviour,
    rate: MutationRate,
    index: MutationIndex,
    width: Width,
    random: Random,
) -> None:
    """x ← x + δ width, where δ has the density (η + 1)(1 − |δ|)^η / 2."""
    for i in range(*rows):
        if not makes(behaviour[i], Move.BREED):
            continue
        stream, power = agent_stream(random, i), 1.0 / (index[i] + 1.0)
        for d in range(len(width)):
            chance, u = uniform_pair(stream, d)
            if chance < rate[i]:
                delta = (2.0 * u) ** power - 1.0 if u < 0.5 else 1.0 - (2.0 - 2.0 * u) ** power
                x[i, d] += delta * width[d]
