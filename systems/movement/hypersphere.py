"""The rotation-invariant velocity update of Standard PSO 2011 (Clerc 2012)."""

import math

import numpy as np

from ...components.agent import Behaviour, Memory, Move, Position, Velocity
from ...components.parameters import Cognitive, Inertia, MaxSpeed, Social
from ...components.run import Width
from ...components.topology.links import Leader
from ...ecs import Array, Mut, Phase, Random, Rows, agent_stream, inline, kernel, normal, uniform
from ...ecs.random import Stream
from ...ecs.space.box import clip
from .hybrid import makes


@inline
def draw_in_ball(stream: Stream, radius: float, power: float, offset: Array) -> None:
    """Fill `offset` with a random direction, times `radius` × U to this `power`.

    The power 1 is uniform in radius, and 1/D uniform in volume.
    """
    squares = 0.0
    for d in range(len(offset)):
        offset[d] = normal(stream, d)
        squares += offset[d] ** 2
    scale = radius * uniform(stream, len(offset)) ** power / math.sqrt(squares)
    for d in range(len(offset)):
        offset[d] *= scale


@kernel(Phase.MOVE, allocates=True)
def fly_through_a_sphere(
    rows: Rows,
    x: Mut[Position],
    v: Mut[Velocity],
    memory: Memory,
    leader: Leader,
    behaviour: Behaviour,
    inertia: Inertia,
    cognitive: Cognitive,
    social: Social,
    max_speed: MaxSpeed,
    width: Width,
    random: Random,
) -> None:
    """v ← ω v + x′ − x, with x′ in the sphere about G that passes through x, in box units.

    G = x + (c₁ (p − x) + c₂ (t − x)) / 3, or x + c₁ (p − x) / 2 where t is p.
    """
    offset = np.empty(len(width))
    for i in range(*rows):
        if not makes(behaviour[i], Move.FLY):
            continue
        t, squares = leader[i], 0.0
        c1, c2 = (cognitive[i] / 2, 0.0) if t == i else (cognitive[i] / 3, social[i] / 3)
        for d in range(len(width)):
            to_centre = c1 * (memory[i, d] - x[i, d]) + c2 * (memory[t, d] - x[i, d])
            v[i, d] = inertia[i] * v[i, d] + to_centre
            squares += (to_centre / width[d]) ** 2
        draw_in_ball(agent_stream(random, i), math.sqrt(squares), 1.0, offset)
        for d in range(len(width)):
            fastest = max_speed[i] * width[d]
            v[i, d] = clip(v[i, d] + offset[d] * width[d], -fastest, fastest)
            x[i, d] += v[i, d]
