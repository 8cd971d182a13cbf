"""A crowd leaves a room by one door, which sets how fast it can.

The social force of Helbing, Farkas and Vicsek (2000), in metres, with a tick of 0.05 s. `collide`
takes the place of their forces of contact.
"""

import numpy as np

import essaim
from essaim.components import Id, Parameter, Position, Radius, Velocity
from essaim.ecs import Array, SwarmView, WorldView
from essaim.systems import collide

TICK, RELAXATION, PUSH, RANGE = 0.05, 0.5, 2000 / 80, 0.08


class Hurry(Parameter, default=1.5, low=0):
    """The speed at which a person wants to walk, in metres a second."""


def repulsion(gap: Array) -> Array:
    push: Array = PUSH * np.exp(-gap.clip(0) / RANGE)
    return push[:, None]


@essaim.system(essaim.Phase.MOVE, reads=[Hurry, Radius], writes=[Position, Velocity])
def head_for_the_door(swarm: SwarmView, world: WorldView) -> None:
    way = world.places["door"].offset(swarm[Position])
    way[:, 0] = way[:, 0].clip(0.3)  # Those who have reached it walk on.
    wish = swarm[Hurry][:, None] * way / np.linalg.norm(way, axis=1, keepdims=True)
    near, radius = swarm.within(1.2), swarm[Radius]
    shoves = repulsion(near.distance - radius[near.agent] - radius[near.row]) * near.offset
    wall = swarm.rays(swarm.sense("obstacle_bearing")[:, None]).direction[:, 0]
    force = (wish - swarm[Velocity] / TICK) / RELAXATION
    force -= near.sum_pairs(shoves / near.distance[:, None])
    force -= repulsion(swarm.sense("obstacle_distance") - radius) * wall
    swarm[Velocity] += force * TICK**2
    swarm[Position] += swarm[Velocity]
    swarm.remove(swarm[Id][swarm[Position][:, 0] > 17])


@essaim.recipe("people")
def people(size: int = 200) -> essaim.Recipe:
    return essaim.Recipe(size, "room", [head_for_the_door, collide], {Radius: 0.3})


def hall(door: float) -> essaim.Arena:
    walls = [essaim.Wall((15, side * 7.5), (15, side * (door / 2 + 0.1)), 0.2) for side in (-1, 1)]
    places = {"room": essaim.Block((7, 0), (14, 15)), "door": essaim.Disc((15, 0), 0)}
    return essaim.Arena([(0, 18), (-7.5, 7.5)], obstacles=walls, places=places)


simulation = essaim.Simulation(hall(1.2), "people", measures="size", max_ticks=1000, seed=1)
