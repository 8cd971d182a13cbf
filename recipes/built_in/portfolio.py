"""The default recipe."""

from typing import Any

from ...components.discrete import Modelling
from ...components.portfolio import Batch, FullBatches
from ...controllers.discrete import COOLING, DISCRETE_RULES, MODELLING_RULES
from ...controllers.portfolio import GLOBAL_RULES, LOCAL_RULES, LOCAL_RULES_BESIDE_A_MODEL
from ...controllers.proactive import CATFISH
from ...controllers.schedules import Linear
from ...systems import adaptive_random, clamp, fly, jump, latin_hypercube
from ...systems.discrete.offers import offer_neighbours
from ...systems.methods.annealing import annealing_moves
from ...systems.methods.bayesian import modelling_moves, offer_expected_improvement
from ...systems.methods.cma_es import gaussian_jumps
from ...systems.methods.coordinate_search import axis_moves
from ...systems.methods.lattice_newton import lattice_newton
from ...systems.methods.leading_model import LEADING, MOST_DIMENSIONS, TINY_BUDGET, leading_model
from ...systems.methods.local_search import local_descent
from ...systems.methods.lq_cma_es import SMALL_BUDGET, planned_samples, screened_samples
from ...systems.methods.scheduler import divide_effort
from ...systems.methods.subset_search import subset_search
from ...systems.methods.success import remember_unless_scouting
from ...systems.movement.catfish import release_catfish
from ...systems.movement.success_history import differential_moves
from ...systems.population.headcount import first_size, plan_headcount, resize_in_steps
from ...systems.surrogate.preselection import with_surrogate
from ..recipe import Bundle, Recipe, flatten, recipe
from .proactive import chosen_rules, first_values

#: In more dimensions than these, the points of a small budget teach a surrogate little.
_FEW_DIMENSIONS = 40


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
    is_planned = size is None
    size = first_size(dimensions, budget or 0) if size is None else size
    may_be_small = (budget or 0) <= SMALL_BUDGET and dimensions <= _FEW_DIMENSIONS

    has_numbers = bool(variable_kinds - {"boolean", "permutation"})
    samples = screened_samples if surrogate else gaussian_jumps
    has_discrete = variable_kinds != {"real"}
    is_tiny = 0 < (budget or 0) <= TINY_BUDGET and dimensions <= MOST_DIMENSIONS
    is_led = is_tiny and not has_discrete and surrogate is not False
    if surrogate is None and may_be_small and has_numbers and not is_led:
        samples = screened_samples if budget else planned_samples
    behaviours: list[Bundle] = [samples, axis_moves, [leading_model] * is_led]
    fits = has_discrete and has_numbers and "permutation" not in variable_kinds
    has_model = may_be_small and fits and surrogate is not False
    if "real" in variable_kinds:
        behaviours += [LOCAL_RULES_BESIDE_A_MODEL if has_model else LOCAL_RULES]
        behaviours += [local_descent]
    if has_discrete:
        behaviours += [DISCRETE_RULES, COOLING, offer_neighbours, annealing_moves]
    if "real" in variable_kinds and variable_kinds & {"boolean", "integer", "choice"}:
        behaviours += [subset_search]
    if "integer" in variable_kinds:
        behaviours += [lattice_newton]
    if has_model:
        behaviours += [MODELLING_RULES, offer_expected_improvement, modelling_moves]
    extras: list[Bundle] = [fly, jump, adaptive_random] if particles else []
    extras += [CATFISH, release_catfish] if catfish else []
    systems: Bundle = [
        chosen_rules(rules, GLOBAL_RULES),
        [plan_headcount if is_planned else Linear(size, size, "headcount")] * (not is_led),
        behaviours,
        divide_effort,
        differential_moves,
        extras,
        clamp,
        remember_unless_scouting,
        [resize_in_steps] * (not is_led),
    ]
    values = first_values(particles) | {FullBatches: not is_planned, Batch: is_planned}
    return Recipe(
        size,
        latin_hypercube,
        with_surrogate(list(flatten(systems))) if surrogate else systems,
        values | ({Modelling: LEADING} if is_led else {}),
    )
