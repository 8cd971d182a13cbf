"""The default recipe."""

from typing import Any

from ...components.portfolio import FullBatches
from ...components.run import Noisy
from ...controllers.discrete import COOLING, DISCRETE_RULES, MODELLING_RULES
from ...controllers.portfolio import GLOBAL_RULES, LOCAL_RULES, LOCAL_RULES_BESIDE_A_MODEL
from ...controllers.proactive import CATFISH
from ...controllers.schedules import Linear
from ...systems import adaptive_random, clamp, fly, jump, latin_hypercube
from ...systems.discrete.offers import offer_neighbours
from ...systems.methods.annealing import annealing_moves
from ...systems.methods.bayesian import modelling_moves, offer_expected_improvement
from ...systems.methods.cma_es import default_population, gaussian_jumps
from ...systems.methods.coordinate_search import axis_moves
from ...systems.methods.local_search import local_descent
from ...systems.methods.lq_cma_es import screened_samples
from ...systems.methods.scheduler import divide_effort
from ...systems.methods.success import remember_unless_scouting
from ...systems.movement.catfish import release_catfish
from ...systems.movement.success_history import differential_moves
from ...systems.population.headcount import resize
from ...systems.surrogate.preselection import with_surrogate
from ..recipe import Bundle, Recipe, flatten, recipe
from .proactive import chosen_rules, first_size, first_values

#: Unless `size` says otherwise, agents × dimensions stays below this, to keep the swarm small.
_MOST_COORDINATES = 500_000
#: A budget up to this suggests an objective that costs more than a surrogate's fit does. In more
#: dimensions than these, so few points teach a surrogate little.
_SMALL_BUDGET, _FEW_DIMENSIONS = 5_000, 40


@recipe("portfolio")
def portfolio(
    dimensions: int,
    budget: int | None,
    size: int | None = None,
    rules: Any = "trained",
    particles: bool = False,
    catfish: bool = False,
    surrogate: bool | None = None,
    variable_kinds: frozenset[str] = frozenset(["real"]),
) -> Recipe:
    """Agents that divide their effort among local and global searches, under fuzzy rules.

    `rules` is "trained", "untrained" or a controller of your own. `particles` adds flight and
    quantum jumps to the choice. `catfish` scatters the worse agents of a swarm that has stagnated.
    """
    full_batches, most = size is not None or budget is None, _MOST_COORDINATES // dimensions
    last_size = size or default_population(dimensions)
    size = size or max(last_size, min(first_size(dimensions, budget), most))
    is_small = budget is not None and budget <= _SMALL_BUDGET and dimensions <= _FEW_DIMENSIONS

    has_numbers = bool(variable_kinds - {"boolean", "permutation"})
    screens = surrogate or (surrogate is None and is_small and has_numbers)
    behaviours: list[Bundle] = [screened_samples if screens else gaussian_jumps, axis_moves]
    has_discrete = variable_kinds != {"real"}
    may_be_small = is_small or (budget is None and dimensions <= _FEW_DIMENSIONS)
    fits = has_discrete and has_numbers and "permutation" not in variable_kinds
    has_model = may_be_small and fits and surrogate is not False
    if "real" in variable_kinds:
        behaviours += [LOCAL_RULES_BESIDE_A_MODEL if has_model else LOCAL_RULES]
        behaviours += [local_descent]
    if has_discrete:
        behaviours += [DISCRETE_RULES, COOLING, offer_neighbours, annealing_moves]
    if has_model:
        behaviours += [MODELLING_RULES, offer_expected_improvement, modelling_moves]
    extras: list[Bundle] = [fly, jump, adaptive_random] if particles else []
    extras += [CATFISH, release_catfish] if catfish else []
    systems: Bundle = [
        chosen_rules(rules, GLOBAL_RULES),
        Linear(size, last_size, "headcount"),
        behaviours,
        divide_effort,
        differential_moves,
        extras,
        clamp,
        remember_unless_scouting,
        resize,
    ]
    return Recipe(
        size,
        latin_hypercube,
        with_surrogate(list(flatten(systems))) if surrogate else systems,
        first_values(particles) | {FullBatches: full_batches, Noisy: False},
    )
