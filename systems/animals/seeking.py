"""A source that drifts and gives off an odour, and the robots' arrival at it."""

from typing import Annotated

import numpy as np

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
from ...ecs.space.box import wrapped
from ...ecs.space.shapes import ObstacleOutlines, nearest_shape
from ...support.arenas import CENTRE
from .walking import set_speed


@kernel(Phase.MOVE, allocates=True)
def drift_and_smell(
    velocity: Mut[SourceVelocity],
    speed: SourceSpeed,
    source: Annotated[Mut[Place], Of("source")],
    odour: Annotated[Mut[FieldGrid], Of("odour")],
    obstacles: ObstacleOutlines,
    box: Box,
    random: Random,
) -> None:
    """The source gives off a unit of odour, and goes straight on until its way is blocked."""
    centres, step = source.outlines[:, CENTRE], velocity.reshape((1, len(velocity)))
    odour.values[cell_at(odour, centres, source.row)] += 1
    set_speed(step, 0, speed[0], swarm_stream(random))
    ahead, blocked = np.empty(step.shape), False
    for axis in range(len(velocity)):
        x = wrapped(centres[source.row, axis] + step[0, axis], box.lower[axis], box.period[axis])
        ahead[0, axis], blocked = x, blocked or not 0 <= x - box.lower[axis] <= box.width[axis]
    gap = nearest_shape(obstacles, box.period, ahead, 0)[1]
    blocked |= gap < min(nearest_shape(obstacles, box.period, centres, source.row)[1], 0.0)
    for axis in range(len(velocity)):
        if blocked:
            step[0, axis] = 0  # The next tick draws a new heading.
        else:
            centres[source.row, axis] = ahead[0, axis]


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
