"""Where a local search starts."""

import numpy as np

from ...components.axes import AxisKind, Kind
from ...components.descent import Stage
from ...components.evaluation.first_guess import FirstGuess, StartScale
from ...components.evaluation.outputs import Equalities, Inequalities, Residuals
from ...components.run import AxisStep, Lower, Penalty, Upper, Width
from ...ecs import Array, WorldView
from .curvature import PAIRS
from .magnitudes import position_of, values_at
from .state import DENSE, MOST_TRIALS, TASKS, Search

#: A start is moved this far, in units of scale, since a point that is known is not evaluated
#: again, and its constraints and residuals are not kept.
_NUDGE = 1e-12
#: The chance that a fresh start is anywhere in the box; with discrete axes, that it is not.
_ANYWHERE = 0.7
#: Residuals are left out if their Jacobian would have more entries.
_LARGEST_JACOBIAN = 10**7


def _make_room(search: Search) -> None:
    """Only the first search changes the lengths of the arrays."""
    n = len(search.axes)
    g, h, r = (search.swarm[kind].shape[1] for kind in (Inequalities, Equalities, Residuals))
    if search.world[Penalty][0] >= 0:  # The fitness already holds the constraints.
        g, h, r = 0, 0, 0 if g + h else r
    r = r if n <= DENSE and r * n <= _LARGEST_JACOBIAN else 0
    search.modelled, search.structure, width = (
        np.array([g, h, r]),
        float(g + h + r > 0),
        1 + g + h + r,
    )
    search.outputs, search.stored_jacobian = np.zeros(width), np.zeros(n * width)
    search.stored_differences = np.zeros(2 * n * width)
    search.stored_answers = np.zeros(MOST_TRIALS * width)
    search.multipliers = search.merit_weights = np.zeros(1 + g + h)
    search.lengths = search.changes = np.zeros(MOST_TRIALS)
    search.h = search.direction = search.correction = np.zeros(n)
    search.last_step = search.last_gradient = np.zeros(n)
    search.coordinates = np.zeros(2 * n)
    if search.is_dense and not len(search.inverse_root):  # The last search's may be handed over.
        search.inverse_root = np.zeros(n * n)
    search.pairs = np.zeros(0 if search.is_dense else 2 * PAIRS * n)


def begin(search: Search, polish: bool) -> None:
    """Start at the best point if it is to be polished, or else afresh."""
    world, best = search.world, search.best.point
    search.axes = np.flatnonzero(world[AxisKind] == Kind.REAL)
    if not len(search.axes):
        return
    search.scale = search.first_scale[search.axes]
    _make_room(search)
    if search.structure and not search.count and FirstGuess in world:
        # With constraints or residuals, a better value far away says little of a better valley.
        polish = polish and np.array_equal(best, world[FirstGuess])
        start = world[FirstGuess]
    else:
        start = best if polish else _fresh_start(search)
    search.fitness_to_beat = np.nan if polish else search.best.fitness
    search.trials = np.tile(_nudged(search, start), (MOST_TRIALS, 1))
    search.stage, search.lead = Stage.START, float(polish)
    search.count, search.iterations = search.count + 1, 0
    TASKS.renew(search.swarm, max(2 * len(search.axes), MOST_TRIALS))
    TASKS.post(search.swarm, 0)


def _nudged(search: Search, point: Array) -> Array:
    search.x, middle = point, search.world[Lower] + 0.5 * search.world[Width]
    inwards = np.where(point < middle, _NUDGE, -_NUDGE)[search.axes]
    return search.moved(inwards * search.swarm.random.uniform(0.5, 1, len(inwards)))


def _fresh_start(search: Search) -> Array:
    """Anywhere; or near the best point, with one discrete axis stepped if there is one."""
    world, random, scale = search.world, search.swarm.random, search.first_scale
    lower, upper, steps = world[Lower], world[Upper], world[AxisStep]
    start = search.best.point.copy()
    if random.random() < (1 - _ANYWHERE if steps.any() else _ANYWHERE):
        start = random.uniform(lower, upper)
        if (generous := scale < world[Width]).any():
            start[generous] = _round_the_guess(world, random)[generous]
    elif steps.any():
        axis = random.choice(np.flatnonzero(steps))
        step = random.choice([-1, 1]) * steps[axis]
        start[axis] += step if lower[axis] <= start[axis] + step <= upper[axis] else -step
    else:
        start += scale * 10 ** random.uniform(-2, -0.7) * random.normal(size=len(start))
    return np.asarray(np.clip(start, lower, upper))


def _round_the_guess(world: WorldView, random: np.random.Generator) -> Array:
    """A guess may be off by a distance, or by a factor."""
    guess, breadth = values_at(world, world[FirstGuess])[0], 10 ** random.uniform(-0.5, 0.5)
    draws = breadth * random.normal(size=len(guess))
    by_a_factor = (random.random() < 0.5) & (np.abs(guess) >= 0.5 * world[StartScale])
    by_a_factor &= np.abs(guess) <= 2 * world[StartScale]  # Or else the user gave a finer scale.
    moved = np.where(by_a_factor, guess * np.exp(draws), guess + world[StartScale] * draws)
    return position_of(world, moved)
