"""What a run remembers of its basins: the optima that searches reached, and when one was new."""

import numpy as np

from ...components.optima import LastDiscovery, OptimumPositions, OptimumValues
from ...components.run import Best, BestFitness, Evaluations, RegionSize, ValueSpread, Width
from ...ecs import Array, World
from .convergence import tolerance_of

#: A portfolio keeps this many of its best optima.
_MOST_OPTIMA = 20
#: Points are one optimum if they are within this share of the searched region along every axis.
SAME = 0.01
#: Values are a tie within this share of the largest one.
_TIE = 1e-6
#: A step heads for an optimum if it ends this much nearer to it than it began.
_HOMING = 0.2
#: A run with no budget goes on for this many times the evaluations of its last gain or discovery.
_PERSISTENCE = 12


def distances(world: World, points: Array, x: Array) -> Array:
    """The greatest along any axis, as a share of the searched region."""
    return np.asarray((np.abs(points - x) / (world[Width] * world[RegionSize])).max(axis=-1))


def heads_for_an_optimum(world: World, x: Array, aim: Array, fitness: float, near: float) -> bool:
    """Whether x is `near` a known optimum that is no worse, or its step to `aim` lands on one."""
    known = world[OptimumPositions][world[OptimumValues] <= fitness]
    if not len(known):
        return False
    now = distances(world, known, x)
    return bool(((now < near) | (distances(world, known, aim) < _HOMING * now)).any())


def is_in_a_known_basin(world: World, points: Array) -> Array:
    """A basin is taken to reach a third of the way to the next optimum, or across the box."""
    known = world[OptimumPositions] / world[Width]
    gaps = np.linalg.norm(known[:, None] - known, axis=2) + np.eye(len(known))
    reach = gaps.min(axis=1, initial=1) / 3
    apart = np.linalg.norm((points / world[Width])[:, None] - known, axis=2)
    return np.asarray((apart < reach).any(axis=1))


def note_end(world: World, x: Array, fitness: float) -> None:
    """A search has ended. That is a discovery, unless it is by a known optimum or ties the best."""
    known = np.vstack([world[OptimumPositions], world[Best]])
    is_tie = abs(fitness - world[BestFitness].item()) <= tolerance_of(world)
    if not is_tie and distances(world, known, x).min() > 2 * SAME:
        world[LastDiscovery] = world[Evaluations]


def note_optimum(world: World, x: Array, fitness: float) -> None:
    """It takes the place of the same optimum if that is known; or with no room, a tie or the worst.

    Variables with no effect make ties without end, which must not crowd out the other optima.
    """
    positions, values = world[OptimumPositions], world[OptimumValues]
    if (same := distances(world, positions, x) <= SAME).any():
        row = same.argmax()
    else:
        if (np.abs(values - fitness) > tolerance_of(world)).all() and len(values):
            world[LastDiscovery] = world[Evaluations]
        if len(values) < _MOST_OPTIMA:
            return keep_optima(world, np.vstack([positions, x]), np.append(values, fitness))
        every = np.append(values, fitness)
        tied = (np.abs(values[:, None] - every) <= _TIE * np.abs(every).max()).sum(axis=1) > 1
        row = np.where(tied | ~tied.any(), values, -np.inf).argmax()
        values[row] = np.inf if tied.any() else values[row]
    if fitness < values[row]:
        positions[row], values[row] = x, fitness
    return None


def keep_optima(world: World, positions: Array, values: Array) -> None:
    world.replace(OptimumPositions, positions, bound=False)
    world.replace(OptimumValues, values, bound=False)


def are_restarts_futile(world: World, last_gain: int) -> bool:
    """Not while all values are the same, since the optimum may be a needle in a plain."""
    news = max(last_gain, world[LastDiscovery].item(), 3 * world.sizes["dimensions"])
    return bool(world[ValueSpread].item() and world[Evaluations].item() >= _PERSISTENCE * news)
