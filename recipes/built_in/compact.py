"""Compact swarms, as chapter III of Berbar and Medjahed (2019) describes them.

Their size is the number of points that a tick evaluates, not the virtual population.
"""

import math
from typing import Any

from ...components.movement.compact import CycleRows, ModelVariance, UniformModel, VirtualPopulation
from ...ecs import ComponentType, EssaimError
from ...support.errors import look_up
from ...systems.movement.compact_model import (
    duel_after_moving,
    duel_in_pairs,
    duel_the_elite,
    sample_model,
)
from ...systems.movement.compact_moves import compact_attract, compact_chase, take_seats
from ...systems.movement.dispersal import disperse
from ...systems.movement.hunger import seek_food
from ...systems.population.start import uniform_start
from ..recipe import Bundle, Recipe, recipe

# The σ of a population that fills the box. The update tracks a population's moments, so from the
# published 10, which no population in the box can have, the model takes very long to narrow.
EVEN_SPREAD = 1 / math.sqrt(3)


def _compact(
    size: int, cycle: int, systems: Bundle, model: str, spread: float, population: int
) -> Recipe:
    if not 1e-9 <= spread <= 1e6:
        raise EssaimError(f"spread, the model's first σ, must be from 1e-9 to 1e6, not {spread!r}")
    values: dict[ComponentType, Any] = {
        CycleRows: cycle,
        ModelVariance: spread**2,
        UniformModel: look_up("model", model, {"normal": False, "uniform": True}),
        VirtualPopulation: population,
    }
    return Recipe(size, uniform_start, [systems, sample_model], values, least_size=cycle)


def _population_for(dimensions: int, budget: int | None) -> int:
    """The virtual population size with which the model converges within the budget."""
    return 300 if budget is None else max(30, round(budget / (30 * math.sqrt(dimensions))))


@recipe("compact-cso")
def compact_cockroaches(
    size: int = 5, hunger: bool = False, model: str = "normal", spread: float = 10
) -> Recipe:
    """Two sampled cockroaches duel, chase the best and disperse, as does the best (III.4.2).

    `model` is "normal" or "uniform": what each axis is sampled from. `spread` is its first σ, in
    half-widths of the box. With `hunger`, hungry cockroaches also leave to seek food.
    """
    moves = [compact_chase, seek_food, disperse] if hunger else [compact_chase, disperse]
    systems = [take_seats, *moves, duel_in_pairs, duel_after_moving]
    return _compact(size, 5, systems, model, spread, 300)


@recipe("compact-firefly")
def compact_fireflies(
    dimensions: int,
    budget: int | None,
    size: int = 4,
    model: str = "normal",
    spread: float = EVEN_SPREAD,
) -> Recipe:
    """Two sampled fireflies duel, and fly to the brightest (Berbar and Medjahed 2019, III.3.1).

    `model` is "normal" or "uniform": what each axis is sampled from. `spread` is its first σ, in
    half-widths of the box.
    """
    systems = [take_seats, compact_attract, disperse, duel_in_pairs]
    return _compact(size, 4, systems, model, spread, _population_for(dimensions, budget))


@recipe("compact-ga")
def compact_genetic_algorithm(
    dimensions: int,
    budget: int | None,
    size: int = 2,
    elitism: bool = False,
    model: str = "normal",
    spread: float = EVEN_SPREAD,
) -> Recipe:
    """Samples duel and nothing moves: bits as in Harik et al. (1999), reals as in III.2.1.2.

    `model` is "normal" or "uniform": what each axis is sampled from. `spread` is its first σ, in
    half-widths of the box. With `elitism`, each sample duels the best so far, not another sample.
    """
    duel = duel_the_elite if elitism else duel_in_pairs
    return _compact(size, 2, duel, model, spread, _population_for(dimensions, budget))
