"""The proactive swarm, and the two algorithms that its behaviours amount to when used alone."""

from collections.abc import Callable, Mapping
from typing import Any

from ...components.portfolio import Differing, FirstBrood, Flying, Headcount, Jumping, Sampling
from ...controllers.options import controller_from
from ...controllers.proactive import CATFISH, RULES
from ...controllers.schedules import Linear
from ...ecs import ComponentType, EssaimError, System
from ...systems import adaptive_random, clamp, fly, jump, latin_hypercube, uniform_start
from ...systems.methods.cma_es import gaussian_jumps
from ...systems.methods.coordinate_search import axis_moves
from ...systems.methods.scheduler import divide_effort
from ...systems.methods.success import remember_unless_scouting
from ...systems.movement.catfish import release_catfish
from ...systems.movement.success_history import differential_moves
from ...systems.population.headcount import (
    USUAL_EVALUATIONS,
    default_population,
    first_size,
    resize,
    resize_in_steps,
)
from ..recipe import Bundle, Recipe, recipe


def chosen_rules(rules: Any, named: Mapping[str, Callable[[], System]]) -> System:
    """The controller that the option `rules` stands for."""
    controller = named[rules]() if rules in list(named) else controller_from(Sampling, rules)
    if controller is None:
        raise EssaimError(
            f'rules must be "trained", "untrained", a controller or its file, not {rules!r}'
        )
    return controller


def first_values(particles: bool) -> dict[ComponentType, Any]:
    """The initial weights. A move of the swarm's own takes part only if it has a weight."""
    return {Differing: 0} | ({Flying: 0.1, Jumping: 0.1} if particles else {})


@recipe("proactive")
def proactive(
    dimensions: int,
    budget: int | None,
    size: int | None = None,
    rules: Any = "trained",
    particles: bool = False,
    catfish: bool = False,
) -> Recipe:
    """Agents that choose among Gaussian, differential and axis moves under trained fuzzy rules.

    `rules` is "trained", "untrained" or a controller of your own. `particles` adds flight and
    quantum jumps to the choice. `catfish` scatters the worse agents of a swarm that has stagnated.
    """
    population = default_population(dimensions)
    size = (
        first_size(dimensions, budget or USUAL_EVALUATIONS * dimensions) if size is None else size
    )
    extras: list[Bundle] = [fly, jump, adaptive_random] if particles else []
    extras += [CATFISH, release_catfish] if catfish else []
    return Recipe(
        size,
        latin_hypercube,
        [
            chosen_rules(rules, RULES),
            Linear(size, min(size, population), "headcount"),
            divide_effort,
            gaussian_jumps,
            differential_moves,
            axis_moves,
            extras,
            clamp,
            remember_unless_scouting,
            resize_in_steps,
        ],
        first_values(particles),
    )


@recipe("cma-es")
def cma_es(dimensions: int, size: int | None = None) -> Recipe:
    """Active CMA-ES (Hansen 2016), restarted with twice the samples (Auger and Hansen 2005)."""
    usual = default_population(dimensions)
    size = usual if size is None else size
    systems: Bundle = [gaussian_jumps, clamp, resize]
    return Recipe(size, uniform_start, systems, {FirstBrood: size / usual}, least_size=4)


@recipe("l-shade")
def l_shade(dimensions: int, size: int | None = None) -> Recipe:
    """Success-history differential evolution in a shrinking swarm (Tanabe and Fukunaga 2014)."""
    size = 18 * dimensions if size is None else size
    systems: Bundle = [Linear(size, 4, "headcount"), differential_moves, clamp, resize]
    return Recipe(size, uniform_start, systems, {Headcount: size}, least_size=4)
