"""A source that drifts and gives off an odour, and the robots' arrival at it."""

from typing import Annotated

from ...components.agent import Position
from ...components.arena.animals import ArrivalTick, SourceSpeed, SourceVelocity
from ...ecs import (
    Box,
    FieldGrid,
    Mut,
    Of,
    Phase,
    Place,
    Random,
    Rows,
    Tick,
    cell_at,
    is_in,
    kernel,
    swarm_stream,
)
from ...ecs.space.steps import folded
from ...ecs.space.vectors import ZERO, along, point_at, put
from ...ecs.space.walls.calls import NOTHING, first_wall
from ...support.shapes import CENTRE
from .walking import set_speed


@kernel(Phase.MOVE, allocates=True)
def drift_and_smell(
    velocity: Mut[SourceVelocity],
    speed: SourceSpeed,
    source: Annotated[Mut[Place], Of("source")],
    odour: Annotated[Mut[FieldGrid], Of("odour")],
    box: Box,
    random: Random,
) -> None:
    """The source gives off a unit of odour, and goes straight on until its way is blocked."""
    centres, step = source.outlines[:, CENTRE], velocity.reshape((1, len(velocity)))
    odour.values[cell_at(odour, centres, source.row)] += 1
    set_speed(step, 0, speed[0], swarm_stream(random))
    here, ahead = point_at(centres, source.row), point_at(step, 0)
    if first_wall(box, here, ahead).what == NOTHING:
        put(centres, source.row, folded(box, along(here, ahead, 1.0)))
    else:
        put(step, 0, ZERO)  # The next tick draws a new heading.


@kernel(Phase.RECORD)
def note_arrival(
    rows: Rows,
    position: Position,
    arrival: Mut[ArrivalTick],
    source: Annotated[Place, Of("source")],
    tick: Tick,
) -> None:
    for i in range(*rows):
        if is_in(source, position, i):
            arrival[i] = min(arrival[i], tick[0] + 1)
