"""Hunger sends a cockroach to food at a random place (Berbar and Medjahed 2019, II.8)."""

from ...components.agent import Position
from ...components.movement.cockroaches import Appetite, Hunger
from ...components.run import Lower, Width
from ...ecs import (
    Mut,
    Phase,
    Random,
    Rows,
    SwarmView,
    WorldView,
    agent_stream,
    kernel,
    system,
    uniform,
)


@system(Phase.START, provides=[Hunger])
def stagger_hunger(swarm: SwarmView, world: WorldView) -> None:
    """Draw each agent's first hunger uniformly, so that they do not all leave in one tick."""
    swarm[Hunger][swarm.newcomers] = swarm.random.random(len(swarm))[swarm.newcomers]


@kernel(Phase.MOVE)
def seek_food(
    rows: Rows,
    position: Mut[Position],
    hunger: Mut[Hunger],
    appetite: Appetite,
    lower: Lower,
    width: Width,
    random: Random,
) -> None:
    """Hunger grows by `appetite` in each tick. At 1, the agent goes to a random point."""
    for i in range(*rows):
        hunger[i] += appetite[i]
        if not hunger[i] < 1.0:
            hunger[i], stream = 0.0, agent_stream(random, i)
            for axis in range(len(lower)):
                position[i, axis] = lower[axis] + width[axis] * uniform(stream, axis)
