"""Foragers climb two hills of sugar, and those who need much and see little starve."""

import numpy as np

import essaim
from essaim.components import Component, Position
from essaim.ecs import Leaving, SwarmView, WorldView


class Wealth(Component): ...


class Need(Component): ...


class Vision(Component, dtype=int): ...


@essaim.system(essaim.Phase.START, writes=[Wealth, Need, Vision])
def endow(swarm: SwarmView, world: WorldView) -> None:
    swarm[Wealth] = swarm.random.integers(5, 26, len(swarm))
    swarm[Need] = swarm.random.integers(1, 5, len(swarm))
    swarm[Vision] = swarm.random.integers(1, 7, len(swarm))


@essaim.system(essaim.Phase.MOVE, reads=[Need, Vision], writes=[Position, Wealth, Leaving])
def forage(swarm: SwarmView, world: WorldView) -> None:
    """The rules G1 and M of Epstein and Axtell (1996), with sight in every direction."""
    sugar = world.fields["sugar"]
    sugar.values = np.minimum(sugar.values + 1, HILLS)
    swarm.move_to_best("sugar", within=swarm[Vision])
    swarm[Wealth] += sugar.take(swarm[Position], 4) - swarm[Need]
    swarm[Leaving] = swarm[Wealth] <= 0


@essaim.recipe("foragers")
def foragers(size: int = 400) -> essaim.Recipe:
    return essaim.Recipe(size, essaim.systems.uniform_start, [endow, forage])


x, y = np.indices((50, 50))
HILLS = np.maximum(4 - np.minimum(np.hypot(x - 15, y - 15), np.hypot(x - 35, y - 35)) // 5, 0)
fields = {"sugar": essaim.Field(initial=HILLS)}
land = essaim.Grid((50, 50), capacity=1, neighbourhood="von-neumann", fields=fields)
simulation = essaim.Simulation(
    land, "foragers", measures=["size", "mean_vision", "mean_need"], max_ticks=100, seed=1
)
