"""What one agent perceives, as shapes in the arena's space: its fields of view and its rays."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...components.agent import Position, Velocity
from ...components.movement.cockroaches import Sight
from ...controllers.sensors import Sensor
from ...ecs import Array, Id, Table
from ...ecs.space.box import SeeThrough
from ...ecs.space.glances import Glance
from ...ecs.space.on_grid import cells_in_reach
from ...ecs.space.ray_search import cast_rays, sight_lines
from ...ecs.space.senses import ray_named

#: The outline of a field of view has so many corners on its rim.
_RIM = 181


class Perception(NamedTuple):
    #: A polygon for each field of view, cut short by walls. In 3-D it is the level slice.
    views: list[Array]
    #: The centres of the cells that it sees.
    cells: list[Array]
    #: The two ends of each ray, and the points where rays hit something.
    rays: list[Array]
    hits: list[Array]


def perception_of(table: Table, agent: int, glances: Sequence[Glance], far: float) -> Perception:
    """From where it stands now. Nothing is drawn further than `far`.

    It is known from the `glances` of the last tick, from the rays that the agent's rules name, and
    from its `Sight` if a system reads that.
    """
    row, seen = int(np.flatnonzero(table[Id] == agent)[0]), Perception([], [], [], [])
    here = table[Position][row]
    for kind, reach, angles, of, opaque in dict.fromkeys(_looks(table, agent, row, glances)):
        if kind == "cells":
            seen.cells.extend(cells_in_reach(table, row, int(reach)))
        elif kind == "rays":
            rays = cast_rays(table, angles, reach, of)
            lengths = np.minimum(rays.distance[row], min(reach, far))
            ends = here + rays.direction[row] * lengths[:, None]
            seen.rays.extend(np.array([here, end]) for end in ends)
            seen.hits.extend(ends[rays.distance[row] <= far])
        elif reach < math.inf or angles:
            # An agent at rest sees all round.
            width = angles[0] if angles and table[Velocity][row].any() else math.tau
            reach, fan = min(reach, far), np.linspace(-width / 2, width / 2, _RIM)
            directions, distances = sight_lines(table, row, fan, reach)
            rim = here + directions * (np.minimum(distances, reach)[:, None] if opaque else reach)
            seen.views.append(np.vstack([here, rim]) if width < math.tau else rim)
    return seen


def _looks(
    table: Table, agent: int, row: int, glances: Sequence[Glance]
) -> Iterator[tuple[str, float, tuple[float, ...], tuple[str, ...], bool]]:
    """As a `Glance` has them, for the one agent."""
    for each in glances:
        for then in np.flatnonzero(each.ids == agent) if each.table is table else ():
            angles = () if each.angles is None else tuple(np.atleast_1d(each.angles[then]))
            yield each.kind, float(each.reach[then]), angles, tuple(each.of), each.opaque
    for entry, system in table.world.schedule.running():
        if entry.table is not table:
            continue
        if isinstance(system, Sensor) and system.organ.kind == "ray":
            species, angle = ray_named(system.organ.subject)
            yield "rays", math.inf, (angle,), (species,) if species else (), True
        elif Sight in system.reads and (system.is_compiled or isinstance(system, Sensor)):
            yield "view", float(table[Sight][row]), (), (), SeeThrough not in table.world
