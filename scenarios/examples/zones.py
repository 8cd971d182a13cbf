"""Fish in open water swarm, mill or school as their zone of orientation widens.

The model of Couzin, Krause, James, Ruxton and Franks (2002), with a tick of 0.1 s. Set `orienting`
to 1 for a swarm, 2 for a mill and 10 for a school.
"""

import numpy as np

import essaim
from essaim.components import Parameter, Position, Velocity
from essaim.ecs import Array, SwarmView, WorldView
from essaim.systems import random_heading

REPELLING, ATTRACTING, VIEW, SPEED, TURN, ERROR = 1, 15, np.radians(270), 0.3, np.radians(4), 0.05


class Orienting(Parameter, default=2, low=0):
    """How far the zone of orientation reaches, in body lengths."""


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-12))


@essaim.system(essaim.Phase.START, writes=[Position])
def release(swarm: SwarmView, world: WorldView) -> None:
    swarm[Position] = swarm.random.normal(0, 2, swarm[Position].shape)


@essaim.system(essaim.Phase.MOVE, reads=[Orienting], writes=[Position, Velocity])
def swim(swarm: SwarmView, world: WorldView) -> None:
    heading, near = unit(swarm[Velocity]), swarm.within(ATTRACTING, angle=VIEW)
    towards, close = unit(near.offset), (near.distance < REPELLING)[:, None]
    beside = (near.distance < swarm[Orienting][near.agent])[:, None]
    away = near.sum_pairs(-towards * close)
    social = unit(near.sum_pairs(heading[near.row] * beside))
    social += unit(near.sum_pairs(towards * ~beside))
    wish = unit(np.where(away.any(axis=1, keepdims=True), away, social) + 1e-9 * heading)
    wish = unit(wish + swarm.random.normal(0, ERROR, wish.shape))
    ahead = (wish * heading).sum(axis=1, keepdims=True)
    turn = np.minimum(np.arccos(ahead.clip(-1, 1)), TURN)
    swarm[Velocity] = SPEED * (np.cos(turn) * heading + np.sin(turn) * unit(wish - ahead * heading))
    swarm[Position] += swarm[Velocity]


@essaim.recipe("zone-fish")
def fish(size: int = 100) -> essaim.Recipe:
    return essaim.Recipe(size, [release, random_heading], swim)


@essaim.measure
def milling(swarm: SwarmView, world: WorldView) -> object:
    spokes = unit(swarm[Position] - swarm[Position].mean(axis=0))
    return np.linalg.norm(np.cross(spokes, unit(swarm[Velocity])).mean(axis=0))


water = essaim.Arena(dimensions=3)
simulation = essaim.Simulation(
    water, "zone-fish", measures=["order", milling], max_ticks=1000, seed=1
)
