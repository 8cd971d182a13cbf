"""From the description of an arena to the arrays and systems of its world."""

import numpy as np

from ...components.arena.bookkeeping import ChartedObstacles
from ...ecs import World
from ...ecs.random import generator, system_key
from ...ecs.space.box import Period
from ...ecs.space.fields import FieldCells, FieldNames, FieldRates, FieldValues, OpenCells, extend
from ...ecs.space.shapes import ObstacleOutlines, Obstacles, PlaceNames, PlaceOutlines, Places
from ...problems.arena import Arena, Field
from ...support.arenas import checked_name
from .spreading import chart_obstacles, spread_fields


def furnish(world: World, arena: Arena) -> None:
    """`world` has its box already."""
    world.add(Period, np.where(arena.periodic, arena.width, np.inf))
    for kind in (ObstacleOutlines, PlaceOutlines, PlaceNames):
        world.add(kind)
    Obstacles(world).extend(arena.obstacles)
    for name, shape in arena.places.items():
        Places(world)[name] = shape
    for name, field in arena.fields.items():
        add_field(world, name, field)


def add_field(world: World, name: str, field: Field) -> None:
    if FieldNames not in world:
        world.add(FieldNames)
        world.schedule.install(None, [chart_obstacles, spread_fields])
    grid = field.grid(world["width"])
    values = field.first_values(grid, generator(system_key(world.seed, -1, f"field {name}"), 0))
    extend(world, FieldNames, [checked_name("a field", name)])
    extend(world, FieldCells, [(*grid, 1)[:3]])
    extend(world, FieldRates, [field.rates(len(grid))])
    extend(world, FieldValues, values.ravel())
    extend(world, OpenCells, np.ones(values.size, np.bool_))
    if len(world[ObstacleOutlines]):
        world[ChartedObstacles] = 0
        world.schedule.call(chart_obstacles)()
        world[FieldValues][~world[OpenCells]] = 0
