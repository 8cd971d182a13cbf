"""From the description of an arena to the arrays and systems of its world."""

import numpy as np

from ...ecs import EssaimError, World
from ...ecs.random import generator, system_key
from ...ecs.space.box import ArenaPeriod, OpenSpace, SeeThrough
from ...ecs.space.chart import chart_of
from ...ecs.space.field_grid import COVERED, FieldCells, FieldNames, FieldRates, FieldValues
from ...ecs.space.named import extend
from ...ecs.space.places import PlaceCorners, PlaceNames, PlaceOutlines
from ...ecs.space.shapes import (
    BoundaryCorners,
    BoundaryOutline,
    ObstacleCorners,
    ObstacleOutlines,
    Places,
)
from ...problems.arena import Arena, Field
from ...support.arenas import checked_name
from ...support.shapes import stacked
from .spreading import spread_fields

_BOUNDARY, _OBSTACLES = (BoundaryOutline, BoundaryCorners), (ObstacleOutlines, ObstacleCorners)


def furnish(world: World, arena: Arena) -> None:
    """Add an arena's edges, obstacles, places and fields to a world that already has its box."""
    world.add(ArenaPeriod, arena.period)
    for mark, applies in {OpenSpace: arena.is_open, SeeThrough: arena.see_through}.items():
        if applies:
            world.add(mark)
    for kind in (*_BOUNDARY, *_OBSTACLES, PlaceOutlines, PlaceCorners, PlaceNames):
        world.add(kind)
    boundary = [arena.boundary] if arena.boundary else []
    for kinds, shapes in (_BOUNDARY, boundary), (_OBSTACLES, arena.obstacles):
        if shapes:
            outlines, corners = stacked(shapes, arena.dimensions)
            world.replace(kinds[0], outlines)
            world.replace(kinds[1], corners)
    for name, shape in arena.places.items():
        Places(world)[name] = shape
    for name, field in arena.fields.items():
        add_field(world, name, field)


def add_field(world: World, name: str, field: Field) -> None:
    if OpenSpace in world:
        raise EssaimError(f'the field "{name}" needs an arena with bounds or a boundary')
    if FieldNames not in world:
        world.add(FieldNames)
        world.schedule.install(None, [spread_fields])
    grid = field.grid(world["width"])
    values = field.first_values(grid, generator(system_key(world.seed, -1, f"field {name}"), 0))
    extend(world, FieldNames, [checked_name("a field", name)])
    extend(world, FieldCells, [(*grid, 1)[:3]])
    extend(world, FieldRates, [field.rates(len(grid))])
    extend(world, FieldValues, np.append(values, 0))
    if (chart := chart_of(world)).box.walls:
        world[FieldValues][chart.flags & COVERED > 0] = 0
