"""Ruthless behaviour: the best replaces another (Berbar and Medjahed 2019, equation II.3)."""

import math

from ...components.agent import (
    Elite,
    EliteFitness,
    EliteViolation,
    Fitness,
    Pending,
    Position,
    Violation,
)
from ...components.movement.cockroaches import Ruthlessness
from ...ecs import Mut, Phase, Random, integer, kernel, swarm_stream, uniform
from ..maths.vectors import copy_point


@kernel(Phase.MOVE, last=True)
def devour(
    position: Mut[Position],
    fitness: Mut[Fitness],
    violation: Mut[Violation],
    pending: Mut[Pending],
    elite: Elite,
    elite_fitness: EliteFitness,
    elite_violation: EliteViolation,
    ruthlessness: Ruthlessness,
    random: Random,
) -> None:
    """Put a random agent on the global best, whose value needs no second evaluation."""
    stream = swarm_stream(random)
    if len(position) > 1 and elite_fitness[0] < math.inf and uniform(stream, 0) < ruthlessness[0]:
        i = integer(stream, 1, len(position))
        copy_point(elite, position[i])
        fitness[i], violation[i], pending[i] = elite_fitness[0], elite_violation[0], False
