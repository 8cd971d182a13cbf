"""What agents sense of an arena, by the names that rules, measures and `swarm.sense` use.

| name | what it is |
|---|---|
| `odour`, `odour_slope`, `odour_bearing` | a field's amount, steepness, and the way uphill |
| `nest_distance`, `nest_bearing` | to a place's surface, and the way to its centre |
| `obstacle_distance`, `obstacle_bearing` | to the nearest obstacle, boundary or wall of the box |
| `wolves_distance`, `wolves_bearing` | to the nearest agent of a species that no wall hides |
| `wolves_in_sight` | how many of those are within the agent's sight |
| `ray_ahead`, `ray_left_30`, `ray_right_90` | to the first wall, so many degrees off the heading |
| `wolves_ray_left_30` | to the first body of a species, if no wall comes first |

A bearing is the angle from the agent's heading, in radians, and positive to the left.
"""

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from ...support.calls import BoundKernel, bind
from ...support.compiler import Compiled, inline
from ...support.errors import EssaimError, suggestion
from ..component import Array, read_only
from ..store import SwarmStore, WorldStore
from .box import ArenaPeriod, Box
from .cells import NOBODY, build_index, find_within, mean_of, offset_found
from .chart import chart_of
from .field_grid import FieldGrid, FieldNames, cell_at, slope_at
from .fields import Fields
from .named import names_in
from .nearest import find_nearest
from .places import Place, PlaceNames, distance_to, step_to
from .rays import aim_ray, index_bodies, ray_to_body, ray_to_wall
from .shapes import Places
from .steps import radii_of
from .vectors import point_at
from .walls.calls import nearest_wall

#: The endings of the names that each kind of organ senses at once.
ENDINGS = {
    "field": ("", "_slope", "_bearing"),
    "place": ("_distance", "_bearing"),
    "obstacle": ("_distance", "_bearing"),
    "ray": ("",),
    "species": ("_distance", "_bearing"),
    "crowd": ("_in_sight",),
}
_RAY = re.compile(r"(?:(.+)_)?ray_(?:ahead|(left|right)_(\d|[1-9]\d|1[0-7]\d|180))")


class Organ(NamedTuple):
    """A sensor: it reads one field, place or species, the walls, or one ray."""

    kind: str
    subject: str

    @property
    def names(self) -> list[str]:
        return [self.subject + ending for ending in ENDINGS[self.kind]]

    @property
    def species(self) -> str | None:
        if self.kind == "ray":
            return ray_named(self.subject)[0]
        return self.subject if self.kind in ("species", "crowd") else None

    def needs_heading(self, name: str) -> bool:
        return self.kind == "ray" or name == f"{self.subject}_bearing"

    def bind(self, table: SwarmStore, outputs: list[Array]) -> BoundKernel:
        """The call that fills an array for each of its `names`. The chart must be up to date."""
        world, box = table.world, chart_of(table.world).box
        own = [read_only(table["position"]), read_only(table["velocity"])]
        if self.kind == "field":
            return bind(_sense_field, *own, Fields(world, False)[self.subject].grid, *outputs)
        if self.kind == "place":
            place = Places(world, False).for_kernels(self.subject)
            return bind(_sense_place, *own, place, *outputs)
        if self.kind == "obstacle":
            return bind(_sense_walls, *own, box, *outputs)
        if self.species is None:
            return bind(_sense_ray, *own, ray_named(self.subject)[1], box, *outputs)
        among = world.swarms[self.species]
        others = read_only(among["position"]), among is table, box, *outputs
        if self.kind == "ray":
            return bind(_sense_body, *own, ray_named(self.subject)[1], bodies_of(among), *others)
        if self.kind == "species":
            return bind(_sense_species, *own, *others)
        if "sight" not in table:
            raise EssaimError(
                f"{self.names[0]} counts within each agent's Sight, and {table.name} has none; "
                "give its recipe one, as in {Sight: 5}"
            )
        return bind(_sense_crowd, own[0], read_only(table["sight"]), *others)


def organ_for(name: str, world: WorldStore, any_species: bool = False) -> Organ | None:
    """The organ for a sense's name, if any. With `any_species`, unknown subjects are species."""
    if ArenaPeriod not in world:
        return None
    known = _subjects(world)
    for kind, endings in ENDINGS.items():
        for subject in (name.removesuffix(each) for each in endings if name.endswith(each)):
            if kind == "ray":
                ray = _RAY.fullmatch(name)
                fits = ray is not None and (any_species or ray[1] in (None, *known["species"]))
            else:
                fits = subject in known[kind] or (any_species and kind in ("species", "crowd"))
            if fits:
                return Organ(kind, subject)
    return None


def senses_in(world: WorldStore) -> list[str]:
    """The names of the world's senses, with a few examples for the rays."""
    subjects = _subjects(world).items() if ArenaPeriod in world else ()
    return [name for kind, each in subjects for one in each for name in Organ(kind, one).names]


def check_senses(names: Iterable[str], world: WorldStore) -> None:
    for name in names:
        if organ_for(name, world) is None:
            hint = f"; {suggestion(name, known)}" if (known := senses_in(world)) else ""
            raise EssaimError(f'"{name}" is not a component, or a sense of an arena{hint}')


def _subjects(world: WorldStore) -> dict[str, list[str]]:
    species = [table.name for table in world.swarms]
    named = {"field": names_in(world, FieldNames), "place": names_in(world, PlaceNames)}
    rays = ["ray_ahead", "ray_left_30", "ray_right_30"]
    return named | {"obstacle": ["obstacle"], "ray": rays, "species": species, "crowd": species}


def ray_named(name: str) -> tuple[str | None, float]:
    """The species that a ray's name aims at, if any, and its angle."""
    ray = _RAY.fullmatch(name)
    assert ray is not None
    return ray[1], math.radians(int(ray[3] or 0)) * (-1 if ray[2] == "right" else 1)


def bodies_of(table: SwarmStore) -> Array:
    if (radius := radii_of(table)) is None:
        raise EssaimError(
            f"a ray cannot hit {table.name}, whose agents are points; give their recipe a radius, "
            "as in {essaim.components.Radius: 0.3}"
        )
    return radius


def check_has_heading(table: SwarmStore, what: str) -> None:
    """Refuse a swarm that is at rest and whose velocity no system sets: it has no heading."""
    if ArenaPeriod not in table.world:
        raise EssaimError(f"{what} needs an Arena, where agents have headings")
    if not len(table) or table["velocity"].any() or table.has_writer("velocity"):
        return
    raise EssaimError(
        f"{what} is measured from the heading, and {table.name} has none: no system sets its "
        "Velocity. Write each step to Velocity too, or start with essaim.systems.random_heading"
    )


@inline
def bearing_of(velocity: Array, i: int, x: float, y: float) -> float:
    """The angle from the velocity to (x, y), positive to the left; 0 if either is zero."""
    u, v = velocity[i, 0], velocity[i, 1]
    return math.atan2(u * y - v * x + 0.0, u * x + v * y + 0.0)


@Compiled
def _sense_field(
    position: Array, velocity: Array, field: FieldGrid, amount: Array, slope: Array, bearing: Array
) -> None:
    for i in range(len(position)):
        cell = cell_at(field, position, i)
        x, y = slope_at(field, cell, 0), slope_at(field, cell, 1)
        z = slope_at(field, cell, 2) if position.shape[1] > 2 else 0.0
        amount[i], slope[i] = field.values[cell], math.sqrt(x * x + y * y + z * z)
        bearing[i] = bearing_of(velocity, i, x, y)


@Compiled
def _sense_place(
    position: Array, velocity: Array, place: Place, distance: Array, bearing: Array
) -> None:
    for i in range(len(position)):
        distance[i] = distance_to(place, position, i)
        x, y = step_to(place, position, i, 0), step_to(place, position, i, 1)
        bearing[i] = bearing_of(velocity, i, x, y)


@Compiled
def _sense_walls(
    position: Array, velocity: Array, box: Box, distance: Array, bearing: Array
) -> None:
    for i in range(len(position)):
        wall = nearest_wall(box, point_at(position, i), math.inf)
        distance[i], bearing[i] = wall.at, bearing_of(velocity, i, -wall.normal[0], -wall.normal[1])


@Compiled
def _sense_ray(position: Array, velocity: Array, angle: float, box: Box, distance: Array) -> None:
    for i in range(len(position)):
        distance[i] = ray_to_wall(box, aim_ray(position, velocity, i, angle), math.inf)


@Compiled
def _sense_body(
    position: Array,
    velocity: Array,
    angle: float,
    radius: Array,
    others: Array,
    own: bool,
    box: Box,
    distance: Array,
) -> None:
    bodies = index_bodies(others, radius, box)
    for i in range(len(position)):
        ray = aim_ray(position, velocity, i, angle)
        distance[i] = ray_to_body(bodies, ray, math.inf, i if own else NOBODY)[1]


@Compiled
def _sense_species(
    position: Array,
    velocity: Array,
    others: Array,
    own: bool,
    box: Box,
    distance: Array,
    bearing: Array,
) -> None:
    index = build_index(others, box, 0.0)
    for i in range(len(position)):
        k = find_nearest(index, position, i, math.inf, i if own else NOBODY)
        distance[i], bearing[i] = math.inf, 0.0
        if k != NOBODY:
            distance[i] = math.sqrt(index.gaps[k])
            bearing[i] = bearing_of(
                velocity, i, offset_found(index, k, 0), offset_found(index, k, 1)
            )


@Compiled
def _sense_crowd(
    position: Array, sight: Array, others: Array, own: bool, box: Box, count: Array
) -> None:
    index = build_index(others, box, mean_of(sight))
    for i in range(len(position)):
        count[i] = find_within(index, position, i, sight[i], i if own else NOBODY)
