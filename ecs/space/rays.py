"""Rays, which stop at the first wall or body on their way."""

import math
from typing import NamedTuple

from ...support.compiler import allocating, inline
from ..component import Array
from .box import Box, wrapped
from .cells import (
    CELLS,
    HERE,
    NOBODY,
    ORIGIN,
    PERIOD,
    SCALE,
    CellIndex,
    build_index,
    gather_all,
    step_to_slot,
)
from .nearest import cell_side
from .vectors import Vector, along, direction, dot, point_at, scaled
from .walls.calls import NOTHING, first_wall, nearest_wall

#: A ray goes round a periodic arena no more often than this.
MOST_LAPS = 100
_FURTHEST = 1e15


class Ray(NamedTuple):
    start: Vector
    direction: Vector


class Bodies(NamedTuple):
    """Agents with their radii, indexed for rays."""

    cells: CellIndex
    radius: Array
    widest: float
    box: Box


@inline
def aim_ray(position: Array, velocity: Array, i: int, angle: float) -> Ray:
    """A ray from `position[i]`, `angle` radians to the left of `velocity[i]`.

    Left is level with the first two axes. An agent at rest faces along the first.
    """
    ahead = direction(point_at(velocity, i))
    left = direction((-ahead[1], ahead[0], 0.0))
    return Ray(point_at(position, i), along(scaled(ahead, math.cos(angle)), left, math.sin(angle)))


@inline
def _reach(box: Box, length: float) -> float:
    """A ray's length, made finite. In a periodic arena an endless ray is one diagonal long."""
    squared, period = 0.0, math.inf
    for axis in range(len(box.width)):
        squared, period = squared + box.width[axis] ** 2, min(period, box.period[axis])
    if period == math.inf:
        return min(length, _FURTHEST)
    return math.sqrt(squared) if length == math.inf else min(length, MOST_LAPS * period)


@inline
def wall_hit(box: Box, ray: Ray, length: float) -> tuple[int, float]:
    """The first wall within `length`, as `Contact.what`, and the distance to it."""
    reach = _reach(box, length)
    contact = first_wall(box, ray.start, scaled(ray.direction, reach))
    return contact.what, math.inf if contact.what == NOTHING else contact.at * reach


@inline
def ray_to_wall(box: Box, ray: Ray, length: float) -> float:
    """The distance to the first wall on a ray; infinite if none is within `length`."""
    return wall_hit(box, ray, length)[1]


@inline
def distance_to_wall(box: Box, position: Array, i: int) -> float:
    """The distance from `position[i]` to the nearest obstacle, boundary or wall of the box."""
    return nearest_wall(box, point_at(position, i), math.inf).at


@allocating
def index_bodies(position: Array, radius: Array, box: Box) -> Bodies:
    """Index agents for `ray_to_body`. It needs `allocates`."""
    widest = 0.0
    for each in radius:
        widest = max(widest, each)
    return Bodies(build_index(position, box, 2 * widest), radius, widest, box)


@inline
def _among(bodies: Bodies, ray: Ray, length: float) -> tuple[float, float, float]:
    """The stretch of a ray that passes the bodies' region, and the stride to walk it in."""
    axes, first, last, stride = bodies.cells.axes, 0.0, length, 2 * cell_side(bodies.cells)[0]
    for axis in range(len(bodies.box.width)):
        stride = min(stride, axes[PERIOD, axis] / 4)
        if axes[PERIOD, axis] == math.inf and ray.direction[axis] != 0:
            low = axes[ORIGIN, axis] - ray.start[axis] - bodies.widest
            high = low + axes[CELLS, axis] / axes[SCALE, axis] + 2 * bodies.widest
            a, b = low / ray.direction[axis], high / ray.direction[axis]
            first, last = max(first, min(a, b)), min(last, max(a, b))
    return first, last, min(stride, last - first)


@inline
def body_hit(bodies: Bodies, ray: Ray, length: float, skip: int) -> tuple[int, float]:
    """As `ray_to_body`, whatever the walls. Among equals, it is the first row."""
    index, best, least = bodies.cells, NOBODY, _reach(bodies.box, length)
    first, last, stride = _among(bodies, ray, least)
    stretches = math.ceil((last - first) / stride) if len(index.rows) and stride > 0 else 0
    for stretch in range(stretches):
        middle = first + (stretch + 0.5) * stride
        centre = along(ray.start, ray.direction, middle)
        for axis in range(len(bodies.box.width)):
            origin, period = index.axes[ORIGIN, axis], index.axes[PERIOD, axis]
            index.axes[HERE, axis] = wrapped(centre[axis], origin, period)
        for k in range(gather_all(index, 0.500001 * stride + bodies.widest, skip)):
            row, step = index.rows[index.found[k]], step_to_slot(index, index.found[k])
            ahead = dot(step, ray.direction)
            aside = along(step, ray.direction, -ahead)
            chord = bodies.radius[row] ** 2 - dot(aside, aside)
            if chord > 0 and middle + ahead + math.sqrt(chord) > 0:
                distance = max(middle + ahead - math.sqrt(chord), 0.0)
                if distance < least or (distance == least and not 0 <= best < row):
                    best, least = row, distance
        if least < middle + stride / 2:
            break
    return best, math.inf if best == NOBODY else least


@inline
def ray_to_body(bodies: Bodies, ray: Ray, length: float, skip: int) -> tuple[int, float]:
    """The row of the first body on a ray, but for the row `skip`, and the distance to its surface.

    They are NOBODY and infinity if a wall comes first, or none is within `length`.
    """
    return body_hit(bodies, ray, min(length, ray_to_wall(bodies.box, ray, length)), skip)
