"""A sigmoid transfer function for bits (Berbar and Medjahed 2019, section II.3.6.2)."""

import math

from ...components.agent import Position
from ...components.movement.cockroaches import Decisiveness
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel, uniform


@kernel(Phase.MOVE)
def decide_bits(
    rows: Rows, position: Mut[Position], decisiveness: Decisiveness, random: Random
) -> None:
    """Each axis becomes 1 with probability 1 / (1 + exp(−decisiveness (x − ½))), or else 0."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for axis in range(position.shape[1]):
            chance = 1.0 / (1.0 + math.exp(-decisiveness[i] * (position[i, axis] - 0.5)))
            position[i, axis] = 1.0 if uniform(stream, axis) < chance else 0.0
