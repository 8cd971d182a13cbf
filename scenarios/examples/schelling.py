"""Households that want only 40% of their neighbours to be like them end in segregation."""

import numpy as np

import essaim
from essaim.components import Parameter, Position, State
from essaim.ecs import Array, SwarmView, WorldView


class Colour(State, states=["blue", "orange"]): ...


class Homophily(Parameter, default=0.4, low=0, high=1):
    """The least share of like neighbours with which a household stays (Schelling 1971)."""


def like_share(swarm: SwarmView) -> Array:
    near, is_orange = swarm.around(1), swarm[Colour] == Colour.orange
    orange = near.sum(is_orange)
    like = np.where(is_orange, orange, near.count - orange)
    return np.asarray(like / np.maximum(near.count, 1))


@essaim.system(essaim.Phase.START, writes=[Colour])
def draw_colours(swarm: SwarmView, world: WorldView) -> None:
    swarm[Colour] = swarm.random.integers(2, size=len(swarm))


@essaim.system(essaim.Phase.MOVE, reads=[Colour, Homophily], writes=[Position])
def move_house(swarm: SwarmView, world: WorldView) -> None:
    swarm.move_to_empty(where=like_share(swarm) < swarm[Homophily])


@essaim.recipe("households")
def households(size: int = 2_000) -> essaim.Recipe:
    return essaim.Recipe(size, essaim.systems.uniform_start, [draw_colours, move_house])


def similarity(swarm: SwarmView, world: WorldView) -> object:
    return like_share(swarm).mean()


town = essaim.Grid((50, 50), capacity=1)
measure = essaim.measure(similarity, since=0)
simulation = essaim.Simulation(town, "households", measures=measure, max_ticks=20, seed=1)
