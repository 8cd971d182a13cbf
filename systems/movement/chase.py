"""A cockroach's chase-swarming (Chen and Tang 2010; Berbar and Medjahed 2019, equation II.1)."""

from ...components.agent import Elite, Order, Position
from ...components.movement.cockroaches import PositionWeight, Quarry, Step
from ...ecs import Array, Mut, Phase, Random, agent_stream, inline, kernel, uniform
from ...ecs.random import Stream


@inline
def chase_point(
    point: Array, goal: Array, weight: float, step: float, stream: Stream, first_draw: int
) -> None:
    for axis in range(len(point)):
        reach = step * uniform(stream, first_draw + axis)
        point[axis] = weight * point[axis] + reach * (goal[axis] - point[axis])


@kernel(Phase.MOVE)
def chase(
    position: Mut[Position],
    local_best: Quarry,
    order: Order,
    elite: Elite,
    step: Step,
    weight: PositionWeight,
    random: Random,
) -> None:
    """x ← w x + step U (p − x). p is the local best; an agent that is its own takes the global."""
    # The worst go first, so that each local best is still where it was seen.
    for place in range(len(order) - 1, -1, -1):
        i = order[place]
        stream = agent_stream(random, i)
        if local_best[i] == i:
            chase_point(position[i], elite, weight[i], step[i], stream, 0)
        else:
            chase_point(position[i], position[local_best[i]], weight[i], step[i], stream, 0)
