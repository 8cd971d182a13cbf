"""Recipes that are made for several objectives."""

import math

from ...components.movement.evolution import Crossover, MutationRate
from ...components.parameters import Inertia, MaxSpeed, Rebound
from ...components.pareto.front import Turbulence
from ...components.pareto.moves import Blending, Children, Fitting, Perturbing, Recombining
from ...components.portfolio import Batch, FullBatches
from ...controllers.schedules import Linear
from ...support.numbers import whole_number
from ...systems import clamp, latin_hypercube
from ...systems.methods.scheduler import divide_effort
from ...systems.movement.bounded_genetic import breed_within_bounds, mutate_within_bounds
from ...systems.movement.walls import bounce
from ...systems.pareto.models import model_steps
from ...systems.pareto.ranking import keep_the_best_ranked, rank_by_dominance
from ...systems.pareto.selection import learn_from_gains, offer_front_moves, rank_by_hypervolume
from ...systems.pareto.smpso import fly_to_leaders, keep_leaders, remember_unless_dominated
from ...systems.pareto.variation import (
    blend_and_perturb,
    choose_parents,
    cross_and_mutate,
    evaluate_no_point_twice,
)
from ...systems.population.start import uniform_start
from ...systems.surrogate.quadratic import most_terms
from ..recipe import Bundle, Recipe, recipe

#: In more dimensions, a fit takes too long.
_MODELS_UP_TO = 60


@recipe("pareto-portfolio")
def pareto_portfolio(
    dimensions: int,
    budget: int | None,
    size: int | None = None,
    variable_kinds: frozenset[str] = frozenset(["real"]),
) -> Recipe:
    """Agents that divide their effort among five searches of a front, by what each adds to it."""
    is_planned, root = size is None, math.sqrt(budget or 10_000)
    size = size or min(max(int(0.8 * root), 8), 100)
    has_numbers = bool(variable_kinds & {"real", "integer"})
    has_models = has_numbers and dimensions <= _MODELS_UP_TO
    systems: Bundle = [
        Linear(min(max(root / 4, 6), size), size, "parents"),
        [offer_front_moves, choose_parents, cross_and_mutate, blend_and_perturb],
        model_steps if has_models else (),
        () if "real" in variable_kinds else evaluate_no_point_twice,
        [divide_effort, clamp, rank_by_hypervolume, learn_from_gains, keep_the_best_ranked],
    ]
    return Recipe(
        size,
        latin_hypercube,
        systems,
        {
            Children: max(root / 4, 4),
            FullBatches: not is_planned,
            Batch: is_planned,
            Recombining: 3,
            Blending: has_numbers,
            Perturbing: has_numbers,
            Fitting: 2 * has_models,
        },
        sizes={
            "good_steps": min(dimensions**2 // 2 + 4 * dimensions, 400, 1 + 10**6 // dimensions),
            "recent": max(4 * most_terms(dimensions), 600),
        },
        least_size=2,
    )


@recipe("nsga2")
def nsga2(dimensions: int, size: int = 100) -> Recipe:
    """NSGA-II: a genetic algorithm that ranks by dominance and crowding (Deb et al. 2002)."""
    return Recipe(
        size,
        uniform_start,
        [breed_within_bounds, mutate_within_bounds, rank_by_dominance, keep_the_best_ranked],
        {Crossover: 0.5, MutationRate: min(1 / dimensions, 0.5), Turbulence: 1},
        least_size=2,
    )


@recipe("smpso")
def smpso(dimensions: int, size: int = 100, leaders: int = 100) -> Recipe:
    """Speed-constrained particles that follow an archive of leaders (Nebro et al. 2009).

    `leaders` is the size of that archive.
    """
    return Recipe(
        size,
        uniform_start,
        [fly_to_leaders, mutate_within_bounds, bounce, remember_unless_dominated, keep_leaders],
        {Inertia: 0.1, MaxSpeed: 0.5, Rebound: 1, MutationRate: 1 / dimensions},
        sizes={"leaders": whole_number("leaders", leaders)},
    )
