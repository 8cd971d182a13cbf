"""The classic algorithms that swarms are compared with. Barrette 2008 gives most defaults."""

from ...components.movement.evolution import (
    AdaptEvery,
    BaseVector,
    Crossover,
    Mutation,
    MutationRate,
    MutationScheme,
    MutationStrength,
)
from ...support.errors import look_up
from ...support.numbers import real_number
from ...systems.movement.differential import STRATEGIES, differential_trial
from ...systems.movement.genetic import breed, polynomial_mutation
from ...systems.movement.harmony import improvise
from ...systems.movement.hill_climbing import (
    climb,
    draw_round_the_mean,
    shrink_strength,
    start_round_the_mean,
)
from ...systems.movement.one_plus_one import gaussian_mutation, one_fifth_rule
from ...systems.movement.walls import clamp, midpoint, reflect
from ...systems.population.start import uniform_start
from ...systems.ranking.archive import choose_proposers, keep_the_fittest
from ..recipe import Recipe, recipe


@recipe("de")
def differential_evolution(
    dimensions: int, size: int | None = None, strategy: str = "rand/1"
) -> Recipe:
    """Differential evolution with binomial crossover (Storn and Price 1997).

    `strategy` is rand/1, best/1, current/1, current-to-best/1, best/2 or rand/2: the base of a
    mutant, and how many differences are added to it.
    """
    base, twice = look_up("de strategy", str(strategy).lower().removesuffix("/bin"), STRATEGIES)
    return Recipe(
        size or 10 * dimensions,
        uniform_start,
        [differential_trial, midpoint],
        {Mutation: 0.8, Crossover: 0.1, MutationScheme: (base, twice)},
        least_size=3 + 2 * twice + (base == BaseVector.RANDOM),
    )


@recipe("ga")
def genetic_algorithm(dimensions: int, size: int = 50) -> Recipe:
    """A real-coded genetic algorithm in which the best of parents and children survive."""
    return Recipe(
        size,
        uniform_start,
        [breed, polynomial_mutation, clamp, keep_the_fittest],
        {Crossover: 0.5, MutationRate: min(1 / dimensions, 0.5)},
        least_size=2,
    )


@recipe("es")
def evolution_strategy(dimensions: int, size: int = 1, initial_strength: float = 0.5) -> Recipe:
    """The (1+1) evolution strategy with the one-fifth rule (Rechenberg 1973); one an agent.

    `initial_strength` is the first σ, as a share of the box's width.
    """
    sigma = real_number("initial_strength", initial_strength, above=0)
    return Recipe(
        size,
        uniform_start,
        [one_fifth_rule, gaussian_mutation, reflect],
        {MutationStrength: sigma, AdaptEvery: dimensions},
    )


@recipe("harmony")
def harmony_search(size: int = 10) -> Recipe:
    """Harmony search: new points pieced together from the best so far (Geem et al. 2001)."""
    return Recipe(size, uniform_start, [choose_proposers, improvise, clamp, keep_the_fittest])


@recipe("shclvnd")
def gaussian_hill_climber(size: int = 200) -> Recipe:
    """A shrinking Gaussian that follows its best samples (Rudlof and Köppen 1996)."""
    return Recipe(
        size, start_round_the_mean, [shrink_strength, draw_round_the_mean, reflect, climb]
    )
