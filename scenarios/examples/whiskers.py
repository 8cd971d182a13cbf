"""Robots with three range finders steer clear of the walls of a round tank."""

import numpy as np

import essaim
from essaim.components import Parameter, Position, Radius, Velocity
from essaim.ecs import SwarmView, WorldView
from essaim.systems import collide, random_heading, uniform_start


class Swerve(Parameter):
    """The turn to the left in a tick, in radians."""


avoid = essaim.FuzzyController(
    """
    if ray_left_40 is near and ray_right_40 is far then swerve is right
    if ray_right_40 is near then swerve is left
    if ray_ahead is near and ray_left_40 is far then swerve is left
    if ray_ahead is far and ray_left_40 is far and ray_right_40 is far then swerve is none
    """,
    inputs={ray: {"near": 1, "far": 2.5} for ray in ("ray_left_40", "ray_ahead", "ray_right_40")},
    outputs={"swerve": {"right": -0.4, "none": 0, "left": 0.4}},
)


@essaim.system(essaim.Phase.MOVE, reads=[Swerve], writes=[Position, Velocity])
def drive(swarm: SwarmView, world: WorldView) -> None:
    heading = np.arctan2(swarm[Velocity][:, 1], swarm[Velocity][:, 0]) + swarm[Swerve]
    swarm[Velocity] = 0.1 * np.column_stack([np.cos(heading), np.sin(heading)])
    swarm[Position] += swarm[Velocity]


@essaim.views.drawing
def beams(pen: essaim.views.Pen, swarm: SwarmView, world: WorldView) -> None:
    rays = swarm.rays(np.radians([40, 0, -40]), length=2.5)
    starts = swarm[Position][rays.found.nonzero()[0]]
    pen.lines(starts, starts + rays.direction[rays.found] * rays.distance[rays.found, None], "red")


@essaim.recipe("rovers")
def rovers(size: int = 15) -> essaim.Recipe:
    systems = [avoid, drive, collide, beams]
    return essaim.Recipe(size, [uniform_start, random_heading], systems, {Radius: 0.25})


@essaim.measure
def near_a_wall(swarm: SwarmView, world: WorldView) -> object:
    return np.mean(swarm.sense("obstacle_distance") < 0.35)


rocks = [essaim.Polygon([(1, 1), (5, 2), (2, 5)]), essaim.Wall((-6, 1), (-1, -5), 0.5)]
tank = essaim.Arena(boundary=essaim.Disc((0, 0), 10), obstacles=rocks)
simulation = essaim.Simulation(tank, "rovers", measures=near_a_wall, max_ticks=1000, seed=1)
