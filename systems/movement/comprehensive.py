"""CLPSO (Liang, Qin, Suganthan and Baskar 2006): an exemplar for each axis."""

import math

from ...components.agent import (
    Behaviour,
    Failures,
    Memory,
    MemoryFitness,
    MemoryViolation,
    Move,
    Position,
    Velocity,
)
from ...components.movement.particles import Exemplar, LeastLearning, MostLearning, RefreshingGap
from ...components.parameters import Cognitive, Draws, Inertia, MaxSpeed
from ...components.run import Width
from ...ecs import (
    Mut,
    Phase,
    Random,
    Rows,
    SwarmView,
    WorldView,
    agent_stream,
    integer,
    kernel,
    system,
    uniform,
)
from ...ecs.space.box import clip
from ..ranking.comparison import beats
from ..topology.links import nearest_whole
from .flight import draw_stride
from .hybrid import makes


@system(Phase.START, writes=[Exemplar])
def forget_exemplars(swarm: SwarmView, world: WorldView) -> None:
    """Clear the exemplars, since they are rows, and rows shift when agents leave."""
    swarm[Exemplar] = -1


@kernel(Phase.MOVE)
def choose_exemplars(
    exemplar: Mut[Exemplar],
    fitness: MemoryFitness,
    violation: MemoryViolation,
    failures: Failures,
    least: LeastLearning,
    most: MostLearning,
    gap: RefreshingGap,
    random: Random,
) -> None:
    """With probability Pc, and on one axis at least, learn from a binary tournament's winner."""
    count, axes = exemplar.shape
    for i in range(count):
        stale = failures[i] > 0 and failures[i] % nearest_whole(gap[i], 1, 2**30) == 0
        if exemplar[i, 0] >= 0 and not stale:
            continue
        stream, others, learns = agent_stream(random, i), max(count - 1, 1), False
        chance = least[i] + (most[i] - least[i]) * math.expm1(10 * i / others) / math.expm1(10)
        for d in range(axes):
            learns |= uniform(stream, 3 * d) < chance
        forced = -1 if learns else integer(stream, 3 * axes, axes)
        for d in range(axes):
            exemplar[i, d] = i
            if d == forced or uniform(stream, 3 * d) < chance:
                a = (i + 1 + integer(stream, 3 * d + 1, others)) % count
                b = (i + 1 + integer(stream, 3 * d + 2, others)) % count
                exemplar[i, d] = b if beats(fitness, violation, b, a) else a


@kernel(Phase.MOVE)
def fly_to_exemplars(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    memory: Memory,
    exemplar: Exemplar,
    behaviour: Behaviour,
    inertia: Inertia,
    cognitive: Cognitive,
    max_speed: MaxSpeed,
    draws: Draws,
    width: Width,
    random: Random,
) -> None:
    """v ← ω v + c U (p − x), where each axis takes p from its own exemplar."""
    stride = draw_stride(draws[0])
    for i in range(*rows):
        stream = agent_stream(random, i)
        for d in range(len(width) if makes(behaviour[i], Move.FLY) else 0):
            u = uniform(stream, d * stride)
            pull = cognitive[i] * u * (memory[exemplar[i, d], d] - x[i, d])
            fastest = max_speed[i] * width[d]
            v[i, d] = clip(inertia[i] * v[i, d] + pull, -fastest, fastest)
            x[i, d] += v[i, d]


learn_comprehensively = (forget_exemplars, choose_exemplars, fly_to_exemplars)
