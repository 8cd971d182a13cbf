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
from ..maths.elementary import power
from .hybrid import makes


@inline
def tournament_winner(stream: Stream, rank: Array, entrants: float) -> int:
    winner, entered = integer(stream, 0, len(rank)), 1
    while entered + 1 <= entrants and entered < len(rank):
        rival = integer(stream, entered, len(rank))
        winner, entered = rival if rank[rival] < rank[winner] else winner, entered + 1
    return winner


@inline
def spread_factor(u: float, index: float, alpha: float) -> float:
    """SBX's β for a uniform u and the distribution index η.

    α is 2 with no bounds, and 2 − β_max^−(η + 1) where β may not exceed β_max.
    """
    u *= alpha
    return power(u if u <= 1 else 1.0 / (2.0 - u), 1.0 / (index + 1.0))


@inline
def sbx_child(a: float, b: float, beta: float, side: float) -> float:
    """(a + b)/2 ± β (a − b)/2, with the sign from a uniform `side`."""
    half = 0.5 * (a - b)
    return b + half + (beta if side < 0.5 else -beta) * half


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
    """Tournament selection of parents a and b, then SBX on each axis with some chance."""
    dimensions = x.shape[1]
    for i in range(*rows):
        if not makes(behaviour[i], Move.BREED):
            continue
        stream = agent_stream(random, i)
        a = tournament_winner(substream(stream, 2 * dimensions), rank, tournament[i])
        b = tournament_winner(substream(stream, 2 * dimensions + 1), rank, tournament[i])
        for d in range(dimensions):
            x[i, d] = p[a, d]
            if uniform(stream, d) < crossover[i]:
                u, side = uniform_pair(stream, dimensions + d)
                x[i, d] = sbx_child(p[a, d], p[b, d], spread_factor(u, index[i], 2.0), side)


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
        stream, root = agent_stream(random, i), 1.0 / (index[i] + 1.0)
        for d in range(len(width)):
            chance, u = uniform_pair(stream, d)
            if chance < rate[i]:
                delta = (2.0 * u) ** root - 1.0 if u < 0.5 else 1.0 - (2.0 - 2.0 * u) ** root
                x[i, d] += delta * width[d]
