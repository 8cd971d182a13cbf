"""`x0` and `f0`: first guesses, and what earlier runs found, even outside today's bounds."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..components.evaluation.first_guess import EarlierResults
from ..ecs import Array, EssaimError, World
from ..problems.errors import ProblemError
from ..problems.outcomes import Outcomes
from ..problems.problem import Problem
from ..problems.returns import many_values
from ..problems.space import Space
from ..problems.variables import OpenReal
from .guesses import Guesses
from .worlds import parse_x0


def read_guesses(
    world: World, problem: Problem, x0: Any, f0: Any, check: Callable[[Guesses], Guesses] | None
) -> Guesses:
    """Those that are within the bounds, best first if they have values. Models get them all."""
    if x0 is None:
        if f0 is not None:
            raise EssaimError("f0 holds the values at x0, so give x0 too")
        return Guesses(np.empty((0, problem.dimensions)), None)
    space, points = problem.space, parse_x0(problem, x0, beyond=f0 is not None)
    if f0 is None:
        return Guesses(points, None)
    violations = np.zeros(len(points))
    if isinstance(f0, str):
        f0, violations = _columns(problem, x0, f0)
    if len(values := np.array(f0, ndmin=2) if problem.objectives else np.ravel(f0)) != len(points):
        raise EssaimError(f"f0 needs a value for each of the {len(points)} points of x0")
    inside = ((space.bounds[:, 0] <= points) & (points <= space.bounds[:, 1])).all(axis=1)
    guesses = _judged(problem, points[inside], values[inside], violations[inside])
    guesses = check(guesses) if check else guesses
    if not problem.objectives:
        outsiders = points[~inside], many_values(values, len(points))[~inside]
        _tell_the_models(world, problem, guesses, *outsiders)
    return guesses


def _columns(problem: Problem, table: Any, title: str) -> tuple[Array, Array]:
    """The values, and the violations if the table has them, as a run's log does."""
    if problem.objectives:
        raise EssaimError("with several objectives, f0 must hold a row of numbers for each point")
    try:
        values = problem.space.column(table, title)
    except ProblemError as error:
        raise ProblemError(f"f0: {error}") from None
    with suppress(ProblemError):
        return values, np.nan_to_num(problem.space.column(table, "violation"), posinf=np.inf)
    return values, np.zeros(len(values))


def _judged(problem: Problem, points: Array, values: Array, violations: Array) -> Guesses:
    if not len(points):
        return Guesses(points, None)
    known = problem.known(points, values)
    known.violations = np.maximum(known.violations, violations)
    order = np.lexsort((-known.values if problem.maximize else known.values, known.violations))
    return Guesses(points[order], known.take(order))


def _tell_the_models(
    world: World, problem: Problem, guesses: Guesses, outsiders: Array, values: Array
) -> None:
    """Constraints are not called outside the bounds, so points there count as feasible."""
    parts = [(guesses.points, guesses.known or Outcomes(np.empty(0), np.empty(0)))]
    parts += [guesses.doubted] if guesses.doubted else []
    inside = problem.space.encode(np.vstack([points for points, _ in parts]))
    positions = np.vstack([inside, _beyond(problem.space, outsiders)])
    fitness = np.concatenate([*(known.values for _, known in parts), values])
    fitness *= -1 if problem.maximize else 1
    violation = np.concatenate([*(known.violations for _, known in parts), np.zeros(len(values))])
    if problem.penalty is not None:
        fitness, violation = fitness + problem.penalty * violation, 0 * violation
    rows = np.column_stack([positions, fitness, violation])
    rows[~np.isfinite(rows[:, -2:]).all(axis=1), -2:] = np.inf
    rows = rows[np.isfinite(positions).all(axis=1)]
    world.add(EarlierResults)
    world.replace(EarlierResults, rows[np.lexsort(rows[:, -2:].T)].ravel())


def _beyond(space: Space, points: Array) -> Array:
    """Positions on the axes, drawn out past their ends; NaN where no axis leads."""
    axis, column, is_lost = 0, 0, np.zeros(len(points), bool)
    with np.errstate(all="ignore"):
        positions = space.encode(points)
        for variable in space.variables:
            values = points[:, column]
            if variable.pinned:
                is_lost |= values != space.bounds[column, 0]
            elif isinstance(variable, OpenReal):
                positions[:, axis] = np.arcsinh((values - variable.centre) / variable.unit)
            elif variable.log:
                positions[:, axis] = np.log(values)
            axis, column = axis + variable.width * (not variable.pinned), column + variable.width
    return np.where(is_lost[:, None], np.nan, positions)
