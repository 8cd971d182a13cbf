"""Keeping the distinct local optima that methods converge to."""

import numpy as np

from ...components.optima import OptimumPositions, OptimumValues
from ...components.run import RegionSize, Width
from ...ecs import Array, World

#: Points are one optimum if they are within this share of the searched region along every axis.
_SAME = 0.01
#: Values are a tie within this share of the largest one.
_TIE = 1e-6


def is_same_optimum(first: Array, second: Array, width: Array, region: Array) -> Array:
    return np.asarray((np.abs(first - second) <= _SAME * width * region).all(axis=-1))


def note_optimum(world: World, position: Array, fitness: float) -> None:
    """It takes the place of the same optimum if that is known, or else of a tie or the worst.

    Variables with no effect make ties without end, which must not crowd out the other optima.
    """
    positions, values = world[OptimumPositions], world[OptimumValues]
    same = is_same_optimum(positions, position, world[Width], world[RegionSize]) & (values < np.inf)
    row = same.argmax() if same.any() else values.argmax()
    if not same.any() and max(values[row], fitness) < np.inf:
        every = np.append(values, fitness)
        tied = (np.abs(values[:, None] - every) <= _TIE * np.abs(every).max()).sum(axis=1) > 1
        if tied.any():
            row = np.where(tied, values, -np.inf).argmax()
            values[row] = np.inf
    if fitness < values[row]:
        positions[row], values[row] = position, fitness
