"""Ants that lay trails and choose by them (Deneubourg, Aron, Goss and Pasteels 1990)."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.animals import (
    Branch,
    Delivered,
    DepartureRate,
    Deposit,
    Halfway,
    Laden,
    Speed,
    TrailExponent,
    TrailThreshold,
)
from ...components.movement.cockroaches import Sight
from ...ecs import (
    Array,
    FieldGrid,
    Mut,
    Of,
    Phase,
    Place,
    Random,
    agent_stream,
    cell_at,
    inline,
    is_in,
    kernel,
    step_to,
    uniform,
)
from ...ecs.space.field_grid import cell_of
from ...ecs.space.places import place_in_row
from ...ecs.space.vectors import along, point_at, scaled
from ...ecs.space.walls.calls import cast
from .walking import length_of, turn_left

Nest = Annotated[Place, Of("nest")]
Trail = Annotated[Mut[FieldGrid], Of("trail")]

#: In radians: how far to each side an ant smells, and how far it then turns.
ANTENNA, SWERVE = 0.6, 0.3


class Antennae(NamedTuple):
    reach: Sight
    k: TrailThreshold
    n: TrailExponent


@inline
def _attraction(
    trail: FieldGrid, antennae: Antennae, position: Array, i: int, way: Array, share: float
) -> float:
    """(k + A)ⁿ, for the pheromone A at a share of the reach along `way[0]`, or at a wall."""
    here = point_at(position, i)
    step = scaled(point_at(way, 0), share * antennae.reach[i] / length_of(way, 0))
    tip = along(here, step, cast(trail.walls, here, step).at)
    pheromone = max(trail.values[cell_of(trail, tip)], 0.0)
    return float((antennae.k[i] + pheromone) ** antennae.n[i])


@inline
def _aim(vector: Array, places: Place, row: int, position: Array, i: int) -> None:
    """Make `vector` the step from `position[i]` to the place in that row."""
    for axis in range(len(vector)):
        vector[axis] = step_to(place_in_row(places, row), position, i, axis)


@kernel(Phase.MOVE, allocates=True)
def follow_trail(
    position: Position,
    velocity: Mut[Velocity],
    laden: Laden,
    antennae: Antennae,
    trail: Trail,
    nest: Nest,
    random: Random,
) -> None:
    """A laden ant heads home. Any other turns left with the probability l / (l + r).

    l and r are (k + A)ⁿ, for the pheromone A that it smells on the left and on the right.
    """
    way, pulls = np.empty((1, position.shape[1])), np.empty(2)
    for i in range(len(position)):
        if laden[i]:
            _aim(velocity[i], nest, nest.row, position, i)
            continue
        for side in range(2):
            for axis in range(position.shape[1]):
                way[0, axis] = velocity[i, axis]
            turn_left(way, 0, -ANTENNA if side else ANTENNA)
            pulls[side] = _attraction(trail, antennae, position, i, way, 1.0)
        left = uniform(agent_stream(random, i), 0) * (pulls[0] + pulls[1]) < pulls[0]
        turn_left(velocity, i, SWERVE if left else -SWERVE)


@kernel(Phase.SHARE)
def fetch_food(
    position: Position,
    velocity: Mut[Velocity],
    laden: Mut[Laden],
    delivered: Mut[Delivered],
    deposit: Deposit,
    trail: Trail,
    nest: Nest,
) -> None:
    """Load up in any place but the nest, lay a trail home, unload there and turn round."""
    for i in range(len(position)):
        if not laden[i]:
            for row in range(len(nest.outlines)):
                laden[i] |= row != nest.row and is_in(place_in_row(nest, row), position, i)
        elif is_in(nest, position, i):
            laden[i] = False
            delivered[0] += 1
            turn_left(velocity, i, math.pi)
        else:
            trail.values[cell_at(trail, position, i)] += deposit[i] * length_of(velocity, i)


@kernel(Phase.MOVE, allocates=True)
def choose_branch(
    position: Position,
    branch: Mut[Branch],
    laden: Laden,
    departure: DepartureRate,
    antennae: Antennae,
    trail: Trail,
    nest: Nest,
    food: Annotated[Place, Of("food")],
    random: Random,
) -> None:
    """At either end of the bridge, take a branch with the chance (k + A)ⁿ / Σ over them all."""
    way, pulls = np.empty((1, position.shape[1])), np.zeros(len(nest.outlines))
    for i in range(len(position)):
        stream = agent_stream(random, i)
        if branch[i] >= 0 or not (laden[i] or uniform(stream, 0) < departure[i]):
            continue
        total = 0.0
        for row in range(len(pulls)):
            pull = 0.0
            # An ant may step over a cell whose corner it cuts, so the best of three counts.
            for share in (1.0, 0.85, 0.7):
                _aim(way[0], nest, row, position, i)
                pull = max(pull, _attraction(trail, antennae, position, i, way, share))
            total += pull if row != nest.row and row != food.row else 0.0
            pulls[row] = total
        lot = total * uniform(stream, 1)
        for row in range(len(pulls) - 1, -1, -1):
            branch[i] = row if lot < pulls[row] else branch[i]


@kernel(Phase.MOVE)
def cross_bridge(
    position: Mut[Position],
    velocity: Mut[Velocity],
    branch: Mut[Branch],
    halfway: Mut[Halfway],
    laden: Mut[Laden],
    delivered: Mut[Delivered],
    speed: Speed,
    deposit: Deposit,
    trail: Trail,
    nest: Nest,
    food: Annotated[Place, Of("food")],
) -> None:
    """Walk to the mark of the branch and on to the other end, laying a trail both ways."""
    for i in range(len(position)):
        if branch[i] < 0:
            continue
        end = nest.row if laden[i] else food.row
        _aim(velocity[i], nest, end if halfway[i] else branch[i], position, i)
        left, cell = length_of(velocity, i), cell_at(trail, position, i)
        for axis in range(position.shape[1]):
            velocity[i, axis] *= speed[i] / left if left > speed[i] else 1.0
            position[i, axis] += velocity[i, axis]
        if cell_at(trail, position, i) != cell:  # So a cell counts passages, at whatever angle.
            trail.values[cell_at(trail, position, i)] += deposit[i]
        if left <= speed[i]:
            if halfway[i]:
                delivered[0] += laden[i]
                laden[i], branch[i] = not laden[i], -1
            halfway[i] = not halfway[i]
