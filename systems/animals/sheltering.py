"""Cockroaches that choose among shelters (Amé, Halloy, Rivault, Detrain and Deneubourg 2006)."""

from typing import NamedTuple

import numpy as np

from ...components.agent import Position, Velocity
from ...components.arena.animals import (
    Company,
    Gregariousness,
    JoiningRate,
    LeavingRate,
    Shelter,
    ShelterCapacity,
    TimeStep,
)
from ...components.arena.bookkeeping import LastPosition
from ...ecs import Array, Box, Mut, Phase, Random, Rows, agent_stream, inline, kernel, uniform
from ...ecs.random import substream
from ...ecs.space.places import Place, PlaceCorners, PlaceOutlines
from ...ecs.space.steps import between
from ...ecs.space.vectors import point_at
from ...ecs.space.walls.calls import crosses
from ..arena.starts import draw_inside
from ..maths.vectors import copy_point
from .walking import AT_REST, set_speed


class Rates(NamedTuple):
    mu: JoiningRate
    theta: LeavingRate
    rho: Gregariousness
    capacity: ShelterCapacity
    dt: TimeStep


@inline
def _draw_spot(place: Place, walls: int, agent: int, spots: Array, i: int) -> None:
    """Put an agent on its own spot in a shelter: a random point that is fixed by its id."""
    draw_inside(place, walls, spots, i, substream(np.uint64(place.row), agent))


@inline
def _is_in_sight(place: Place, box: Box, position: Array, i: int, agent: int, spot: Array) -> bool:
    _draw_spot(place, box.walls, agent, spot, 0)
    here = point_at(position, i)
    return not crosses(box.walls, here, between(box, here, point_at(spot, 0)))


@kernel(Phase.MOVE, allocates=True)
def choose_shelter(
    position: Position,
    shelter: Mut[Shelter],
    company: Mut[Company],
    rates: Rates,
    places: PlaceOutlines,
    corners: PlaceCorners,
    box: Box,
    random: Random,
) -> None:
    """Enter shelter i at the rate μ (1 − xᵢ/S), and leave it at θ / (1 + ρ (xᵢ/S)²).

    A wall may hide the shelter.
    """
    spot = np.empty((1, position.shape[1]))
    x, capacity, dt = np.zeros(len(places)), rates.capacity[0], rates.dt[0]
    for own in shelter:
        if own >= 0:
            x[own] += 1
    for i in range(len(shelter)):
        lot, own = uniform(agent_stream(random, i), 0), shelter[i]
        if own >= 0:
            if lot < dt * rates.theta[i] / (1 + rates.rho[i] * (x[own] / capacity) ** 2):
                shelter[i], x[own] = -1, x[own] - 1
            continue
        for place in range(len(places)):
            lot -= dt * rates.mu[i] * max(1 - x[place] / capacity, 0.0)
            if lot < 0:
                chosen = Place(places, corners, place, box.period)
                if not box.walls or _is_in_sight(chosen, box, position, i, random.ids[i], spot):
                    shelter[i], x[place] = place, x[place] + 1
                break
    for i in range(len(shelter)):
        company[i] = x[shelter[i]] / capacity if shelter[i] >= 0 else 0.0


@kernel(Phase.MOVE)
def rest_in_shelter(
    rows: Rows,
    position: Mut[Position],
    velocity: Mut[Velocity],
    last: Mut[LastPosition],
    shelter: Shelter,
    places: PlaceOutlines,
    corners: PlaceCorners,
    box: Box,
    random: Random,
) -> None:
    for i in range(*rows):
        if shelter[i] >= 0:
            place = Place(places, corners, shelter[i], box.period)
            _draw_spot(place, box.walls, random.ids[i], position, i)
            copy_point(position[i], last[i])
            set_speed(velocity, i, AT_REST, agent_stream(random, i))
