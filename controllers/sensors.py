"""Probes of an arena, which rules name after what they sense.

| input | what it is |
|---|---|
| `odour`, `odour_slope`, `odour_bearing` | a field's amount, steepness, and the way uphill |
| `nest_distance`, `nest_bearing` | to a place's surface, and the way to its centre |
| `obstacle_distance`, `obstacle_bearing` | to the nearest obstacle's surface |
| `wolves_distance`, `wolves_bearing` | to the nearest agent of a species |
| `wolves_in_sight` | how many of a species are within the agent's sight |

A bearing is the angle from the agent's heading, in radians, and positive to the left.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from ..components.agent import Position, Velocity
from ..components.movement.cockroaches import Sight
from ..ecs import (
    NOBODY,
    Array,
    Binding,
    Box,
    ComponentType,
    FieldGrid,
    Of,
    Phase,
    Place,
    System,
    Table,
    build_index,
    cell_at,
    find_nearest,
    find_within,
    inline,
    offset_found,
    slope_at,
    step_to,
)
from ..ecs.component import define_component
from ..ecs.space.box import Period, box_of, clip
from ..ecs.space.cells import mean_of
from ..ecs.space.fields import Fields
from ..ecs.space.shapes import ObstacleOutlines, Places, clearance, from_centre, nearest_shape
from ..support.arenas import HALF_SIDES
from ..support.calls import bind
from ..support.compiler import Compiled

#: The endings of the inputs that each kind of sensor sets.
_ENDINGS = {
    "field": ("", "_slope", "_bearing"),
    "place": ("_distance", "_bearing"),
    "obstacle": ("_distance", "_bearing"),
    "species": ("_distance", "_bearing"),
    "crowd": ("_in_sight",),
}


@inline
def _bearing(velocity: Array, i: int, x: float, y: float) -> float:
    """0 where either has no direction."""
    u, v = velocity[i, 0], velocity[i, 1]
    return math.atan2(u * y - v * x, u * x + v * y + 0.0)


@Compiled
def _sense_field(
    position: Array, velocity: Array, field: FieldGrid, amount: Array, slope: Array, bearing: Array
) -> None:
    for i in range(len(position)):
        cell = cell_at(field, position, i)
        x, y = slope_at(field, cell, 0), slope_at(field, cell, 1)
        z = slope_at(field, cell, 2) if position.shape[1] > 2 else 0.0
        amount[i], slope[i] = field.values[cell], math.sqrt(x * x + y * y + z * z)
        bearing[i] = _bearing(velocity, i, x, y)


@Compiled
def _sense_place(
    position: Array, velocity: Array, place: Place, distance: Array, bearing: Array
) -> None:
    for i in range(len(position)):
        distance[i] = clearance(place.outlines, place.row, place.period, position, i)
        x, y = step_to(place, position, i, 0), step_to(place, position, i, 1)
        bearing[i] = _bearing(velocity, i, x, y)


@Compiled
def _sense_obstacle(
    position: Array, velocity: Array, outlines: Array, box: Box, distance: Array, bearing: Array
) -> None:
    for i in range(len(position)):
        row, distance[i] = nearest_shape(outlines, box.period, position, i)
        bearing[i] = 0.0
        if row >= 0:
            x = from_centre(outlines, row, box.period, 0, position[i, 0])
            y = from_centre(outlines, row, box.period, 1, position[i, 1])
            a, b = outlines[row, HALF_SIDES, 0], outlines[row, HALF_SIDES, 1]
            bearing[i] = _bearing(velocity, i, clip(x, -a, a) - x, clip(y, -b, b) - y)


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
            bearing[i] = _bearing(velocity, i, offset_found(index, k, 0), offset_found(index, k, 1))


@Compiled
def _sense_crowd(
    position: Array, sight: Array, others: Array, own: bool, box: Box, count: Array
) -> None:
    index = build_index(others, box, mean_of(sight))
    for i in range(len(position)):
        count[i] = find_within(index, position, i, sight[i], i if own else NOBODY)


class Sensor(System):
    """Keeps up to date what agents sense of one field, place or species, or of the obstacles."""

    stored_as = "sensor"

    def __init__(self, kind: str, subject: str) -> None:
        self.kind, self.subject = kind, subject
        # Their names are the arena's, and mean nothing in another world.
        self.inputs = [define_component(subject + end, listed=False) for end in _ENDINGS[kind]]
        reads: list[ComponentType | Of] = [Position, Sight if kind == "crowd" else Velocity]
        reads += [Of(subject, Position)] if kind in ("species", "crowd") else []
        name = f"count_{subject}" if kind == "crowd" else f"sense_{subject}"
        super().__init__(name, Phase.SENSE, reads, provides=self.inputs)

    def bind(self, binding: Binding) -> Callable[[], object]:
        own, box = map(binding.array, self.reads), box_of(binding.world)
        inputs = [binding.array(kind, writable=True) for kind in self.inputs]
        if self.kind == "field":
            return bind(_sense_field, *own, FieldGrid.bound(binding, self.subject, False), *inputs)
        if self.kind == "place":
            return bind(_sense_place, *own, Place.bound(binding, self.subject, False), *inputs)
        if self.kind == "obstacle":
            return bind(_sense_obstacle, *own, binding.array(ObstacleOutlines), box, *inputs)
        other, sense = (
            binding.of(self.subject),
            _sense_crowd if self.kind == "crowd" else _sense_species,
        )
        return bind(sense, *own, other.array(Position), other.table is binding.table, box, *inputs)

    def to_data(self) -> dict[str, Any]:
        return {"kind": self.kind, "subject": self.subject}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Sensor":
        return _sensor(data["kind"], data["subject"])


_sensor = cache(Sensor)


def sensed(name: str, table: Table) -> ComponentType | None:
    """The input of that name, in an arena. What it does not know, it takes for a species."""
    world = table.world
    known = {"field": Fields(world), "place": Places(world), "obstacle": ["obstacle"]}
    for kind, endings in _ENDINGS.items() if Period in world else ():
        for place, ending in enumerate(endings):
            subject = name.removesuffix(ending)
            # The swarms that come later in the list are not built yet.
            if name.endswith(ending) and subject in known.get(kind, [subject]):
                return _sensor(kind, subject).inputs[place]
    return None
