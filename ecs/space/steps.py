"""The end of a step: agents wrap round periodic edges, and bounce off walls like billiard balls.

A step runs from `last_position` to `position`. It ends in the phase CONFINE, after a system that
moves agents later in the tick, and among walls before anything looks around.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from ...support.calls import bind
from ...support.compiler import Compiled, inline
from ...support.errors import EssaimError
from ...support.fingerprint import is_built_in
from ..component import Array, read_only
from ..random import uniform
from ..store import Store, WorldStore
from .box import Box, clip, shortest, wrapped
from .chart import Chart, chart_of
from .lattice import CellCapacity
from .seating import settle_cells
from .vectors import (
    ZERO,
    Vector,
    along,
    direction,
    dot,
    minus,
    mirrored,
    norm,
    point_at,
    put,
    scaled,
    with_axis,
)
from .walls.calls import NOTHING, first_wall, nearest, nearest_wall, skin_of

#: An agent that has bounced this often in one step, as in a sharp corner, stops where it is.
MOST_BOUNCES = 64
#: A body does not enter a gap that would leave it less than this share of its radius.
SQUEEZE = 0.97
#: What the end of a step changes.
STEP_COLUMNS = "position", "velocity", "last_position"
_MOST_PUSHES = 6
_TRIES = 2_000
_NO_RADII = read_only(np.empty(0))


@inline
def fold(box: Box, axis: int, x: float) -> tuple[float, float]:
    """A coordinate brought into the box, and -1 if that turns the agent back, or else 1."""
    lower, width = box.lower[axis], box.width[axis]
    if lower <= x < lower + width or not box.walled:
        return x, 1.0
    if box.period[axis] < math.inf:
        return clip(wrapped(x, lower, width), lower, lower + width), 1.0
    x = (x - lower) % (2 * width)
    return clip(lower + min(x, 2 * width - x), lower, lower + width), -1.0 if x > width else 1.0


@inline
def folded(box: Box, point: Vector) -> Vector:
    for axis in range(len(box.lower)):
        point = with_axis(point, axis, fold(box, axis, point[axis])[0])
    return point


@inline
def between(box: Box, start: Vector, end: Vector) -> Vector:
    """The shortest step from one point to another."""
    z = shortest(end[2] - start[2], box.period[2]) if len(box.period) > 2 else 0.0
    return shortest(end[0] - start[0], box.period[0]), shortest(end[1] - start[1], box.period[1]), z


@inline
def step_taken(box: Box, start: Vector, end: Vector, velocity: Vector) -> Vector:
    """The step from `start` to `end`.

    A system may have wrapped the position itself, so across a periodic edge the step goes the way
    that is closer to the velocity.
    """
    step = minus(end, start)
    for axis in range(len(box.lower)):
        short, v = shortest(step[axis], box.period[axis]), velocity[axis]
        is_inside = 0 <= end[axis] - box.lower[axis] <= box.width[axis]
        if is_inside and abs(short - v) < abs(step[axis] - v):
            step = with_axis(step, axis, short)
    return step


@inline
def freed(box: Box, point: Vector, radius: float) -> Vector:
    """A point, or if a wall covers it or wedges its body, a free one nearby.

    If possible, no other wall stands between the two.
    """
    skin = skin_of(box.walls)
    room = max(SQUEEZE * SQUEEZE * radius, skin / 2)
    wall = nearest(box.walls, point, room)
    if wall.what == NOTHING:
        return point
    least = most = max(radius, 2 * skin) - wall.at
    for axis in range(len(box.lower)):
        most += box.width[axis]
    step, is_covered = scaled(wall.normal, least), wall.at < skin / 2
    for draw in range(3 * _TRIES if is_covered else _TRIES):
        there = folded(box, along(point, step, 1.0))
        may_go = draw >= 2 * _TRIES or first_wall(box, point, step).what == NOTHING
        needed = room if draw < _TRIES else skin / 2
        if may_go and nearest(box.walls, there, needed).what == NOTHING:
            return there
        for axis in range(len(box.lower)):
            step = with_axis(step, axis, uniform(np.uint64(axis), draw) - 0.5)
        step = scaled(direction(step), least * (most / least) ** (draw % _TRIES / _TRIES))
    if is_covered:
        raise EssaimError("the obstacles cover the arena, so agents have nowhere to stand")
    return point


@inline
def _bounce(box: Box, here: Vector, step: Vector, velocity: Vector) -> tuple[Vector, Vector]:
    """Reflect a point agent's step off the walls. Returns its end and its new velocity."""
    for _ in range(MOST_BOUNCES):
        contact = first_wall(box, here, step)
        here = along(here, step, contact.at)
        if contact.what == NOTHING:
            break
        step = mirrored(scaled(step, 1 - contact.at), contact.normal)
        velocity = mirrored(velocity, contact.normal)
    return here, velocity


@inline
def shove(box: Box, here: Vector, step: Vector, radius: float) -> tuple[Vector, Vector]:
    """Move a body by a short step, and off the walls. Returns where it is, and the last normal.

    It stays where it was if the gap is too narrow for it.
    """
    there, normal = here, ZERO
    for _ in range(_MOST_PUSHES):
        there = along(there, step, first_wall(box, there, step).at)
        contact = nearest_wall(box, there, radius * (1 - 1e-9))
        if contact.what == NOTHING:
            return there, normal
        normal, step = contact.normal, scaled(contact.normal, radius - contact.at)
    fits = contact.at >= min(SQUEEZE * radius, nearest_wall(box, here, radius).at)
    return (there if fits else here), normal


@inline
def _bounce_body(
    box: Box, here: Vector, step: Vector, velocity: Vector, radius: float
) -> tuple[Vector, Vector]:
    """As `_bounce`, in strides that are short beside a wall, so as to jump no narrow gap."""
    left, heading = norm(step), direction(step)
    least = max(radius / 8, left / (4 * MOST_BOUNCES))
    while True:
        room = nearest_wall(box, here, radius + left).at - radius
        if room >= left:
            return along(here, heading, left), velocity
        stride = min(max(room, least), left)
        here, normal = shove(box, here, scaled(heading, stride), radius)
        left -= stride
        if stride > 0 and dot(heading, normal) < 0:
            heading, velocity = mirrored(heading, normal), mirrored(velocity, normal)
        if left <= 0:
            return here, velocity


@partial(Compiled, allocates=False)
def end_steps(
    position: Array, velocity: Array, last: Array, radius: Array, box: Box, everyone: bool
) -> None:
    """Confine each step by reflecting it off the walls: for `everyone`, or those that moved.

    `radius` is empty if the agents are points.
    """
    for i in range(len(position)):
        start, end, heading = point_at(last, i), point_at(position, i), point_at(velocity, i)
        step = step_taken(box, start, end, heading)
        if not (everyone or 0 < dot(step, step) < math.inf):
            continue
        if not dot(step, step) < math.inf:
            start, step = start if dot(start, start) < math.inf else end, ZERO
        size = radius[i] if len(radius) and radius[i] > 0 else 0.0
        start = freed(box, folded(box, start), size)
        if size:
            end, heading = _bounce_body(box, start, step, heading, size)
        else:
            end, heading = _bounce(box, start, step, heading)
        end = folded(box, end)
        put(position, i, end)
        put(last, i, end)
        put(velocity, i, heading)


def radii_of(table: Store) -> Array | None:
    """The column `Radius`, if the agents are bodies. A user's own component may have that name."""
    kind = table.kinds.get("radius")
    return read_only(table[kind]) if kind and is_built_in(kind.__module__) else None


def columns_of(table: Store) -> tuple[Any, ...]:
    """The arguments of `end_steps` before the box."""
    radii = radii_of(table)
    steps = table["position"], table["velocity"], table["last_position"]
    return *steps, _NO_RADII if radii is None else radii


def up_to_date(world: WorldStore) -> Chart:
    """Update the world's chart, confine the steps of this tick so far, and return the chart."""
    chart = chart_of(world)
    if CellCapacity in world and world.in_tick:
        settle_cells(world, stepping=True)
    elif chart.box.walls:
        chart.update()
        for table in world.tables if world.in_tick else ():
            if "last_position" in table:
                bind(end_steps, *columns_of(table), chart.box, False)()
    return chart
