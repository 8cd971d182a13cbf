"""Where new agents start."""

from ...components.agent import Position, Velocity
from ...components.run import Lower, Width
from ...ecs import Mut, Phase, Random, Rows, agent_stream, kernel, uniform
from ...ecs.random import uniform_pair


@kernel(Phase.START, role="start")
def uniform_start(
    rows: Rows, position: Mut[Position], lower: Lower, width: Width, random: Random
) -> None:
    """Start each agent at a point drawn uniformly from the box."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for axis in range(len(lower)):
            position[i, axis] = lower[axis] + width[axis] * uniform(stream, axis)


@kernel(Phase.START, role="start")
def latin_hypercube(
    rows: Rows, position: Mut[Position], lower: Lower, width: Width, random: Random
) -> None:
    """Cut each axis into as many slices as there are agents, and put one agent in each."""
    first, stop = rows
    for i in range(first, stop):
        stream = agent_stream(random, i)
        for axis in range(len(lower)):
            # Fisher and Yates's shuffle, inside out: slice i trades places with an earlier one.
            within, pick = uniform_pair(stream, axis)
            other = first + int(pick * (i - first + 1))
            share = (i - first + within) / (stop - first)
            position[i, axis] = position[other, axis]
            position[other, axis] = lower[axis] + width[axis] * share


@kernel(Phase.START, last=True)
def random_velocity(
    rows: Rows,
    position: Position,
    velocity: Mut[Velocity],
    lower: Lower,
    width: Width,
    random: Random,
) -> None:
    """Aim each particle at a random point of the box."""
    for i in range(*rows):
        stream = agent_stream(random, i)
        for axis in range(len(lower)):
            aim = lower[axis] + width[axis] * uniform(stream, axis)
            velocity[i, axis] = aim - position[i, axis]


STARTS = {"latin-hypercube": latin_hypercube, "uniform": uniform_start}
