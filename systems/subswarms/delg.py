"""Differential evolution with local and global mutations (Chakraborty, Das and Konar 2006).

This is the form that El Dor (2012, section 2.3) runs in the shells. The personal bests are its
population, and each position is a trial vector.
"""

from ...components.agent import Behaviour, Memory, MemoryFitness, MemoryViolation, Move, Position
from ...components.movement.evolution import Crossover, Mutation
from ...components.movement.particles import (
    DelgRadius,
    FirstBlend,
    Greediness,
    LastBlend,
    ShellGeneration,
    ShellGenerations,
    Subswarm,
)
from ...ecs import Mut, Phase, Random, agent_stream, inline, integer, kernel, uniform
from ...ecs.random import Stream
from ..ranking.comparison import beats, best_row
from ..topology.links import nearest_whole
from .spans import span_end


@inline
def _two_of(stream: Stream, draw: int, count: int) -> tuple[int, int]:
    """Two random integers below `count`, distinct unless `count` is 1."""
    one = integer(stream, draw, count)
    return one, (one + 1 + integer(stream, draw + 1, count - 1)) % count


@kernel(Phase.MOVE)
def evolve_in_shells(
    x: Mut[Position],
    behaviour: Mut[Behaviour],
    memory: Memory,
    fitness: MemoryFitness,
    violation: MemoryViolation,
    shell: Subswarm,
    mutation: Mutation,
    crossover: Crossover,
    greediness: Greediness,
    radius: DelgRadius,
    first_blend: FirstBlend,
    last_blend: LastBlend,
    generation: ShellGeneration,
    generations: ShellGenerations,
    random: Random,
) -> None:
    """The mutant is (1 − w)(L + G), each of them p + λ (best − p) + F (p′ − p″).

    L draws on the neighbours in a ring, and G on the whole shell. The weights do not add up to 1,
    which scales the mutant about the origin (equation 2.3.5).
    """
    elapsed, axes = generation[0] / max(generations[0], generation[0], 1.0), x.shape[1]
    first, stop, best = 0, 0, 0
    for i in range(len(x)):
        if i == stop:
            first, stop = i, span_end(shell, i)
            best = first + best_row(fitness[first:stop], violation[first:stop])
        if shell[i] == 0:
            continue
        behaviour[i] = Move.DIFFER.value
        stream, count, near = agent_stream(random, i), stop - first, i
        reach = nearest_whole(radius[i], 1, count)
        window, start = min(2 * reach + 1, count), i - first - reach
        for k in range(window):
            other = first + (start + k) % count
            near = other if beats(fitness, violation, other, near) else near
        p, q = _two_of(stream, axes, window)
        p, q = first + (start + p) % count, first + (start + q) % count
        r, s = _two_of(stream, axes + 2, count)
        w = first_blend[i] + (last_blend[i] - first_blend[i]) * elapsed
        forced = integer(stream, axes + 4, axes)
        for d in range(axes):
            own = memory[i, d]
            pulls = memory[near, d] + memory[best, d] - 2 * own
            differences = memory[p, d] - memory[q, d] + memory[first + r, d] - memory[first + s, d]
            mutant = (1 - w) * (2 * own + greediness[i] * pulls + mutation[i] * differences)
            x[i, d] = mutant if d == forced or uniform(stream, d) < crossover[i] else own
