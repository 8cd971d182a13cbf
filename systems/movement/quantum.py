"""Quantum-behaved PSO (Sun, Feng and Xu 2004, in the form that Roy 2019 uses)."""

import math

from ...components.agent import Behaviour, Memory, Move, Position
from ...components.parameters import JumpScale, Localisation
from ...components.topology.links import Leader
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel
from ...ecs.prefetch import prefetch_ahead
from ...ecs.random import skip, uniform_pair
from ..maths.elementary import log
from .hybrid import makes


@kernel(Phase.MOVE)
def jump(
    rows: Rows,
    x: Mut[Position],
    memory: Memory,
    leader: Leader,
    behaviour: Behaviour,
    scale: JumpScale,
    localisation: Localisation,
    random: Random,
) -> None:
    """x ← a ± (s / localisation) |x − a| ln(1/U), about the local attractor a = u p + (1 − u) t."""
    for i in range(*rows):
        prefetch_ahead(memory, leader, i)
        if not makes(behaviour[i], Move.JUMP):
            continue
        stream, t, reach = agent_stream(random, i), leader[i], scale[i] / localisation[i]
        for d in range(x.shape[1]):
            u, side = uniform_pair(stream, 0)
            stream = skip(stream, 1)
            attractor = u * memory[i, d] + (1.0 - u) * memory[t, d]
            signed = 2.0 * side - 1.0  # Its sign and its size are independent.
            length = reach * abs(x[i, d] - attractor) * log(abs(signed))
            x[i, d] = attractor + math.copysign(length, signed)
