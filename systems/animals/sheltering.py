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
from ...ecs import Box, Mut, Phase, Random, Rows, agent_stream, kernel, uniform
from ...ecs.random import substream
from ...ecs.space.places import Place, PlaceCorners, PlaceOutlines
from ..arena.starts import draw_inside
from ..maths.vectors import copy_point
from .walking import AT_REST, set_speed


class Rates(NamedTuple):
    mu: JoiningRate
    theta: LeavingRate
    rho: Gregariousness
    capacity: ShelterCapacity
    dt: TimeStep


@kernel(Phase.MOVE, allocates=True)
def choose_shelter(
    shelter: Mut[Shelter],
    company: Mut[Company],
    rates: Rates,
    places: PlaceOutlines,
    random: Random,
) -> None:
    """Enter shelter i at the rate μ (1 − xᵢ/S), and leave it at θ / (1 + ρ (xᵢ/S)²)."""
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
    """Each cockroach has a spot of its own in a shelter, the same in every tick."""
    for i in range(*rows):
        if shelter[i] >= 0:
            for_life = substream(random.key, random.ids[i])
            place = Place(places, corners, shelter[i], box.period)
            draw_inside(place, box.walls, position, i, for_life)
            copy_point(position[i], last[i])
            set_speed(velocity, i, AT_REST, for_life)
