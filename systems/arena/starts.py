"""Starting inside a named place."""

from collections.abc import Callable
from typing import Any

from ...components.agent import Position
from ...ecs import (
    Array,
    Binding,
    Box,
    Phase,
    Place,
    Random,
    System,
    World,
    agent_stream,
    inline,
    uniform,
)
from ...ecs.random import Stream
from ...ecs.space.chart import chart_of
from ...ecs.space.places import distance_to
from ...ecs.space.shapes import Places
from ...ecs.space.vectors import point_at
from ...ecs.space.walls.calls import is_blocked
from ...support.calls import bind
from ...support.compiler import Compiled
from ...support.errors import EssaimError
from ...support.shapes import CENTRE, HALF_SIDES, RADIUS

_MOST_DRAWS = 100_000


@inline
def draw_inside(place: Place, walls: int, position: Array, i: int, stream: Stream) -> None:
    """Put `position[i]` anywhere in a place that no wall covers."""
    outlines, row, axes = place.outlines, place.row, position.shape[1]
    for draw in range(_MOST_DRAWS):
        for axis in range(axes):
            reach = outlines[row, HALF_SIDES, axis] + outlines[row, RADIUS, 0]
            share = 2 * uniform(stream, draw * axes + axis) - 1
            position[i, axis] = outlines[row, CENTRE, axis] + reach * share
        if distance_to(place, position, i) <= 0 and not is_blocked(walls, point_at(position, i)):
            return
    raise EssaimError("agents are to stand in a place that the walls cover; move one of them")


@Compiled
def _scatter(
    first: int, stop: int, position: Array, place: Place, box: Box, random: Random
) -> None:
    for i in range(first, stop):
        draw_inside(place, box.walls, position, i, agent_stream(random, i))


class StartIn(System):
    """Agents start anywhere in a place of the arena."""

    stored_as = "start-in"

    def __init__(self, place: str) -> None:
        super().__init__(f"start_in_{place}", Phase.START, writes=[Position], role="start")
        self.place = place

    def connect(self, world: World) -> None:
        Places(world)[self.place]

    def bind(self, binding: Binding) -> Callable[[], object]:
        first, stop = map(int, binding.newcomers or (0, 0))
        place, chart = Places(binding.world, False).for_kernels(self.place), chart_of(binding.world)
        position = binding.array(Position, True)
        return chart.before(bind(_scatter, first, stop, position, place, chart.box, binding.random))

    def to_data(self) -> dict[str, Any]:
        return {"place": self.place}
