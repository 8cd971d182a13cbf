"""Wolves, sheep and grass on a lattice (Wilensky 1997)."""

import math
from typing import Annotated

from ...components.agent import Position, Velocity
from ...components.arena.animals import BirthRate, Energy, FoodGain, Metabolism, Reach, Speed
from ...ecs import (
    NOBODY,
    Box,
    FieldGrid,
    Mut,
    Of,
    Phase,
    Random,
    Rows,
    agent_stream,
    build_index,
    cell_at,
    claim_nearest,
    integer,
    kernel,
    shuffled,
    swarm_stream,
    uniform,
)
from ...ecs.component import Leaving, Litter

#: Ten regrowths of a tenth fall just short of 1.
_GROWN = 1 - 1e-9


@kernel(Phase.START)
def start_on_the_lattice(
    rows: Rows,
    position: Mut[Position],
    energy: Mut[Energy],
    gain: FoodGain,
    box: Box,
    random: Random,
) -> None:
    """Start each animal at the centre of its unit cell, with the energy of up to two meals."""
    for i in range(*rows):
        energy[i] = 2 * gain[i] * uniform(agent_stream(random, i), 0)
        for axis in range(len(box.lower)):
            middle = math.floor(position[i, axis] - box.lower[axis]) + 0.5
            position[i, axis] = box.lower[axis] + min(middle, box.width[axis])


@kernel(Phase.MOVE)
def hop_on_the_lattice(
    rows: Rows, position: Mut[Position], velocity: Mut[Velocity], speed: Speed, random: Random
) -> None:
    """Step to one of the 8 cells around, or of the 26 in three dimensions."""
    around = 3 ** position.shape[1] - 1
    for i in range(*rows):
        way = integer(agent_stream(random, i), 0, around)
        way += way >= around // 2  # In base 3, the middle number is no step at all.
        for axis in range(position.shape[1]):
            velocity[i, axis] = speed[i] * (way % 3 - 1)
            position[i, axis] += velocity[i, axis]
            way //= 3


@kernel(Phase.SHARE, allocates=True)
def graze(
    position: Position,
    energy: Mut[Energy],
    gain: FoodGain,
    grass: Annotated[Mut[FieldGrid], Of("grass")],
    random: Random,
) -> None:
    """In a random order, each sheep eats a unit of grass if its cell has one."""
    for i in shuffled(len(position), swarm_stream(random)):
        cell = cell_at(grass, position, i)
        if grass.values[cell] >= _GROWN:
            grass.values[cell] = max(grass.values[cell] - 1, 0.0)
            energy[i] += gain[i]


@kernel(Phase.SHARE, allocates=True)
def hunt_sheep(
    position: Position,
    energy: Mut[Energy],
    gain: FoodGain,
    reach: Reach,
    prey: Annotated[Position, Of("sheep")],
    eaten: Annotated[Mut[Leaving], Of("sheep")],
    box: Box,
    random: Random,
) -> None:
    """In a random order, each wolf eats the nearest sheep in reach that is still there."""
    index = build_index(prey, box, 0.0)
    for i in shuffled(len(position), swarm_stream(random)):
        lots = agent_stream(random, i)
        if claim_nearest(index, position, i, float(reach[i]), NOBODY, eaten, lots) != NOBODY:
            energy[i] += gain[i]


@kernel(Phase.RECORD)
def breed_or_starve(
    rows: Rows,
    energy: Mut[Energy],
    leaving: Mut[Leaving],
    litter: Mut[Litter],
    metabolism: Metabolism,
    birth_rate: BirthRate,
    random: Random,
) -> None:
    for i in range(*rows):
        energy[i] -= metabolism[i]
        leaving[i] |= energy[i] < 0
        if not leaving[i] and uniform(agent_stream(random, i), 0) < birth_rate[i]:
            energy[i], litter[i] = energy[i] / 2, 1
