"""A new world for a problem: its box, its swarms and its first guesses."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..components.agent import Origin, Pending, Velocity
from ..components.evaluation.cache import KnownPoints
from ..components.evaluation.first_guess import (
    START_SHARE,
    FirstGuess,
    LongestStep,
    OpenCentre,
    StartScale,
)
from ..components.portfolio import Descending, Task
from ..components.run import AxisStep, KnownOptimum, Penalty, RegionSize, Sense, Share, Spent, Width
from ..ecs import Array, EssaimError, Table, World
from ..ecs.component import Resting
from ..problems.open_ends import scales_of
from ..problems.problem import Problem
from ..problems.variables import OpenReal
from ..recipes.catalogue import find_recipe
from ..recipes.recipe import VARIABLE_KINDS, flatten, needs_arena
from ..systems.budget.sharing import share_the_budget
from ..systems.discrete.axes import describe_axes
from ..systems.methods.aides import add_spare_guesses
from ..systems.methods.scale_check import check_tiny_guesses
from ..systems.movement.planes import add_planes
from ..systems.movement.polytope import start_inside
from ..systems.movement.walls import clamp
from ..systems.noise.handling import heed_noise
from ..systems.pareto.archive import start_archive
from ..systems.pareto.fitting import refuse_single_valued, with_pareto_ranking
from ..systems.population.region import set_region, slow_for_the_region, start_in_the_region
from ..systems.ranking.scoring import await_values
from ..systems.surrogate.preselection import with_surrogate
from .blueprint import ROLES, Blueprint, naming_the_swarm
from .earlier import read_guesses
from .evaluation.cache import Cache
from .guesses import Guesses
from .ledger import Ledger
from .limits import Limits
from .points import keep_exact
from .swarm import Swarm
from .worlds import new_world


def assemble(
    problem: Problem,
    swarms: Sequence[Swarm],
    limits: Limits,
    seed: int,
    threads: int,
    x0: Any,
    f0: Any,
    cache: bool = False,
    noisy: bool | None = False,
    check: Callable[[Guesses], Guesses] | None = None,
) -> tuple[World, Guesses]:
    world = empty_world(problem, seed, threads)
    given = read_guesses(world, problem, problem.x0 if x0 is None else x0, f0, check)
    points, known = given.points, given.known
    guesses = problem.space.encode(points)
    keep_exact(world, problem.space, points)
    limits.apply(world)
    if len(guesses):
        _note_first_guess(world, guesses[0])
    if problem.x0 is not None and (
        problem.x_scale is not None or not all(v.linear for v in problem.space.variables)
    ):
        _start_near(world, problem)
    shares = [swarm.share for swarm in swarms if swarm.share is not None]
    if shares:
        if len(shares) < len(swarms):
            raise EssaimError("give a share to every swarm, or to none")
        world.schedule.install(None, [share_the_budget])

    for index, swarm in enumerate(swarms):
        budget = limits.max_evals
        if budget is not None and len(swarms) > 1:
            budget = round(budget * (shares[index] / sum(shares) if shares else 1 / len(swarms)))
        with naming_the_swarm(index, len(swarms)):
            table, blueprint = add_swarm(world, swarm, problem.space.kinds, budget)
        if swarm.share is not None:
            for kind, value in {Share: swarm.share, Spent: 0, Resting: False}.items():
                table.add(kind, value)
        if (world[RegionSize] < 1).any():
            world.schedule.install(table, [start_in_the_region])
            world.schedule.install(table, [slow_for_the_region] * (Velocity in table))
        room = blueprint.recipe.size if index == 0 else 0
        blueprint.populate(table, guesses[:room])
        if index == 0:
            guesses, spare = guesses[:room], guesses[room:]

    add_planes(world, problem, len(guesses))
    start_inside(world, problem, len(guesses))
    if len(spare):
        add_spare_guesses(world, spare)
    if known is not None:
        ledger = Ledger(world)
        batch = ledger.waiting(len(known.values))
        ledger.enter(batch, known, Origin.RECALLED)
    if FirstGuess in world and world.query(Task):
        check_tiny_guesses(world, _plain_axes(problem))
    if cache or KnownPoints in world:
        known_points = Cache(world)
        if known is not None:
            known_points.store(points, known)
    if problem.is_exact and problem.best_value is not None and not world.query(Descending):
        # A published algorithm is then run as published, with no evaluation spent on a check.
        world.add(KnownOptimum, problem.best_value * world[Sense].item())
    if noisy and problem.objectives:
        raise EssaimError(
            "noisy=True is for one objective; with several, let your function average some repeats"
        )
    if noisy and cache:
        raise EssaimError("a cache would keep one draw of a noisy value; leave out cache or noisy")
    is_in_doubt = not (cache or problem.is_exact or problem.objectives)
    if noisy or (noisy is None and is_in_doubt and world.query(Pending)):
        heed_noise(world, noisy or given.is_noisy, problem.equality_tolerance)
    return world, given


def add_swarm(
    world: World, swarm: Swarm, kinds: frozenset[str], budget: int | None
) -> tuple[Table, Blueprint]:
    """An empty table with the systems that search a space with these `kinds` of variable."""
    objectives = world.sizes["objectives"] or 1
    name, maker = find_recipe(swarm.algorithm, objectives)
    if needs_arena(maker):
        raise EssaimError(f'"{name}" optimises nothing: run it in an essaim.Arena([(0, 50)] * 2)')
    given = {"dimensions": world.sizes["dimensions"], "budget": budget}
    blueprint = Blueprint(swarm, name, maker, given | {"variable_kinds": kinds or VARIABLE_KINDS})
    recipe = blueprint.recipe
    if unhandled := sorted(kinds - set(recipe.kinds)):
        raise EssaimError(
            f"{name} cannot search {unhandled[0]} variables, only {', '.join(sorted(recipe.kinds))}"
            ' ones; "auto" takes every kind'
        )
    systems = list(flatten([recipe.start, recipe.systems]))
    if not any(system.role == "walls" for system in systems):
        systems.append(clamp)
    if not any(Pending in system.adds for system in systems):  # No scheduler says who acts.
        systems.insert(0, await_values)
    systems = blueprint.with_roles(systems, ROLES)
    if blueprint.flag("surrogate"):
        systems = with_surrogate(systems)
    table = blueprint.new_table(world, with_pareto_ranking(systems, objectives))
    blueprint.set_parameters(table)
    if objectives > 1:
        refuse_single_valued(name, (e.system for e in world.schedule.entries if e.table is table))
    return table, blueprint


def _start_near(world: World, problem: Problem) -> None:
    """Centre the starting region on `x0`, with the size that `x_scale` gives."""
    space = problem.space
    centre = np.clip(space.parse(problem.x0, beyond=True)[:1], *space.bounds.T)
    scales = space.axis_scales(centre[0], scales_of(problem.x_scale, list(space.titles)))
    set_region(world, space.encode(centre)[0], scales)
    free = [v for v in space.variables if not v.pinned for _ in range(v.width)]
    linear = [v.linear for v in free]
    if not all(linear):
        world.add(LongestStep, np.where(linear, np.inf, 2.0))
        world.add(
            OpenCentre, [v.centre / v.unit if isinstance(v, OpenReal) else np.nan for v in free]
        )


def _plain_axes(problem: Problem) -> Array:
    """A mask of the axes that are real, linear and given no `x_scale`."""
    variables = problem.space.variables
    unscaled = np.isnan(scales_of(problem.x_scale, list(problem.space.titles)))
    plain = unscaled & [v.kind == "real" and v.linear and not v.log for v in variables]
    return np.repeat(plain, [0 if v.pinned else v.width for v in variables])


def empty_world(problem: Problem, seed: int, threads: int) -> World:
    world = new_world(problem, seed, threads, len(problem.objectives or ()))
    describe_axes(world, problem)
    world.add(Sense, -1 if problem.maximize else 1)
    world.add(Penalty, problem.penalty)
    if problem.objectives:
        start_archive(world, problem.objectives.senses)
    return world


def _note_first_guess(world: World, guess: Array) -> None:
    """Store the first guess and its scale, which is at least 1: a guess near 0 implies no size."""
    usual = START_SHARE * world[Width]
    world.add(FirstGuess, guess)
    scale = np.maximum(np.abs(guess), 1.0)
    world.add(StartScale, np.where((scale < 0.1 * usual) & (world[AxisStep] == 0), scale, usual))
