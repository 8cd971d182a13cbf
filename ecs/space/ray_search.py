"""Rays as numpy systems use them: a fan for each agent of a swarm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ...support.memory import check_memory
from ..component import Array, Id
from ..store import SwarmStore
from .box import Box
from .cells import NOBODY
from .glances import note_glance
from .rays import MOST_LAPS, Ray, aim_ray, body_hit, index_bodies, wall_hit
from .search import for_each_agent
from .senses import bodies_of, check_has_heading
from .steps import up_to_date
from .vectors import point_at, put
from .walls.calls import NOTHING


@dataclass(frozen=True, eq=False)
class Rays:
    """What each ray of each agent hit first. Each array has a row of rays for each agent."""

    #: Infinite where it hit nothing.
    distance: Array
    #: Its unit vector.
    direction: Array
    #: Whether it hit anything; and whether that was an obstacle or the arena's edge.
    found: Array
    wall: Array
    #: The obstacle's number, or -1.
    obstacle: Array
    #: If it hit an agent, the place of its species in `of`, its row and its id; otherwise -1.
    species: Array
    row: Array
    id: Array


@Compiled
def _to_walls(
    position: Array,
    velocity: Array,
    angles: Array,
    length: Array,
    box: Box,
    direction: Array,
    distance: Array,
    what: Array,
) -> None:
    for i in range(len(position)):
        for k in range(angles.shape[1]):
            ray = aim_ray(position, velocity, i, angles[i, k])
            put(direction[i], k, ray.direction)
            what[i, k], distance[i, k] = wall_hit(box, ray, length[i])


@Compiled
def _to_bodies(
    position: Array,
    direction: Array,
    length: Array,
    others: Array,
    radius: Array,
    own: bool,
    box: Box,
    distance: Array,
    rows: Array,
) -> None:
    """Shorten the rays that hit one of the `others` first."""
    bodies = index_bodies(others, radius, box)
    for place in range(len(position)):
        i = bodies.cells.rows[place] if own else place  # Cell by cell, the index stays in cache.
        for k in range(distance.shape[1]):
            ray = Ray(point_at(position, i), point_at(direction[i], k))
            reach = min(length[i], distance[i, k])
            rows[i, k], gap = body_hit(bodies, ray, reach, i if own else NOBODY)
            distance[i, k] = min(distance[i, k], gap)


def _fans(table: SwarmStore, angles: Any) -> Array:
    try:
        given = np.atleast_1d(np.asarray(angles, np.float64))
        if np.isfinite(given).all() and (np.abs(given) <= math.tau + 1e-6).all():
            fans = np.broadcast_to(given, (len(table), given.shape[-1]))
            check_memory(f"{fans.size:,} rays", 100 * fans.size, "cast fewer")
            return fans.copy()
    except (TypeError, ValueError) as error:
        if isinstance(error, EssaimError):
            raise
    raise EssaimError(
        "rays take angles from the heading in radians, from -2π to 2π: one list for all, or a row "
        f"for each of the {len(table)} agents of {table.name}, not {angles!r}"
    )


def cast_rays(table: SwarmStore, angles: Any, length: Any, of: str | Sequence[str] | None) -> Rays:
    names = [] if of is None else [of] if isinstance(of, str) else list(of)
    targets = [table.world.swarms[name] for name in names]
    box, fans = up_to_date(table.world).plain_box, _fans(table, angles)
    lengths = for_each_agent(table, "a ray's length must be 0 or more", length)
    if (lengths[lengths < math.inf] > MOST_LAPS * box.period.min()).any():
        raise EssaimError(f"a ray may go round a periodic arena {MOST_LAPS} times; shorten it")
    check_has_heading(table, "a ray's angle")
    note_glance("rays", table, lengths, fans, names)
    position = table["position"]
    direction = np.empty((*fans.shape, position.shape[1]))
    distance, what = np.empty(fans.shape), np.empty(fans.shape, np.int64)
    _to_walls.call(position, table["velocity"], fans, lengths, box, direction, distance, what)
    species, row, ids = np.full((3, *fans.shape), NOBODY)
    for place, among in enumerate(targets):
        others, rows = (among["position"], bodies_of(among), among is table), np.empty_like(what)
        _to_bodies.call(position, direction, lengths, *others, box, distance, rows)
        hit = rows != NOBODY
        species[hit], what[hit] = place, NOTHING
        row[hit], ids[hit] = rows[hit], among[Id][rows[hit]]
    found, wall, obstacle = distance < math.inf, what != NOTHING, np.maximum(what, -1)
    return Rays(distance, direction, found, wall, obstacle, species, row, ids)


def sight_lines(table: SwarmStore, row: int, angles: Array, length: float) -> tuple[Array, Array]:
    """For one agent: the direction at each angle from its heading, and the distance to a wall."""
    position, velocity = (table[name][row : row + 1] for name in ("position", "velocity"))
    fan, box = np.array([angles], np.float64), up_to_date(table.world).plain_box
    direction = np.empty((*fan.shape, position.shape[1]))
    distance, what = np.empty(fan.shape), np.empty(fan.shape, np.int64)
    _to_walls.call(
        position, velocity, fan, np.full(1, float(length)), box, direction, distance, what
    )
    return direction[0], distance[0]
