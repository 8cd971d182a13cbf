"""Compact swarms, as chapter III of Berbar and Medjahed (2019) describes them.

Their size is the number of points that a tick evaluates, not the virtual population.
"""

from typing import Any

from ...components.compact import CycleRows, ModelVariance, UniformModel
from ...ecs import EssaimError, Kind
from ...ecs.errors import look_up
from ...systems.compact_model import duel_after_moving, duel_in_pairs, duel_the_elite, sample_model
from ...systems.movement.compact_moves import compact_attract, compact_chase, take_seats
from ...systems.movement.dispersal import disperse
from ...systems.movement.hunger import seek_food
from ...systems.start import uniform_start
from ..recipe import Bundle, Recipe, recipe


def _compact(size: int, cycle: int, systems: Bundle, model: str, spread: float) -> Recipe:
    if not 1e-9 <= spread <= 1e6:
        raise EssaimError(f"spread, the model's first σ, must be from 1e-9 to 1e6, not {spread!r}")
    values: dict[Kind, Any] = {
        CycleRows: cycle,
        ModelVariance: spread**2,
        UniformModel: look_up("model", model, {"normal": False, "uniform": True}),
    }
    return Recipe(size, uniform_start, [systems, sample_model], values, least_size=cycle)


@recipe("compact-cso")
def compact_cockroaches(
    size: int = 5, hunger: bool = False, model: str = "normal", spread: float = 10
) -> Recipe:
    """Two sampled cockroaches duel, chase the best and disperse, as does the best (III.4.2)."""
    moves = [take_seats, compact_chase, [seek_food] if hunger else [], disperse]
    return _compact(size, 5, [moves, duel_in_pairs, duel_after_moving], model, spread)


@recipe("compact-firefly")
def compact_fireflies(size: int = 4, model: str = "normal", spread: float = 10) -> Recipe:
    """Two sampled fireflies duel, and are drawn to the brightest (section III.3.1)."""
    return _compact(size, 4, [take_seats, compact_attract, disperse, duel_in_pairs], model, spread)


@recipe("compact-ga")
def compact_genetic_algorithm(
    size: int = 2, elitism: bool = True, model: str = "normal", spread: float = 10
) -> Recipe:
    """Samples duel and nothing moves: bits as in Harik et al. (1999), reals as in III.2.1.2."""
    return _compact(size, 2, duel_the_elite if elitism else duel_in_pairs, model, spread)
