"""Where a local search may start afresh: in a new basin, across a wall, or near the best point."""

import numpy as np

from ...components.axes import AxisKind, Kind
from ...components.evaluation.first_guess import FirstGuess, OpenCentre, StartScale
from ...components.run import AxisStep, Budget
from ...ecs import Array
from .basins import is_in_a_known_basin
from .contract import Method
from .descent import Descent
from .finite_differences import first_scale, position_of, values_at

#: The most axes that are tried at their other wall.
_MOST_WALLS = 4
#: A search of a single valley takes about so many steps, and crosses this share of each axis.
_USUAL_STEPS, _USUAL_WAY = 20, 0.25


def unexplored(method: Method, count: int) -> Array:
    """Random points, outside the known basins as far as chance allows."""
    world, lower, upper = method.world, method.lower, method.upper
    points = method.random.uniform(lower, upper, (2 * count + 2, len(lower)))
    if (generous := first_scale(world) < method.width).any():
        for point in points:
            point[generous] = _round_the_guess(method)[generous]
    points = np.clip(points, lower, upper)
    return np.asarray(points[np.argsort(is_in_a_known_basin(world, points), kind="stable")[:count]])


def across_the_walls(method: Method, x: Array) -> Array:
    """x with one axis at its other wall, which for an angle is the same place."""
    lower, upper = method.lower, method.upper
    at_a_wall = np.minimum(x - lower, upper - x) <= 1e-9 * method.width
    axes = np.flatnonzero(at_a_wall & (method.world[AxisKind] == Kind.REAL))[:_MOST_WALLS]
    points = np.tile(x, (len(axes), 1))
    points[np.arange(len(axes)), axes] = (lower + upper - x)[axes]
    return np.asarray(np.clip(points, lower, upper))


def near(method: Method, x: Array) -> Array:
    """With a discrete axis stepped, if there is one."""
    random, steps, lower, upper = method.random, method.world[AxisStep], method.lower, method.upper
    x = x.copy()
    if steps.any():
        axis = random.choice(np.flatnonzero(steps))
        step = random.choice([-1, 1]) * steps[axis]
        x[axis] += step if lower[axis] <= x[axis] + step <= upper[axis] else -step
    else:
        spread = first_scale(method.world) * 10 ** random.uniform(-2, -0.7)
        x += spread * random.normal(size=len(x))
    return np.asarray(np.clip(x, lower, upper))


def nearer_to_zero(method: Method, points: Array) -> Array:
    """With the open variables up to 100 times smaller, since a fit's guess may be far too large."""
    world, factors = method.world, 10 ** method.random.uniform(-2, 0, (len(points), 1))
    is_open = ~np.isnan(world[OpenCentre])
    shrunk = position_of(world, factors * values_at(world, points)[0])
    return np.asarray(np.clip(np.where(is_open, shrunk, points), method.lower, method.upper))


def are_too_few(method: Method, descent: Descent) -> bool:
    """Whether the budget affords fewer starts than there are valleys, to judge by this one's way.

    Among k valleys, the best of m random points lies (k m)^(−1/n) as far from an optimum as one
    random point does from a single one.
    """
    if descent.origin is None:
        return False
    step = descent.model.step_to(descent.origin)
    n, drawn = len(step), len(descent.rivals) or len(method.swarm)
    affordable = method.setting(Budget) / (_USUAL_STEPS * n)
    return bool(np.sqrt(step @ step / n) * (affordable * drawn) ** (1 / n) < _USUAL_WAY)


def _round_the_guess(method: Method) -> Array:
    """A guess may be off by a distance, or by a factor."""
    world, random, scale = method.world, method.random, method.world[StartScale]
    guess = values_at(world, world[FirstGuess])[0]
    draws = 10 ** random.uniform(-0.5, 0.5) * random.normal(size=len(guess))
    # Where the guess is far larger than its scale, the user gave a finer one.
    is_its_own_scale = (0.5 * scale <= np.abs(guess)) & (np.abs(guess) <= 2 * scale)
    by_a_factor = is_its_own_scale & (random.random() < 0.5)
    return position_of(world, np.where(by_a_factor, guess * np.exp(draws), guess + scale * draws))
