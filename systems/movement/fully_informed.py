"""FIPS, the fully informed particle swarm (Mendes, Kennedy and Neves 2004)."""

import numpy as np

from ...components.agent import Behaviour, Memory, Move, Position, Velocity
from ...components.movement.particles import OwnWeight
from ...components.parameters import Draws, Inertia, MaxSpeed, Social
from ...components.run import Width
from ...components.topology.links import NO_LINK, Neighbourhood
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, kernel, uniform
from ...ecs.space.box import clip
from .flight import draw_stride
from .hybrid import makes


@inline
def _add_pull(
    pull: Array,
    x: Array,
    memory: Array,
    i: int,
    informant: int,
    weight: float,
    stride: int,
    random: Random,
) -> None:
    stream, first_draw = agent_stream(random, i), informant * x.shape[1]
    for d in range(x.shape[1]):
        u = uniform(stream, first_draw + d * stride)
        pull[i, d] += weight * u * (memory[informant, d] - x[i, d])


@kernel(Phase.MOVE, allocates=True)
def fly_fully_informed(
    x: Mut[Position],
    v: Mut[Velocity],
    memory: Memory,
    links: Neighbourhood,
    behaviour: Behaviour,
    inertia: Inertia,
    social: Social,
    own_weight: OwnWeight,
    max_speed: MaxSpeed,
    draws: Draws,
    width: Width,
    random: Random,
) -> None:
    """v ← ω v + c × the mean, over the informants' personal bests p, of U (p − x)."""
    count, stride = len(x), draw_stride(draws[0])
    pull, heard = np.zeros(x.shape), np.zeros(count)
    for link in range(len(links) if len(links) else count * count):
        informant, i = (links[link, 0], links[link, 1]) if len(links) else divmod(link, count)
        if informant == NO_LINK:
            break
        if informant != i and 0 <= informant < count and 0 <= i < count:
            _add_pull(pull, x, memory, i, informant, 1.0, stride, random)
            heard[i] += 1.0
    for i in range(count):
        if not makes(behaviour[i], Move.FLY):
            continue
        own = clip(own_weight[i], 0.0, 1e9) if heard[i] else 1.0
        _add_pull(pull, x, memory, i, i, own, stride, random)
        for d in range(len(width)):
            step = inertia[i] * v[i, d] + social[i] * pull[i, d] / (heard[i] + own)
            v[i, d] = clip(step, -max_speed[i] * width[d], max_speed[i] * width[d])
            x[i, d] += v[i, d]
